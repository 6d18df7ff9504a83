"""Cells that are simplices, halved along an edge. H is bounded by linear interpolation."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy import sparse

from mvsk_pyomo.methods.proof.cells import PRECISION, ROUGH, Cell, Cells
from mvsk_pyomo.methods.proof.relaxation import Mix, Relaxation
from mvsk_solvers.active_set.simplex_newton import Remainder, minimize_on_simplex
from mvsk_solvers.arrays import Array, Indices
from mvsk_solvers.linear_programs.solve import dual_bound, solve_linear_program
from mvsk_solvers.working_sets.feasibility import linear_part

_MOST_LINEAR_PROGRAMS = 8
_EDGE_CANDIDATES = 6
_DENSE = 150


@dataclass(frozen=True, slots=True, eq=False)
class Vertex:
    mix: Mix
    z: Array
    linear: float
    """The linear part of f there."""
    concave: float
    """H there."""


Moved = Mapping[int, Vertex]
"""A simplex inside the first one, given by those of its vertices that have moved."""


def _mix_of(moved: Moved, i: int) -> Mix:
    return moved[i].mix if i in moved else {i: 1.0}


def _middle(moved: Moved, one: int, other: int) -> Mix:
    first, second = _mix_of(moved, one), _mix_of(moved, other)
    return {i: (first.get(i, 0.0) + second.get(i, 0.0)) / 2 for i in first | second}


def _mixing(moved: Moved, width: int) -> sparse.csr_array:
    """The matrix that maps weights on the cell's vertices to weights on the first simplex's."""
    shares = [(a, i, s) for i in range(width) for a, s in _mix_of(moved, i).items()]
    assets, slots, values = zip(*shares, strict=True)
    return sparse.csr_array((values, (assets, slots)), (width, width))


def _on_hull(rest: Remainder, hull: Array) -> Remainder:
    """`rest` as a function of weights on the hull's columns, which mix the cell's vertices."""
    return replace(rest, vertices=hull if rest.vertices is None else rest.vertices @ hull)


class Simplices(Cells):
    def __init__(self, relaxation: Relaxation) -> None:
        super().__init__(relaxation)
        self._now = relaxation.z, relaxation.linear, relaxation.concave
        self._loaded: Moved = {}

    def mix(self, cell: Cell) -> Mix:
        total: Mix = {}
        for i, weight in super().mix(cell).items():
            for asset, share in _mix_of(cell.shape, i).items():
                total[asset] = total.get(asset, 0.0) + weight * share
        return total

    def solve(self, cell: Cell, cutoff: float, precision: float) -> Cell:
        z, linear, concave = self._vertices(cell.shape)

        def done(value: float, gap: float) -> bool:
            return value - gap >= cutoff or gap <= max(ROUGH * (cutoff - value), precision)

        if not self.program.on_simplex:
            return self._solve_constrained(cell, z, linear - concave, done, precision)
        found = minimize_on_simplex(
            matrix=z,
            cost=linear - concave,
            psi=self.relaxation.split,
            support=cell.support,
            weights=cell.weights,
            done=done,
            rest=self._remainder(cell.shape),
        )
        bound = max(found.value - found.gap, cell.bound)
        return Cell(cell.shape, bound, found.support, found.weights)

    def halves(self, cell: Cell) -> list[Cell]:
        """Cut the edge, among those that the minimizer uses, where the chord overstates H most.

        Weighting the edges by w_i w_j, their share of the error, needs several times fewer cells.
        """
        moved, support, weights = cell.shape, cell.support, cell.weights
        z, linear, concave = self._vertices(moved)
        if len(support) == 1:  # the bound is loose only as the solve fell short: cut any long edge
            distances = np.abs(z - z[:, support]).sum(axis=0)
            distances[support] = -1.0
            support, weights = np.append(support, distances.argmax()), np.array([1.0, 0.0])
        heavy = np.argsort(-weights, kind="stable")[:_EDGE_CANDIDATES]
        edges = np.array(list(combinations(heavy.tolist(), 2)))
        middles = z[:, support[edges]].mean(axis=2)
        at_middles = self.relaxation.concave_part(
            middles, (_middle(moved, *ends) for ends in support[edges].tolist())
        )
        overstated = concave[support[edges]].mean(axis=1) - at_middles
        pick = int((overstated * weights[edges].prod(axis=1)).argmax())
        edge, ends = edges[pick], support[edges[pick]].tolist()

        middle = Vertex(
            _middle(moved, *ends), middles[:, pick].copy(), linear[ends].mean(), at_middles[pick]
        )
        halves = []
        for end, sign in zip(ends, (1.0, -1.0), strict=True):
            # The same portfolio in the half's terms or, if that is outside it, one on its border.
            start = weights.copy()
            start[edge] += sign * weights[edge].min() * np.array([1.0, -1.0])
            kept = start > 0
            halves.append(Cell({**moved, end: middle}, cell.bound, support[kept], start[kept]))
        return halves

    def _remainder(self, moved: Moved) -> Remainder | None:
        """The relaxation's remainder, as a function of the weights on the cell's vertices."""
        whole, n = self.relaxation.remainder, self.program.n
        if whole is None or not moved:
            return whole
        # Sparse products cost more than they save on the few assets that a proof can handle.
        vertices = _mixing(moved, n).tocsc()
        return replace(whole, vertices=vertices.toarray() if n <= _DENSE else vertices)

    def _vertices(self, moved: Moved) -> tuple[Array, Array, Array]:
        """At each of the cell's vertices: z, the linear part of f, and H."""
        first = self.relaxation
        if moved and self._now[0] is first.z:
            self._now = first.z.copy(order="F"), first.linear.copy(), first.concave.copy()
        z, linear, concave = self._now
        before = self._loaded
        for i in before.keys() - moved.keys():
            z[:, i], linear[i], concave[i] = first.z[:, i], first.linear[i], first.concave[i]
        for i, vertex in moved.items():
            if before.get(i) is not vertex:
                z[:, i], linear[i], concave[i] = vertex.z, vertex.linear, vertex.concave
        self._loaded = moved
        return self._now

    def _solve_constrained(
        self,
        cell: Cell,
        z: Array,
        cost: Array,
        done: Callable[[float, float], bool],
        precision: float,
    ) -> Cell:
        """Bound a cell under linear constraints, by simplicial decomposition.

        Each linear program gives a bound and one more feasible point. The next tangent is taken at
        the best convex combination of the points so far.
        """
        n, split = self.program.n, self.relaxation.split
        polytope, rest = self._polytope(cell.shape), self._remainder(cell.shape)
        cost = np.concatenate([cost, self.program.charge_terms[0][n:]])
        bound, w = cell.bound, np.zeros(len(cost))
        w[cell.support] = cell.weights
        points: list[Array] = []
        support: Indices = np.zeros(1, np.intp)
        mix: Array = np.ones(1)
        for _ in range(_MOST_LINEAR_PROGRAMS):
            deviations = z @ w[:n]
            value = split.total(deviations) + float(cost @ w)
            tangent = cost.copy()
            tangent[:n] += split.slopes(deviations)[0] @ z
            if rest:
                value += rest.value(np.arange(n), w[:n])
                tangent[:n] += rest.gradient(np.arange(n), w[:n])
            answer = solve_linear_program(tangent, *polytope, magnitude=precision / PRECISION)
            bound = max(bound, value - float(tangent @ w) + dual_bound(tangent, *polytope, answer))
            if answer.x is None or (points and done(value, value - bound)):
                break
            points.append(answer.x)
            hull = np.column_stack(points)
            best = minimize_on_simplex(
                matrix=z @ hull[:n],
                cost=cost @ hull,
                psi=split,
                support=support,
                weights=mix,
                done=lambda _, gap: gap < precision,
                rest=rest and _on_hull(rest, hull[:n]),
            )
            support, mix, w = best.support, best.weights, hull[:, best.support] @ best.weights
            if done(best.value, best.value - bound):
                break
        used = np.flatnonzero(w[:n] > 0)
        if not len(used):
            return replace(cell, bound=bound)
        return Cell(cell.shape, bound, used, w[used] / w[used].sum())

    def _rows(self) -> tuple[sparse.csr_array, tuple[Array, Array]]:
        """The linear rows, in the weights w of the first simplex and the auxiliary variables."""
        nlp, n = self.program.nlp, self.program.n
        matrix, (lower, upper) = linear_part(nlp)
        offset = matrix[:, :n] @ self.program.box.lower
        sizes = np.repeat([self.relaxation.mass, 1.0], [n, len(nlp.lower) - n])
        return (matrix @ sparse.diags_array(sizes)).tocsr(), (lower - offset, upper - offset)

    def _polytope(
        self, moved: Moved
    ) -> tuple[sparse.csr_array, tuple[Array, Array], tuple[Array, Array]]:
        """The feasible part of the cell, in the weights on its vertices."""
        nlp, n, caps = self.program.nlp, self.program.n, self.relaxation.caps.copy()
        matrix, (lower, upper) = self._rows()
        if moved:  # the caps on assets that share in a moved vertex become rows
            change = _mixing(moved, len(nlp.lower))
            mixed = sorted({a for vertex in moved.values() for a in vertex.mix} | moved.keys())
            matrix = sparse.vstack([matrix @ change, change[mixed]], format="csr")
            lower = np.concatenate([lower, np.full(len(mixed), -np.inf)])
            upper = np.concatenate([upper, caps[mixed]])
            caps[mixed] = 1.0
        bounds = np.concatenate([np.zeros(n), nlp.lower[n:]]), np.concatenate([caps, nlp.upper[n:]])
        return matrix, (lower, upper), bounds
