"""The risks R(x) whose contributions risk parity makes equal. Each is homogeneous of degree one."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyomo.core as pyo

from mvsk_pyomo.estimates.base import Estimate
from mvsk_pyomo.estimates.moments import RISKLESS
from mvsk_pyomo.goals.chain_rule import OfMoments
from mvsk_pyomo.goals.tail import ModifiedES, ModifiedVaR
from mvsk_pyomo.models.builder import ModelBuilder
from mvsk_solvers.arrays import Array, Mask
from mvsk_solvers.program.external import LowRank, SmoothFunction
from mvsk_solvers.pyomo_types import Expression


class ParityRisk(ABC):
    words: str
    degree: int

    @abstractmethod
    def power(self, estimate: Estimate) -> SmoothFunction:
        """R to the power `degree`, in which assets without risk have no part."""

    @abstractmethod
    def write_log(self, builder: ModelBuilder) -> Expression:
        """log R."""

    def value(self, estimate: Estimate, x: Array) -> float:
        """R, or zero if it is not positive."""
        return float(np.fmax(self.power(estimate).value(x), 0.0)) ** (1 / self.degree)


@dataclass(frozen=True)
class MomentRoot(ParityRisk):
    """m_k^(1/k), which for an even k is a norm of the portfolio's deviations, and so convex."""

    words: str
    degree: int

    def power(self, estimate: Estimate) -> SmoothFunction:
        return estimate.moment(self.degree)

    def write_log(self, builder: ModelBuilder) -> Expression:
        moment, unit = builder.estimate.moment(self.degree), builder.unit
        if not builder.algebraic:
            return builder.call(_Logarithm(moment)) / self.degree
        relative = builder.expression(moment) / unit**self.degree
        return pyo.log(relative) / self.degree + float(np.log(unit))


@dataclass(frozen=True)
class ModifiedTail(ParityRisk):
    """Modified VaR or ES. Neither is convex, and a high mean can make either a gain."""

    words: str
    tail: ModifiedVaR

    degree = 1

    def power(self, estimate: Estimate) -> SmoothFunction:
        moments = replace(estimate.four_moments, means=_risky_means(estimate))
        return OfMoments(partial(self.tail.formula, estimate), moments)

    def write_log(self, builder: ModelBuilder) -> Expression:
        if builder.algebraic or self.tail.piece_count > 1:
            mean = builder.linear(_risky_means(builder.estimate))
            risk = (self.tail.write_risk(builder) - mean) / builder.unit
            return pyo.log(risk) + float(np.log(builder.unit))
        return builder.call(_Logarithm(self.power(builder.estimate)))


RISKS: dict[str, ParityRisk] = {
    "volatility": MomentRoot("volatility", 2),
    "fourth-moment": MomentRoot("fourth moment", 4),
    "modified-var": ModifiedTail("modified VaR", ModifiedVaR()),
    "modified-es": ModifiedTail("modified ES", ModifiedES()),
}


def _risky_means(estimate: Estimate) -> Array:
    """The means, with zero for each riskless asset.

    Otherwise the yield of cash would lower the risk, and the goal would hold ever more cash.
    """
    return np.where(estimate.variances > RISKLESS, estimate.means, 0.0)


@dataclass(frozen=True, eq=False)
class _Logarithm(SmoothFunction):
    """log f(x), which is NaN where f is not positive."""

    f: SmoothFunction

    def _inner(self, x: Array) -> float:
        value = self.f.value(x)
        return value if value > 0 else np.nan

    def value(self, x: Array) -> float:
        return float(np.log(self._inner(x)))

    def gradient(self, x: Array) -> Array:
        return self.f.gradient(x) / self._inner(x)

    def hessian(self, x: Array) -> Array:
        slope = self.gradient(x)
        return self.f.hessian(x) / self._inner(x) - np.outer(slope, slope)

    def low_rank(self, x: Array) -> LowRank | None:
        if (pieces := self.f.low_rank(x)) is None:
            return None
        value, outer = self._inner(x), (self.gradient(x)[None], -np.ones(1))
        return [outer, *((rows, weights / value) for rows, weights in pieces)]

    def restrict(self, free: Mask, x: Array) -> "_Logarithm":
        return _Logarithm(self.f.restrict(free, x))
