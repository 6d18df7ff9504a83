"""The moments of the periods themselves: (1)-(4) of arXiv:1906.01509, or weighted."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mvsk_pyomo.data.labels import Assets, number
from mvsk_pyomo.errors import InputError
from mvsk_pyomo.estimates.base import Estimate, Estimator, Record
from mvsk_pyomo.estimates.history import History
from mvsk_pyomo.estimates.moments import RISKLESS
from mvsk_pyomo.estimates.periods import Periods
from mvsk_pyomo.polynomials.moment_sum import MomentSum, sparse_product
from mvsk_solvers.arrays import Array, Mask, column_chunks

_FEWEST_EFFECTIVE_PERIODS = 2.0
_THIN = 20.0  # fewer effective periods than this say little of a fourth moment


@dataclass(frozen=True, eq=False, kw_only=True)
class Scenarios(Estimate):
    """m_k = sum_t p_t z_t^k, with z = Ax, and m2 divided by 1 - sum p^2."""

    centred: Array
    """A, the T x n returns less their means."""
    probabilities: Array | float

    @classmethod
    def of(
        cls, returns: pd.DataFrame, record: Record, probabilities: Array | None = None
    ) -> "Scenarios":
        values = returns.to_numpy()
        p: Array | float
        if probabilities is None:
            p, means, unbiasing = 1 / len(values), values.mean(axis=0), 1 / (1 - 1 / len(values))
        else:
            values, p = values[probabilities > 0], probabilities[probabilities > 0]
            means, unbiasing = p @ values, 1 / (1 - float(p @ p))
        fitted = cls(
            assets=Assets(returns.columns),
            means=means,
            record=record,
            unbiasing=unbiasing,
            centred=np.subtract(values, means, order="F"),  # working sets take whole columns
            probabilities=p,
        )
        # Rounding would give cash deviations, and with them a skewness and a kurtosis.
        fitted.centred[:, fitted.variances <= RISKLESS] = 0.0
        return fitted

    def combination(self, weights: Mapping[int, float]) -> MomentSum:
        phi = self._polynomial(weights).times(self.probabilities)
        return MomentSum(self.centred, np.zeros(len(self.means)), phi, not phi.concave_intervals)

    def of_assets(self, chosen: Mask) -> "Scenarios":
        assets, centred = Assets(self.assets.index[chosen]), self.centred[:, chosen]
        return replace(self, assets=assets, means=self.means[chosen], centred=centred)

    @property
    def periods(self) -> Periods:
        p = np.broadcast_to(self.probabilities, len(self.centred))
        return Periods(self.centred, self.means, np.array(p))

    def central(self, x: Array, highest: int) -> list[float]:
        z = sparse_product(self.centred, x)
        power, moments = self.probabilities * z, []
        for order in range(2, highest + 1):
            moments.append(float(power @ z) * (self.unbiasing if order == 2 else 1))
            power = power * z
        return moments

    def comoments(self, head: tuple[int, ...], left: slice, right: slice) -> Array:
        a, b = self.centred[:, left], self.centred[:, right]
        weights = self.centred[:, head].prod(axis=1) * self.probabilities
        return (a.T * weights) @ b if a.size < b.size else a.T @ (b * weights[:, None])

    @cached_property
    def variances(self) -> Array:
        if np.ndim(self.probabilities):
            return np.einsum("t,tn,tn->n", self.probabilities, self.centred, self.centred)
        return np.einsum("tn,tn->n", self.centred, self.centred) * self.probabilities

    @property
    def most_kurtosis(self) -> float:
        return 1 / float(np.min(self.probabilities))

    def widest(self, order: int) -> float:
        p = np.broadcast_to(self.probabilities, len(self.centred))
        largest = max((p @ np.abs(chunk) ** order).max() for chunk in column_chunks(self.centred))
        return float(largest * self.unbiasing) ** (1 / order)


@dataclass(frozen=True)
class Sample(Estimator):
    """Every period counts alike, as in the paper."""

    name = "sample"

    def fit(self, history: History) -> Scenarios:
        return Scenarios.of(history.returns, Record(self.name))


@dataclass(frozen=True, eq=False)
class Weighted(Estimator):
    """An estimate in which some periods count for more than others.

    Give it to `Problem` as `estimate`, with exactly one of the two arguments. Moments are taken
    about the weighted mean. The variance is divided by 1 - sum p^2, so equal probabilities p give
    the sample estimate.

    Parameters
    ----------
    half_life
        A number of periods: each period counts half as much as the one this many periods after it.
        Default None.
    probabilities
        One for each period, none negative. They are matched by date if they are a Series, and are
        scaled to sum to 1. Default None.

    Raises
    ------
    InputError
        Both arguments are given, or neither, or the half-life is not positive.

    Examples
    --------
    >>> import mvsk_pyomo as mvsk
    >>> problem = mvsk.Problem(mvsk.example_returns(), estimate=mvsk.Weighted(half_life=52))
    >>> (52 * problem.means.loc["Gold"]).round(3).to_dict()  # annual means
    {'sample': 0.073, 'final': 0.1}
    """

    half_life: float | None = None
    probabilities: ArrayLike | None = None

    name = "weighted"

    def __post_init__(self) -> None:
        if (self.half_life is None) == (self.probabilities is None):
            raise InputError(
                "A weighted estimate needs either a half-life or probabilities, as in "
                "Weighted(half_life=52) or --half-life 52."
            )
        if self.half_life is not None and number(self.half_life, "The half-life") <= 0:
            raise InputError(
                f"The half-life is a positive number of periods, not {self.half_life}."
            )

    def fit(self, history: History) -> Scenarios:
        if self.half_life is None:
            p = history.aligned(self.probabilities, "the probabilities", additive=True)
            how, remedy = "given probabilities", "Spread them more evenly."
            p = p[:, 0] if p.shape[1:] == (1,) else p
            if p.ndim != 1 or (p < 0).any() or not p.any():
                raise InputError(
                    "The probabilities must be one column, none negative and not all zero."
                )
        else:
            p = 0.5 ** (np.arange(len(history.returns))[::-1] / self.half_life)
            how = f"a half-life of {self.half_life:g}"
            remedy = "Lengthen the half-life, which is in periods."
        p = p / p.sum()
        effective = 1 / float(p @ p)
        worth = f"worth {effective:,.1f} equal periods"
        if effective < _FEWEST_EFFECTIVE_PERIODS:
            raise InputError(
                f"With {how} the returns are {worth}, too few for a variance. {remedy}"
            )
        thin = effective < min(_THIN, len(p) / 2)
        warnings = (f"With {how} the returns are {worth}, which is very little. {remedy}",) * thin
        record = Record(
            self.name, f"Periods are weighted by {how}, and are {worth}.", warnings=warnings
        )
        return Scenarios.of(history.returns, record, p)
