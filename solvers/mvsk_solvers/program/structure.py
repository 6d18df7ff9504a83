"""A program in the form that our own engines take: bounds, hinges and a few general rows."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mvsk_solvers.arrays import Array, Mask, accumulate
from mvsk_solvers.program.external import Call, LowRank, SmoothFunction
from mvsk_solvers.program.functions import Linear, Quadratic, VectorFunction
from mvsk_solvers.program.hinges import Hinges
from mvsk_solvers.program.nlp import NLP

OBJECTIVE = -1
_MOST_ENTRIES = 20_000_000  # of the general rows, as a dense matrix


class Curve(NamedTuple):
    """coef * function(x[:count]), in a general row or in the `OBJECTIVE`."""

    row: int
    coef: float
    function: SmoothFunction


@dataclass(frozen=True, eq=False)
class _Squares(SmoothFunction):
    weights: Array
    constant: float = 0.0

    def value(self, x: Array) -> float:
        return self.constant + float(self.weights @ (x * x))

    def gradient(self, x: Array) -> Array:
        return 2 * self.weights * x

    def hessian(self, x: Array) -> Array:
        return np.diag(2 * self.weights)

    def low_rank(self, x: Array) -> LowRank:
        return [(None, 2 * self.weights)]

    def restrict(self, free: Mask, x: Array) -> "_Squares":
        return _Squares(self.weights[free], self.value(np.where(free, 0.0, x)))


class Structure:
    """min cost'v + curves, under bounds, general rows, and hinges s >= max(0, slope (kink - x)).

    The variables v are the `count` main ones and then others. Nothing gains from a larger s.
    Each general row is divided by its size at `near`, so that 1 is a large violation.
    """

    def __init__(
        self, nlp: NLP, count: int, curves: list[Curve], hinges: Hinges, kept: Mask, near: Array
    ) -> None:
        self.nlp, self.count, width = nlp, count, len(nlp.lower)
        self.hinge_rows = hinges.rows[kept]
        self.main = hinges.main[kept]
        self.auxiliary = hinges.auxiliary[kept]
        self.hinge_sizes = hinges.auxiliary_slopes[kept]
        self.slope = hinges.main_slopes[kept] / self.hinge_sizes
        floors = np.where(
            self.hinge_sizes > 0, nlp.row_lower[self.hinge_rows], nlp.row_upper[self.hinge_rows]
        )
        self.kink = (floors - nlp.constraints.constant[self.hinge_rows]) / hinges.main_slopes[kept]
        self.ordinary = np.ones(width, bool)
        """True for each variable that is not the auxiliary variable of a hinge."""
        self.ordinary[self.auxiliary] = False

        general = np.isfinite(nlp.row_lower) | np.isfinite(nlp.row_upper)
        general[self.hinge_rows] = False
        self.rows, place = np.flatnonzero(general), np.cumsum(general) - 1
        self.sizes = nlp.row_sizes(near)[general]
        self.matrix = _dense(nlp.constraints, general) / self.sizes[:, None]
        self.cost = _dense(nlp.objective, np.ones(1, bool))[0]
        offset = nlp.constraints.constant[general]
        self.floors = (nlp.row_lower[general] - offset) / self.sizes
        self.caps = (nlp.row_upper[general] - offset) / self.sizes
        self.curves: list[Curve] = []
        for row, coef, function in curves:
            if row == OBJECTIVE:
                self.curves.append(Curve(row, coef, function))
            elif general[row]:
                self.curves.append(Curve(int(place[row]), coef / self.sizes[place[row]], function))

    @classmethod
    def of(cls, nlp: NLP, count: int, near: Array | None = None) -> "Structure | None":
        """None if the program is not of this form."""
        goal, rows = _curves(nlp.objective, count), _curves(nlp.constraints, count)
        if goal is None or rows is None:
            return None
        hinges = Hinges(nlp, count)
        kept = hinges.only_cost()
        general = nlp.constraints.size - np.count_nonzero(kept)
        if general * len(nlp.lower) > _MOST_ENTRIES:
            return None
        near = np.clip(1.0 / count, nlp.lower, nlp.upper) if near is None else near
        curves = [*(c._replace(row=OBJECTIVE) for c in goal), *rows]
        return cls(nlp, count, curves, hinges, kept, near)

    def pressed(self, v: Array) -> Array:
        """The point, with each hinge's variable as low as it can be."""
        v = v.copy()
        v[self.auxiliary] = np.maximum(self.slope * (self.kink - v[self.main]), 0.0)
        return v

    def values(self, v: Array) -> tuple[float, Array]:
        """The objective and the general rows."""
        values = np.append(self.matrix @ v, self.cost @ v + self.nlp.objective.constant[0])
        for row, coef, function in self.curves:
            values[row] += coef * function.value(v[: self.count])
        return float(values[OBJECTIVE]), values[:OBJECTIVE]

    def slopes(self, v: Array) -> tuple[Array, Array]:
        """The objective's gradient and the general rows' Jacobian."""
        slopes = np.vstack([self.matrix, self.cost])
        for row, coef, function in self.curves:
            slopes[row, : self.count] += coef * function.gradient(v[: self.count])
        return slopes[OBJECTIVE], slopes[:OBJECTIVE]

    def hessian(self, v: Array, chosen: Mask, y: Array) -> Array:
        """The Hessian of the Lagrangian f + y'rows, in the chosen main variables."""
        x = v[: self.count]
        hessian = np.zeros((np.count_nonzero(chosen),) * 2)
        for row, coef, function in self.curves:
            if weight := coef * (1.0 if row == OBJECTIVE else y[row]):
                hessian += weight * function.restrict(chosen, x).hessian(x[chosen])
        return hessian


def _dense(function: VectorFunction, rows: Mask) -> Array:
    """The linear terms of some rows."""
    place, matrix = np.cumsum(rows) - 1, np.zeros((np.count_nonzero(rows), function.width))
    for terms in function.terms:
        if isinstance(terms, Linear):
            used = rows[terms.rows]
            at = place[terms.rows[used]] * function.width + terms.cols[used]
            matrix += accumulate(at, terms.coef[used], matrix.size).reshape(matrix.shape)
    return matrix


def _curves(function: VectorFunction, count: int) -> list[Curve] | None:
    """The nonlinear terms as curves. None if any is not a call or squares of the main variables."""
    curves = []
    for terms in function.terms:
        if isinstance(terms, Call) and np.array_equal(terms.cols, np.arange(count)):
            curves.append(Curve(terms.row, float(terms.coef[0]), terms.function))
        elif (
            isinstance(terms, Quadratic)
            and ((terms.left == terms.right) & (terms.left < count)).all()
        ):
            for row in np.unique(terms.rows).tolist():
                weights = accumulate(terms.left, terms.coef * (terms.rows == row), count)
                curves.append(Curve(row, 1.0, _Squares(weights)))
        elif not isinstance(terms, Linear):
            return None
    return curves
