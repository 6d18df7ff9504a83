"""When a backtest rebalances, and which periods and assets each rebalance sees."""

from dataclasses import dataclass
from numbers import Integral

import numpy as np
import pandas as pd

from mvsk_pyomo.data.notation.dates import as_dates
from mvsk_pyomo.data.notation.frequency import frequency_of
from mvsk_pyomo.data.options import option
from mvsk_pyomo.data.series.timeline import trading_week
from mvsk_pyomo.errors import InputError, require_choice
from mvsk_solvers.arrays import Array

_CALENDARS = {
    "weekly": ("W", 52),
    "monthly": ("M", 12),
    "quarterly": ("Q", 4),
    "yearly": ("Y", 1),
}


@dataclass(frozen=True, eq=False)
class Rebalance:
    start: int
    """The first period in which the new weights are held. It sees only those before."""
    rows: slice
    usable: np.ndarray
    """For each asset, whether it has a return in all those rows."""

    @property
    def columns(self) -> np.ndarray | None:
        return None if self.usable.all() else np.flatnonzero(self.usable)

    def spread(self, weights: Array) -> Array:
        """Put the usable assets' weights into a vector over all the assets."""
        whole = np.zeros(len(self.usable))
        whole[self.usable] = weights
        return whole


def schedule(
    returns: pd.DataFrame, window: int, rebalance: int | str, expanding: bool
) -> list[Rebalance]:
    """The rebalances. An `expanding` window goes back as far as its assets all have returns."""
    _require_count("window", window, 3)
    if window > len(returns) - 2:
        raise InputError(
            f"A window of {window} leaves too few of the {len(returns)} periods to test on. "
            "Shorten it."
        )
    missing, planned = np.isnan(returns.to_numpy()), []
    for t in _starts(returns.index, window, rebalance):
        usable, first = ~missing[t - window : t].any(axis=0), t - window
        if expanding:
            first = np.flatnonzero(missing[:t, usable].any(axis=1)).max(initial=-1) + 1
        planned.append(Rebalance(t, slice(int(first), t), usable))
    if not any(step.usable.any() for step in planned):
        raise InputError(
            f"No asset has {window} returns in a row before any rebalance. Shorten the window; or "
            f"if the gaps are holidays, leave out {option('missing', 'keep')}."
        )
    return planned


def _require_count(name: str, value: object, least: int, other: str = "") -> None:
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(
            f"{name} must be a whole number of periods, {least} or more{other}, not {value!r}."
        )


def _starts(index: pd.Index, window: int, rebalance: int | str) -> list[int]:
    """The first period of each rebalance.

    The first comes when a window is full. On a calendar, the others open a new week, month,
    quarter or year.
    """
    if not isinstance(rebalance, str):
        _require_count("rebalance", rebalance, 1, ", or a word such as 'monthly'")
        return list(range(window, len(index), rebalance))
    require_choice("calendar for rebalancing", rebalance, _CALENDARS)
    dates = as_dates(index) if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) else None
    if dates is None:
        raise InputError(
            f"To rebalance {rebalance}, the returns need dates. Give a number of periods instead."
        )
    unit, per_year = _CALENDARS[rebalance]
    frequency = frequency_of(index)
    if frequency and frequency.per_year < per_year:
        raise InputError(
            f"The returns are {frequency.name}, so nothing can be rebalanced {rebalance}. "
            "Rebalance every period, with 1."
        )
    spans = dates.to_period(trading_week(dates) if unit == "W" else unit)
    turns = np.flatnonzero(spans[1:] != spans[:-1]) + 1
    return [window, *turns[turns > window].tolist()]
