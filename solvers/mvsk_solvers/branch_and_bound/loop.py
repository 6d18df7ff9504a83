"""Best-first branch and bound. A `Tree` supplies the branching and the bounds."""

import heapq
import math
from collections.abc import Iterable
from itertools import count
from typing import NamedTuple, Protocol, TypeVar

from mvsk_solvers.branch_and_bound.gaps import cutoff, relative_gap
from mvsk_solvers.kkt.local import Solver
from mvsk_solvers.outcome import Status

BRANCH_AND_BOUND = "branch and bound"
_MOST_BYTES = 2e9  # for the open nodes

Node = TypeVar("Node")


class Tree(Protocol[Node]):
    """A way to divide a feasible set into nodes. It keeps the best point that it has met."""

    examined: int
    """How many relaxations it has solved."""

    @property
    def incumbent(self) -> float:
        """The objective of that best point, or infinity if there is none yet."""

    def branch(self, node: Node, bound: float) -> Iterable[tuple[float, Node | None]]:
        """Parts that cover the node, each with a lower bound. None is a part that is settled."""

    def size(self, node: Node) -> int:
        """About how many bytes an open node takes."""


class Proof(NamedTuple):
    bound: float
    """No feasible point has a lower objective. It is infinite if no point is feasible."""
    status: Status
    """`converged` if the gap closed; otherwise the limit that stopped the search."""


def branch_and_bound(
    tree: Tree[Node], root: Node, bound: float, solver: Solver, most_nodes: float = math.inf
) -> Proof:
    """Branch on the node with the lowest bound, until no node can beat the incumbent.

    Among equal bounds the newest node goes first, which dives toward a feasible point.
    """
    clock, newest_first = solver.clock, count(step=-1)
    queue, closed, status = [(bound, next(newest_first), root)], math.inf, Status.CONVERGED
    with solver.steps.engine(BRANCH_AND_BOUND) as tally:
        while queue and queue[0][0] < cutoff(tree.incumbent):
            full = tree.examined >= most_nodes or len(queue) * tree.size(queue[0][2]) > _MOST_BYTES
            if clock.expired or full:
                status = Status.TIME_LIMIT if clock.expired else Status.ITERATION_LIMIT
                break
            bound, _, node = heapq.heappop(queue)
            if (best := tree.incumbent) < math.inf:
                gap = f"gap {relative_gap(best, bound):.3%}"
                clock.report(f"proving: {gap} after {tree.examined:,} nodes, best {best:.8g}")
            for least, part in tree.branch(node, bound):
                if part is None or least >= cutoff(tree.incumbent):
                    closed = min(closed, least)
                else:
                    heapq.heappush(queue, (least, next(newest_first), part))
        tally.iterations += tree.examined
    return Proof(min(closed, queue[0][0] if queue else math.inf, tree.incumbent), status)
