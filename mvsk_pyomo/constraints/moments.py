"""Limits on the portfolio's moments. All are per period, in the units of the returns."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from mvsk_pyomo.constraints.base import Constraint, interval, positive
from mvsk_pyomo.data.labels import ByAsset
from mvsk_pyomo.models.builder import ModelBuilder
from mvsk_pyomo.polynomials.moment_sum import MomentSum


@dataclass(frozen=True)
class Mean(Constraint):
    """lower <= mu'x <= upper, or mu'x = target; before any transaction costs."""

    lower: float | None = None
    upper: float | None = None
    target: float | None = None

    def __post_init__(self) -> None:
        interval("the mean", self.lower, self.upper, self.target)

    def add_to(self, builder: ModelBuilder) -> None:
        means, limits = (
            builder.estimate.means,
            interval("mean", self.lower, self.upper, self.target),
        )
        builder.limit("mean", builder.linear(means), limits, means.dot)


@dataclass(frozen=True, kw_only=True)
class _MomentLimit(Constraint):
    lower: float | None = None
    upper: float | None = None

    _name: ClassVar[str]
    _order: ClassVar[int]

    def __post_init__(self) -> None:
        interval(self._name, self.lower, self.upper)
        for side, limit in (("floor", self.lower), ("cap", self.upper)):
            if self._order % 2 == 0 and limit is not None:
                positive(limit, f"The {side} on {self._name}", zero=side == "floor")

    def _moment(self, builder: ModelBuilder) -> MomentSum:
        return builder.estimate.moment(self._order)

    def add_to(self, builder: ModelBuilder) -> None:
        low, high = interval(self._name, self.lower, self.upper)
        if self._order % 2 == 0 and low == 0:  # it always holds, and would look nonconvex
            low = -np.inf
        if np.isfinite(low) or np.isfinite(high):
            moment = self._moment(builder)
            expression, root = builder.expression(moment), self._order == 2
            builder.limit(self._name, expression, (low, high), moment.value, root=root)


@dataclass(frozen=True, kw_only=True)
class Volatility(_MomentLimit):
    """lower <= sqrt(m2(x)) <= upper. A floor is nonconvex."""

    _name, _order = "volatility", 2


@dataclass(frozen=True, kw_only=True)
class ThirdMoment(_MomentLimit):
    """lower <= m3(x) <= upper: the central moment, not the standardized skewness. Nonconvex."""

    _name, _order = "third moment", 3


@dataclass(frozen=True, kw_only=True)
class FourthMoment(_MomentLimit):
    """lower <= m4(x) <= upper: the central moment, not the kurtosis. A floor is nonconvex."""

    _name, _order = "fourth moment", 4


@dataclass(frozen=True, kw_only=True)
class _ShapeLimit(Constraint):
    lower: float | None = None
    upper: float | None = None

    _name: ClassVar[str]

    def __post_init__(self) -> None:
        interval(self._name, self.lower, self.upper)

    def add_to(self, builder: ModelBuilder) -> None:
        field, estimate = self._name.replace(" ", "_"), builder.estimate
        builder.limit(
            self._name,
            builder.expose_moments().component(field),
            interval(self._name, self.lower, self.upper),
            lambda x: estimate.moments(x)[field],
        )


@dataclass(frozen=True, kw_only=True)
class Skewness(_ShapeLimit):
    """lower <= m3 / s^3 <= upper, where s^2 is the variance divided by T. Nonconvex."""

    _name = "skewness"


@dataclass(frozen=True, kw_only=True)
class ExcessKurtosis(_ShapeLimit):
    """lower <= m4 / s^4 - 3 <= upper, where s^2 is the variance divided by T. Nonconvex."""

    _name = "excess kurtosis"


@dataclass(frozen=True, kw_only=True)
class TrackingError(_MomentLimit):
    """sqrt((x - b)' Sigma (x - b)) <= upper, for the benchmark's weights b."""

    benchmark: ByAsset

    _name, _order = "tracking error", 2

    def _moment(self, builder: ModelBuilder) -> MomentSum:
        weights = builder.assets.vector(self.benchmark, "The benchmark")
        return builder.estimate.moment(2, weights)
