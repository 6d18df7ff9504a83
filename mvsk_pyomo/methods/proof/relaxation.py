"""A lower bound on f over a simplex of long-only portfolios.

Write f = G - H with both convex. On a simplex with vertices v_i, H(sum w_i v_i) <= sum w_i H(v_i),
so G(Vw) - sum w_i H(v_i) is convex in w, lies below f, and equals it at the vertices. Its tangent
plane at any w lies below f too. The bound is the least value of that plane, so it is valid however
roughly w was found.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from mvsk_pyomo.methods.proof.split import Split
from mvsk_pyomo.models.program import Program
from mvsk_solvers.arrays import Array, Indices
from mvsk_solvers.large.feasibility import linear_part
from mvsk_solvers.large.simplex_newton import minimize_on_simplex
from mvsk_solvers.program.linear_program import dual_bound, solve_linear_program

_MOST_LINEAR_PROGRAMS = 8
_ROUGH = 0.2  # once a cell cannot be pruned, its bound need only be this close, to the shortfall


@dataclass(frozen=True, slots=True, eq=False)
class Vertex:
    mix: dict[int, float]
    """Its weights on the vertices of the first simplex."""
    z: Array
    linear: float
    """The linear part of f there."""
    concave: float
    """H there."""


Cell = Mapping[int, Vertex]
"""A simplex inside the first one, given by those of its vertices that have moved."""

WHOLE: Cell = {}


@dataclass(frozen=True, slots=True)
class Relaxed:
    bound: float
    support: Indices
    weights: Array
    """The relaxation's minimizer, as weights on the cell's vertices `support`."""


def mix_of(cell: Cell, i: int) -> dict[int, float]:
    return cell[i].mix if i in cell else {i: 1.0}


class Relaxation:
    """The first simplex is x = lower + mass * w. Nonlinear constraints are ignored."""

    def __init__(self, program: Program) -> None:
        self.program, box = program, program.box
        self.mass = max(box.budget - box.lower.sum(), 0.0)
        self.split = Split(program.f.phi, *program.deviation_range)
        self._first = rows = program.f.rows
        if self.mass != 1 or box.lower.any():
            self._first = self.mass * rows + (rows @ box.lower)[:, None]
        charges, constant = program.charge_terms
        linear = program.f.linear + charges[: program.n]
        self._linear = self.mass * linear + linear @ box.lower + constant
        self._concave = self.split.concave_part(self._first)
        self._now, self._loaded = (self._first, self._linear, self._concave), WHOLE

    @staticmethod
    def covers(program: Program) -> bool:
        return program.polynomial is not None and bool((program.box.lower >= 0).all())

    def vertices(self, cell: Cell) -> tuple[Array, Array, Array]:
        """At each of the cell's vertices: z, the linear part of f, and H."""
        if cell and self._now[0] is self._first:
            self._now = self._first.copy(order="F"), self._linear.copy(), self._concave.copy()
        (z, linear, concave), before = self._now, self._loaded
        for i in before.keys() - cell.keys():
            z[:, i], linear[i], concave[i] = self._first[:, i], self._linear[i], self._concave[i]
        for i, vertex in cell.items():
            if before.get(i) is not vertex:
                z[:, i], linear[i], concave[i] = vertex.z, vertex.linear, vertex.concave
        self._loaded = cell
        return self._now

    def portfolio(self, cell: Cell, relaxed: Relaxed) -> Array:
        w = np.zeros(self.program.n)
        for i, weight in zip(relaxed.support.tolist(), relaxed.weights.tolist(), strict=True):
            for asset, share in mix_of(cell, i).items():
                w[asset] += weight * share
        return self.program.box.lower + self.mass * w

    def at(self, x: Array) -> Relaxed:
        """The portfolio x as a point of the first simplex, with no bound yet."""
        w = np.maximum(x[: self.program.n] - self.program.box.lower, 0.0)
        w = w if w.any() else np.ones(len(w))
        return Relaxed(-np.inf, np.flatnonzero(w), w[w > 0] / w.sum())

    def solve(self, cell: Cell, start: Relaxed, cutoff: float, precision: float) -> Relaxed:
        """Work until the bound passes `cutoff`, or is near the best that the cell allows."""
        z, linear, concave = self.vertices(cell)

        def done(value: float, gap: float) -> bool:
            return value - gap >= cutoff or gap <= max(_ROUGH * (cutoff - value), precision)

        if not self.program.on_simplex:
            return self._solve_constrained(cell, z, linear - concave, start, done, precision)
        found = minimize_on_simplex(
            z, linear - concave, self.split, start.support, start.weights, done
        )
        return Relaxed(max(found.value - found.gap, start.bound), found.support, found.weights)

    def _solve_constrained(
        self,
        cell: Cell,
        z: Array,
        cost: Array,
        start: Relaxed,
        done: Callable[[float, float], bool],
        precision: float,
    ) -> Relaxed:
        """Simplicial decomposition: each linear program gives a bound and one more feasible
        point, and the next tangent is taken at the best mix of the points so far."""
        n, polytope = self.program.n, self._polytope(cell)
        cost = np.concatenate([cost, self.program.charge_terms[0][n:]])
        bound, w = start.bound, np.zeros(len(cost))
        w[start.support] = start.weights
        points: list[Array] = []
        support: Indices = np.zeros(1, np.intp)
        mix: Array = np.ones(1)
        for _ in range(_MOST_LINEAR_PROGRAMS):
            deviations = z @ w[:n]
            value = self.split.total(deviations) + float(cost @ w)
            tangent = cost.copy()
            tangent[:n] += self.split.slopes(deviations)[0] @ z
            answer = solve_linear_program(tangent, *polytope, magnitude=1e7 * precision)
            bound = max(bound, value - float(tangent @ w) + dual_bound(tangent, *polytope, answer))
            if answer.x is None or (points and done(value, value - bound)):
                break
            points.append(answer.x)
            hull = np.column_stack(points)
            best = minimize_on_simplex(
                z @ hull[:n], cost @ hull, self.split, support, mix, lambda _, gap: gap < precision
            )
            support, mix, w = best.support, best.weights, hull[:, best.support] @ best.weights
            if done(best.value, best.value - bound):
                break
        used = np.flatnonzero(w[:n] > 0)
        if not len(used):
            return Relaxed(bound, start.support, start.weights)
        return Relaxed(bound, used, w[used] / w[used].sum())

    def _rows(self) -> tuple[sparse.csr_array, tuple[Array, Array]]:
        """The linear rows, in the weights w of the first simplex and the auxiliary variables."""
        nlp, n = self.program.nlp, self.program.n
        matrix, (lower, upper) = linear_part(nlp)
        offset = matrix[:, :n] @ self.program.box.lower
        stretch = sparse.diags_array(np.repeat([self.mass, 1.0], [n, len(nlp.lower) - n]))
        return (matrix @ stretch).tocsr(), (lower - offset, upper - offset)

    def _polytope(
        self, cell: Cell
    ) -> tuple[sparse.csr_array, tuple[Array, Array], tuple[Array, Array]]:
        """The feasible part of the cell, in the weights on its vertices."""
        nlp, box, n = self.program.nlp, self.program.box, self.program.n
        matrix, (lower, upper) = self._rows()
        caps = np.minimum((box.upper - box.lower) / self.mass, 1.0) if self.mass else np.ones(n)
        if cell:  # the caps on assets that share in a moved vertex become rows
            width = len(nlp.lower)
            shares = [(a, i, s) for i in range(width) for a, s in mix_of(cell, i).items()]
            assets, slots, values = zip(*shares, strict=True)
            change = sparse.csr_array((values, (assets, slots)), (width, width))
            mixed = sorted({a for vertex in cell.values() for a in vertex.mix} | cell.keys())
            matrix = sparse.vstack([matrix @ change, change[mixed]], format="csr")
            lower = np.concatenate([lower, np.full(len(mixed), -np.inf)])
            upper = np.concatenate([upper, caps[mixed]])
            caps[mixed] = 1.0
        bounds = np.concatenate([np.zeros(n), nlp.lower[n:]]), np.concatenate([caps, nlp.upper[n:]])
        return matrix, (lower, upper), bounds
