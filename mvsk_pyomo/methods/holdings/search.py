"""Chooses which assets to hold, under `MaxAssets` and `MinHolding`.

A few `seeds` are evaluated first, and `moves` then improve on the best. The limits hold exactly,
and the choice is not proved best.
"""

from bisect import insort
from collections.abc import Iterable
from dataclasses import replace
from operator import attrgetter

import numpy as np

from mvsk_pyomo.constraints.holdings import HoldingLimits
from mvsk_pyomo.methods.descent.sqp import Trial
from mvsk_pyomo.methods.holdings.moves import moves
from mvsk_pyomo.methods.holdings.relaxations import Relaxations
from mvsk_pyomo.methods.holdings.seeds import greedy, sampled, thinned
from mvsk_pyomo.methods.holdings.supports import (
    Support,
    any_support,
    box_of,
    meets,
    rounded,
    support_of,
)
from mvsk_pyomo.methods.stages import Lead, State
from mvsk_pyomo.methods.starts.pairs import pair_trades
from mvsk_solvers.branch_and_bound.gaps import relative_gap
from mvsk_solvers.clock import Clock

_RUNNERS_UP, _RUNNERS_UP_NONCONVEX = 5, 10  # choices whose moves are tried after the best one's
# The solves that a search may take: with quick steps, and with the solver. Each is a few seconds.
_QUICK_EFFORT, _SLOW_EFFORT = 700, 250
_FIRMER = (3.0, 3.0, 100.0, 0.0)  # by how many times its size a broken limit's multiplier grows
_PAIRS = 6  # pair trades among the seeds
_RESTARTS = 2  # further seeds that get descents of their own
_FAR = 0.5  # the relative gap to the best portfolio without the limits, past which they do
_rank = attrgetter("rank")


