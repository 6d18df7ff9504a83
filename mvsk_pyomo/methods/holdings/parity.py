"""Chooses the assets among which risk parity shares the risk, before its model is written.

An asset takes part unless it has no risk or the constraints keep it out. It is held long, unless
its bounds allow only a short position. Under `MaxAssets` and `MinHolding` the smallest holdings are
dropped until the rest fit, and swaps then lower the goal. The number of holdings stays as it is,
since the goal by itself would always prefer a single calm asset.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from mvsk_pyomo.constraints.holdings import HoldingLimits
from mvsk_pyomo.data.phrases import listed
from mvsk_pyomo.errors import InfeasibleError, InputError, SolverError, UnboundedError
from mvsk_pyomo.estimates.moments import RISKLESS
from mvsk_pyomo.goals.base import Goal
from mvsk_pyomo.goals.parity import RiskParity
from mvsk_pyomo.goals.variance import LeastVariance
from mvsk_pyomo.methods.descent.parity import equal_contributions
from mvsk_pyomo.methods.holdings.supports import Support, box_of, support_of
from mvsk_pyomo.methods.starts.domain import holdable
from mvsk_pyomo.methods.starts.search import feasible_start, unexplained
from mvsk_pyomo.models.box import Box
from mvsk_pyomo.models.program import Program
from mvsk_solvers.arrays import Array
from mvsk_solvers.kkt.local import Solver

Solve = Callable[[Goal, Box], Array]
"""The best weights under another goal, within narrower bounds."""

_SWAPS = 30  # from each choice, the most promising that are tried
_EFFORT = 60  # the solves under all the constraints that a search may take


def choose_sides(
    goal: RiskParity, program: Program, solve: Solve, solver: Solver
) -> tuple[RiskParity, list[str]]:
    """The prepared goal, and notes. `program` has the problem's constraints, and any goal."""
    box, names = program.box, program.assets.index
    risky = program.estimate.variances > RISKLESS
    if not risky.any():
        raise InputError("No asset has any risk for risk parity to share out. Add some that have.")
    wanted = risky * np.select([box.upper > 0, box.lower < 0], [1.0, -1.0], 0.0)
    sides = wanted
    if program.instance.constraints:
        feasible_start(program, solver)
        sides = wanted * holdable(program.nlp, wanted)
    if not sides.any():
        raise InputError(
            "Risk parity holds each risky asset long, and the constraints allow no such portfolio. "
            "Loosen them; or, to hold an asset short, give it a cap of zero and a floor below that."
        )
    notes = []
    if (kept_out := wanted != sides).any():
        notes.append(f"The constraints keep out of the parity: {listed(names[kept_out])}.")
    if ((sides > 0) & (box.lower < 0)).any():
        notes.append(
            "Risk parity holds an asset long wherever it can, though it may be sold short."
        )
    lower = np.where(risky & (sides >= 0), np.maximum(box.lower, 0.0), box.lower)
    upper = np.where(risky & (sides <= 0), np.minimum(box.upper, 0.0), box.upper)
    goal = goal.among(sides, replace(box, lower=lower, upper=upper))
    if (limits := program.instance.holding_limits) is None:
        return goal, notes
    return _Search(goal, program, limits, solve, solver).run(), notes


