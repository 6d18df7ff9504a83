"""The least variance: of the portfolio's return, or of that return less a benchmark's."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from mvsk_pyomo.data.options import option
from mvsk_pyomo.errors import InputError
from mvsk_pyomo.estimates.base import Estimate
from mvsk_pyomo.goals.base import Context, Goal, Risk
from mvsk_pyomo.models.builder import ModelBuilder
from mvsk_pyomo.polynomials.moment_sum import MomentSum
from mvsk_solvers.arrays import Array
from mvsk_solvers.pyomo_types import Expression

_NO_RISK = 1e-6  # a variance this far below the typical asset's is as good as none
_ALL = 0.99  # of the portfolio


class _OfVariance(Goal):
    uses_mean, ignores_costs = False, True

    def least_scale(self, estimate: Estimate) -> Callable[[Array], float]:
        floor = _NO_RISK * estimate.typical_volatility**2
        return lambda _: floor

    def local_is_global(self, objective: float) -> bool:
        return True


class LeastVariance(_OfVariance):
    """m2(x), which is the preference 0,1,0,0."""

    name = "variance"
    moment_weights = (0.0, 1.0, 0.0, 0.0)

    def polynomial(self, estimate: Estimate) -> MomentSum:
        return estimate.objective(self.moment_weights)

    def write(self, builder: ModelBuilder) -> Expression:
        return builder.expression(self.polynomial(builder.estimate))

    def score(self, estimate: Estimate, x: Array, cost: float) -> float:
        return self.polynomial(estimate).value(x)


@dataclass(frozen=True, eq=False)
class LeastTrackingError(_OfVariance):
    """The volatility of the portfolio's return less the benchmark's, per period.

    The model holds its square, which is smooth even where the benchmark is matched exactly.
    """

    variance: MomentSum | None = None
    """The tracking variance as a function of the weights. `placed` sets it."""
    weights: Array | None = None
    """The benchmark's weights, or None if the benchmark is an index's returns."""

    name, squared = "tracking-error", True

    def placed(self, context: Context) -> "LeastTrackingError":
        if (benchmark := context.benchmark) is None:
            raise InputError(
                f"The goal tracking-error needs something to track. Give {option('benchmark')}: "
                "an index's returns by date, or weights by asset."
            )
        variance = benchmark.tracking_variance(context.estimate, context.history, context.scenarios)
        return replace(self, variance=variance, weights=benchmark.weights)

    def smooth(self, estimate: Estimate) -> MomentSum:
        assert self.variance is not None
        return self.variance

    def write(self, builder: ModelBuilder) -> Expression:
        return builder.expression(self.smooth(builder.estimate))

    def score(self, estimate: Estimate, x: Array, cost: float) -> float:
        return float(np.sqrt(max(self.smooth(estimate).value(x), 0.0)))

    def alone(self, estimate: Estimate, size: float = 1.0, beside: Array | None = None) -> Array:
        f = self.smooth(estimate)
        return (f if beside is None else f.shifted(-beside)).alone(size)

    @property
    def unconstrained_best(self) -> Array | None:
        return self.weights

    def warnings(self, estimate: Estimate, x: Array, cost: float, risk: Risk) -> Iterator[str]:
        f = self.smooth(estimate)
        if self.weights is not None:
            return
        if f.rows is not estimate.moment(2).rows:
            yield (
                "The tracking error against an index is that of the past returns themselves: the "
                f"estimate {estimate.record.name!r} covers the assets only."
            )
        exact = f.value(x) < self.least_scale(estimate)(x)
        if exact and np.count_nonzero(x) >= len(f.rows) - 1:
            yield (
                "The portfolio holds enough assets to match the index in every period, so it is "
                "fitted to noise, and will track less well. Use more periods, or MaxAssets."
            )
        elif x.max() > _ALL and f.alone().min() <= self.least_scale(estimate)(x):
            yield (
                f"{estimate.assets.labels[int(x.argmax())]} has the index's own returns, so the "
                "portfolio is just that. To track the index with other assets, leave it out."
            )
