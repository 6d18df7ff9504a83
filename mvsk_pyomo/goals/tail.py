"""Modified value at risk and expected shortfall, by the Cornish-Fisher expansion.

With s = sqrt(m2), S = m3 / s^3, K = m4 / s^4 - 3 and z the normal quantile at p = 1 - level,

    h = z + (z^2 - 1) S / 6 + (z^3 - 3z) K / 24 - (2z^3 - 5z) S^2 / 36,
    J = pdf(h) [1 + h^3 S / 6 + (h^6 - 9h^4 + 9h^2 + 3) S^2 / 72 + (h^4 - 2h^2 - 1) K / 24] / p,

the VaR is -m1 - s h and the ES is -m1 + s max(J, -h) (Boudt, Peterson and Croux 2008).
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import NormalDist

from mvsk_pyomo.errors import InputError
from mvsk_pyomo.estimates.base import Estimate
from mvsk_pyomo.estimates.moments import RISKLESS
from mvsk_pyomo.goals.base import Risk
from mvsk_pyomo.goals.standardized import Shape, StandardizedGoal
from mvsk_solvers.arrays import Array
from mvsk_solvers.pyomo_types import Operand

LEVEL = 0.95
_NEAREST = 1e-3  # how near a search comes to no risk, as a share of the typical volatility
_EXTREMES = " Caps on the weights, on ExcessKurtosis or on CVaR keep an answer from such extremes."


def checked_level(level: object) -> float:
    if isinstance(level, bool) or not isinstance(level, int | float) or not 0.5 <= level < 1:
        raise InputError(
            f"The level must be from 0.5 to below 1, not {level!r}. For the worst 5% of periods, "
            "write 0.95."
        )
    return float(level)


def is_monotone(skewness: float, kurtosis: float) -> bool:
    """True if h rises with z everywhere, so that it is some distribution's quantile."""
    c = kurtosis / 8 - skewness**2 / 6
    return c >= 0 and skewness**2 / 9 <= 4 * c * (1 - kurtosis / 8 + 5 * skewness**2 / 36)


@dataclass(frozen=True, eq=False)
class ModifiedVaR(StandardizedGoal):
    level: float = LEVEL

    unbiased = True

    def __post_init__(self) -> None:
        checked_level(self.level)

    @property
    def name(self) -> str:
        return f"modified-var:{self.level:.10g}"

    def quantile(self, shape: Shape) -> Operand:
        """The Cornish-Fisher quantile h, in standard deviations."""
        z, s, k = NormalDist().inv_cdf(1 - self.level), shape.skewness, shape.kurtosis
        return z + (z**2 - 1) / 6 * s + (z**3 - 3 * z) / 24 * k - (2 * z**3 - 5 * z) / 36 * s**2

    def pieces(self, shape: Shape) -> list[Operand]:
        return [-shape.volatility * self.quantile(shape)]

    def objective(self, mean: Operand, risk: Operand) -> Operand:
        return risk - mean

    def size(self, estimate: Estimate) -> float:
        return 0.01 * estimate.typical_volatility

    def repulsion(self, relative_volatility: Operand, estimate: Estimate) -> Operand:
        return estimate.typical_volatility * _NEAREST**2 / relative_volatility

    def score(self, estimate: Estimate, x: Array, cost: float) -> float:
        if estimate.moment(2).value(x) <= RISKLESS:
            return cost - float(estimate.means @ x)
        return super().score(estimate, x, cost)

    @property
    def riskless_rival(self) -> Array | None:
        return self.riskless

    def warnings(self, estimate: Estimate, x: Array, cost: float, risk: Risk) -> Iterator[str]:
        moments = estimate.moments(x)
        if not moments.variance > RISKLESS:
            return
        shape = self.shape(estimate, moments.variance, moments.third_moment, moments.fourth_moment)
        if is_monotone(shape.skewness, shape.kurtosis):
            return
        at, seen = risk(self.level), ""
        if not math.isnan(at["var"]):
            seen = f"; the returns themselves give {at['var']:.2%} and {at['cvar']:.2%}"
        # Thin tails break it too, however mildly, and there is nothing to mend in those.
        remedy = _EXTREMES if shape.kurtosis > 0 else ""
        yield (
            "The Cornish-Fisher expansion is not monotone at this portfolio's skewness and "
            f"kurtosis, so it may misstate the tail. At {100 * self.level:g}% it gives a VaR of "
            f"{at['modified_var']:.2%} and an ES of {at['modified_es']:.2%}{seen}.{remedy}"
        )


class ModifiedES(ModifiedVaR):
    @property
    def name(self) -> str:
        return f"modified-es:{self.level:.10g}"

    def pieces(self, shape: Shape) -> list[Operand]:
        """The ES is kept at or above the VaR. J alone can fall far below it at extreme shapes."""
        h, s, k = shape.let(self.quantile(shape)), shape.skewness, shape.kurtosis
        bracket = (
            1
            + h**3 * s / 6
            + (h**6 - 9 * h**4 + 9 * h**2 + 3) * s**2 / 72
            + (h**4 - 2 * h**2 - 1) * k / 24
        )
        j = shape.exp(-(h**2) / 2) * bracket / (math.sqrt(2 * math.pi) * (1 - self.level))
        return [shape.volatility * j, -shape.volatility * h]
