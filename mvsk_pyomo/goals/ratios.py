"""Goals that do not change with a portfolio's size."""

from dataclasses import dataclass, replace
from typing import Any

from mvsk_pyomo.errors import InputError
from mvsk_pyomo.estimates.base import Estimate
from mvsk_pyomo.goals.standardized import Shape, StandardizedGoal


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

    def per_period(self, per_year: float | None, budget: float) -> "HighestSharpe":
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

    def pieces(self, shape: Shape) -> list[Any]:
        return [shape.volatility]

    def objective(self, mean: Any, risk: Any) -> Any:
        return (self.rate - mean) / risk

    def size(self, estimate: Estimate) -> float:
        return 0.01

    def local_is_global(self, objective: float) -> bool:
        """A positive concave function over a convex one is pseudoconcave."""
        return objective < 0


class _ShapeAlone(StandardizedGoal):
    start_count = 48  # each outlier in the returns makes a basin of its own

    @property
    def uses_mean(self) -> bool:
        return False

    def objective(self, mean: Any, risk: Any) -> Any:
        return risk

    def size(self, estimate: Estimate) -> float:
        return 0.1


class HighestSkewness(_ShapeAlone):
    @property
    def name(self) -> str:
        return "skewness"

    def pieces(self, shape: Shape) -> list[Any]:
        return [-shape.skewness]


class LeastKurtosis(_ShapeAlone):
    @property
    def name(self) -> str:
        return "kurtosis"

    def pieces(self, shape: Shape) -> list[Any]:
        return [shape.kurtosis]