class HoldingSearch:
    """A local search over choices of holdings. `relaxed` is the best point without the limits."""

    def __init__(
        self, relaxations: Relaxations, limits: HoldingLimits, relaxed: Trial, clock: Clock
    ) -> None:
        self._relaxations, self._limits = relaxations, limits
        self._relaxed, self._clock = relaxed, clock
        self._program = relaxations.program
        self._seen: dict[Support, Trial] = {}
        self._known: dict[Support, Lead] = {}
        """What an earlier round on tail periods found."""

    def begin(self, state: State) -> None:
        """Evaluate the user's start, and the seeds or else the choices of an earlier search."""
        program, limits, relaxed = self._program, self._limits, self._relaxed
        if (given := state.given) is not None:
            found = self._try(replace(relaxed, x=given))
            if meets(limits, weights := given[: program.n]) and program.nlp.feasible(given):
                itself = Trial(given, program.nlp.value(given))
                self._seen[support_of(weights)] = min(found, itself, key=_rank)
        self._resume(state.choices)
        if not state.choices or self.leader.violation:
            self._seed(state.ends)
        linear = program.nlp.constraints.linear.all()
        if self.leader.violation > 0 if linear else np.isinf(self.leader.violation):
            weights = relaxed.x[: program.n]
            self._evaluate(any_support(limits, program, weights, self._clock.remaining), relaxed)

    def leads(self) -> tuple[Lead, ...]:
        """What is known of each choice that was examined, in this search or an earlier one."""
        leads, n = dict(self._known), self._program.n
        for support, trial in self._seen.items():
            if trial.bound > -np.inf:
                leads[support] = Lead(trial.bound, trial.x[:n])
            elif not trial.violation:
                leads[support] = Lead(trial.objective, trial.x[:n])
        return tuple(sorted(leads.values(), key=lambda lead: lead.objective))

    @property
    def leader(self) -> Trial:
        """The best so far, feasible or not."""
        return min(self._seen.values(), key=_rank)

    def _resume(self, choices: Iterable[Lead]) -> None:
        """Evaluate the best choices of an earlier search, until the others cannot win."""
        for lead in choices:
            self._known.setdefault(support_of(lead.weights), lead)
            contends = not self._seen or (0.0, lead.objective) < self.leader.rank
            if contends and not (self._seen and self._spent):
                self._try(Trial(self._program.rough_point(lead.weights)))

    def _seed(self, ends: Iterable[Lead]) -> None:
        relaxations, limits, relaxed = self._relaxations, self._limits, self._relaxed
        program = self._program
        self._try(relaxed)
        self._try(thinned(relaxations, limits, relaxed, self._clock))
        if relaxations.quick and limits.count < len(support_of(relaxed.x[: program.n])):
            self._seed_greedily()
        if program.convex:
            return
        others = [weights for _, weights in ends]
        if program.box.most_short:
            others += [weights for weights, _ in pair_trades(program, _PAIRS)]
            others += sampled(program, limits)
        for weights in others:
            if not self._spent:
                self._try(Trial(program.rough_point(weights)))

    def _seed_greedily(self) -> None:
        """While the choice breaks a curved limit, such as a tracking error, weigh that more."""
        relaxations, relaxed, nlp = self._relaxations, self._relaxed, self._program.nlp
        y = np.zeros(nlp.constraints.size) if relaxed.multipliers is None else relaxed.multipliers
        for firmness in _FIRMER:
            weights = greedy(relaxations, self._limits, replace(relaxed, multipliers=y))
            found = self._try(replace(relaxed, x=np.append(weights, relaxed.x[len(weights) :])))
            broken = np.where(nlp.constraints.linear, 0.0, nlp.row_violations(found.x))
            if not (found.violation and 0 < broken.max() < np.inf) or self._clock.expired:
                return
            sides = np.where(nlp.constraints.value(found.x) > nlp.row_upper, 1.0, -1.0)
            unit = np.maximum(relaxations.scale / nlp.row_sizes(found.x), np.abs(y))
            y = y + firmness * sides * unit * broken / broken.max()

    def _try(self, near: Trial) -> Trial:
        """Evaluate the largest holdings of a point. Where minima are local, the point matters."""
        program = self._program
        support = rounded(self._limits, program.box, near.x[: program.n])
        earlier = None if program.convex else self._seen.pop(support, None)
        found = self._evaluate(support, near)
        self._seen[support] = min(found, earlier or found, key=_rank)
        return self._seen[support]

    def _evaluate(self, support: Support, near: Trial, cutoff: float = np.inf) -> Trial:
        if support not in self._seen:
            box = box_of(self._limits, self._program.box, support)
            self._seen[support] = self._relaxations.solve(box.lower, box.upper, near, cutoff)
        return self._seen[support]

    @property
    def _spent(self) -> bool:
        """Until something is feasible, the search may take twice the effort."""
        effort = _QUICK_EFFORT if self._relaxations.quick else _SLOW_EFFORT
        count = self._relaxations.count
        spent = count > effort and (count > 2 * effort or not self.leader.violation)
        return spent or self._clock.expired

    def improve(self) -> None:
        """Descend from the best seeds.

        Where the limits cost most of the objective, as in tracking an index, many choices are about
        as good and a descent soon sticks. So the other seeds then get descents of their own.
        """
        seeds = sorted(self._seen, key=lambda support: self._seen[support].rank)
        self._descend(set(seeds))
        for seed in seeds[1 : 1 + _RESTARTS]:
            if relative_gap(self.leader.objective, self._relaxed.objective) > _FAR:
                self._descend({seed})

    def _descend(self, waiting: set[Support]) -> None:
        """Try the moves from the best choice, and take the first that helps.

        When none does, try those from the runners-up, which reach what is two swaps away.
        """
        seen, relaxations = self._seen, self._relaxations
        relaxed, met = self._relaxed.x[: self._program.n], set(waiting)
        leader, idle = min((seen[support] for support in waiting), key=_rank), 0
        one_minimum = self._program.proves(self._relaxed.objective)  # for each choice of holdings
        runners_up = _RUNNERS_UP if one_minimum else _RUNNERS_UP_NONCONVEX
        while waiting and (idle <= runners_up or leader.violation) and not self._spent:
            support = min(waiting, key=lambda s: (seen[s].rank, sorted(s)))
            waiting.remove(support)
            trial, idle = seen[support], idle + 1
            # A choice that is sure to end behind the remaining runners-up is not worth finishing.
            rivals = sorted(seen[s].objective for s in waiting if not seen[s].violation)
            for other, near in moves(relaxations, self._limits, support, trial, relaxed):
                known = self._known.get(other)
                if other in met or (known and (0.0, known.objective) >= leader.rank):
                    continue
                if self._spent:
                    return
                self._clock.report(f"choosing holdings: objective {leader.objective:.8g}")
                last = min(rivals[max(runners_up - idle, 0) :], default=np.inf)
                cutoff = np.inf if leader.violation else last
                found = self._evaluate(other, replace(trial, x=near), cutoff)
                met.add(other)
                waiting.add(other)
                to_beat = leader.violation * (1 - 1e-6), leader.objective - 1e-9 * relaxations.scale
                if found.rank < to_beat:
                    leader, idle = found, 0
                    break
                if not found.violation:
                    insort(rivals, found.objective)
