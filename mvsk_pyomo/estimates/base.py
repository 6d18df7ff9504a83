"""The base classes of estimates, and of the estimators that fit them."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from mvsk_pyomo.data.labels import Assets
from mvsk_pyomo.errors import InputError
from mvsk_pyomo.estimates.history import History
from mvsk_pyomo.estimates.means import ShrunkMeans
from mvsk_pyomo.estimates.moments import RISKLESS, Moments
from mvsk_pyomo.estimates.periods import Periods
from mvsk_pyomo.output.reprs import Brief
from mvsk_pyomo.polynomials.four_moments import FourMoments
from mvsk_pyomo.polynomials.moment_sum import MomentSum
from mvsk_pyomo.polynomials.phi import Phi
from mvsk_solvers.arrays import Array, Mask


@dataclass(frozen=True, eq=False)
class Record:
    """What a result keeps of its estimate."""

    name: str
    description: str = ""
    intensities: Mapping[str, float] = field(default_factory=dict)
    sample_means: bool = True
    """True if the means are an average of past returns, with all its noise."""
    warnings: tuple[str, ...] = ()
    shrunk: ShrunkMeans | None = None
    """How the means were shrunk, if those are in use."""
    before_views: Array | None = None
    """The means as they were, if views have moved them."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate(Brief, ABC):
    """The moments of a portfolio's return, as functions of its weights x.

    A subclass needs to implement only `combination`. It may override other methods for speed.
    """

    assets: Assets
    means: Array
    """mu, so that m1 = mu'x."""
    record: Record
    unbiasing: float = 1.0
    """The factor by which m2 is corrected for bias: T / (T - 1) for the sample."""
    _combinations: dict[object, MomentSum] = field(default_factory=dict, init=False, repr=False)
    """A cache of `combination`, by its weights. `replace` starts an empty one."""

    @abstractmethod
    def combination(self, weights: Mapping[int, float]) -> MomentSum:
        """sum_k weights[k] m_k, for orders k >= 2. Every combination must have the same `rows`."""

    def objective(self, preference: Sequence[float]) -> MomentSum:
        """f = -c1 m1 + c2 m2 - c3 m3 + c4 m4 - ..."""
        signed = {k: (-1) ** k * c for k, c in enumerate(preference, start=1) if k > 1 and c}
        return replace(self._combined(signed), linear=-preference[0] * self.means)

    def moment(self, order: int, benchmark: Array | None = None) -> MomentSum:
        """The central moment m_order of the portfolio, or of its return over a benchmark's."""
        moment = self._combined({order: 1.0})
        return moment if benchmark is None else moment.shifted(benchmark)

    @cached_property
    def four_moments(self) -> FourMoments:
        return FourMoments.of(self.means, [self.moment(order) for order in (2, 3, 4)])

    def central(self, x: Array, highest: int) -> list[float]:
        """m2, m3, ... of one portfolio."""
        return [self.moment(order).value(x) for order in range(2, highest + 1)]

    def moments(self, x: Array) -> Moments:
        variance, third, fourth = self.central(x, 4)
        spread = variance / self.unbiasing
        return Moments.from_central(float(self.means @ x), variance, third, fourth, spread)

    def of_assets(self, chosen: Mask) -> "Estimate":
        """The same moments, for portfolios of only the chosen assets. Nothing is refitted."""
        return _OfAssets(
            assets=Assets(self.assets.index[chosen]),
            means=self.means[chosen],
            record=self.record,
            unbiasing=self.unbiasing,
            whole=self,
            chosen=chosen,
        )

    @property
    def periods(self) -> Periods | None:
        """The whole distribution, if it is a list of periods. None for a fitted model."""
        return None

    def require_periods(self, what: str, instead: str) -> Periods:
        if (periods := self.periods) is None:
            raise InputError(
                f"{what} needs a list of periods, and the estimate {self.record.name!r} has only "
                f"moments. Use {instead}; or give returns with the estimate 'sample', Weighted, or "
                "Shrinkage(intensity=0), which shrinks only the means."
            )
        return periods

    def covariance(self) -> Array:
        return self.moment(2).hessian(np.zeros(len(self.means))) / 2

    def comoments(self, head: tuple[int, ...], left: slice, right: slice) -> Array:
        """The block S[head, left, right], or K[head, left, right] if `head` is two assets.

        The Hessians of m3 and m4 are 6 S[x] and 12 K[x, x]. Each asset enters x at a volatility
        of 1, so that a volatile asset does not swamp a quiet one in rounding.
        """
        sizes, hessian = self.variances[list(head)] ** 0.5, self.moment(len(head) + 2).hessian
        units = np.zeros((len(head), len(self.means)))
        units[range(len(head)), head] = np.divide(
            1.0, sizes, out=0 * sizes, where=sizes**2 > RISKLESS
        )
        if len(head) == 1:
            return hessian(units[0])[left, right] * sizes[0] / 6
        difference = hessian(units[0] + units[1]) - hessian(units[0] - units[1])
        return difference[left, right] * sizes.prod() / 48

    @cached_property
    def variances(self) -> Array:
        """Each asset's variance, without the correction for bias."""
        return self.moment(2).alone() / self.unbiasing

    @cached_property
    def typical_volatility(self) -> float:
        """The median volatility of the risky assets, which one wild column cannot distort."""
        varied = self.variances[self.variances > RISKLESS]
        return float(np.median(varied)) ** 0.5 if len(varied) else 1.0

    @property
    def most_kurtosis(self) -> float:
        """An upper bound on the kurtosis of any portfolio."""
        return np.inf

    def widest(self, order: int) -> float:
        """An upper bound on (E |r - mean|^order)^(1 / order), for any long-only portfolio."""
        even = order + order % 2
        return float(self.moment(even).alone().max()) ** (1 / even)

    def sources_of_risk(self) -> tuple[Array, Mask]:
        """A matrix R and a mask of the assets with risk of their own.

        A portfolio x is riskless if Rx = 0 and it holds none of those assets.
        """
        variance = self.moment(2)
        own = variance.rest.alone() if variance.rest else np.zeros(len(self.means))
        return variance.rows[variance.phi.curve(np.zeros(len(variance.rows))) > 0], own > RISKLESS

    def _convex(self, weights: Mapping[int, float]) -> bool:
        """Whether this weighted sum of moments is known to be convex in x.

        For a true distribution, the sum is the mean of one polynomial of the portfolio's return. It
        is convex in x if that polynomial is convex.
        """
        return not self._polynomial(weights).concave_intervals

    def _polynomial(self, weights: Mapping[int, float]) -> Phi:
        orders = range(max(weights, default=0) + 1)
        return Phi(tuple(weights.get(k, 0.0) * (self.unbiasing if k == 2 else 1) for k in orders))

    def _up_to_fourth(self, weights: Mapping[int, float]) -> tuple[float, float, float]:
        """The weights on m2, as it is before its correction for bias, and on m3 and m4."""
        if max(weights, default=0) > 4:
            raise InputError(
                f"The estimate {self.record.name!r} stops at the fourth moment. Give a preference "
                "of four numbers, or use the sample."
            )
        return weights.get(2, 0.0) * self.unbiasing, weights.get(3, 0.0), weights.get(4, 0.0)

    def _combined(self, weights: Mapping[int, float]) -> MomentSum:
        key = tuple(weights.items())
        if key not in self._combinations:
            self._combinations[key] = self.combination(weights)
        return self._combinations[key]


@dataclass(frozen=True, eq=False, kw_only=True)
class _OfAssets(Estimate):
    whole: Estimate
    chosen: Mask

    def combination(self, weights: Mapping[int, float]) -> MomentSum:
        return self.whole._combined(weights).restrict(self.chosen, np.zeros(len(self.chosen)))


class Estimator(Brief, ABC):
    """A way to estimate. A backtest fits it afresh to each window."""

    name: ClassVar[str]

    @property
    def foresight(self) -> tuple[str, ...]:
        """Internal. Names for any arguments that may use data from after a backtest's window."""
        return ()

    def input_warnings(self, history: History, sample: Estimate) -> tuple[str, ...]:
        """Internal. Warnings about its own arguments. They also apply to returns with gaps."""
        return ()

    @abstractmethod
    def fit(self, history: History) -> Estimate:
        """Internal. The estimate from the periods and assets in the history's window."""

    def without_means(self) -> "Estimator":
        """Internal. The estimator to use when the user gives the means."""
        return self
