"""A backtest's returns by calendar year. A period belongs to the year of its date."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from mvsk_pyomo.data.notation.dates import as_dates
from mvsk_pyomo.data.notation.frequency import Frequency, frequency_of

_DAY = pd.Timedelta(days=1)


def _dates(periods: pd.Index) -> pd.DatetimeIndex | None:
    dated = isinstance(periods, pd.DatetimeIndex | pd.PeriodIndex) and len(periods)
    return as_dates(periods) if dated else None


def calendar_returns(returns: pd.DataFrame) -> pd.DataFrame:
    """Compounded, years by strategies. It has no rows if the returns have no dates."""
    if (dates := _dates(returns.index)) is None:
        return returns.iloc[:0].set_axis(pd.Index([], dtype=int, name="year"))
    return (1 + returns).groupby(dates.year.astype(int).rename("year")).prod(min_count=1) - 1


def part_years(periods: pd.Index, start: Hashable | None) -> tuple[int, ...]:
    """The years of which the periods cover only a part: at either end, or around a gap.

    `start` is the period before the first. If it is None, it is inferred from the frequency.
    """
    if (dates := _dates(periods)) is None:
        return ()
    known = _dates(pd.Index([start, *periods])) if start is not None else None
    chain = dates if known is None else known
    if len(chain) < 2:
        return (dates[0].year,)
    steps, frequency = chain[1:] - chain[:-1], frequency_of(chain)
    before = _neighbour(dates[0], -1, frequency, steps) if known is None else known[0]
    after = _neighbour(dates[-1], 1, frequency, steps)
    parts = {
        date.year
        for date, beyond in ((dates[0], before), (dates[-1], after))
        if date.year == beyond.year
    }
    if frequency:
        if frequency.per_year <= 12 and steps[-1] < frequency.shortest * _DAY:
            parts.add(dates[-1].year)  # its last period was cut short
        for k in np.flatnonzero(steps > frequency.gap * _DAY).tolist():
            first = _neighbour(chain[k], 1, frequency, steps)
            last = _neighbour(chain[k + 1], -1, frequency, steps)
            parts.update(range(first.year, last.year + 1))
    return tuple(sorted(parts.intersection(dates.year)))


def _neighbour(
    date: pd.Timestamp, side: int, frequency: Frequency | None, steps: pd.TimedeltaIndex
) -> pd.Timestamp:
    """When the period after this one would be dated; or that before, if `side` is -1."""
    if frequency and frequency.per_year <= 12:
        return date + side * pd.DateOffset(months=round(12 / frequency.per_year))
    if frequency and frequency.per_year == 252:
        day = date + side * pd.offsets.BDay()
        # Exchanges close on New Year's Day, or on the Monday after it.
        closed = day.day_of_year == 1 or (day.day_of_year == 2 and day.day_of_week == 0)
        return day + side * pd.offsets.BDay() if closed else day
    return date + side * pd.Series(steps).median()
