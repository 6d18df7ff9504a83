"""The user's own means and co-moments, with no returns behind them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations_with_replacement, permutations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.linalg.lapack import dpotrf

from mvsk_pyomo.data.labels import Assets, Weights
from mvsk_pyomo.data.phrases import quoted
from mvsk_pyomo.errors import InputError
from mvsk_pyomo.estimates.base import Estimate, Record
from mvsk_pyomo.estimates.moments import RISKLESS
from mvsk_pyomo.polynomials.moment_sum import MomentSum
from mvsk_pyomo.polynomials.phi import Phi
from mvsk_pyomo.polynomials.tensor import TensorForm
from mvsk_pyomo.polynomials.terms import Total
from mvsk_solvers.arrays import Array

_NAMES = {2: "covariance", 3: "co-skewness", 4: "co-kurtosis"}
_MOST_ASSETS = 107  # the co-kurtosis then takes 1 GiB
_ROUNDING = 1e-6  # relative to the largest entry, as a file with few digits leaves it
_CENTRAL = "Give central moments of decimal returns, per period, and not standardized ones."


@dataclass(frozen=True, eq=False, kw_only=True)
class Tensors(Estimate):
    root: Array
    """So that m2 = |root @ x|^2."""
    tensors: Mapping[int, Array]

    def combination(self, weights: Mapping[int, float]) -> MomentSum:
        c2, c3, c4 = self._up_to_fourth(weights)
        rest = Total.of([TensorForm.of(c, self.tensors[k]) for k, c in ((3, c3), (4, c4)) if c])
        convex = self._convex(weights) and (rest is None or self._sos_convex(c2, c3, c4))
        return MomentSum(self.root, np.zeros(len(self.means)), Phi((0.0, 0.0, c2)), convex, rest)

    def comoments(self, head: tuple[int, ...], left: slice, right: slice) -> Array:
        return self.tensors[len(head) + 2][head][left, right]

    def _sos_convex(self, c2: float, c3: float, c4: float) -> bool:
        """Given tensors need not be any distribution's, so convexity has to be shown.

        The curvature along v is a quadratic form in v and the products v_i x_j. It is enough that
        its matrix, [[2 c2 Sigma, 3 c3 S], [3 c3 S', 12 c4 K]], has no negative eigenvalue.
        """
        i, j = np.triu_indices(len(self.means))
        mixed = 3 * c3 * self.tensors[3][:, i, j]
        quartic = 12 * c4 * self.tensors[4][i[:, None], j[:, None], i, j]
        matrix = np.block([[2 * c2 * self.root.T @ self.root, mixed], [mixed.T, quartic]])
        # Each diagonal entry gets room for rounding, since a short sample's matrix is singular.
        diagonal = matrix.diagonal()
        np.fill_diagonal(matrix, diagonal * (1 + 1e-10) + 1e-16 * diagonal.max() + 1e-300)
        return bool(dpotrf(matrix, overwrite_a=True)[1] == 0)


@dataclass(frozen=True, eq=False, repr=False)
class CoMoments:
    """Moments of your own, which `Problem` takes in place of the returns.

    They are central moments of decimal returns, per period and not standardized, for at most 107
    assets. `Problem` checks their shapes, symmetry and labels, and raises `InputError` if those are
    wrong. Such a problem has no history, so backtests and `CVaR` are refused, and historical risk
    figures are NaN.

    Parameters
    ----------
    mean
        The n assets' mean returns. A Series or dict names the assets, and so does a DataFrame of
        the covariance. All four arguments must list the assets in the same order.
    covariance
        The n x n covariance matrix.
    coskewness
        The third co-moments: n x n^2, as the function `coskewness` and R's `M3.MM` give them; or n
        x n x n; or only the independent entries.
    cokurtosis
        The fourth co-moments: n x n^3, as the function `cokurtosis` and R's `M4.MM` give them; or n
        x n x n x n; or only the independent entries.

    Examples
    --------
    >>> import mvsk_pyomo as mvsk
    >>> returns = mvsk.example_returns()
    >>> given = mvsk.CoMoments(
    ...     returns.mean(), returns.cov(), mvsk.coskewness(returns), mvsk.cokurtosis(returns)
    ... )
    >>> mvsk.solve(mvsk.Problem(given)).weights.idxmax()
    'Trend'
    """

    mean: Weights | pd.DataFrame
    covariance: ArrayLike
    coskewness: ArrayLike
    cokurtosis: ArrayLike

    def estimate(self) -> Tensors:
        """Internal. Check the moments, and make the estimate that a problem uses."""
        means = _numbers(self.mean, "mean")
        means = means.ravel() if means.ndim == 2 and 1 in means.shape else means
        if means.ndim != 1 or not 0 < len(means) <= _MOST_ASSETS:
            raise InputError(
                f"The mean must be one number for each of 1 to {_MOST_ASSETS} assets, and has the "
                f"shape {means.shape}. For more assets, give their returns."
            )
        given = {2: self.covariance, 3: self.coskewness, 4: self.cokurtosis}
        assets = _labels(self.mean, given, len(means))
        tensors = {order: _tensor(table, order, assets) for order, table in given.items()}
        values, vectors = np.linalg.eigh(tensors[2])
        if values[0] < -_ROUNDING * values[-1]:
            raise InputError(
                f"The covariance has the eigenvalue {values[0]:.3g}, so some portfolio has a "
                "negative variance. Repair it, as R's nearPD does."
            )
        root = (vectors * np.maximum(values, 0.0) ** 0.5).T * (tensors[2].diagonal() > RISKLESS)
        record = Record("co-moments", sample_means=False, warnings=_check_sizes(tensors, assets))
        return Tensors(
            assets=Assets(assets), means=means, record=record, root=root, tensors=tensors
        )


def _numbers(table: ArrayLike | Weights, name: str) -> Array:
    try:
        values = np.array(list(table.values()) if isinstance(table, Mapping) else table, float)
    except (TypeError, ValueError):
        raise InputError(
            f"The {name} must be numbers alone. Make a column of names the index, as "
            "read_csv(..., index_col=0) does."
        ) from None
    if not np.isfinite(values).all():
        raise InputError(
            f"The {name} has a value that is missing or infinite. Compute it from returns without "
            "gaps, or leave out the asset that it belongs to."
        )
    return values


def _labels(mean: Weights | pd.DataFrame, given: Mapping[int, ArrayLike], n: int) -> pd.Index:
    """The assets' names. Inputs that have names must agree, since tensors are read by position."""
    found: list[tuple[str, pd.Index]] = []
    if isinstance(mean, Mapping | pd.Series | pd.DataFrame):
        across = isinstance(mean, pd.DataFrame) and len(mean) < n
        found.append(
            ("mean", pd.Index(list(mean)) if across or isinstance(mean, Mapping) else mean.index)
        )
    for order, table in given.items():
        if isinstance(table, pd.DataFrame):
            axes = table.axes if order == 2 else table.axes[:1]
            found += [(_NAMES[order], axis) for axis in axes if len(axis) == n]
    numbered = [
        [f"{prefix}{i + first}" for i in range(n)] for prefix, first in (("", 0), ("", 1), ("V", 1))
    ]
    named = [(what, index) for what, index in found if list(map(str, index)) not in numbered]
    first, labels = (named or found or [("", pd.RangeIndex(n))])[0]
    if not labels.is_unique:
        raise InputError(
            f"The {first} names {quoted(labels[labels.duplicated()][0])} twice. Rename one."
        )
    for what, index in named[1:]:
        for ours, theirs in zip(map(str, labels), map(str, index), strict=True):
            if ours != theirs:
                raise InputError(
                    f"The {what} has the label {quoted(theirs)} where the {first} has "
                    f"{quoted(ours)}. All four must list the same assets, in the same order."
                )
    return labels


def _tensor(table: ArrayLike, order: int, assets: pd.Index) -> Array:
    """The whole symmetric tensor, from any of its layouts."""
    name, n, values = _NAMES[order], len(assets), _numbers(table, _NAMES[order])
    independent = math.comb(n + order - 1, order)
    if values.size == independent == max(values.shape, default=0) and order > 2:
        return _from_independent(table, values.ravel(), order, assets)
    if values.size != n**order or not set(values.shape) <= {n**k for k in range(order + 1)}:
        raise InputError(
            f"The {name} of {n} assets must have the shape ({n}, {n ** (order - 1)}), not "
            f"{values.shape}. Check that it is of the same assets, and that the arguments are in "
            "order."
        )
    given = tensor = values.reshape((n,) * order)
    for last in range(1, order):
        tensor = sum((tensor.swapaxes(axis, last) for axis in range(last)), tensor) / (last + 1)
    errors = np.abs(tensor - given)
    if errors.max() > _ROUNDING * np.abs(given).max():
        at = ", ".join(map(str, assets[np.argwhere(errors == errors.max())[0]]))
        raise InputError(
            f"The {name} is not symmetric: its entry for ({at}) changes with the order of those "
            f"assets. Check its layout, which is {n} rows of {n ** (order - 1)}."
        )
    return tensor


def _from_independent(table: ArrayLike, values: Array, order: int, assets: pd.Index) -> Array:
    if isinstance(table, pd.Series) and table.index.nlevels == order:
        indices = np.array(
            [assets.get_indexer(table.index.get_level_values(k)) for k in range(order)]
        )
        distinct = np.unique(np.sort(indices, axis=0), axis=1)
        if (indices < 0).any() or distinct.shape != indices.shape:
            raise InputError(
                f"The {_NAMES[order]} must have each set of the mean's assets once. Give the mean "
                "as a Series with the same labels."
            )
    else:
        indices = np.array(list(combinations_with_replacement(range(len(assets)), order))).T
    tensor = np.empty((len(assets),) * order)
    for axes in permutations(range(order)):
        tensor[tuple(indices[list(axes)])] = values
    return tensor


def _check_sizes(tensors: Mapping[int, Array], assets: pd.Index) -> tuple[str, ...]:
    """Refuse moments that no distribution has, and return warnings about implausible ones.

    The test leaves room for a variance that was divided by T - 1.
    """
    m2, m3, m4 = (tensors[order][(np.arange(len(assets)),) * order] for order in (2, 3, 4))
    risky = m2 > RISKLESS
    if (impossible := risky & ((m4 < 0.4 * m2**2) | (m3**2 > 2 * m2 * m4))).any():
        i = int(impossible.argmax())
        raise InputError(
            f"No returns have the moments of {quoted(assets[i])}: m2 = {m2[i]:.3g}, m3 = "
            f"{m3[i]:.3g} and m4 = {m4[i]:.3g}. {_CENTRAL}"
        )
    if not risky.any():
        return ()
    kurtosis, volatility = np.median(m4[risky] / m2[risky] ** 2), np.median(m2[risky]) ** 0.5
    if kurtosis > 200 or volatility > 0.8:
        return (
            f"A typical asset has a volatility of {volatility:.0%} and a kurtosis of "
            f"{kurtosis:,.0f}. {_CENTRAL}",
        )
    return ()
