"""Branch and bound on which assets are held, for a convex program.

A node keeps some assets, which count toward `MaxAssets`, and drops others. If its relaxation holds
too many, the largest that is still open is kept in one child and dropped in the other. If a holding
is too small, it is dropped, or held long or short at the least size.
"""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np

from mvsk_pyomo.constraints.holdings import HoldingLimits
from mvsk_pyomo.methods.holdings.relaxations import Relaxations, Trial
from mvsk_pyomo.methods.holdings.supports import meets
from mvsk_pyomo.methods.proof.cells import cutoff, relative_gap
from mvsk_pyomo.models.box import DUST
from mvsk_solvers.arrays import Array
from mvsk_solvers.clock import Clock

_MOST_BYTES = 1e9

Decisions = dict[int, int | None]
"""By asset: 0 is dropped, 1 long, -1 short, and None kept on either side."""


@dataclass(frozen=True)
class HoldingsProof:
    best: Trial | None
    bound: float
    """Infinite if no holdings are feasible."""
    nodes: int


class HoldingsTree:
    def __init__(self, relaxations: Relaxations, limits: HoldingLimits) -> None:
        self._relaxations, self._limits, self._program = relaxations, limits, relaxations.program
        self._lower, self._upper = self._program.box.implied()

    def prove(
        self, root: Trial, best: Trial | None, clock: Clock, most_nodes: float = np.inf
    ) -> HoldingsProof:
        """Take the node with the lowest bound, until none is below the best holdings' objective."""
        program, order, nodes, closed = self._program, count(), 0, np.inf
        forced = np.flatnonzero((self._lower > 0) | (self._upper < 0)).tolist()
        first: Decisions = {i: 1 if self._lower[i] > 0 else -1 for i in forced}
        queue = [(-np.inf, next(order), first, root)]
        room = _MOST_BYTES / (8 * (len(root.x) + program.nlp.constraints.size) + 1000)
        while queue and queue[0][0] < (enough := cutoff(best.objective) if best else np.inf):
            if clock.expired or nodes >= most_nodes or len(queue) > room:
                break
            bound, _, decisions, near = heapq.heappop(queue)
            if best:
                clock.report(
                    f"proving holdings: gap {relative_gap(best.objective, bound):.3%} after "
                    f"{nodes:,} nodes"
                )
            trial = self._relaxations.solve(*self._bounds(decisions), near, enough)
            bound, nodes, weights = max(bound, trial.bound), nodes + 1, trial.x[: program.n]
            if bound >= enough or meets(self._limits, weights):
                closed = min(closed, bound)
                # Below `enough`, the node was closed because it meets the limits.
                if bound < enough and program.nlp.feasible(trial.x):
                    best = trial if best is None or trial.objective < best.objective else best
                continue
            light = Trial(trial.x, multipliers=trial.multipliers)
            for child in self._children(decisions, weights):
                heapq.heappush(queue, (bound, -next(order), child, light))
        bound = min(closed, queue[0][0] if queue else np.inf, best.objective if best else np.inf)
        return HoldingsProof(best, bound, nodes)

    def _bounds(self, decisions: Decisions) -> tuple[Array, Array]:
        lower, upper, size = self._lower.copy(), self._upper.copy(), self._limits.size
        kept = [i for i, side in decisions.items() if side != 0]
        if len(kept) >= self._limits.count:
            others = np.ones(len(lower), bool)
            others[kept] = False
            lower[others] = upper[others] = 0.0
        for i, side in decisions.items():
            if side == 0:
                lower[i] = upper[i] = 0.0
            elif side == 1:
                lower[i] = max(lower[i], size)
            elif side == -1:
                upper[i] = min(upper[i], -size)
        return lower, upper

    def _children(self, decisions: Decisions, weights: Array) -> Iterator[Decisions]:
        """Keeping an asset that is large enough changes no relaxation, so go on to the next."""
        limits, sizes = self._limits, np.abs(weights)
        held = np.flatnonzero(sizes > DUST)
        held = held[np.argsort(-sizes[held], kind="stable")].tolist()
        decisions = dict(decisions)
        places = limits.count - sum(side != 0 for side in decisions.values())
        if len(held) > limits.count or sum(i not in decisions for i in held) > places:
            for i in [i for i in held if i not in decisions][:places]:
                yield decisions | {i: 0}
                decisions[i] = 1 if self._lower[i] >= 0 else -1 if self._upper[i] <= 0 else None
            yield decisions
            return
        small = [i for i in held if sizes[i] < limits.size]
        i = min(small, key=lambda i: abs(sizes[i] - limits.size / 2))
        able = {0: True, 1: self._upper[i] >= limits.size, -1: self._lower[i] <= -limits.size}
        yield from (decisions | {i: side} for side, possible in able.items() if possible)
