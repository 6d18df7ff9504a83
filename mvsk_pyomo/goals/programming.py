"""Polynomial goal programming (Lai, Yu and Wang 2006).

First find the ideals g*: the best mean, variance, skewness and kurtosis (not less 3), each alone.
Then minimize sum_k (|g_k - g*_k| / |g*_k|)^exponent_k. An exponent of zero drops its term.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from mvsk_pyomo.errors import InputError
from mvsk_pyomo.estimates.base import Estimate
from mvsk_pyomo.goals.base import Goal, Solves
from mvsk_pyomo.goals.preference import Preference
from mvsk_pyomo.goals.ratios import HighestSkewness, LeastKurtosis
from mvsk_pyomo.goals.standardized import Shape, StandardizedGoal
from mvsk_solvers.arrays import Array
from mvsk_solvers.pyomo_types import Operand

AIMS: dict[str, Goal] = {
    "mean": Preference((1.0, 0.0, 0.0, 0.0)),
    "variance": Preference((0.0, 1.0, 0.0, 0.0)),
    "skewness": HighestSkewness(),
    "kurtosis": LeastKurtosis(),
}
_WORSE = {"mean": -1.0, "variance": 1.0, "skewness": -1.0, "kurtosis": 1.0}
_SLACK = 1e-8  # keeps a fractional power defined, and its slope finite, at the ideal
_ZERO = 1e-6  # an ideal this small, relative to its range, counts as zero


class Ideal(NamedTuple):
    value: float
    unit: float
    """The unit of the distance from the ideal, which is normally |value|.

    Where the value is zero, as the variance of cash is, the unit is the range of this aim over the
    portfolios that attain the ideals.
    """
    weights: Array


def aims_of(estimate: Estimate, x: Array, cost: float) -> dict[str, float]:
    """The value of each aim at the weights x. The mean is net of `cost`."""
    m = estimate.moments(x)
    return dict(
        zip(AIMS, (m.mean - cost, m.variance, m.skewness, m.excess_kurtosis + 3), strict=True)
    )


@dataclass(frozen=True, eq=False)
class GoalProgramming(StandardizedGoal):
    exponents: tuple[float, ...]
    ideals: Mapping[str, Ideal] = field(default_factory=dict)
    """Found before the solve, for each aim whose exponent is not zero."""

    def __post_init__(self) -> None:
        if len(self.exponents) != 4 or min(self.exponents) < 0 or not any(self.exponents):
            raise InputError(
                "Goal programming takes four exponents, on the mean, variance, skewness and "
                "kurtosis, as in pgp:1,1,1,1. None may be negative, and not all zero."
            )

    @property
    def name(self) -> str:
        return "pgp:" + ",".join(f"{exponent:.10g}" for exponent in self.exponents)

    @property
    def powers(self) -> dict[str, float]:
        return {aim: power for aim, power in zip(AIMS, self.exponents, strict=True) if power}

    @property
    def uses_mean(self) -> bool:
        return "mean" in self.powers

    def prepare(self, solves: Solves) -> tuple[Self, list[str]]:
        """Finds each aim's ideal, under the problem's constraints."""
        (goal, notes), estimate, portfolios = super().prepare(solves), solves.estimate, {}
        for aim in self.powers:
            portfolios[aim], converged = solves.best(AIMS[aim], costs=aim == "mean")
            if not converged:
                notes.append(
                    f"The search for the ideal {aim} stopped short, and the distance is from its "
                    "best."
                )
        reached = {aim: aims_of(estimate, x, solves.cost(x)) for aim, x in portfolios.items()}
        sizes = {"mean": estimate.typical_volatility, "variance": estimate.typical_volatility**2}
        ideals = {}
        for aim, x in portfolios.items():
            value, typical = reached[aim][aim], sizes.get(aim, 1.0)
            span = float(np.nanmax([abs(other[aim] - value) for other in reached.values()]))
            unit = abs(value)
            if unit <= _ZERO * max(span, typical):
                unit = span if span > _ZERO * typical else typical
                notes.append(
                    f"The ideal {aim} is zero, so the distance from it is in units of {unit:.3g}."
                )
            ideals[aim] = Ideal(value, unit, x)
        return replace(goal, ideals=ideals), notes

    def shortfall(self, aim: str, value: Operand) -> Operand:
        """The relative distance from the ideal. No portfolio beats an ideal, so it needs no abs."""
        return _WORSE[aim] * (value - self.ideals[aim].value) / self.ideals[aim].unit

    def _term(self, aim: str, value: Operand) -> Operand:
        if not (power := self.powers.get(aim)):
            return 0 * value
        if power % 1:
            return (self.shortfall(aim, value) + _SLACK) ** power
        return self.shortfall(aim, value) ** int(power)

    def pieces(self, shape: Shape) -> list[Operand]:
        values = shape.volatility**2, shape.skewness, shape.kurtosis + 3
        aims = zip(("variance", "skewness", "kurtosis"), values, strict=True)
        return [
            sum((self._term(*aim) for aim in aims if aim[0] in self.powers), 0 * shape.volatility)
        ]

    def objective(self, mean: Operand, risk: Operand) -> Operand:
        return self._term("mean", mean) + risk

    def size(self, estimate: Estimate) -> float:
        return 0.05

    def hints(self) -> list[Array]:
        return [ideal.weights for ideal in self.ideals.values()]

    def score(self, estimate: Estimate, x: Array, cost: float) -> float:
        values = aims_of(estimate, x, cost)
        return float(
            sum(abs(self.shortfall(aim, values[aim])) ** p for aim, p in self.powers.items())
        )

    def beaten(self, estimate: Estimate, x: Array, cost: float) -> bool:
        values = aims_of(estimate, x, cost)
        return any(self.shortfall(aim, values[aim]) < -_SLACK / 2 for aim in self.powers)

    def ideals_table(self, estimate: Estimate, x: Array, cost: float) -> pd.DataFrame:
        values = aims_of(estimate, x, cost)
        rows = {
            aim: [self.ideals[aim].value, values[aim], abs(self.shortfall(aim, values[aim])), power]
            for aim, power in self.powers.items()
        }
        columns = ["ideal", "value", "distance", "exponent"]
        return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("aim")
