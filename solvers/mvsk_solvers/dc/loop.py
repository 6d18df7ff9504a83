"""DCA and boosted DCA: Algorithms 1, 3, 4 and 5 of arXiv:1906.01509, as one loop."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from mvsk_solvers.arrays import Array
from mvsk_solvers.dc.line_search import LineSearch, boost
from mvsk_solvers.kkt.local import Scale, Solver, check, settle, verdict
from mvsk_solvers.outcome import Iteration, Outcome, Status
from mvsk_solvers.program.nlp import NLP

Stopping = Literal["kkt", "paper"]

MAX_ITERATIONS = 10_000
_VALUE_CHANGE, _POINT_CHANGE = 1e-6, 1e-4  # the paper's epsilon_1 and epsilon_2
_NOISE = 1e-11  # a rise in f, relative to its scale, that a solver's last digits explain
_PATIENCE = 100  # iterations in a row that lower neither f nor the residual, before giving up


class SubproblemError(Exception):
    """The convex subproblem gave no usable point."""

    def __init__(self, status: Status, message: str) -> None:
        super().__init__(message)
        self.status = status


@dataclass(frozen=True)
class DCProgram:
    """min f = G - H over a convex set."""

    nlp: NLP
    """f and the constraints. Where H has a kink, the gradient is that of G less a subgradient."""
    step: Callable[[Array], Array]
    """x -> argmin G(y) - <y, v> over the set, for a subgradient v of H at x (42)."""
    scale: Scale


def run_dca(
    program: DCProgram,
    start: Array,
    solver: Solver,
    search: LineSearch | None = None,
    stopping: Stopping = "kkt",
) -> Outcome:
    """Algorithm 3, or plain DCA if `search` is None.

    The "paper" rule assumes that f is near 1, and stops once the change in f or in x is small.
    That is the rule of section 4.1, and it reproduces Table 1; the printed algorithms wait for
    both. Under either rule `converged` means that the KKT residual is within the tolerance.
    """
    nlp, x, clock = program.nlp, start, solver.clock
    value, current = nlp.value(x), check(nlp, x, program.scale(x), solver.tolerance)
    history: list[Iteration] = []
    skipped: list[str] = []
    status, message = Status.ITERATION_LIMIT, "Reached the iteration limit."
    lowest, idle = np.array([np.inf, np.inf]), 0
    for k in range(1, (solver.max_iterations or MAX_ITERATIONS) + 1):
        try:
            y, alpha, reason = program.step(x), 0.0, ""
        except SubproblemError as error:
            status, message = error.status, f"Subproblem {k} was not solved. {error}"
            break
        if search is not None:
            unit = 1.0 if stopping == "paper" else program.scale(y)
            y, alpha, reason = boost(nlp, x, y, search, unit)
        new, scale = nlp.value(y), program.scale(y)
        rise = (new - value - 4 * np.spacing(abs(value))) / scale - _NOISE
        # A point just outside a curved boundary is a little lower than any inside it.
        if np.isfinite(current.residual) and rise > 0 and rise > 10 * nlp.violation(x):
            status, message = Status.SMALL_STEP, f"Subproblem {k} found no descent."
            break
        moved, fall = float(np.linalg.norm(y - x)), abs(value - new)
        x, value = y, new
        current = check(nlp, x, scale, solver.tolerance, current.multipliers)
        history.append(Iteration(clock.elapsed, value, current.residual, moved, alpha))
        skipped.append(reason)
        clock.report(f"iteration {k}: objective {value:.8g}, KKT residual {current.residual:.1e}")

        if stopping == "kkt" and current.residual <= solver.tolerance:
            status, message = Status.CONVERGED, "The KKT residual met the tolerance."
            break
        near = moved <= _POINT_CHANGE * (1 + np.linalg.norm(x))
        if stopping == "paper" and (near or fall <= _VALUE_CHANGE * (1 + abs(value))):
            status, message = Status.SMALL_STEP, "The paper's stopping rule was met."
            break
        idle = 0 if (lowest > [value, current.residual]).any() else idle + 1
        lowest = np.minimum(lowest, [value, current.residual])
        if moved == 0 or idle >= _PATIENCE:
            status, message = Status.SMALL_STEP, "The iterates stopped improving."
            break
        if clock.expired:
            status, message = Status.TIME_LIMIT, "Reached the time limit."
            break
    # A variable on its way to a bound may still be well short of it when the residual is met.
    nearness = (1e-3, 1e-4, 1e-6, 1e-8) if status is Status.CONVERGED else (1e-8, 1e-10)
    final = settle(
        nlp, x, program.scale(x), solver.tolerance, current.multipliers, nearness=nearness
    )
    status = verdict(final.residual <= solver.tolerance, status)
    return Outcome(
        x=final.x,
        objective=nlp.value(final.x),
        status=status,
        message=message,
        kkt_residual=final.residual,
        iterations=len(history),
        history=tuple(history),
        multipliers=final.multipliers,
        skipped_boosts=Counter(filter(None, skipped)),
    )
