"""Branch and bound over the weights."""

import heapq
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count

import numpy as np

from mvsk_pyomo.methods.proof.boxes import Boxes
from mvsk_pyomo.methods.proof.cells import PRECISION, Cells, cutoff, relative_gap
from mvsk_pyomo.methods.proof.relaxation import Relaxation
from mvsk_pyomo.methods.proof.simplices import Simplices
from mvsk_pyomo.models.program import Program
from mvsk_solvers.arrays import Array
from mvsk_solvers.clock import Clock
from mvsk_solvers.outcome import Outcome, Status

_MOST_BYTES = 2e9


def cells_of(program: Program) -> Cells:
    relaxation = Relaxation(program)
    return Boxes(relaxation) if Boxes.suit(relaxation) else Simplices(relaxation)


@dataclass(frozen=True)
class Proof:
    best: Outcome
    bound: float
    cells: int
    status: Status
    """`converged` if the gap closed; otherwise what stopped the search."""


def branch_and_bound(
    cells: Cells, best: Outcome, improve: Callable[[Array], Outcome], clock: Clock
) -> Proof:
    """Take the cell with the lowest bound, halve it, and repeat.

    Args:
        best: the best feasible point so far.
        improve: a local solve from a feasible point that is better still.
    """
    program, order = cells.program, count()
    root = cells.roots(best.x, best.objective)[-1]
    queue = [(root.bound, next(order), root)]
    closed, examined, status = np.inf, 1, Status.CONVERGED
    precision = PRECISION * program.scale(best.x)
    while queue and queue[0][0] < cutoff(best.objective):
        cell_bytes = 8 * len(program.f.rows) + 40 * len(queue[0][2].shape) + 1500
        if clock.expired or len(queue) * cell_bytes > _MOST_BYTES:
            status = Status.TIME_LIMIT if clock.expired else Status.ITERATION_LIMIT
            break
        gap = relative_gap(best.objective, queue[0][0])
        clock.report(f"proving: gap {gap:.3%} after {examined:,} cells, best {best.objective:.8g}")
        _, _, cell = heapq.heappop(queue)
        weights = cells.portfolio(cell)
        if program.f.value(weights) < best.objective - precision:
            x = program.point(weights)
            if program.nlp.value(x) < best.objective - precision and program.nlp.feasible(x):
                best = min(best, improve(x), key=lambda outcome: outcome.objective)
        for half in cells.halves(cell):
            found = cells.solve(half, cutoff(best.objective), precision)
            examined += 1
            if found.bound >= cutoff(best.objective):
                closed = min(closed, found.bound)
            else:
                heapq.heappush(queue, (found.bound, next(order), found))
    bound = min(closed, queue[0][0] if queue else np.inf, best.objective)
    return Proof(best, bound, examined, status)
