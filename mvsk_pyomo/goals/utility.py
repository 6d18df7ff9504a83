"""Exact power utility, of which the preference crra:GAMMA is the Taylor series.

With the wealth w_t = 1 + r_t'x - costs after period t, the objective is minus the certainty
equivalent, 1 - M, where M is the power mean

    M = (sum_t p_t w_t^(1 - gamma))^(1 / (1 - gamma)),    or exp(sum_t p_t log w_t) at gamma = 1.

M is concave, so the goal is convex. It has no value where some period loses everything.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from math import inf

import numpy as np
import pyomo.core as pyo

from mvsk_pyomo.errors import InputError
from mvsk_pyomo.estimates.base import Estimate
from mvsk_pyomo.estimates.periods import Periods
from mvsk_pyomo.goals.base import Context, Domain, Goal, Risk
from mvsk_pyomo.models.builder import ModelBuilder
from mvsk_pyomo.polynomials.moment_sum import sparse_product
from mvsk_solvers.arrays import Array, Mask, column_chunks
from mvsk_solvers.program.external import LowRank, SmoothFunction, external_function
from mvsk_solvers.pyomo_types import Expression

_LEAST_WEALTH = 1e-9  # a bound for solvers that read the model, which keeps its powers defined
_NEAR_RUIN = 0.05


def certainty_equivalent(earned: Array, p: Array, aversion: float) -> Array:
    """M - 1, for returns along the last axis. It is -inf where a period loses everything."""
    if aversion == 0:
        return earned @ p
    with np.errstate(all="ignore"):
        logs = np.log1p(earned)
        mean = logs @ p
        if aversion != 1:
            # Subtracting the largest prevents overflow. expm1 keeps digits if all are alike.
            powers = (1 - aversion) * logs
            top = powers.max(axis=-1, keepdims=True)
            mean = (top[..., 0] + np.log1p(np.expm1(powers - top) @ p)) / (1 - aversion)
        return np.where((earned > -1).all(axis=-1), np.expm1(mean), -inf)


def series_error(z: Array, p: Array, aversion: float, weights: tuple[float, ...]) -> float:
    """The mean absolute error of the Taylor series of the utility of 1 + z, for deviations z.

    The utility is ((1 + z)^(1 - gamma) - 1) / (1 - gamma), and its series is -sum_k c_k (-z)^k.
    """
    if z.min() <= -1:
        return inf
    logs, power = np.log1p(z), 1 - aversion
    with np.errstate(over="ignore"):
        exact = np.expm1(power * logs) / power if power else logs
    return float(p @ np.abs(exact + np.polyval([*weights[::-1], 0.0], -z)))


@dataclass(frozen=True, eq=False)
class _MinusEquivalent(SmoothFunction):
    """1 - M, for w = 1 + Rx + shift.

    With the shares q_t = p_t (w_t / M)^(1 - gamma), which sum to 1, and g = sum_t q_t r_t / w_t,
    the gradient is -M g and the Hessian is gamma M sum_t q_t (r_t / w_t - g)(r_t / w_t - g)'.
    """

    returns: Array
    p: Array
    aversion: float
    shift: Array | float = 0.0

    convex = True

    def value(self, x: Array) -> float:
        earned = sparse_product(self.returns, x) + self.shift
        return -float(certainty_equivalent(earned, self.p, self.aversion))

    def _parts(self, x: Array) -> tuple[Array, float, Array]:
        """w, M and q; or NaN outside the domain."""
        earned = sparse_product(self.returns, x) + self.shift
        mean = 1 + float(certainty_equivalent(earned, self.p, self.aversion))
        if not mean > 0:
            return np.nan * earned, np.nan, np.nan * earned
        return 1 + earned, mean, self.p * ((1 + earned) / mean) ** (1 - self.aversion)

    def gradient(self, x: Array) -> Array:
        wealth, mean, shares = self._parts(x)
        return -mean * (shares / wealth) @ self.returns

    def low_rank(self, x: Array) -> LowRank:
        wealth, mean, shares = self._parts(x)
        rows = self.returns / wealth[:, None]
        return [(rows - shares @ rows, self.aversion * mean * shares)]

    def hessian(self, x: Array) -> Array:
        ((rows, weights),) = self.low_rank(x)
        assert rows is not None
        return (rows.T * weights) @ rows

    def restrict(self, free: Mask, x: Array) -> "_MinusEquivalent":
        held = sparse_product(self.returns, np.where(free, 0.0, x))
        return replace(self, returns=self.returns[:, free], shift=held + self.shift)


@dataclass(frozen=True, eq=False)
class PowerUtility(Goal):
    aversion: float

    def __post_init__(self) -> None:
        if not self.aversion >= 0:
            raise InputError(
                "The goal utility needs a risk aversion of 0 or more. Write it as utility:6, or as "
                "utility:1 for the logarithm."
            )

    @property
    def name(self) -> str:
        return f"utility:{self.aversion:.10g}"

    @property
    def risk_aversion(self) -> float:
        return self.aversion

    def placed(self, context: Context) -> "PowerUtility":
        self._periods(context.estimate)
        return self

    def _periods(self, estimate: Estimate) -> Periods:
        instead = f"its series, the preference crra:{self.aversion:.10g}"
        return estimate.require_periods(f"The goal {self.name}", instead)

    def smooth(self, estimate: Estimate) -> SmoothFunction:
        if self.aversion == 0:
            return estimate.objective((1.0,))
        periods = self._periods(estimate)
        return _MinusEquivalent(periods.returns, periods.probabilities, self.aversion)

    def write(self, builder: ModelBuilder) -> Expression:
        if self.aversion == 0:
            return builder.costs() - builder.linear(builder.estimate.means)
        if builder.algebraic:
            return self._algebraic(builder)
        if not builder.trades:
            return builder.call(self.smooth(builder.estimate))
        # The cost is like one more holding, which returns -1 in every period.
        periods, block = self._periods(builder.estimate), builder.new_block()
        used = (builder.box.lower != 0) | (builder.box.upper != 0)
        returns = np.column_stack([periods.of_assets(used).returns, -np.ones(len(periods.centred))])
        block.cost = pyo.Var(initialize=0.0)
        block.paid = pyo.Constraint(expr=block.cost == builder.costs())
        block.loss = external_function(
            _MinusEquivalent(returns, periods.probabilities, self.aversion)
        )
        return block.loss(*(builder.x[i] for i in np.flatnonzero(used)), block.cost)

    def _algebraic(self, builder: ModelBuilder) -> Expression:
        """The objective for a solver that reads the model, with a wealth variable per period."""
        periods, block, power = (
            self._periods(builder.estimate),
            builder.new_block(),
            1 - self.aversion,
        )
        z, places = builder.deviations(periods.centred), range(len(periods.centred))
        block.mean = pyo.Var(initialize=float(periods.means @ [x.value or 0.0 for x in builder.x]))
        block.net = pyo.Constraint(
            expr=block.mean == builder.linear(periods.means) - builder.costs()
        )
        block.wealth = pyo.Var(places, bounds=(_LEAST_WEALTH, None), initialize=1.0)
        block.growth = pyo.Constraint(
            places, rule=lambda b, t: b.wealth[t] == 1 + b.mean + builder.unit * z[t]
        )
        terms = list(zip(periods.probabilities.tolist(), block.wealth.values(), strict=True))
        if power == 0:
            return 1 - pyo.exp(pyo.quicksum(p * pyo.log(w) for p, w in terms))
        return 1 - pyo.quicksum(p * w**power for p, w in terms) ** (1 / power)

    def score(self, estimate: Estimate, x: Array, cost: float) -> float:
        periods = self._periods(estimate)
        earned = periods.earned(x) - cost
        return -float(certainty_equivalent(earned, periods.probabilities, self.aversion))

    def alone(self, estimate: Estimate, size: float = 1.0, beside: Array | None = None) -> Array:
        periods = self._periods(estimate)
        rest, p = 0.0 if beside is None else periods.earned(beside), periods.probabilities
        earned = (size * chunk.T + rest for chunk in column_chunks(periods.returns))
        return -np.concatenate([certainty_equivalent(e, p, self.aversion) for e in earned])

    def least_scale(self, estimate: Estimate) -> Callable[[Array], float]:
        """A hundredth of the size of the series' first two terms, which may cancel."""
        floor, variance = 1e-6 * estimate.typical_volatility**2, estimate.moment(2)

        def least(x: Array) -> float:
            penalty = min(self.aversion / 2 * variance.value(x), variance.value(x) ** 0.5)
            return max(0.01 * (abs(float(estimate.means @ x)) + penalty), floor)

        return least

    def local_is_global(self, objective: float) -> bool:
        return True

    def domain(self, estimate: Estimate) -> Domain:
        return Domain(
            self._periods(estimate).returns,
            1.0,
            "Every portfolio that was found within the constraints loses everything in some "
            f"period, where the goal {self.name} has no value. Lower the leverage, or loosen the "
            "limits that force those holdings.",
        )

    def warnings(self, estimate: Estimate, x: Array, cost: float, risk: Risk) -> Iterator[str]:
        worst = float(self._periods(estimate).earned(x).min()) - cost
        if self.aversion and worst < _NEAR_RUIN - 1:
            yield (
                f"The portfolio would have lost {-worst:.1%} in its worst period, and the utility "
                "knows of no worse one. Raise the risk aversion, or limit the leverage."
            )
