"""What every estimate is."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mvsk_pyomo.data.labels import Assets
from mvsk_pyomo.estimates.moments import Moments
from mvsk_pyomo.estimates.polynomial import MomentSum
from mvsk_solvers.arrays import Array


@dataclass(frozen=True, eq=False)
class Estimate(ABC):
    """The moments of a portfolio's return, as functions of its weights x."""

    assets: Assets
    means: Array
    """mu, so that m1 = mu'x."""
    unbiasing: float
    """The factor by which m2 is corrected for bias: T / (T - 1) for the sample."""

    @abstractmethod
    def combination(self, weights: dict[int, float]) -> MomentSum:
        """sum_k weights[k] m_k, for orders k of 2 and more. It knows where it is convex."""

    @abstractmethod
    def central(self, x: Array, highest: int) -> list[float]:
        """m2, m3, ... of one portfolio."""

    @abstractmethod
    def comoments(self, head: tuple[int, ...], left: slice, right: slice) -> Array:
        """The block S[head, left, right], or K[head, left, right] if `head` is two assets."""

    @abstractmethod
    def variances(self) -> Array:
        """Of each asset, without the correction for bias."""

    @abstractmethod
    def widest(self, order: int) -> float:
        """A norm of this order that the deviations of no asset, or mix of assets, exceed."""

    @abstractmethod
    def risk_rows(self) -> Array:
        """A matrix R with Rx = 0 exactly where x has no risk."""

    def objective(self, preference: Sequence[float]) -> MomentSum:
        """f = -c1 m1 + c2 m2 - c3 m3 + c4 m4 - ..."""
        signed = {k: (-1) ** k * c for k, c in enumerate(preference, start=1) if k > 1 and c}
        return replace(self.combination(signed), linear=-preference[0] * self.means)

    def moment(self, order: int, benchmark: Array | None = None) -> MomentSum:
        """The central moment m_order of the portfolio, or of its return over a benchmark's."""
        moment = self.combination({order: 1.0})
        return moment if benchmark is None else replace(moment, shift=-moment.rows @ benchmark)

    def moments(self, x: Array) -> Moments:
        variance, third, fourth = self.central(x, 4)
        spread = variance / self.unbiasing
        return Moments.from_central(float(self.means @ x), variance, third, fourth, spread)

    def covariance(self) -> Array:
        return self.moment(2).hessian(np.zeros(len(self.means))) / 2

    @cached_property
    def typical_volatility(self) -> float:
        """The median over the assets that vary, which one wild column cannot move."""
        variances = self.variances()
        varied = variances[variances > 1e-28]
        return float(np.median(varied)) ** 0.5 if len(varied) else 1.0
