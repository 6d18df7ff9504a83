"""Risk parity: each holding contributes alike to a risk R of degree one.

    minimize  log R(x) - mean_i log |x_i|,    over the k assets that take part.

Its slope by x_i is (c_i - 1 / k) / x_i, where c_i = x_i (dR / dx_i) / R is the asset's share of the
risk. It does not change with scale, so the budget has no multiplier, and under the budget alone
every c_i is 1 / k. Under other limits its minimum is the nearest compromise.

It is the logarithm of R over the geometric mean of the positions. Where R is convex, that is a
convex function over a concave one, of which every KKT point is a global minimum.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyomo.core as pyo

from mvsk_pyomo.data.phrases import listed
from mvsk_pyomo.errors import InputError, UnboundedError, require_choice
from mvsk_pyomo.estimates.base import Estimate
from mvsk_pyomo.estimates.moments import RISKLESS
from mvsk_pyomo.goals.base import Context, Goal, Risk, Solves
from mvsk_pyomo.goals.parity_risks import RISKS, ParityRisk
from mvsk_pyomo.models.box import Box
from mvsk_pyomo.models.builder import ModelBuilder
from mvsk_solvers.arrays import Array, Mask
from mvsk_solvers.program.external import LowRank, SmoothFunction
from mvsk_solvers.pyomo_types import Expression

_TIE_BREAK = 1e-4  # the cost of a unit of cash: enough for the KKT check to notice
_UNEQUAL = 1e-3  # a share of the risk that is this far from 1 / k, relatively, is a compromise
_VANISHED = 1e-5  # a risk this far below the sum of the holdings' own is none
_OTHER_NAMES = {
    "variance": "volatility",
    "vol": "volatility",
    "kurtosis": "fourth-moment",
    "m4": "fourth-moment",
    "var": "modified-var",
    "es": "modified-es",
    "cvar": "modified-es",
}


@dataclass(frozen=True, eq=False)
class RiskParity(Goal):
    measure: str = "volatility"
    convex_risk: bool = False
    sides: Array | None = None
    """Once prepared: 1 for each asset that is held long, -1 short, and 0 if it takes no part."""
    box: Box | None = None
    """Once prepared: the bounds that keep each asset on its side, or out. Cash may still vary."""

    uses_mean, ignores_costs, spreads = False, True, True

    def __post_init__(self) -> None:
        if meant := _OTHER_NAMES.get(self.measure):
            raise InputError(
                f"Unknown risk {self.measure!r}. Did you mean 'risk-parity:{meant}'? Choose from: "
                f"{', '.join(RISKS)}."
            )
        require_choice("risk", self.measure, RISKS)

    @property
    def name(self) -> str:
        return f"risk-parity:{self.measure}"

    @property
    def risk(self) -> ParityRisk:
        return RISKS[self.measure]

    def placed(self, context: Context) -> "RiskParity":
        return RiskParity(self.measure, self.risk.power(context.estimate).convex)

    @property
    def needs_solves(self) -> bool:
        return self.sides is None

    def prepare(self, solves: Solves) -> tuple[Goal, list[str]]:
        return solves.choose_sides(self)

    def unprepared(self) -> "RiskParity":
        return RiskParity(self.measure, self.convex_risk)

    def among(self, sides: Array, box: Box) -> "RiskParity":
        """The prepared goal, which holds the assets on these sides and within this box."""
        return replace(self, sides=sides, box=box)

    def write(self, builder: ModelBuilder) -> Expression:
        sides = self.sides
        assert sides is not None and self.box is not None
        builder.tighten(self.box.lower, self.box.upper)
        if builder.algebraic:
            logs = [pyo.log(s * x) for s, x in zip(sides.tolist(), builder.x, strict=True) if s]
            barrier = -pyo.quicksum(logs) / len(logs)
        else:
            barrier = builder.call(_Barrier(sides, 1 / np.count_nonzero(sides)))
        objective = self.risk.write_log(builder) + barrier
        # Cash only changes the scale, so of portfolios that are otherwise alike, take the one with
        # the least of it.
        if (cash := (sides == 0) & (builder.box.lower < builder.box.upper)).any():
            objective += builder.distance(np.zeros(len(cash)), _TIE_BREAK * cash)
        return objective

    def score(self, estimate: Estimate, x: Array, cost: float) -> float:
        """The objective, which is infinite unless x holds each asset that takes part on its side.

        If x holds other risky assets too, as another choice under MaxAssets may, it is scored among
        the assets that it holds.
        """
        assert self.sides is not None
        sides, held = self.sides, np.sign(x) * (estimate.variances > RISKLESS)
        if held[sides == 0].any():
            sides = held
        barrier = _Barrier(sides, 1 / (np.count_nonzero(sides) or 1)).value(x)
        if not np.isfinite(barrier):
            return np.inf
        with np.errstate(divide="ignore"):
            return float(np.log(self.risk.value(estimate, x)) + barrier)

    def alone(self, estimate: Estimate, size: float = 1.0, beside: Array | None = None) -> Array:
        return estimate.variances

    def least_scale(self, estimate: Estimate) -> Callable[[Array], float]:
        return lambda _: 1.0

    def local_is_global(self, objective: float) -> bool:
        return self.convex_risk

    def require_risk(self, estimate: Estimate, x: Array) -> None:
        """Refuse the problem if the feasible weights x show that log R falls without end."""
        own = float(
            np.abs(x) @ np.where(estimate.variances > RISKLESS, estimate.variances, 0) ** 0.5
        )
        if not own or self.risk.value(estimate, x) > _VANISHED * own:
            return
        if self.risk.degree > 1:
            remedy = (
                "Leave out assets that mirror others. If there are fewer periods than assets, use "
                "the estimate 'shrinkage'."
            )
        else:
            remedy = (
                "Its mean outweighs its tail, or the Cornish-Fisher expansion fails there. Use "
                "risk-parity:fourth-moment, cap the weights, or leave out the calmest assets."
            )
        held = estimate.assets.index[np.argsort(-np.abs(x))[: np.count_nonzero(np.abs(x) > 1e-3)]]
        raise UnboundedError(
            f"A mix of {listed(held)} has no {self.risk.words} to share out, so the goal "
            f"{self.name} has no best portfolio. {remedy}"
        )

    def warnings(self, estimate: Estimate, x: Array, cost: float, risk: Risk) -> Iterator[str]:
        assert self.sides is not None
        if (riskless := estimate.variances <= RISKLESS).any():
            yield (
                "Risk parity leaves out what has no risk, and holds only as much of it as the "
                f"limits call for: {listed(estimate.assets.index[riskless])}."
            )
        parts = (x * self.risk.power(estimate).gradient(x))[self.sides != 0]
        with np.errstate(all="ignore"):
            shares = parts / parts.sum()
        if np.abs(shares * len(shares) - 1).max() > _UNEQUAL:
            yield (
                f"The contributions to the {self.risk.words} are not equal, and this portfolio is "
                "the nearest compromise that was found within the limits. They run from "
                f"{shares.min():.2%} to {shares.max():.2%}, where parity is {1 / len(shares):.2%}."
            )


@dataclass(frozen=True, eq=False)
class _Barrier(SmoothFunction):
    """constant - weight sum_i log(sides_i x_i), over the assets that have a side."""

    sides: Array
    weight: float
    constant: float = 0.0

    convex = True

    def _inverses(self, x: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.divide(1.0, x, out=np.zeros(len(x)), where=self.sides != 0)

    def value(self, x: Array) -> float:
        with np.errstate(all="ignore"):
            return self.constant - self.weight * float(
                np.log((self.sides * x)[self.sides != 0]).sum()
            )

    def gradient(self, x: Array) -> Array:
        return -self.weight * self._inverses(x)

    def hessian(self, x: Array) -> Array:
        return np.diag(self.weight * self._inverses(x) ** 2)

    def low_rank(self, x: Array) -> LowRank:
        return [(None, self.weight * self._inverses(x) ** 2)]

    def restrict(self, free: Mask, x: Array) -> "_Barrier":
        held = replace(self, sides=self.sides * ~free).value(x)
        return _Barrier(self.sides[free], self.weight, held)
