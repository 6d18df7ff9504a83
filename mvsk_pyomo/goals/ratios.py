"""Goals that do not change with a portfolio's size."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mvsk_pyomo.data.phrases import listed
from mvsk_pyomo.errors import InputError, UnboundedError
from mvsk_pyomo.estimates.base import Estimate
from mvsk_pyomo.goals.base import Context, Risk, Solves
from mvsk_pyomo.goals.standardized import Shape, StandardizedGoal
from mvsk_solvers.arrays import Array
from mvsk_solvers.pyomo_types import Operand

_CALM = 0.1  # a fund of bills has less than this share of the typical asset's volatility


@dataclass(frozen=True, eq=False)
class HighestSharpe(StandardizedGoal):
    """-(m1 - rate) / sqrt(m2), per period."""

    own_rate: float | None = None
    """The annual rate that the goal states, if it does."""
    annual_rate: float = 0.0
    """The annual rate in use: `own_rate`, or else the problem's."""
    rate: float = 0.0
    """What the budget would earn in one period without risk."""

    uses_shape, is_ratio = False, True

    @property
    def name(self) -> str:
        return f"sharpe:{self.annual_rate:.10g}" if self.annual_rate else "sharpe"

    @property
    def annual_riskless_rate(self) -> float | None:
        return self.own_rate

    def placed(self, context: Context) -> "HighestSharpe":
        annual = context.riskless_rate if self.own_rate is None else self.own_rate
        per_year = context.per_year
        if abs(annual) >= 1:
            raise InputError(f"The riskless rate is {annual:.0%} a year. Write 3% as sharpe:0.03.")
        if annual and per_year is None:
            raise InputError(
                "The riskless rate is annual, and the returns have no regular dates. Give "
                "periods_per_year (--periods-per-year)."
            )
        return replace(
            self, annual_rate=annual, rate=context.box.budget * annual / (per_year or 1.0)
        )

    def prepare(self, solves: Solves) -> tuple[Self, list[str]]:
        """Also refuses a problem in which cash, or any riskless mix, earns more than the rate."""
        goal, notes = super().prepare(solves)
        if rate := self._free_lunch(solves, goal.riskless):
            raise UnboundedError(
                "Cash earns more than the riskless rate, so the Sharpe ratio rises without end as "
                f"the risk falls. Give {rate}, or cap the cash, or leave it out."
            )
        if self._free_lunch(solves, hedge := solves.best_hedge()):
            assert hedge is not None
            held = np.argsort(-np.abs(hedge))[: np.count_nonzero(hedge)]
            raise UnboundedError(
                f"A mix of {listed(solves.estimate.assets.index[held])} has no risk and earns more "
                "than the riskless rate, so the Sharpe ratio rises without end. Leave out assets "
                "that repeat or mirror others. If there are fewer periods than assets, use the "
                "estimate 'shrinkage'."
            )
        return goal, notes

    def _free_lunch(self, solves: Solves, riskless: Array | None) -> str:
        """If these riskless weights earn more than the rate, the rate to suggest; otherwise ''."""
        if riskless is None:
            return ""
        earned = float(solves.estimate.means @ riskless) - solves.cost(riskless)
        if earned - self.rate <= 1e-9 * solves.estimate.typical_volatility:
            return ""
        if not solves.per_year:
            return "its annual yield as the rate"
        return f"sharpe:{earned / (solves.box.budget or 1.0) * solves.per_year:.10g}"

    def warnings(self, estimate: Estimate, x: Array, cost: float, risk: Risk) -> Iterator[str]:
        calm = estimate.variances < (_CALM * estimate.typical_volatility) ** 2
        if estimate.means @ x - cost <= self.rate:
            yield (
                f"No portfolio was found that beats the riskless rate of {self.annual_rate:.2%}. "
                "A negative Sharpe ratio rises with volatility, so this goal then seeks risk. Hold "
                "the riskless asset, or use a preference."
            )
        elif np.abs(x[calm]).sum() > 0.5 * np.abs(x).sum():
            names = listed(estimate.assets.index[calm & (x != 0)])
            yield (
                f"Most of the portfolio is in {names}, with almost no risk. The Sharpe ratio "
                f"counts all that it earns above {self.annual_rate:.2%} a year as a reward for "
                "risk. Give its yield as the rate, as in sharpe:0.04, or leave it out."
            )

    def pieces(self, shape: Shape) -> list[Operand]:
        return [shape.volatility]

    def objective(self, mean: Operand, risk: Operand) -> Operand:
        return (self.rate - mean) / risk

    def size(self, estimate: Estimate) -> float:
        return 0.01

    def local_is_global(self, objective: float) -> bool:
        """A positive Sharpe ratio is pseudoconcave, so its local maximum is global."""
        return objective < 0


class _ShapeAlone(StandardizedGoal):
    """The base of the goals that depend only on skewness or kurtosis."""

    start_count = 48  # each outlier in the returns makes a basin of its own
    uses_mean, is_ratio = False, True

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
