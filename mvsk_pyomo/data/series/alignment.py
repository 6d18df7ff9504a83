"""Puts a series on the periods of the returns: a benchmark, factors or probabilities.

A finer series is compounded, or refused. Matching it by date alone would give each week only the
return of its Friday.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from mvsk_pyomo.data.notation.dates import as_dates, steps_in_days
from mvsk_pyomo.data.notation.frequency import CLOSURE_DAYS, Frequency
from mvsk_pyomo.data.phrases import listed, shown, warn
from mvsk_pyomo.data.series.checks import FROM_PRICES
from mvsk_pyomo.data.series.timeline import DAY, MONDAY, SATURDAY, THURSDAY, Bounds, Timeline
from mvsk_pyomo.errors import DataError, InputError
from mvsk_solvers.arrays import Array

_SLACK = 4 * DAY  # a weekend and a holiday
_FEWEST_TO_COMPARE = 8


def on_periods(
    table: pd.DataFrame, returns: pd.DataFrame, what: str, first: int = 0, additive: bool = False
) -> Array:
    """A row of the numbers in `table` for each period of `returns`, from the `first` on.

    `what` names the table in messages, in the plural, such as "the factors". `additive` says that
    the values are probabilities, which add up where returns would compound.
    """
    values, given, wanted = table.to_numpy(float), table.index, returns.index
    if given.equals(wanted):
        return values[first:]
    given, wanted = _in_one_zone(given, wanted)
    try:
        dates, own = as_dates(given), as_dates(wanted)
    except DataError:  # such text can still be matched as it is spelled
        dates = own = None
    if dates is None or own is None or not (own.is_monotonic_increasing and own.is_unique):
        if given.dtype != wanted.dtype:  # files spell every label as text
            given, wanted = given.map(shown), wanted.map(shown)
        rows = _positions(given, wanted, what)
    else:
        order = np.argsort(dates.to_numpy(), kind="stable")[: len(dates.dropna())]  # NaT is last
        theirs, ours = Timeline.of(given[order], dates[order]), Timeline.of(wanted, own)
        _require_unique(theirs.dates, what)
        values, found = _Alignment(values[order], theirs, returns, ours, what, first, additive)()
        rows = np.where(found, np.arange(len(found)), -1)
    if (missing := rows[first:] < 0).any():
        raise InputError(
            f"{what.capitalize()} lack {missing.sum():,} of the returns' periods, "
            f"{shown(returns.index[first:][missing][0])} among them. Give both the same dates."
        )
    return values[rows[first:]]


def _in_one_zone(given: pd.Index, wanted: pd.Index) -> tuple[pd.Index, pd.Index]:
    """Make two indexes comparable: dates by their local day, and times of day as instants."""
    if not (isinstance(given, pd.DatetimeIndex) and isinstance(wanted, pd.DatetimeIndex)):
        return given, wanted
    if given.tz is None or wanted.tz is None:
        return given, wanted
    if Timeline.of(wanted, wanted).intraday:  # local time repeats an hour when the clocks go back
        return given.tz_convert(None), wanted.tz_convert(None)
    local = given.tz_convert(wanted.tz)
    same = Timeline.of(given, given).intraday or wanted.isin(local).all()
    return local if same else given, wanted


def _require_unique(labels: pd.Index, what: str) -> None:
    if not labels.is_unique:
        raise InputError(
            f"{what.capitalize()} have {shown(labels[labels.duplicated()][0])} twice. Keep one."
        )


def _positions(given: pd.Index, wanted: pd.Index, what: str) -> np.ndarray:
    _require_unique(given, what)
    return given.get_indexer(wanted)


def _near(one: pd.DatetimeIndex, other: pd.DatetimeIndex, slack: pd.Timedelta) -> np.ndarray:
    return np.asarray((one <= other + slack) & (other <= one + slack))


_Reading = tuple[Array, np.ndarray]
"""A row for each period of the returns, and whether the series has it."""


@dataclass(frozen=True, eq=False)
class _Alignment:
    """Puts the `values` of a series, whose dates are `theirs`, on the returns' periods, `ours`."""

    values: Array
    theirs: Timeline
    returns: pd.DataFrame
    ours: Timeline
    what: str
    first: int
    additive: bool

    def __call__(self) -> _Reading:
        theirs, ours = self.theirs.frequency, self.ours.frequency
        if not len(self.values):
            return self._rows(np.full(len(self.returns), -1))
        if ours is not None and self.theirs.intraday:
            return self._compounded()
        if theirs is None or ours is None:
            return self._by_date()
        if theirs.name == ours.name:
            return self._by_calendar()
        # Weeks straddle months, so a weekly series gives no monthly return.
        months, part = self.ours.months, self.theirs.months
        if theirs.name == "daily" or (months and part and months % part == 0):
            return self._compounded()
        if self.additive and theirs.per_year > ours.per_year:
            return self._compounded()
        if self.additive and self.theirs.periods is not None:  # each day weighs as its month does
            spans = self.ours.dates.to_period(self.theirs.periods.freqstr)
            return self._rows(_positions(self.theirs.periods, spans, self.what))
        raise self._mismatch(theirs, ours)

    def _mismatch(self, theirs: Frequency, ours: Frequency) -> InputError:
        return InputError(
            f"{self.what.capitalize()} are a {theirs.name} series, and the returns are "
            f"{ours.name}. Download it as {ours.name} too."
        )

    def _rows(self, rows: np.ndarray) -> _Reading:
        padded = np.vstack([self.values, np.full(self.values.shape[1], np.nan)])
        return padded[rows], rows >= 0

    def _combined(self, before: np.ndarray, after: np.ndarray) -> Array:
        """The rows from each of `before` up to the matching `after`, compounded or summed."""
        parts = [self.values[a:b] for a, b in zip(before, after, strict=True)]
        if self.additive:
            return np.array([part.sum(axis=0) for part in parts])
        return np.array([p[0] if len(p) == 1 else (1 + p).prod(axis=0) - 1 for p in parts])

    @cached_property
    def _decimal(self) -> bool:
        """Whether the values can be compounded. Factors often come in percent."""
        x = np.nan_to_num(self.values)
        return bool(x.min() >= -1 and np.median(np.abs(x), axis=0).max() < 0.15)

    def _by_date(self) -> _Reading:
        """Match by date. Compound across a date that the assets lack, if their returns span it."""
        dates, own = self.theirs.dates, self.ours.dates
        rows = _positions(dates, own, self.what)
        matched = self._rows(rows)
        longest = self.ours.frequency.gap if self.ours.frequency else np.inf
        skips = (np.diff(rows) > 1) & (rows[:-1] >= 0) & (steps_in_days(own) <= longest)
        if self.additive or not skips.any():
            return matched
        before = np.append(rows[0], np.where(skips, rows[:-1] + 1, rows[1:]))
        if finer := skips.mean() > 0.5:  # the first period is then as long as the others
            before[0] = max(0, rows[0] + 1 - int(np.median(np.diff(rows))))
        if self._decimal:
            spanned = self._combined(before, rows + 1), rows >= 0
            if self.returns.attrs.get(FROM_PRICES):
                return spanned
            # Otherwise a date that the assets lack may be a row that was dropped.
            if finer and (clear := self._clearer(matched, spanned)):
                return clear
        warn(
            f"Left out {self.what} on dates that the assets lack: "
            f"{listed(dates[rows[:-1][skips] + 1], 3)}. If those are the assets' holidays, give "
            f"the assets' prices, and {self.what} are compounded across them."
        )
        return matched

    def _by_calendar(self) -> _Reading:
        """Match by calendar period, since vendors date a period by its first day or by its last."""
        theirs, ours = self.theirs, self.ours
        alike = ours.may_open_week == theirs.may_open_week
        if (alike and ours.dates.isin(theirs.dates).all()) or not (ours.weekly or ours.months):
            return self._by_date()
        given, wanted = theirs.calendar_periods(), ours.calendar_periods()
        rows = _positions(given, wanted, self.what)
        usual = self._rows(rows)
        if not ours.weekly:
            apart = ~_near(theirs.bounds()[1][rows], ours.bounds()[1], 2 * _SLACK)[rows >= 0]
            if 2 * apart.sum() > len(apart):
                self._warn_of_overlap()
        elif theirs.weekday != ours.weekday or not alike:
            # A date at the weekend may close the week before it, or open the one after.
            opens = [t.may_open_week and t.weekday >= SATURDAY for t in (ours, theirs)]
            if any(opens):
                other = self._rows(given.get_indexer(wanted.shift(1 if opens[0] else -1)))
                return self._clearer(usual, other) or self._as_last_days(usual)
            if any(MONDAY < t.weekday < THURSDAY for t in (ours, theirs)):
                self._warn_of_overlap()
        return usual

    def _warn_of_overlap(self) -> None:
        warn(
            f"The periods of {self.what} end on other days than those of the returns, so they "
            "overlap only in part. Give a daily series, which is compounded to the same days."
        )

    def _compounded(self) -> _Reading:
        if not self.additive and not self._decimal:
            raise InputError(
                f"{self.what.capitalize()} come more often than the returns, and look like percent "
                "or prices, which cannot be compounded. Give decimal returns (0.01 for 1%)."
            )
        bounds = self.ours.bounds()
        reading = self._within(bounds)
        if self.ours.may_open_week:
            opened = self.ours.bounds(opening=True)
            other = self._within(opened)
            if (self._clearer(reading, other) or self._as_last_days(reading)) is other:
                bounds, reading = opened, other
        elif self.ours.months and not self.ours.whole_months:
            warn(
                "The returns' dates are neither the first nor the last days of months, so "
                f"{self.what} were taken from each date to the next. For calendar periods, give "
                "the returns a PeriodIndex, as with to_period('M')."
            )
        if self.additive:
            warn(
                f"{self.what.capitalize()} come more often than the returns, so those within each "
                "period were added up. Give one for each period to weigh them otherwise."
            )
        elif reading[1][self.first :].all():
            self._warn_of_holes(bounds)
        return reading

    def _within(self, bounds: Bounds) -> _Reading:
        starts, ends = bounds
        days = self.theirs.dates.normalize()
        first, last = days[0], days[-1]
        if self.theirs.months:
            opens, days = self.theirs.bounds()
            first, last = opens[0] + DAY, days[-1]
        before, after = (np.asarray(days.searchsorted(side, "right")) for side in bounds)
        found, counts = after > before, np.unique((after - before)[1:])
        if len(counts) == 1 and not (self.ours.on_calendar or self.theirs.intraday):
            before[0] = max(0, after[0] - counts[0])  # no date says when the first period began
        if self.theirs.months and self.ours.months:
            aligned = _near(days[after - 1], ends, _SLACK)
            whole = after - before == self.ours.months // self.theirs.months
            whole[-1] |= after[-1] == len(days) and last >= ends[-1]  # the period to date
            found &= whole & aligned
        else:
            slack = 7 * DAY if self.theirs.weekly else _SLACK
            found &= (first <= starts + slack) & (last >= ends - slack)
        return self._combined(before, after), found

    def _warn_of_holes(self, bounds: Bounds) -> None:
        """Warn of a period that a daily series covers only in part."""
        if self.theirs.months:
            return
        days = self.theirs.dates.normalize()
        start, end = bounds[0][self.first], bounds[1][-1]
        edges = pd.date_range(start + DAY, days[0] - DAY).append(pd.date_range(days[-1] + DAY, end))
        edges = pd.DatetimeIndex(edges)
        lacking = edges[edges.day_of_week.isin(days.day_of_week) & (edges.day_of_year > 1)]
        holes = (steps_in_days(days) > CLOSURE_DAYS) & (days[1:] > start) & (days[:-1] < end)
        for k in np.flatnonzero(holes).tolist():  # a gap outside the periods does no harm
            if ((bounds[0] < days[k + 1] - _SLACK) & (bounds[1] > days[k] + _SLACK)).any():
                lacking = lacking.insert(len(lacking), days[k] + DAY)
        if len(lacking):
            warn(
                f"{self.what.capitalize()} cover only part of the period around "
                f"{shown(lacking[0])}. Unless the market was closed, add the missing days, or "
                "leave that period out of the returns."
            )

    def _clearer(self, one: _Reading, other: _Reading) -> _Reading | None:
        """The reading that is clearly more correlated with the assets, or None if neither is.

        Clearly means by three standard errors. Fisher's z = artanh(correlation) has a standard
        error of 1 / sqrt(T - 3).
        """
        market = self.returns.mean(axis=1).to_numpy()
        both = one[1] & other[1] & np.isfinite(market + (one[0] + other[0]).sum(axis=1))
        if self.additive or both.sum() < _FEWEST_TO_COMPARE:
            return None
        z = []
        for values, _ in (one, other):
            with np.errstate(all="ignore"):
                correlations = np.corrcoef(market[both], values[both].T)[0, 1:]
            z.append(np.arctanh(min(np.nan_to_num(np.abs(correlations)).max(), 1 - 1e-9)))
        if abs(z[0] - z[1]) < 3 * (2 / (both.sum() - 3)) ** 0.5:
            return None
        return one if z[0] > z[1] else other

    def _as_last_days(self, reading: _Reading) -> _Reading:
        """Return the reading in which weeks bear their last day, and warn that it is a guess."""
        warn(
            f"The weeks may bear their first day or their last, and to align {self.what} it was "
            "taken to be the last. To say which, give the weekly table a PeriodIndex: "
            "to_period('W-FRI') for weeks that bear their first day."
        )
        return reading
