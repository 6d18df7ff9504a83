"""An index's returns, brought onto the periods of the assets' own."""

import pandas as pd

from mvsk_pyomo.data.cells.frames import with_labels
from mvsk_pyomo.data.labels import Assets, Weights
from mvsk_pyomo.data.notation.dates import as_dates, is_date
from mvsk_pyomo.data.phrases import listed, shown
from mvsk_pyomo.data.series.checks import check_returns
from mvsk_pyomo.errors import DataError, InputError
from mvsk_pyomo.estimates.history import History


def is_index(benchmark: object, assets: Assets, history: History | None) -> bool:
    """True for returns by period, and False for weights by asset."""
    if isinstance(benchmark, pd.DataFrame):
        return True
    if not isinstance(benchmark, pd.Series):
        return with_labels(benchmark) is not None
    if benchmark.empty:
        return False
    labels = benchmark.index
    if labels.dtype.kind == "M" or isinstance(labels, pd.PeriodIndex):
        return True
    if all(assets.whole.find(label) is not None for label in labels):
        return False
    periods = set(map(shown, history.whole.index)) if history else set()
    if 2 * len(periods & set(map(shown, labels))) > len(periods):
        return True
    if labels.dtype.kind in "iu":
        return as_dates(labels) is not None
    return all(is_date(text) and not text.isdigit() for text in map(str, labels))


def index_returns(benchmark: Weights | pd.DataFrame, history: History, first: int = 0) -> pd.Series:
    """One return for each period of the whole history, from the `first` on."""
    labelled = with_labels(benchmark)
    table = pd.DataFrame(benchmark) if labelled is None else labelled
    if table.shape[1] != 1:
        raise InputError(
            f"A benchmark is one series of returns, and this has {listed(table.columns)}. "
            "Choose one."
        )
    try:
        series = check_returns(table.dropna()).iloc[:, 0]
    except DataError as error:
        raise DataError(f"The benchmark: {error}") from None
    whole = History(history.whole, reordered=history.reordered, order=history.order)
    values = whole.aligned(series, "the benchmark's returns", first)
    return pd.Series(values.ravel(), history.whole.index[first:])
