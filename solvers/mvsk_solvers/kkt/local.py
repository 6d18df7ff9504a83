"""One NLP through one back end, with the answer checked and its bounds made exact."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from mvsk_solvers.arrays import Array
from mvsk_solvers.backends.base import Answer, Backend, Request
from mvsk_solvers.clock import Clock
from mvsk_solvers.kkt.crossover import Face
from mvsk_solvers.kkt.stationarity import stationarity
from mvsk_solvers.outcome import STOPS, Iteration, Outcome, Status
from mvsk_solvers.program.nlp import NLP
from mvsk_solvers.steps import Steps

Scale = Callable[[Array], float]
"""The magnitude of an objective at a point: positive, and not finite where it has no value."""

TOLERANCE = 1e-6
PASSES = "The point passes the KKT check."
CROSSOVER = "crossover"
"""The crossover's name in `Steps`. It counts an iteration for each answer that it refined."""
_FARTHEST_REFINEMENT = 0.05
_WARM_ITERATIONS = 100


@dataclass(frozen=True)
class Solver:
    """A back end, with how exact it must be and how long it may take."""

    backend: Backend
    clock: Clock = field(default_factory=Clock)
    tolerance: float = TOLERANCE
    max_iterations: int | None = None
    steps: Steps = field(default_factory=Steps)
    """Shared by every copy of this solver that one solve makes."""

    def call(self, request: Request) -> Answer:
        """Call the back end. Every call goes through here, so that `steps` records it."""
        with self.steps.engine(self.backend.name) as tally:
            answer = self.backend.solve(request)
            tally.iterations += len(answer.history)
        return answer


@dataclass(frozen=True)
class Checked:
    """A point with its KKT residual. `refined` is true if Newton steps moved it there."""

    x: Array
    residual: float
    """The KKT residual; infinite if x is infeasible, or f has no value there."""
    multipliers: Array | None = None
    refined: bool = False


def check(
    nlp: NLP, x: Array, scale: float, tolerance: float, multipliers: Array | None = None
) -> Checked:
    """Measure the KKT residual at x. Better multipliers are sought only if these fall short."""
    if not (np.isfinite(scale) and nlp.feasible(x)):
        return Checked(x, np.inf)
    found = stationarity(nlp, x, multipliers, tolerance * scale)
    return Checked(x, max(found.gap, 0.0) / scale, found.multipliers)


def settle(
    nlp: NLP,
    x: Array,
    scale: float,
    tolerance: float,
    multipliers: Array | None = None,
    refine: bool = False,
    nearness: tuple[float, ...] = (1e-6, 1e-8, 1e-10),
) -> Checked:
    """Put x exactly on the bounds and rows that it nearly meets, and measure the result.

    With `refine`, Newton steps make up the last digits that a solver left, if it left any.
    """
    if not (np.isfinite(x).all() and np.isfinite(scale)):
        return Checked(x, np.inf)

    tried: list[Checked] = []

    def candidates() -> Iterator[Checked]:
        for threshold in nearness:
            yield check(nlp, Face(nlp, x, threshold).project(), scale, tolerance, multipliers)
        for threshold in (1e-6, 1e-4, 1e-8) if refine else ():
            # Without multipliers, Newton's first step would see no curvature in the constraints.
            face = Face(
                nlp, x, threshold, tried[0].multipliers if multipliers is None else multipliers
            )
            point = face.descend(scale)
            near = np.abs(point - x).max() <= _FARTHEST_REFINEMENT * (1 + np.abs(x).max())
            if near and nlp.value(point) <= nlp.value(x) + 1e-4 * scale:
                found = check(nlp, point, scale, tolerance, face.multipliers)
                yield Checked(point, found.residual, found.multipliers, refined=True)
        yield check(nlp, np.clip(x, nlp.lower, nlp.upper), scale, tolerance, multipliers)

    for candidate in candidates():
        if candidate.residual <= tolerance:
            return candidate
        tried.append(candidate)
    # Among points that are about as good, the first has the most exact zeros.
    least = min(candidate.residual for candidate in tried)
    return next(candidate for candidate in tried if candidate.residual <= 2 * least)


def solve_nlp(
    nlp: NLP, start: Array, scale: Scale, solver: Solver, multipliers: Array | None = None
) -> Outcome:
    """Find a KKT point. The status is `converged` only if the check here says so.

    The solver runs again if a warm start misled it, or if the objective turned out to have a very
    different magnitude at its answer than at the start.
    """
    if not len(start):  # no solver takes a program without variables
        residual = 0.0 if nlp.feasible(start) else np.inf
        status, zero = verdict(residual == 0, Status.FAILED), np.zeros(nlp.constraints.size)
        return Outcome(start, nlp.value(start), status, "Nothing can move.", residual, 0, (), zero)
    history: tuple[Iteration, ...] = ()
    x, budget = start, solver.max_iterations or 3000
    for _ in range(4):
        used, left, warm = scale(x), budget - len(history), multipliers is not None
        allowed = min(left, _WARM_ITERATIONS) if warm else left
        answer = solver.call(Request(nlp, x, used, solver.clock, allowed, multipliers))
        history += answer.history
        stopped = answer.status in STOPS and not (warm and answer.status is Status.ITERATION_LIMIT)
        size = scale(answer.x) if np.isfinite(answer.x).all() else np.inf
        with solver.steps.engine(CROSSOVER) as tally:
            found = settle(nlp, answer.x, size, solver.tolerance, answer.multipliers, not stopped)
            tally.iterations += found.refined
        if found.residual == np.inf:  # with no interior, the start may be all there is
            fallback = settle(nlp, start, scale(start), solver.tolerance)
            found = fallback if fallback.residual < np.inf else found
        rescale = not 0.1 < size / used < 10 and found.residual < np.inf
        done = found.residual <= solver.tolerance or stopped or len(history) >= budget
        if done or not (warm or rescale):
            break
        x, multipliers = found.x if rescale else x, None
    # A global solver that ran out of time has not done its job, even at a KKT point.
    unfinished = answer.status is Status.TIME_LIMIT and solver.backend.algebraic
    status = verdict(found.residual <= solver.tolerance and not unfinished, answer.status)
    message = answer.message
    if status is Status.CONVERGED and answer.status is Status.FAILED:
        message = PASSES  # at a vertex, say, where a solver finds nothing left to do
    if found.refined:
        message += " Refined by Newton steps."
    elif status is Status.CONVERGED and answer.status not in (status, Status.FAILED):
        message += " The point passes the KKT check all the same."
    return Outcome(
        x=found.x,
        objective=nlp.value(found.x),
        status=status,
        message=message,
        kkt_residual=found.residual,
        iterations=len(history),
        history=history,
        multipliers=found.multipliers,
        refined=found.refined,
    )


def verdict(verified: bool, claimed: Status) -> Status:
    """The status to report: `converged` only if our check passed, whatever the solver claimed."""
    if verified:
        return Status.CONVERGED
    return Status.SMALL_STEP if claimed is Status.CONVERGED else claimed
