"""Co-skewness and co-kurtosis, (3) and (4) of arXiv:1906.01509. Solving never needs them."""

import math
from itertools import chain, combinations_with_replacement
from typing import Any

import numpy as np
import pandas as pd

from mvsk_pyomo.data.labels import Returns
from mvsk_pyomo.data.series.checks import has_gaps
from mvsk_pyomo.errors import InputError
from mvsk_pyomo.estimates.base import Estimate
from mvsk_pyomo.estimates.history import GAPS, History
from mvsk_pyomo.estimates.sample import Sample
from mvsk_solvers.arrays import Array, Indices

_MOST_ENTRIES = 1 << 27  # 1 GiB
_MOST_INDEPENDENT = 10_000_000


def coskewness(returns: Returns, *, independent: bool = False) -> Any:
    """The n x n^2 array S[i, jn + k]; or with `independent`, a Series over i <= j <= k."""
    return _comoments(returns, 3, independent)


def cokurtosis(returns: Returns, *, independent: bool = False) -> Any:
    """The n x n^3 array K[i, (jn + k)n + l]; or with `independent`, a Series over
    i <= j <= k <= l."""
    return _comoments(returns, 4, independent)


def _comoments(returns: Returns, order: int, independent: bool) -> Array | pd.Series:
    history = History.of(returns)
    if has_gaps(history.whole):
        raise InputError(GAPS)
    estimate = Sample().fit(history)
    n = len(estimate.assets)
    count = math.comb(n + order - 1, order) if independent else n**order
    limit = _MOST_INDEPENDENT if independent else _MOST_ENTRIES
    if count > limit:
        raise InputError(
            f"The order-{order} co-moments of {n} assets have {count:,} entries, past the limit of "
            f"{limit:,}. Take fewer assets{'' if independent else ', or independent=True'}. "
            "Solving does not need them."
        )
    if independent:
        indices, values = independent_entries(estimate, order)
        levels = [estimate.assets.index] * order
        # The stub asks for lists, though pandas takes indexes and arrays too.
        index = pd.MultiIndex(levels, indices.T, verify_integrity=False)  # type: ignore[arg-type]
        return pd.Series(values, index)
    tensor = np.empty((n,) * order)
    for head in np.ndindex(tensor.shape[:-2]):
        tensor[head] = estimate.comoments(head, np.s_[:], np.s_[:])
    return tensor.reshape(n, -1)


def independent_entries(estimate: Estimate, order: int) -> tuple[Indices, Array]:
    """Every nondecreasing index of the given length, one a row, and its co-moment."""
    n, values = len(estimate.assets), []
    for head in combinations_with_replacement(range(n), order - 2):
        block = estimate.comoments(head, np.s_[head[-1] :], np.s_[head[-1] :])
        values.append(block[np.triu_indices(len(block))])
    flat = chain.from_iterable(combinations_with_replacement(range(n), order))
    return np.fromiter(flat, np.int32).reshape(-1, order), np.concatenate(values)
