"""An index's returns, brought onto the periods of the assets' own."""

import numpy as np
import pandas as pd

from mvsk_pyomo.data.labels import Assets, Weights
from mvsk_pyomo.data.notation.dates import is_date
from mvsk_pyomo.data.notation.frequency import frequency_of, steps_in_days
from mvsk_pyomo.data.phrases import listed, shown, warn
from mvsk_pyomo.data.series.checks import FROM_PRICES, check_returns
from mvsk_pyomo.errors import DataError, InputError
from mvsk_pyomo.estimates.history import History
from mvsk_solvers.arrays import Array

_CALENDAR = {"weekly": "W", "monthly": "M", "quarterly": "Q", "yearly": "Y"}
# Weeks straddle months, so a weekly index gives no monthly return.
_COMPOUNDS_TO = {"daily": _CALENDAR, "monthly": ("quarterly", "yearly"), "quarterly": ("yearly",)}
_WHAT = "the benchmark's returns"


def is_index(benchmark: object, assets: Assets, history: History | None) -> bool:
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


def index_returns(benchmark: Weights | pd.DataFrame, history: History, first: int = 0) -> pd.Series:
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
    values = tested.aligned(_on_periods(series, history.whole), _WHAT)
    return pd.Series(values, tested.whole.index)


def _on_periods(series: pd.Series, returns: pd.DataFrame) -> pd.Series:
    """The index's returns over the same periods as `returns`, compounded where they are shorter.

    Matching by date alone would give each week only the return of its Friday.
    """
    periods = returns.index
    theirs, ours = frequency_of(series.index), frequency_of(periods)
    if theirs is None or ours is None or not isinstance(series.index, pd.DatetimeIndex):
        return series
    if theirs.name != ours.name and ours.name not in _COMPOUNDS_TO.get(theirs.name, ()):
        raise InputError(
            f"The benchmark is {theirs.name}, and the returns are {ours.name}. Download it as "
            f"{ours.name} too."
        )
    unit, dates = _CALENDAR.get(ours.name), series.index.tz_localize(None)
    naive = series.set_axis(dates.normalize())
    ends = periods.to_timestamp(how="end") if isinstance(periods, pd.PeriodIndex) else periods
    own = pd.DatetimeIndex(ends).tz_localize(None)
    if theirs.name != ours.name:
        values = _compounded(naive, own, unit, _CALENDAR.get(theirs.name))
    elif unit is None or own.isin(dates).all():
        spanning = bool(returns.attrs.get(FROM_PRICES))
        values = _by_date(naive, own.normalize(), ours.gap, spanning)
    else:  # one vendor dates a period by its first day, another by its last trading day
        values = _by_label(series.set_axis(dates.to_period(unit)), own.to_period(unit))
    return pd.Series(values, periods).dropna()


def _by_label(series: pd.Series, labels: pd.Index) -> Array:
    if not series.index.is_unique:
        twice = series.index[series.index.duplicated()][0]
        raise InputError(f"The benchmark has two returns for {twice}. Keep one.")
    return np.array(series.reindex(labels))


def _by_date(series: pd.Series, dates: pd.DatetimeIndex, longest: float, spanning: bool) -> Array:
    """The index's return on each of `dates`. If it trades on the assets' holidays, compound those.

    Args:
        longest: in days, the longest step that a return spans.
        spanning: whether the assets' returns span the dates that they lack. If not, such a date may
            be a row that was dropped, so the index's return on it is left out with a warning.
    """
    values, places = _by_label(series, dates), series.index.get_indexer(dates)
    between = (np.diff(places) > 1) & (places[:-1] >= 0) & (steps_in_days(dates) <= longest)
    skips = np.flatnonzero(between)
    if spanning:
        for k in skips:
            values[k + 1] = np.prod(1 + series.to_numpy()[places[k] + 1 : places[k + 1] + 1]) - 1
    elif len(skips):
        warn(
            "Left out the benchmark's returns on dates that the assets lack: "
            f"{listed(series.index[places[skips] + 1], 3)}. If those are the assets' holidays, "
            "give the assets' prices, and the benchmark is compounded across them."
        )
    return values


def _compounded(
    series: pd.Series, own: pd.DatetimeIndex, unit: str | None, part: str | None
) -> Array:
    """Compound returns of the period `part` (None for days) into returns of the period `unit`.

    Weeks end on their dates. Longer periods are the calendar's, whichever day they bear.
    """
    dates, day = pd.DatetimeIndex(series.index), pd.Timedelta(days=1)
    first, last = dates[0], dates[-1]
    if part is not None:
        first, last = first.to_period(part).start_time, last.to_period(part).end_time
    if unit == "W":
        ends = own.normalize()
        previous = pd.DatetimeIndex(ends[:1].append(ends[:-1]))
        follows = (ends > previous) & (ends - previous <= 10 * day)  # a holiday moves a week's end
        starts = pd.DatetimeIndex(previous.where(follows, ends - 7 * day))
    else:
        spans = own.to_period(unit)
        starts, ends = spans.start_time - day, spans.end_time.normalize()
    growth = np.append(1.0, np.cumprod(1 + series.to_numpy()))
    before, after = (dates.searchsorted(side, "right") for side in (starts, ends))
    slack = 4 * day  # a weekend and a holiday
    covered = (after > before) & (first <= starts + slack) & (last >= ends - slack)
    return np.where(covered, growth[after] / growth[before] - 1, np.nan)
