"""The investor's weights c on the moments: the objective of arXiv:1906.01509."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mvsk_pyomo.errors import InputError
from mvsk_pyomo.estimates.base import Estimate
from mvsk_pyomo.goals.base import Goal
from mvsk_pyomo.goals.investors import preference_name
from mvsk_pyomo.models.builder import ModelBuilder
from mvsk_pyomo.polynomials.moment_sum import MomentSum
from mvsk_solvers.arrays import Array
from mvsk_solvers.pyomo_types import Expression


@dataclass(frozen=True)
class Preference(Goal):
    """f = -c1 (m1 - costs) + c2 m2 - c3 m3 + c4 m4 - ..."""

    weights: tuple[float, ...]
    mean_is_fixed: bool = False
    """True drops the term in m1 and keeps the costs, for a frontier, which fixes the mean."""

    @property
    def name(self) -> str:
        return preference_name(self.weights)

    @property
    def title(self) -> str:
        return f"Preference {self.name}"

    @property
    def preference(self) -> tuple[float, ...]:
        return self.weights

    @property
    def moment_weights(self) -> tuple[float, ...]:
        return (0.0, *self.weights[1:]) if self.mean_is_fixed else self.weights

    @property
    def uses_mean(self) -> bool:
        return self.weights[0] > 0

    def polynomial(self, estimate: Estimate) -> MomentSum:
        return estimate.objective(self.moment_weights)

    def write(self, builder: ModelBuilder) -> Expression:
        return builder.expression(self.polynomial(builder.estimate)) + self.trading_term(builder)

    def trading_term(self, builder: ModelBuilder) -> Expression:
        """c1 times the transaction costs."""
        if builder.trades and self.weights[0] == 0:
            raise InputError(
                "TransactionCosts come out of the mean, to which this preference gives no weight. "
                "Make the first number of the preference positive, or cap Turnover instead."
            )
        return self.weights[0] * builder.costs()

    def score(self, estimate: Estimate, x: Array, cost: float) -> float:
        return self.polynomial(estimate).value(x) + self.weights[0] * cost

    def least_scale(self, estimate: Estimate) -> Callable[[Array], float]:
        """A hundredth of the sum of the terms' sizes, and never zero."""
        c, means = self.moment_weights, estimate.means
        risks = sum(c_k * estimate.typical_volatility**k for k, c_k in enumerate(c[1:], start=2))
        floor = 1e-6 * (risks + c[0] * float(np.median(np.abs(means)))) or 1.0

        highest = self.highest_order

        def least(x: Array) -> float:
            moments = [float(means @ x), *estimate.central(x, highest)]
            return max(0.01 * sum(abs(c_k * m) for c_k, m in zip(c, moments, strict=False)), floor)

        return least


def mean_variance(preference: tuple[float, ...]) -> Preference:
    """The preference without its higher moments. If nothing is left, the least variance."""
    c1, c2, *_ = preference
    return Preference((c1, c2 if c1 or c2 else 1.0, 0.0, 0.0))
