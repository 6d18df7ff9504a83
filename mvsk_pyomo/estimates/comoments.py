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
    """The sample co-skewness of the assets, equation (3) of arXiv:1906.01509.

    Entry (i, j, k) is the mean over the periods of the product of those three assets' centred
    returns. It is not standardized. Solving never needs it.

    Parameters
    ----------
    returns
        Simple returns in decimals, periods by n assets, without gaps.
    independent
        If True, give each distinct entry only once. Default False.

    Returns
    -------
    numpy.ndarray or pandas.Series
        The n x n^2 array with entry (i, j, k) at `[i, j * n + k]`. With `independent`, a Series
        over i <= j <= k, indexed by the three assets.

    Raises
    ------
    InputError
        The returns cannot be used, or the array would have more than 2^27 entries, or the Series
        more than 10 million.

    Examples
    --------
    >>> import mvsk_pyomo as mvsk
    >>> returns = mvsk.example_returns()
    >>> mvsk.coskewness(returns).shape
    (12, 144)
    >>> entries = mvsk.coskewness(returns, independent=True)
    >>> print(len(entries), f"{entries['Gold', 'Gold', 'Gold']:.2e}")
    364 6.30e-06
    """
    return _comoments(returns, 3, independent)


def cokurtosis(returns: Returns, *, independent: bool = False) -> Any:
    """The sample co-kurtosis of the assets, equation (4) of arXiv:1906.01509.

    Entry (i, j, k, l) is the mean over the periods of the product of those four assets' centred
    returns. It is not standardized. Solving never needs it.

    Parameters
    ----------
    returns
        Simple returns in decimals, periods by n assets, without gaps.
    independent
        If True, give each distinct entry only once. Default False.

    Returns
    -------
    numpy.ndarray or pandas.Series
        The n x n^3 array with entry (i, j, k, l) at `[i, (j * n + k) * n + l]`. With `independent`,
        a Series over i <= j <= k <= l, indexed by the four assets.

    Raises
    ------
    InputError
        The returns cannot be used, or the array would have more than 2^27 entries, or the Series
        more than 10 million.

    Examples
    --------
    >>> import mvsk_pyomo as mvsk
    >>> returns = mvsk.example_returns()
    >>> mvsk.cokurtosis(returns).shape
    (12, 1728)
    >>> len(mvsk.cokurtosis(returns, independent=True))
    1365
    """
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