class _Search:
    def __init__(
        self,
        goal: RiskParity,
        program: Program,
        limits: HoldingLimits,
        solve: Solve,
        solver: Solver,
    ) -> None:
        assert goal.sides is not None and goal.box is not None
        self._goal, self._sides, self._box = goal, goal.sides, goal.box
        self._estimate, self._limits = program.estimate, limits
        self._solve, self._solver = solve, solver
        self._scores: dict[Support, float] = {}
        self._refusal: Exception | None = None

    def run(self) -> RiskParity:
        best = next((s for s in self._seeds() if self._score(s) < np.inf), None)
        if best is None:
            raise self._refusal or SolverError(
                "No holdings were found that meet the constraints and share the risk. That is no "
                "proof that there are none. Raise MaxAssets, or loosen the other limits."
            )
        while better := next(filter(self._beats(best), self._swaps(best)), None):
            best = better
        return self._among(best)

    def _seeds(self) -> Iterator[Support]:
        """The thinned parity. Then, to meet other limits, fewer and fewer of its holdings beside
        those of the least variance, which raises the error if nothing meets them."""
        forced = support_of(np.clip(0.0, self._box.lower, self._box.upper))
        thinned = self._thinned(forced)
        yield forced | support_of(thinned)
        needed = support_of(self._solve(LeastVariance(), self._box))
        ranked = sorted(support_of(thinned) - needed, key=lambda new: -abs(thinned[new[0]]))
        room = min(len(ranked), self._limits.count - len(needed))
        for count in dict.fromkeys([room, max(room - 1, 0), room // 2, 0]):
            yield needed | frozenset(ranked[:count])

    def _thinned(self, forced: Support) -> Array:
        """Parity among as many assets as fit the limits on holdings, whatever the other limits."""
        sides, limits, box = self._sides.copy(), self._limits, self._box
        places = limits.count - sum(not sides[i] for i, _ in forced)
        while True:
            sizes = np.abs(x := self._parity(sides)) * (abs(box.budget) or 1.0)
            optional = np.flatnonzero((sides != 0) & ~box.forced)
            small = int(np.count_nonzero(sizes[optional] < limits.size))
            excess = max(int(np.count_nonzero(sides)) - places, min(small, 1), small // 4)
            if excess <= 0 or not len(optional) or np.count_nonzero(sides) == 1:
                return x
            sides[optional[np.argsort(sizes[optional], kind="stable")[: excess // 3 + 1]]] = 0.0

    def _parity(self, sides: Array) -> Array:
        return equal_contributions(self._goal, self._estimate, sides, self._solver)

    def _among(self, support: Support) -> RiskParity:
        held = np.isin(np.arange(len(self._sides)), [i for i, _ in support])
        return self._goal.among(self._sides * held, box_of(self._limits, self._box, support))

    def _score(self, support: Support) -> float:
        """The goal under all the constraints, or infinity if these holdings cannot meet them."""
        if support not in self._scores:
            goal, self._scores[support] = self._among(support), np.inf
            assert goal.sides is not None and goal.box is not None
            try:
                with suppress(InfeasibleError, SolverError), unexplained():
                    if goal.sides.any():
                        x = self._solve(goal, goal.box)
                        self._scores[support] = goal.score(self._estimate, x, 0.0)
            except UnboundedError as error:
                self._refusal = error
        return self._scores[support]

    def _beats(self, best: Support) -> Callable[[Support], bool]:
        target = self._scores[best] - 1e-9

        def beats(support: Support) -> bool:
            if len(self._scores) >= _EFFORT or self._solver.clock.expired:
                return False
            goal = self._among(support)
            assert goal.sides is not None
            # Other limits can only raise the goal, so most swaps need no model.
            unlimited = goal.score(self._estimate, self._parity(goal.sides), 0.0)
            return unlimited < target and self._score(support) < target

        return beats

    def _swaps(self, support: Support) -> Iterator[Support]:
        """Ranked by the goal in volatility, with the other k - 1 positions y left as they are.

        Their variance is v, and their covariance with the newcomer c. It contributes 1 / k at the
        size t that solves  (k - 1) s t^2 + (k - 2) c t = v,  where s is its own variance.
        """
        held = np.isin(np.arange(len(self._sides)), [i for i, _ in support])
        new, variance = np.flatnonzero(~held & (self._sides != 0)), self._estimate.moment(2)
        x = self._parity(self._sides * held)
        old, k = np.flatnonzero((x != 0) & ~self._box.forced), np.count_nonzero(x)
        if not (len(new) and len(old)):
            return
        s, goals = self._estimate.variances[new] * self._estimate.unbiasing, []
        for leaver in old:
            y = np.where(np.arange(len(x)) == leaver, 0.0, x)
            v, c = variance.value(y), self._sides[new] * variance.gradient(y)[new] / 2
            t, b = np.ones(len(new)), (k - 2) * c
            if k > 1:
                t = (np.sqrt(b * b + 4 * (k - 1) * s * v) - b) / (2 * (k - 1) * s)
            with np.errstate(all="ignore"):
                goals.append(np.log(v + 2 * c * t + s * t * t) / 2 - np.log(t / abs(x[leaver])) / k)
        for place in np.argsort(goals, axis=None, kind="stable")[:_SWAPS].tolist():
            i, j = int(old[place // len(new)]), int(new[place % len(new)])
            yield support - {(i, int(self._sides[i]))} | {(j, int(self._sides[j]))}
