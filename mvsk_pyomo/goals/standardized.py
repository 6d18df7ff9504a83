"""Goals in a portfolio's mean, volatility, skewness and kurtosis."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import ClassVar, NamedTuple, Self

import numpy as np
import pyomo.core as pyo

from mvsk_pyomo.estimates.base import Estimate
from mvsk_pyomo.estimates.moments import RISKLESS
from mvsk_pyomo.goals.base import Goal, Solves
from mvsk_pyomo.goals.chain_rule import OfMoments
from mvsk_pyomo.models.builder import ModelBuilder
from mvsk_solvers.arrays import Array
from mvsk_solvers.pyomo_types import Expression, Operand

_ROUNDED = 0.03  # how far searches round the corner between two pieces, relative to the volatility
_ODD = 3  # the assets with the most extreme shapes, of each kind
_TIE_BREAK = 1e-4  # enough for the KKT check to notice, with an objective of 30 times `size`


class Shape(NamedTuple):
    """A portfolio's volatility, skewness and kurtosis, as numbers, arrays or Pyomo expressions.

    `exp` and `let` are the two operations that depend on which of those types is in use.
    """

    volatility: Operand
    skewness: Operand
    kurtosis: Operand
    """The excess kurtosis, which is zero for a normal distribution."""
    exp: Callable[[Operand], Operand] = np.exp
    let: Callable[[Operand], Operand] = np.asarray
    """Names a value of about 1 that a formula uses many times. In Pyomo it becomes a variable."""


@dataclass(frozen=True, eq=False, kw_only=True)
class StandardizedGoal(Goal):
    """objective(m1 - costs, risk), where the risk is the largest of some `pieces` of the shape.

    Skewness and kurtosis are 0 / 0 at a riskless portfolio. If the constraints allow one, the model
    gains a `repulsion` from it, which is too small to move any other answer.
    """

    prepared: bool = False
    riskless: Array | None = None
    """The best weights without risk that meet the constraints, if there are any."""

    start_count: ClassVar[int] = 32
    uses_shape: ClassVar[bool] = True
    """False if the goal needs only the volatility, and neither skewness nor kurtosis."""
    unbiased: ClassVar[bool] = False
    """True standardizes by the unbiased variance m2. False uses the biased one, like `Moments`."""

    @abstractmethod
    def pieces(self, shape: Shape) -> list[Operand]:
        """Smooth expressions in the shape, of which the largest is the risk."""

    @abstractmethod
    def objective(self, mean: Operand, risk: Operand) -> Operand:
        """The value to minimize, from the mean and the risk."""

    @abstractmethod
    def size(self, estimate: Estimate) -> float:
        """A floor on the objective's scale, for relative tolerances."""

    def repulsion(self, relative_volatility: Operand, estimate: Estimate) -> Operand:
        """A tiny term that prefers the largest of portfolios that differ only in size."""
        return -_TIE_BREAK * self.size(estimate) * _log(relative_volatility)

    @property
    def ignores_costs(self) -> bool:
        return not self.uses_mean

    @property
    def needs_solves(self) -> bool:
        return not self.prepared

    def prepare(self, solves: Solves) -> tuple[Self, list[str]]:
        return replace(self, riskless=solves.best_riskless(), prepared=True), []

    def unprepared(self) -> "StandardizedGoal":
        return replace(self, prepared=False, riskless=None)

    def shape(self, estimate: Estimate, m2: Operand, m3: Operand, m4: Operand) -> Shape:
        spread = m2 if self.unbiased else m2 / estimate.unbiasing
        return Shape(m2**0.5, m3 / spread**1.5, m4 / spread**2 - 3)

    def write(self, builder: ModelBuilder) -> Expression:
        estimate, unit = builder.estimate, builder.unit
        mean = builder.linear(estimate.means) - (builder.costs() if self.uses_mean else 0.0)
        risk = self.write_risk(builder)
        if self.riskless is None:
            return self.objective(mean, risk)
        volatility = builder.expression(estimate.moment(2)) ** 0.5
        return self.objective(mean, risk) + self.repulsion(volatility / unit, estimate)

    @property
    def piece_count(self) -> int:
        return len(self.pieces(Shape(1.0, 0.0, 0.0)))

    def write_risk(self, builder: ModelBuilder) -> Expression:
        """The largest of the pieces."""
        estimate, unit = builder.estimate, builder.unit
        if builder.algebraic:
            pieces = self.pieces(self._algebraic_shape(builder))
        else:
            formulas = (partial(self._piece, estimate, k) for k in range(self.piece_count))
            pieces = [builder.call(OfMoments(f, estimate.four_moments)) for f in formulas]
        if len(pieces) == 1:
            return pieces[0]
        return unit * builder.derived(*(piece / unit for piece in pieces))

    def formula(
        self, estimate: Estimate, m1: Operand, m2: Operand, m3: Operand, m4: Operand
    ) -> Operand:
        """The objective as a function of the four moments."""
        return self.objective(m1, reduce(_larger, self.pieces(self.shape(estimate, m2, m3, m4))))

    def score(self, estimate: Estimate, x: Array, cost: float) -> float:
        with np.errstate(all="ignore"):
            return float(
                self.formula(estimate, estimate.means @ x - cost, *np.array(estimate.central(x, 4)))
            )

    def smooth(self, estimate: Estimate) -> OfMoments:
        """The objective, with the corners between its pieces rounded."""

        def formula(m1: Operand, m2: Operand, m3: Operand, m4: Operand) -> Operand:
            shape = self.shape(estimate, m2, m3, m4)
            corner = _ROUNDED * shape.volatility
            risk = reduce(
                lambda a, b: (a + b + ((a - b) ** 2 + corner**2) ** 0.5) / 2, self.pieces(shape)
            )
            if self.riskless is None:
                return self.objective(m1, risk)
            relative = shape.volatility / estimate.typical_volatility
            return self.objective(m1, risk) + self.repulsion(relative, estimate)

        return OfMoments(formula, estimate.four_moments)

    def alone(self, estimate: Estimate, size: float = 1.0, beside: Array | None = None) -> Array:
        moments = [estimate.objective((-1.0,)), *map(estimate.moment, (2, 3, 4))]
        m = [(f if beside is None else f.shifted(-beside)).alone(size) for f in moments]
        with np.errstate(all="ignore"):
            values = self.formula(estimate, *m)
        return np.where(
            np.isfinite(values) & (m[1] > 1e-12 * estimate.typical_volatility**2), values, np.inf
        )

    def odd_assets(self, estimate: Estimate) -> list[int]:
        """The assets with the highest skewness, the highest kurtosis and the lowest skewness."""
        m2, m3, m4 = (estimate.moment(order).alone() for order in (2, 3, 4))
        risky = np.flatnonzero(m2 > RISKLESS)
        shape = self.shape(estimate, m2[risky], m3[risky], m4[risky])
        orders = np.argsort([-shape.skewness, -shape.kurtosis, shape.skewness], kind="stable")
        ranked = risky[orders]
        return list(ranked[:, :_ODD].T.ravel().tolist())

    def least_scale(self, estimate: Estimate) -> Callable[[Array], float]:
        size = self.size(estimate)
        return lambda _: size

    def _algebraic_shape(self, builder: ModelBuilder) -> Shape:
        """A variable for each figure, with the bounds that a global solver needs."""
        estimate, unit, box, derived = builder.estimate, builder.unit, builder.box, builder.derived
        gross = 1.01 * (abs(box.budget) + 2 * box.most_short)
        widest = {
            k: gross * estimate.widest(k) / unit for k in ((2, 3, 4) if self.uses_shape else (2,))
        }
        moments = [
            derived(
                builder.expression(estimate.moment(k)) / unit**k,
                bounds=(-(most**k) if k % 2 else 0.0, most**k),
            )
            for k, most in widest.items()
        ]
        volatility = unit * derived(moments[0] ** 0.5, bounds=(0.0, widest[2]))
        if not self.uses_shape:
            return Shape(volatility, None, None)
        _, skewness, kurtosis, *_ = self.shape(estimate, *moments)
        most = estimate.most_kurtosis
        skewness = derived(skewness, bounds=(-(most**0.5), most**0.5))
        kurtosis = derived(kurtosis, bounds=(-3.0, most))
        return Shape(volatility, skewness, kurtosis, pyo.exp, derived)

    def _piece(
        self, estimate: Estimate, k: int, _: Operand, m2: Operand, m3: Operand, m4: Operand
    ) -> Operand:
        return self.pieces(self.shape(estimate, m2, m3, m4))[k]


def _larger(a: Operand, b: Operand) -> Operand:
    """The one with the larger real part, so that the complex-step method still works."""
    return np.where(np.real(a) >= np.real(b), a, b)


def _log(value: Operand) -> Operand:
    return np.log(value) if isinstance(value, np.ndarray | np.generic) else pyo.log(value)
