"""Cells that are boxes of weights, for caps under which a few assets fill the budget.

The linear interpolation of H is exact only at the simplex's vertices, and such caps keep the best
portfolio far from those. So the relaxation interpolates between the box's own vertices. There are
too many to list, and `Fans` generates those that lower the relaxation.
"""

from dataclasses import replace

import numpy as np

from mvsk_pyomo.methods.proof.cells import PRECISION, ROUGH, Cell, Cells
from mvsk_pyomo.methods.proof.fans import TINY, Fans
from mvsk_pyomo.methods.proof.relaxation import Relaxation
from mvsk_pyomo.methods.proof.simplices import Simplices
from mvsk_solvers.active_set.simplex_newton import SimplexPoint, minimize_on_simplex
from mvsk_solvers.arrays import Array, Indices
from mvsk_solvers.branch_and_bound.gaps import cutoff

_LEAST_CAP = 0.1  # below this a box has too many vertices, and simplices do better
_MOST_ROUNDS = 200
# How many points a cell may price. Every nonconvex solve pays for the root's.
_ROOT_EFFORT, _EFFORT = 4e6, 1e8
_ENTERING = 16


class Boxes(Cells):
    """A cell's shape has the floors and caps that branching has set, on the weights w."""

    @staticmethod
    def suit(relaxation: Relaxation) -> bool:
        """True if the only limits are bounds, and the caps are large enough for boxes to pay."""
        program, caps = relaxation.program, relaxation.caps
        only_bounds = program.only_budget and len(program.nlp.lower) == program.n
        return bool(only_bounds and caps.min() < 1 and np.median(caps) >= _LEAST_CAP)

    def roots(self, x: Array, objective: float) -> list[Cell]:
        """Bound the simplex first, and then the box. The first bound counts the caps at once."""
        [rough] = Simplices(self.relaxation).roots(x, objective)
        return [rough, self.solve(rough, cutoff(objective), PRECISION * self.program.scale(x))]

    def halves(self, cell: Cell) -> list[Cell]:
        assert cell.cut is not None
        i, at = cell.cut
        low, high = cell.shape.get(i, (0.0, self.relaxation.caps[i]))
        return [replace(cell, shape={**cell.shape, i: part}) for part in ((low, at), (at, high))]

    def solve(self, cell: Cell, cutoff: float, precision: float) -> Cell:
        lower, upper = np.zeros(self.program.n), self.relaxation.caps.copy()
        for i, limits in cell.shape.items():
            lower[i], upper[i] = limits
        if lower.sum() > 1 + TINY or upper.sum() < 1 - TINY:
            return replace(cell, bound=np.inf, cut=(0, 0.0))
        fans, w = Fans(self.relaxation, lower, upper), np.zeros(len(lower))
        w[cell.support] = cell.weights
        constant, slopes = self._tangent(w)
        mixed, bound = SimplexPoint(np.zeros(0, np.intp), np.ones(1), np.inf, 0.0), cell.bound
        effort = _EFFORT if cell.shape else _ROOT_EFFORT
        for _ in range(_MOST_ROUNDS):
            costs = fans.costs(slopes)
            effort -= len(costs)
            bound, enough = max(bound, constant + float(costs.min())), cutoff
            if mixed.value < cutoff:
                enough = mixed.value - max(ROUGH * (cutoff - mixed.value), precision)
            if bound >= enough or effort < 0:
                break
            vertices = fans.refine(costs, enough - constant)
            if vertices is None:
                break
            if len(vertices):
                mixed = self._best_mix(fans, mixed, vertices[:_ENTERING], cutoff, precision)
                w = fans.weights(mixed.support) @ mixed.weights
                constant, slopes = self._tangent(w)
        held = np.flatnonzero(w)
        cut = self._cut(fans, mixed, w, lower, upper)
        return Cell(cell.shape, bound, held, w[held], cut)

    def _tangent(self, w: Array) -> tuple[float, Array]:
        """The tangent plane at w of G plus the linear part of f: a constant, and slopes."""
        r, held = self.relaxation, np.flatnonzero(w)
        z = r.z[:, held] @ w[held]
        value, slopes = r.split.total(z), r.split.slopes(z)[0] @ r.z
        if r.remainder:
            value += r.remainder.value(held, w[held])
            slopes += r.remainder.gradient(held, w[held])
        return value - float(slopes @ w), slopes + r.linear

    def _best_mix(
        self, fans: Fans, last: SimplexPoint, entering: Indices, cutoff: float, precision: float
    ) -> SimplexPoint:
        """The relaxation's minimum over the last mix's points and the entering ones."""
        r, points = self.relaxation, np.concatenate([last.support, entering])
        vertices = fans.weights(points)
        best = minimize_on_simplex(
            matrix=fans.z(points),
            cost=r.linear @ vertices - fans.h(points),
            psi=r.split,
            support=np.arange(len(last.weights)),
            weights=last.weights,
            done=lambda value, gap: gap <= max(ROUGH * abs(value - cutoff), precision) / 2,
            rest=r.remainder and replace(r.remainder, vertices=vertices),
        )
        return replace(best, support=points[best.support])

    def _cut(
        self, fans: Fans, mixed: SimplexPoint, w: Array, lower: Array, upper: Array
    ) -> tuple[int, float]:
        """Choose the weight to halve: the one on which the mixed vertices differ most.

        The differences are weighted by the curvature of H. A cut at the weight's current value, in
        place of the middle, would make narrow boxes with many more vertices.
        """
        left = np.minimum(upper - lower, 1 - lower.sum())
        if len(mixed.support) < 2:  # the bound is loose only because the solve fell short
            i = int((left * (w + 1e-3)).argmax())
        else:
            held, mix = np.flatnonzero(w), mixed.weights
            vertices, z = fans.weights(mixed.support)[held], fans.z(mixed.support)
            bend = mix @ np.maximum(-self.program.f.phi.curve(z.T), 0.0)
            spread = bend @ (self.relaxation.z[:, held] - (z @ mix)[:, None]) ** 2
            variance = (vertices - w[held, None]) ** 2 @ mix
            i = int(held[(variance * (spread + (1e-3 * spread.max() or 1.0))).argmax()])
        return i, lower[i] + left[i] / 2
