"""Simplicial branch and bound."""

import heapq
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count

import numpy as np

from mvsk_pyomo.proof.relaxation import WHOLE, Cell, Relaxation, Relaxed
from mvsk_solvers.arrays import Array
from mvsk_solvers.clock import Clock
from mvsk_solvers.outcome import Outcome, Status

GLOBAL_GAP = 1e-4
_MOST_OPEN_CELLS = 1_000_000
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
        if clock.expired or len(queue) > _MOST_OPEN_CELLS:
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


def _halves(relaxation: Relaxation, cell: Cell, relaxed: Relaxed) -> list[tuple[Cell, Relaxed]]:
    """Cut the edge, among those that the minimizer uses, where the chord overstates H most.

    Weighting the edges by w_i w_j, their share of the error at w, needs several times fewer cells.
    """
    z, _, concave = relaxation.vertices(cell)
    support, weights = relaxed.support, relaxed.weights
    if len(support) == 1:  # the bound is loose only because the solve fell short: cut any long edge
        distances = np.abs(z - z[:, support]).sum(axis=0)
        distances[support] = -1.0
        support, weights = np.append(support, distances.argmax()), np.array([1.0, 0.0])
    heavy = np.argsort(-weights, kind="stable")[:_EDGE_CANDIDATES]
    left, right = (heavy[side] for side in np.triu_indices(len(heavy), 1))
    middles = relaxation.split.concave_part((z[:, support[left]] + z[:, support[right]]) / 2)
    overstated = (concave[support[left]] + concave[support[right]]) / 2 - middles
    pick = int((overstated * weights[left] * weights[right]).argmax())
    ends = support[left[pick]], support[right[pick]]

    fresh = np.array([end for end in ends if end not in cell.moved], np.intp)
    moved = np.concatenate([cell.moved, fresh])
    mixes = np.eye(len(moved))
    mixes[: len(cell.moved), : len(cell.moved)] = cell.mixes
    slots = [int(np.flatnonzero(moved == end)[0]) for end in ends]
    children = []
    for slot, own, other in zip(slots, (left, right), (right, left), strict=True):
        child = Cell(moved, mixes.copy(), concave[moved])
        child.mixes[:, slot], child.concave[slot] = mixes[:, slots].mean(axis=1), middles[pick]
        # The same portfolio in the child's terms, or the nearest point of the edge if it is outside.
        start = weights.copy()
        shift = min(start[own[pick]], start[other[pick]])
        start[own[pick]] += shift
        start[other[pick]] -= shift
        children.append((child, Relaxed(relaxed.bound, support[start > 0], start[start > 0])))
    return children
