"""Branch and bound on which assets are held, for a convex program.

A node keeps some assets, which count toward `MaxAssets`, and drops others. If its relaxation holds
too many, the largest that is still open is kept in one child and dropped in the other. If a holding
is too small, it is dropped, or held long or short at the least size.
"""

from collections.abc import Iterator

import numpy as np

from mvsk_pyomo.constraints.holdings import HoldingLimits
from mvsk_pyomo.methods.descent.sqp import Trial
from mvsk_pyomo.methods.diagnosis import matches_benchmark
from mvsk_pyomo.methods.holdings.relaxations import Relaxations
from mvsk_pyomo.methods.holdings.supports import meets
from mvsk_pyomo.models.box import DUST
from mvsk_solvers.arrays import Array
from mvsk_solvers.branch_and_bound.gaps import cutoff

Decisions = dict[int, int | None]
"""By asset: 0 is dropped, 1 long, -1 short, and None kept on either side."""

Node = tuple[Decisions, Trial]
"""With the answer of its parent, from which its own relaxation starts."""


class HoldingsTree:
    """A node's relaxation is solved when it is branched on. Before, it has its parent's bound."""

    def __init__(self, relaxations: Relaxations, limits: HoldingLimits, best: Trial | None) -> None:
        self._relaxations, self._limits, self._program = relaxations, limits, relaxations.program
        self._lower, self._upper = self._program.box.implied()
        self.best, self.examined = best, 0

    @property
    def incumbent(self) -> float:
        return self.best.objective if self.best else np.inf

    def root(self, unlimited: Trial) -> Node:
        """Only the assets that the bounds force to be held are decided."""
        forced = np.flatnonzero((self._lower > 0) | (self._upper < 0)).tolist()
        return {i: 1 if self._lower[i] > 0 else -1 for i in forced}, unlimited

    def size(self, node: Node) -> int:
        return 8 * (len(node[1].x) + self._program.nlp.constraints.size) + 1000

    def branch(self, node: Node, bound: float) -> list[tuple[float, Node | None]]:
        if matches_benchmark(self._program, self.incumbent):
            return [(bound, None)]
        (decisions, near), enough = node, cutoff(self.incumbent)
        trial = self._relaxations.solve(*self._bounds(decisions), near, enough)
        bound, weights = max(bound, trial.bound), trial.x[: self._program.n]
        self.examined += 1
        if bound < enough and not meets(self._limits, weights):
            light = Trial(trial.x, multipliers=trial.multipliers)
            return [(bound, (child, light)) for child in self._children(decisions, weights)]
        improves = bound < enough and trial.objective < self.incumbent
        if improves and self._program.nlp.feasible(trial.x):
            self.best = trial
        return [(bound, None)]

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
