"""How often the periods come, judged from the dates."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mvsk_pyomo.data.notation.dates import as_dates, steps_in_days


class Frequency(NamedTuple):
    name: str
    per_year: float
    shortest: float  # the usual step, in days, lies between `shortest` and `longest`
    longest: float
    gap: float  # a longer step than this is more than a period and a holiday


CLOSURE_DAYS = 14  # exchanges close for nearly two weeks at the Lunar New Year

_FREQUENCIES = (
    Frequency("daily", 252.0, 0.9, 3.0, CLOSURE_DAYS),
    Frequency("weekly", 52.0, 6, 8, 8 + CLOSURE_DAYS),
    Frequency("fortnightly", 26.0, 13, 16, 21),
    Frequency("monthly", 12.0, 27, 33, 45),
    Frequency("quarterly", 4.0, 85, 96, 135),
    Frequency("half-yearly", 2.0, 175, 190, 270),
    Frequency("yearly", 1.0, 355, 375, 540),
)


def frequency_of(index: pd.Index) -> Frequency | None:
    """The frequency that most steps between the dates fit, if there is one."""
    dates = as_dates(index) if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) else None
    if dates is None:
        return None
    steps = steps_in_days(dates)
    if not np.all(steps > 0):  # pandas takes longer over these than the rest of a small problem
        dates = dates.dropna().unique().sort_values()
        steps = steps_in_days(dates)
    for frequency in _FREQUENCIES:
        if 2 * np.sum((steps >= frequency.shortest) & (steps <= frequency.longest)) > len(steps):
            if frequency.name != "daily":
                return frequency
            # Some exchanges trade on Sundays or did on Saturdays; only round-the-week markets
            # have two days in seven at the weekend, and Fridays too.
            days = dates.day_of_week
            fridays = len(days) < 7 or 4 in days
            if np.mean(days >= 5) > 0.24 and fridays:
                return frequency._replace(per_year=365.0)
            return frequency
    return None


def periods_per_year(index: pd.Index) -> float | None:
    """The factor that annualizes a mean; None for intraday, irregular or no dates."""
    frequency = frequency_of(index)
    return frequency.per_year if frequency else None


def frequency_name(index: pd.Index) -> str | None:
    """One of "daily", "weekly", "monthly" and so on; None for intraday, irregular or no dates."""
    frequency = frequency_of(index)
    return frequency.name if frequency else None
