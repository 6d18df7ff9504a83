"""What a stage is, the state that stages hand on, and the loop that runs them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from mvsk_pyomo.methods.diagnosis import unbounded
from mvsk_pyomo.models.box import without_dust
from mvsk_pyomo.models.program import Program
from mvsk_solvers.arrays import Array
from mvsk_solvers.kkt.local import Solver, check
from mvsk_solvers.outcome import Outcome, Status

_MOVED = 1e-3  # an engine that trades less than this has only polished what another one found
_NOTHING_YET = Outcome(np.zeros(0), np.nan, Status.FAILED, "", np.inf, 0)


class Lead(NamedTuple):
    """Where one descent of a search ended. With more constraints it is expected to end no lower."""

    objective: float
    weights: Array


@dataclass(frozen=True, eq=False)
class State:
    """What a solve knows between two stages."""

    program: Program
    given: Array | None = None
    """The user's start, which need not meet the constraints."""
    outcome: Outcome = _NOTHING_YET
    """The best feasible point so far. Its status counts only once a solver has checked it."""
    found_by: str = ""
    """The engine that found that point."""
    runners_up: tuple[Array, ...] = ()
    """Other points of a search that are close enough to be polished too."""
    ends: tuple[Lead, ...] = ()
    """The local minima of a search from many starts, best first."""
    choices: tuple[Lead, ...] = ()
    """The choices of holdings that a search has examined, best first. A later round on tail periods
    begins with these and with `ends`, and need not repeat those that cannot win."""
    provisional: bool = False
    """True if a search has stopped early, to go on in a round with more tail periods."""
    holdings: Array | None = None
    """The best point so far that meets MaxAssets and MinHolding. `outcome` ignores those limits
    until the last stage."""
    bound: float = -np.inf
    """No feasible portfolio has a lower objective."""
    nodes: int = 0
    """How many choices of holdings were examined for that bound."""
    ready: float = 0.0
    """The clock's reading when the set-up ended."""
    finished: float = 0.0
    """The clock's reading when the method ended, before any proof."""

    @property
    def weights(self) -> Array:
        """The weights of the best point, exactly within their bounds."""
        box = self.program.box
        return np.clip(without_dust(self.outcome.x[: self.program.n]), box.lower, box.upper) + 0.0

    def at(self, x: Array, engine: str, multipliers: Array | None = None) -> "State":
        """The state at a feasible point that is not checked yet.

        Give `multipliers` only if the point is very near a minimum: later stages warm-start there.
        """
        return self.reached(replace(_NOTHING_YET, x=x, multipliers=multipliers), engine)

    def reached(self, outcome: Outcome, engine: str) -> "State":
        """The state with a new best point. The engine is credited only if it moved the weights."""
        n, known = self.program.n, (self.outcome.x, *self.runners_up) if self.found_by else ()
        moved = all(np.abs(outcome.x[:n] - x[:n]).sum() > _MOVED for x in known)
        return replace(self, outcome=outcome, found_by=engine if moved else self.found_by)

    def ended(self, outcome: Outcome, engine: str, solver: Solver) -> "State":
        """The state after a solver's run. If the run ended infeasible, the old point is kept."""
        program, x = self.program, self.outcome.x
        if outcome.status is Status.UNBOUNDED and np.isinf(program.box.most_short):
            raise unbounded(program)
        if not program.nlp.feasible(outcome.x):
            caveat = "These weights meet the constraints, and are not optimized."
            outcome = replace(
                outcome,
                x=x,
                objective=program.nlp.value(x),
                kkt_residual=check(program.nlp, x, program.scale(x), solver.tolerance).residual,
                message=f"{outcome.message} {caveat}",
            )
        return self.reached(outcome, engine)


class Stage(NamedTuple):
    name: Literal["prepare", "start", "search", "polish", "prove"]
    work: Callable[[State, Solver], State]


def run(stages: Iterable[Stage], state: State, solver: Solver) -> State:
    """Run the stages in turn. Each engine enters its work in `solver.steps`, under its stage."""
    for name, work in stages:
        with solver.steps.stage(name):
            state = work(state, solver)
        if name in ("prepare", "start"):
            state = replace(state, ready=solver.clock.elapsed)
        elif name != "prove":
            state = replace(state, finished=solver.clock.elapsed)
    return state
