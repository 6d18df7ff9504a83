"""A lower bound on f over a simplex of long-only portfolios.

Write f = G - H with both convex. On a simplex with vertices v_i, H(sum w_i v_i) <= sum w_i H(v_i),
so G(Vw) - sum w_i H(v_i) is convex in w, lies below f, and equals it at the vertices. Its tangent
plane at any w lies below f too. The bound is the least value of that plane, so it is valid however
roughly w was found.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from mvsk_pyomo.models.program import Program
from mvsk_pyomo.polynomials.base import Polynomial
from mvsk_pyomo.polynomials.split import Split
from mvsk_solvers.arrays import Array, Indices, column_chunks
from mvsk_solvers.large.feasibility import linear_part
from mvsk_solvers.large.simplex_newton import Remainder, minimize_on_simplex
from mvsk_solvers.program.linear_program import dual_bound, solve_linear_program

_MOST_LINEAR_PROGRAMS = 8
_DENSE = 150
_ROUGH = 0.2  # once a cell cannot be pruned, its bound need only be this close, to the shortfall

Mix = dict[int, float]


@dataclass(frozen=True, slots=True, eq=False)
class Vertex:
    mix: Mix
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


def mix_of(cell: Cell, i: int) -> Mix:
    return cell[i].mix if i in cell else {i: 1.0}


def _mixing(cell: Cell, width: int) -> sparse.csr_array:
    """From weights on the cell's vertices to weights on the first simplex's."""
    shares = [(a, i, s) for i in range(width) for a, s in mix_of(cell, i).items()]
    assets, slots, values = zip(*shares, strict=True)
    return sparse.csr_array((values, (assets, slots)), (width, width))


def _convex_rest(program: Program) -> Polynomial | None:
    rest, box = program.f.rest, program.box
    return rest and rest.convex_part(box.lower, box.lower + max(box.budget - box.lower.sum(), 0.0))


class Relaxation:
    """The first simplex is x = lower + mass * w. Nonlinear constraints are ignored."""

    def __init__(self, program: Program) -> None:
        self.program, box = program, program.box
        self.mass = max(box.budget - box.lower.sum(), 0.0)
        self._first = rows = program.f.rows
        if self.mass != 1 or box.lower.any():
            self._first = self.mass * rows + (rows @ box.lower)[:, None]
        self.split = Split(program.f.phi, self._first.min(axis=1), self._first.max(axis=1))
        self._convex_rest = _convex_rest(program)
        charges, constant = program.charge_terms
        linear = program.f.linear + charges[: program.n]
        self._linear = self.mass * linear + linear @ box.lower + constant
        self._concave = self._concave_rows(self._first)
        if (g := self._convex_rest) and (rest := program.f.rest):
            with_g, without = (part.shifted(-box.lower).alone(self.mass) for part in (g, rest))
            self._concave += with_g - without
        self._now, self._loaded = (self._first, self._linear, self._concave), WHOLE

    @staticmethod
    def covers(program: Program) -> bool:
        return Relaxation.obstacle(program) is None

    @staticmethod
    def obstacle(program: Program) -> str | None:
        if program.polynomial is None:
            return "a goal that is no sum of moments"
        if (program.box.lower < 0).any():
            return "short positions"
        if program.f.rest and _convex_rest(program) is None:
            return f"the estimate {program.estimate.record.name!r}"
        return None

    def concave_part(self, columns: Array, mixes: Iterable[Mix]) -> Array:
        """H at points of the first simplex, each given by its z and, if need be, its weights."""
        concave = self._concave_rows(columns)
        if (g := self._convex_rest) and (rest := self.program.f.rest):
            for k, mix in enumerate(mixes):
                x = self.program.box.lower.copy()
                x[list(mix)] += self.mass * np.array(list(mix.values()))
                concave[k] += g.value(x) - rest.value(x)
        return concave

    def _concave_rows(self, columns: Array) -> Array:
        """Where no feasible z falls, h goes on as a straight line. That lowers it at the vertices
        of the simplex, and so tightens the chord."""
        low, high = self.program.deviation_range
        sums = [
            self.split.h(z.T, np.minimum(np.maximum(z.T, low), high)).sum(axis=1)
            for z in column_chunks(columns)
        ]
        return np.concatenate(sums)

    def _remainder(self, cell: Cell) -> Remainder | None:
        """The part of G that is no sum over rows, in the weights on the cell's vertices."""
        if self._convex_rest is None:
            return None
        whole = Remainder(self._convex_rest, self.program.box.lower, self.mass)
        if not cell:
            return whole
        # Sparse products cost more than they save on the few assets that a proof can handle.
        vertices = _mixing(cell, self.program.n).tocsc()
        return replace(whole, vertices=vertices.toarray() if self.program.n <= _DENSE else vertices)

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
            z,
            linear - concave,
            self.split,
            start.support,
            start.weights,
            done,
            self._remainder(cell),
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
        n, polytope, rest = self.program.n, self._polytope(cell), self._remainder(cell)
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
            if rest:
                value += rest.value(np.arange(n), w[:n])
                tangent[:n] += rest.gradient(np.arange(n), w[:n])
            answer = solve_linear_program(tangent, *polytope, magnitude=1e7 * precision)
            bound = max(bound, value - float(tangent @ w) + dual_bound(tangent, *polytope, answer))
            if answer.x is None or (points and done(value, value - bound)):
                break
            points.append(answer.x)
            hull = np.column_stack(points)
            best = minimize_on_simplex(
                matrix=z @ hull[:n],
                cost=cost @ hull,
                psi=self.split,
                support=support,
                weights=mix,
                done=lambda _, gap: gap < precision,
                rest=rest
                and replace(
                    rest, vertices=hull[:n] if rest.vertices is None else rest.vertices @ hull[:n]
                ),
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
            change = _mixing(cell, len(nlp.lower))
            mixed = sorted({a for vertex in cell.values() for a in vertex.mix} | cell.keys())
            matrix = sparse.vstack([matrix @ change, change[mixed]], format="csr")
            lower = np.concatenate([lower, np.full(len(mixed), -np.inf)])
            upper = np.concatenate([upper, caps[mixed]])
            caps[mixed] = 1.0
        bounds = np.concatenate([np.zeros(n), nlp.lower[n:]]), np.concatenate([caps, nlp.upper[n:]])
        return matrix, (lower, upper), bounds
