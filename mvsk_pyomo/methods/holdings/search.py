"""Chooses which assets to hold, under `MaxAssets` and `MinHolding`.

Holdings are dropped a few at a time from the best portfolio without the limits, and swaps then
improve on that choice. The limits hold exactly, and the choice is not proved best.
"""

from dataclasses import replace

import numpy as np

from mvsk_pyomo.constraints.holdings import HoldingLimits
from mvsk_pyomo.methods.holdings.moves import moves
from mvsk_pyomo.methods.holdings.relaxations import Relaxations, Trial
from mvsk_pyomo.methods.holdings.supports import (
    Support,
    any_support,
    box_of,
    meets,
    rounded,
)
from mvsk_pyomo.models.box import DUST
from mvsk_solvers.arrays import Array
from mvsk_solvers.clock import Clock

_RUNNERS_UP = 5
# The solves that a search may take: with quick steps, and with the solver. Each is a few seconds.
_QUICK_EFFORT, _SLOW_EFFORT = 700, 250


class HoldingSearch:
    """`relaxed` is the best point without the limits."""

    def __init__(
        self, relaxations: Relaxations, limits: HoldingLimits, relaxed: Trial, clock: Clock
    ) -> None:
        self._relaxations, self._limits = relaxations, limits
        self._relaxed, self._clock = relaxed, clock
        self._program = relaxations.program
        self._seen: dict[Support, Trial] = {}

    def run(self, given: Array | None) -> Trial:
        """The best that was found, feasible or not. `given` is the user's start."""
        program, limits, relaxed = self._program, self._limits, self._relaxed
        weights = relaxed.x[: program.n]
        if given is not None:
            support = rounded(limits, program.box, given[: program.n])
            found = self._evaluate(support, replace(relaxed, x=given))
            if meets(limits, given[: program.n]) and program.nlp.feasible(given):
                itself = Trial(given, program.nlp.value(given))
                self._seen[support] = min(found, itself, key=lambda trial: trial.rank)
        for near in (relaxed, self._thinned()):
            self._evaluate(rounded(limits, program.box, near.x[: program.n]), near)
        linear = program.nlp.constraints.linear.all()
        if all(
            trial.violation > 0 if linear else np.isinf(trial.violation)
            for trial in self._seen.values()
        ):
            self._evaluate(any_support(limits, program, weights, self._clock.remaining), relaxed)
        return self._seen[self._improved()]

    def _thinned(self) -> Trial:
        """Drop some of the smallest holdings, or raise one that falls short, and solve again."""
        box, limits, n, trial = self._program.box, self._limits, self._program.n, self._relaxed
        lower, upper = box.lower.copy(), box.upper.copy()
        while not meets(limits, weights := trial.x[:n]) and not self._clock.expired:
            sizes = np.where((lower > 0) | (upper < 0), np.inf, np.abs(weights))
            held = np.flatnonzero(np.abs(weights) > DUST)
            order = held[np.argsort(sizes[held], kind="stable")]
            small = np.abs(weights[held]) < limits.size
            excess = max(len(held) - limits.count, int((sizes[held] < limits.size / 2).sum()))
            if excess > 0:
                dropped = order[: excess // 3 + 1]
                if np.isinf(sizes[dropped]).any():
                    break
                out = np.append(
                    dropped, np.flatnonzero((sizes <= DUST) & (len(held) > limits.count))
                )
                lower[out] = upper[out] = 0.0
            else:
                i = held[small][np.abs(weights[held[small]]).argmax()]
                if weights[i] > 0:
                    lower[i] = limits.size
                else:
                    upper[i] = -limits.size
            thinner = self._relaxations.solve(lower, upper, trial)
            if (
                np.isinf(thinner.objective)
                or not (np.clip(thinner.x[:n], lower, upper) == thinner.x[:n]).all()
            ):
                break
            trial = thinner
        return trial

    def _evaluate(self, support: Support, near: Trial) -> Trial:
        if support not in self._seen:
            box = box_of(self._limits, self._program.box, support)
            self._seen[support] = self._relaxations.solve(box.lower, box.upper, near)
        return self._seen[support]

    def _improved(self) -> Support:
        """Try the moves from the best choice, and take the first that helps.

        When none does, try those from the runners-up, which reach what is two swaps away.
        """
        seen, relaxations, clock = self._seen, self._relaxations, self._clock
        effort = _QUICK_EFFORT if relaxations.quick else _SLOW_EFFORT
        relaxed = self._relaxed.x[: self._program.n]
        best, idle = min(seen, key=lambda support: seen[support].rank), 0
        tried: set[Support] = set()
        # Until something is feasible, the search does not give up, and may take twice the effort.
        while (idle <= _RUNNERS_UP or seen[best].violation) and len(tried) < len(seen):
            support = min((s for s in seen if s not in tried), key=lambda s: seen[s].rank)
            tried.add(support)
            idle += 1
            for other, near in moves(relaxations, self._limits, support, seen[support], relaxed):
                leader = seen[best]
                if clock.expired or relaxations.count > effort * (2 if leader.violation else 1):
                    return best
                clock.report(f"choosing holdings: objective {leader.objective:.8g}")
                to_beat = leader.violation * (1 - 1e-6), leader.objective - 1e-9 * relaxations.scale
                if self._evaluate(other, replace(seen[support], x=near)).rank < to_beat:
                    best, idle = other, 0
                    break
        return best
