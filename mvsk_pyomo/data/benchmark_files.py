"""A benchmark from a file, which lists either weights by asset or an index by date."""

import math
from pathlib import Path
from typing import Any

import pandas as pd

from mvsk_pyomo.data.notation.dates import is_date
from mvsk_pyomo.data.phrases import listed, warn, withheld
from mvsk_pyomo.data.reader import read_returns
from mvsk_pyomo.data.side_files import read_weights
from mvsk_pyomo.errors import DataError, InputError

_FEWEST_DATES = 12  # a shorter list of ordered numbers is likelier one of codes
_OPTIONS = (
    "For a benchmark, such options go in a constraints file, as in benchmark = "
    '{ file = "index.csv", assets = "NAME", prices = true }; a backtest has --benchmark-column.'
)


def read_benchmark(path: Path, **options: Any) -> pd.Series:
    """Weights, or an index's returns. With any `options` of `read_returns`, it is an index."""
    if options:
        return _index(path, options)
    try:
        with withheld() as messages:
            weights = read_weights(path)
    except InputError as fault:
        try:
            return _index(path, {})
        except DataError as error:
            raise InputError(f"{fault} Nor can it be read as an index: {error}") from None
    if _dated(weights):
        return _index(path, {})
    for message in messages:
        warn(message)
    return weights


def _dated(weights: pd.Series) -> bool:
    """Whether the labels are dates, so that the file holds an index and not weights.

    Labels of digits may be asset codes, months or Excel's day numbers. They are taken as codes if
    the values add up to 1.
    """
    if not weights.index.str.isdigit().all():
        return 2 * sum(map(is_date, weights.index)) > len(weights)
    if math.isclose(weights.sum(), 1, abs_tol=0.02) and weights.min() >= 0:
        return False
    numbers = weights.index.map(int)
    ordered = numbers.is_monotonic_increasing or numbers.is_monotonic_decreasing
    return bool(ordered and len(weights) >= _FEWEST_DATES)


def _index(path: Path, options: dict[str, Any]) -> pd.Series:
    try:
        returns = read_returns(path, **options)
    except DataError as error:
        raise DataError(f"{error} {_OPTIONS}") from None
    if returns.shape[1] > 1:
        raise DataError(
            f"{path} has {listed(returns.columns)}, and a benchmark is one series. Name it. "
            f"{_OPTIONS}"
        )
    return returns.iloc[:, 0]
