"""Goals that do not change with a portfolio's size."""

from dataclasses import dataclass, replace
from typing import Self

from mvsk_pyomo.errors import InputError, UnboundedError
from mvsk_pyomo.estimates.base import Estimate
from mvsk_pyomo.goals.base import Solves
from mvsk_pyomo.goals.standardized import Shape, StandardizedGoal
from mvsk_solvers.pyomo_types import Operand


@dataclass(frozen=True, eq=False)
class HighestSharpe(StandardizedGoal):
    """-(m1 - rate) / sqrt(m2), per period."""

    annual_rate: float = 0.0
    rate: float = 0.0
    """What the budget would earn in one period without risk."""

    uses_shape = False

    @property
    def name(self) -> str:
        return f"sharpe:{self.annual_rate:.10g}" if self.annual_rate else "sharpe"

    @property
    def annual_riskless_rate(self) -> float:
        return self.annual_rate

    def placed(self, per_year: float | None, budget: float) -> "HighestSharpe":
        if abs(self.annual_rate) >= 1:
            raise InputError(
                f"The riskless rate is {self.annual_rate:.0%} a year. Write 3% as sharpe:0.03."
            )
        if self.annual_rate and per_year is None:
            raise InputError(
                "The riskless rate is annual, and the returns have no regular dates. Give "
                "periods_per_year (--periods-per-year)."
            )
        return replace(self, rate=budget * self.annual_rate / (per_year or 1.0))

    def prepare(self, solves: Solves) -> tuple[Self, list[str]]:
        """Also refuses a problem in which cash earns more than the riskless rate."""
        goal, notes = super().prepare(solves)
        if goal.riskless is None:
            return goal, notes
        earned = float(solves.estimate.means @ goal.riskless) - solves.cost(goal.riskless)
        if earned - self.rate > 1e-9 * solves.estimate.typical_volatility:
            rate = "its annual yield as the rate"
            if solves.per_year:
                rate = f"sharpe:{earned / (solves.box.budget or 1.0) * solves.per_year:.10g}"
            raise UnboundedError(
                "Cash earns more than the riskless rate, so the Sharpe ratio rises without end as "
                f"the risk falls. Give {rate}, or cap the cash, or leave it out."
            )
        return goal, notes

    def pieces(self, shape: Shape) -> list[Operand]:
        return [shape.volatility]

    def objective(self, mean: Operand, risk: Operand) -> Operand:
        return (self.rate - mean) / risk

    def size(self, estimate: Estimate) -> float:
        return 0.01

    def local_is_global(self, objective: float) -> bool:
        """A positive concave function over a convex one is pseudoconcave."""
        return objective < 0


class _ShapeAlone(StandardizedGoal):
    start_count = 48  # each outlier in the returns makes a basin of its own
    uses_mean = False

    def objective(self, mean: Operand, risk: Operand) -> Operand:
        return risk

    def size(self, estimate: Estimate) -> float:
        return 0.1


class HighestSkewness(_ShapeAlone):
    name = "skewness"

    def pieces(self, shape: Shape) -> list[Operand]:
        return [-shape.skewness]


class LeastKurtosis(_ShapeAlone):
    name = "kurtosis"

    def pieces(self, shape: Shape) -> list[Operand]:
        return [shape.kurtosis]
