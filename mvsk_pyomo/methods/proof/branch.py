"""Simplicial branch and bound."""

import heapq
from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations, count

import numpy as np

from mvsk_pyomo.methods.proof.relaxation import (
    WHOLE,
    Cell,
    Mix,
    Relaxation,
    Relaxed,
    Vertex,
    mix_of,
)
from mvsk_solvers.arrays import Array
from mvsk_solvers.clock import Clock
from mvsk_solvers.outcome import Outcome, Status

GLOBAL_GAP = 1e-4
_MOST_BYTES = 2e9
_EDGE_CANDIDATES = 6


def relative_gap(objective: float, bound: float) -> float:
    shortfall = max(objective - bound, 0.0)
    return shortfall and (shortfall / abs(objective) if objective else np.inf)


def cutoff(objective: float) -> float:
    """A bound this high proves `objective` global, with a little to spare for rounding."""
    return objective - 0.99 * GLOBAL_GAP * abs(objective)


def root_bound(relaxation: Relaxation, x: Array, objective: float) -> Relaxed:
    precision = 1e-7 * relaxation.program.scale(x)
    return relaxation.solve(WHOLE, relaxation.at(x), cutoff(objective), precision)


@dataclass(frozen=True)
class Proof:
    best: Outcome
    bound: float
    cells: int
    status: Status
    """`converged` if the gap closed; otherwise what stopped the search."""


def branch_and_bound(
    relaxation: Relaxation, best: Outcome, improve: Callable[[Array], Outcome], clock: Clock
) -> Proof:
    """Take the cell with the lowest bound, halve it, and repeat.

    Args:
        best: the best feasible point so far.
        improve: a local solve from a feasible point that is better still.
    """
    program, order = relaxation.program, count()
    root = root_bound(relaxation, best.x, best.objective)
    queue = [(root.bound, next(order), WHOLE, root)]
    closed, cells, status = np.inf, 1, Status.CONVERGED
    precision = 1e-7 * program.scale(best.x)
    while queue and queue[0][0] < cutoff(best.objective):
        cell_bytes = 8 * len(program.f.rows) + 40 * len(queue[0][2]) + 1500
        if clock.expired or len(queue) * cell_bytes > _MOST_BYTES:
            status = Status.TIME_LIMIT if clock.expired else Status.ITERATION_LIMIT
            break
        gap = relative_gap(best.objective, queue[0][0])
        clock.report(f"proving: gap {gap:.3%} after {cells:,} cells, best {best.objective:.8g}")
        _, _, cell, relaxed = heapq.heappop(queue)
        weights = relaxation.portfolio(cell, relaxed)
        if program.f.value(weights) < best.objective - precision:
            x = program.point(weights)
            if program.nlp.value(x) < best.objective - precision and program.nlp.feasible(x):
                best = min(best, improve(x), key=lambda outcome: outcome.objective)
        for child, start in _halves(relaxation, cell, relaxed):
            found = relaxation.solve(child, start, cutoff(best.objective), precision)
            cells += 1
            if found.bound >= cutoff(best.objective):
                closed = min(closed, found.bound)
            else:
                heapq.heappush(queue, (found.bound, next(order), child, found))
    bound = min(closed, queue[0][0] if queue else np.inf, best.objective)
    return Proof(best, bound, cells, status)


def _middle(cell: Cell, one: int, other: int) -> Mix:
    first, second = mix_of(cell, one), mix_of(cell, other)
    return {i: (first.get(i, 0.0) + second.get(i, 0.0)) / 2 for i in first | second}


def _halves(relaxation: Relaxation, cell: Cell, relaxed: Relaxed) -> list[tuple[Cell, Relaxed]]:
    """Cut the edge, among those that the minimizer uses, where the chord overstates H most.

    Weighting the edges by w_i w_j, their share of the error at w, needs several times fewer cells.
    """
    z, linear, concave = relaxation.vertices(cell)
    support, weights = relaxed.support, relaxed.weights
    if len(support) == 1:  # the bound is loose only because the solve fell short: cut any long edge
        distances = np.abs(z - z[:, support]).sum(axis=0)
        distances[support] = -1.0
        support, weights = np.append(support, distances.argmax()), np.array([1.0, 0.0])
    heavy = np.argsort(-weights, kind="stable")[:_EDGE_CANDIDATES]
    edges = np.array(list(combinations(heavy.tolist(), 2)))
    middles = z[:, support[edges]].mean(axis=2)
    at_middles = relaxation.concave_part(
        middles, (_middle(cell, *ends) for ends in support[edges].tolist())
    )
    overstated = concave[support[edges]].mean(axis=1) - at_middles
    pick = int((overstated * weights[edges].prod(axis=1)).argmax())
    edge, ends = edges[pick], support[edges[pick]].tolist()

    middle = Vertex(
        _middle(cell, *ends), middles[:, pick].copy(), linear[ends].mean(), at_middles[pick]
    )
    children: list[tuple[Cell, Relaxed]] = []
    for end, sign in zip(ends, (1.0, -1.0), strict=True):
        # The same portfolio in the child's terms or, if that is outside it, one on its border.
        start = weights.copy()
        start[edge] += sign * weights[edge].min() * np.array([1.0, -1.0])
        kept = start > 0
        children.append(({**cell, end: middle}, Relaxed(relaxed.bound, support[kept], start[kept])))
    return children
