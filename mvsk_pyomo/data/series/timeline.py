"""The days that each period of a table covers, as far as its dates tell."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from mvsk_pyomo.data.notation.frequency import Frequency, frequency_of

DAY = pd.Timedelta(days=1)
MONDAY, THURSDAY, FRIDAY, SATURDAY = 0, 3, 4, 5
_MONTHS = {"monthly": 1, "quarterly": 3, "half-yearly": 6, "yearly": 12}

Bounds = tuple[pd.DatetimeIndex, pd.DatetimeIndex]
"""For each period, the day before its first, and its last day."""


def trading_week(dates: pd.DatetimeIndex) -> str:
    """pandas' name for the week of this market, which ends on a day when it is closed."""
    shares = np.bincount(dates.day_of_week, minlength=7) / len(dates)
    if shares[SATURDAY] < 0.02:  # Sunday opens the week in Riyadh, and for futures
        return "W-SAT"
    return "W-FRI" if shares[FRIDAY] < 0.02 else "W-SUN"


@dataclass(frozen=True, eq=False)
class Timeline:
    dates: pd.DatetimeIndex
    """Oldest first, with a time of day only if they are `intraday`."""
    periods: pd.PeriodIndex | None
    """The labels, if they state their own first and last days."""
    intraday: bool

    @classmethod
    def of(cls, labels: pd.Index, dates: pd.DatetimeIndex) -> "Timeline":
        days = dates.normalize()
        intraday = days.nunique() < 0.75 * dates.nunique()
        spans = None
        if isinstance(labels, pd.PeriodIndex) and (labels.start_time < days).any():
            spans = labels  # a period of one day says no more than its date
        return cls(dates if intraday else days, spans, intraday)

    @cached_property
    def frequency(self) -> Frequency | None:
        return frequency_of(self.dates)

    @property
    def weekly(self) -> bool:
        return self.frequency is not None and self.frequency.name == "weekly"

    @property
    def months(self) -> int:
        """The months in a period; 0 if periods are not counted in months."""
        return _MONTHS.get(self.frequency.name, 0) if self.frequency else 0

    @cached_property
    def weekday(self) -> int:
        """The day of the week that most dates fall on."""
        return int(np.bincount(self.dates.day_of_week).argmax())

    @property
    def on_calendar(self) -> bool:
        """False for periods that drift through the calendar, such as every 21 trading days."""
        if self.months:
            return self.whole_months
        steady = bool(np.mean(self.dates.day_of_week == self.weekday) > 0.5)
        return self.periods is not None or steady

    @property
    def may_open_week(self) -> bool:
        """Whether these are weeks whose dates could be their first days."""
        edge = self.weekday == MONDAY or self.weekday >= SATURDAY
        return self.weekly and self.periods is None and edge and self.on_calendar

    @property
    def whole_months(self) -> bool:
        return self.periods is not None or self._opens_month or self._closes_month

    @property
    def _opens_month(self) -> bool:
        return bool(np.mean(self.dates.day <= 5) > 0.7)

    @property
    def _closes_month(self) -> bool:
        return bool(np.mean(self.dates.days_in_month - self.dates.day <= 4) > 0.7)

    def calendar_periods(self) -> pd.PeriodIndex:
        """The week from Monday, or the month, quarter or year, that each period is filed under."""
        if self.weekly:
            return self._on_weekday().to_period("W")
        if self.months == 6:
            months = self.dates.to_period("M")
            return pd.PeriodIndex(months + np.asarray(-self.dates.month % 6))
        return self.dates.to_period({1: "M", 3: "Q", 12: "Y"}[self.months])

    def _on_weekday(self) -> pd.DatetimeIndex:
        """Weekly dates moved to their usual weekday, where a holiday had shifted them."""
        back = 1 if self.weekday == MONDAY else 2 if self.weekday >= SATURDAY else self.weekday + 1
        moved = (self.dates.day_of_week - self.weekday + back) % 7 - back
        return self.dates - pd.to_timedelta(moved, unit="D")

    def bounds(self, opening: bool = False) -> Bounds:
        """The days of each period. With `opening`, weeks start on their dates."""
        dates = self.dates
        if self.periods is not None:
            return self.periods.start_time - DAY, dates
        if opening:
            starts = self._on_weekday() - DAY
            return starts, starts + 7 * DAY
        if self.months and self.whole_months:
            return self._months()
        assert self.frequency is not None
        if self.frequency.name == "daily":
            return dates - DAY, dates
        usual = round(365.25 / self.frequency.per_year) * DAY
        previous = pd.DatetimeIndex(dates[:1].append(dates[:-1]))
        follows = (dates > previous) & (dates - previous <= 1.5 * usual)  # holidays move the ends
        return pd.DatetimeIndex(previous.where(follows, dates - usual)), dates

    def _months(self) -> Bounds:
        last = self.dates.to_period("M")
        if self._opens_month:  # a quarter may also bear the first day of its last month
            if np.mean(self.dates.month % self.months == 0) < 0.5:
                last = last.shift(self.months - 1)
            return last.shift(1 - self.months).start_time - DAY, last.end_time.normalize()
        starts, ends = last.shift(1 - self.months).start_time - DAY, last.end_time.normalize()
        if ends[-1] - self.dates[-1] > 4 * DAY or starts[-1] < ends[-2]:  # the period to date
            starts = pd.DatetimeIndex(starts[:-1].insert(len(ends) - 1, max(starts[-1], ends[-2])))
            ends = pd.DatetimeIndex(ends[:-1].append(self.dates[-1:]))
        return starts, ends
