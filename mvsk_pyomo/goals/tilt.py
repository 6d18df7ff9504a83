"""MVSK tilting (Zhou and Palomar, 2021): improve all four moments of a reference portfolio."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pyomo.core as pyo

from mvsk_pyomo.estimates.base import Estimate
from mvsk_pyomo.goals.base import Goal
from mvsk_pyomo.models.builder import ModelBuilder
from mvsk_pyomo.polynomials.moment_sum import MomentSum
from mvsk_solvers.arrays import Array
from mvsk_solvers.pyomo_types import Expression

SURPLUS = " gain beyond delta"
_NAMES = ("mean", "variance", "third moment", "fourth moment")
_BETTER = np.array([1.0, -1.0, 1.0, -1.0])


def moments_at(estimate: Estimate, x: Array) -> Array:
    return np.array([estimate.means @ x, *estimate.central(x, 4)])


@dataclass(frozen=True, eq=False)
class Tilt(Goal):
    """min -delta, where each moment gains at least delta * steps[k] on the reference's."""

    reference: Array
    steps: Array

    name = "tilt"

    def least_scale(self, estimate: Estimate) -> Callable[[Array], float]:
        return lambda _: 1.0

    def gains(self, estimate: Estimate, x: Array) -> Array:
        """How much x improves each of the four moments on the reference. Positive is better."""
        return _BETTER * (moments_at(estimate, x) - moments_at(estimate, self.reference))

    def write(self, builder: ModelBuilder) -> Expression:
        estimate = builder.estimate
        # Left free below, delta gives the feasible set an interior even if nothing can improve.
        delta = builder.model.mvsk.delta = pyo.Var(initialize=0.0)
        before = moments_at(estimate, self.reference)
        moments = [builder.linear(estimate.means)]
        moments += [builder.expression(estimate.moment(order)) for order in (2, 3, 4)]
        for k, (name, moment) in enumerate(zip(_NAMES, moments, strict=True)):
            unit = float(self.steps[k] or estimate.typical_volatility ** (k + 1))
            gain = float(_BETTER[k]) * (moment - float(before[k])) / unit
            row = builder.rows.add(gain - delta >= 0 if self.steps[k] else gain >= 0)
            builder.list_row(name + SURPLUS, row, name + SURPLUS)
        return -delta

    def polynomial(self, estimate: Estimate) -> MomentSum:
        """Zero, since the objective is linear in delta and has no term in the moments."""
        return estimate.combination({})

    def score(self, estimate: Estimate, x: Array, cost: float) -> float:
        used = self.steps > 0
        return -float((self.gains(estimate, x)[used] / self.steps[used]).min())
