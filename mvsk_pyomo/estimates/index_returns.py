"""An index's returns, brought onto the periods of the assets' own."""

from typing import Any

import numpy as np
import pandas as pd

from mvsk_pyomo.data.labels import Assets
from mvsk_pyomo.data.notation.dates import is_date
from mvsk_pyomo.data.notation.frequency import frequency_of
from mvsk_pyomo.data.phrases import listed, shown
from mvsk_pyomo.data.series.checks import check_returns
from mvsk_pyomo.errors import DataError, InputError
from mvsk_pyomo.estimates.history import History

_CALENDAR = {"weekly": "W", "monthly": "M", "quarterly": "Q", "yearly": "Y"}
_WHAT = "the benchmark's returns"


def is_index(benchmark: Any, assets: Assets, history: History | None) -> bool:
    """True for returns by period, and False for weights by asset."""
    if isinstance(benchmark, pd.DataFrame):
        return True
    if not isinstance(benchmark, pd.Series) or benchmark.empty:
        return False
    labels = benchmark.index
    if isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex):
        return True
    if all(assets.whole.find(label) is not None for label in labels):
        return False
    periods = set(map(shown, history.whole.index)) if history else set()
    if 2 * len(periods & set(map(shown, labels))) > len(periods):
        return True
    return all(
        isinstance(label, str) and is_date(label) and not label.isdigit() for label in labels
    )


def index_returns(benchmark: Any, history: History, first: int = 0) -> pd.Series:
    """One return for each period of the whole history, from the `first` on."""
    table = pd.DataFrame(benchmark)
    if table.shape[1] != 1:
        raise InputError(
            f"A benchmark is one series of returns, and this has {listed(table.columns)}. "
            "Choose one."
        )
    try:
        series = check_returns(table.dropna()).iloc[:, 0]
    except DataError as error:
        raise DataError(f"The benchmark: {error}") from None
    tested = History(history.whole.iloc[first:], reordered=history.reordered)
    values = tested.aligned(_on_periods(series, history.whole.index), _WHAT)
    return pd.Series(values, tested.whole.index)


def _on_periods(series: pd.Series, periods: pd.Index) -> pd.Series:
    """Matched by date alone, a daily series would give a week the return of its Friday."""
    theirs, ours = frequency_of(series.index), frequency_of(periods)
    if theirs is None or ours is None or not isinstance(series.index, pd.DatetimeIndex):
        return series
    if theirs.name != ours.name and theirs.per_year < ours.per_year:
        raise InputError(
            f"The benchmark is {theirs.name}, and the returns are {ours.name}. Download it as "
            f"{ours.name} too."
        )
    unit, dates = _CALENDAR.get(ours.name), series.index.tz_localize(None)
    dated = isinstance(periods, pd.DatetimeIndex)
    own = periods.tz_localize(None) if dated else periods.to_timestamp(how="end")
    if theirs.name == ours.name:
        if own.isin(dates).all() or unit is None:
            return series.set_axis(dates.tz_localize(getattr(periods, "tz", None)))
        # One vendor dates a period by its first day, another by its last trading day.
        by_period = series.set_axis(dates.to_period(unit))
        if not by_period.index.is_unique:
            return series
        return by_period.reindex(own.to_period(unit)).set_axis(periods).dropna()
    if unit is None:
        raise InputError(f"The benchmark is {theirs.name}. Give it as {ours.name}, like the rest.")
    # Weeks end on their dates. Longer periods are the calendar's, whichever day they bear.
    spans, day = own.to_period(unit), pd.Timedelta(days=1)
    ends = own.normalize() if unit == "W" else spans.end_time.normalize()
    starts = ends - 7 * day if unit == "W" else spans.start_time - day
    previous = ends[:1].append(ends[:-1])
    if unit == "W":  # a holiday moves a week's end
        starts = starts.where((ends - previous > 10 * day) | (ends == previous), previous)
    growth = np.append(1.0, np.cumprod(1 + series.to_numpy()))
    before, after = (dates.normalize().searchsorted(side, "right") for side in (starts, ends))
    slack = 4 * day  # a weekend and a holiday
    covered = (after > before) & (dates[0] <= starts + slack) & (dates[-1] >= ends - slack)
    return pd.Series(growth[after] / growth[before] - 1, periods)[covered]
