"""Tests a KKT point of a model whose units are unknown, by trying to go downhill from it.

A small KKT residual can mislead there. The minimum may lie far beyond the distance that the gap
examines, or one steep term may set a scale that hides the others. So the values of f decide: a
point is `converged` only if f falls along none of the rays that are tried from it.

The search is skipped where the model is known to be convex and the point is stationary in any
units. On a large model it takes fewer Newton steps, so that it costs about as much as the solve.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from mvsk_solvers.arrays import Array, accumulate
from mvsk_solvers.kkt.crossover import Face
from mvsk_solvers.kkt.local import Solver, check
from mvsk_solvers.kkt.yardstick import Yardstick
from mvsk_solvers.linear_programs.solve import solve_linear_program
from mvsk_solvers.outcome import STOPS, Iteration, Outcome, Status
from mvsk_solvers.program.cones import cone_rows
from mvsk_solvers.program.nlp import NLP

Run = Callable[[Array, Solver], Outcome]
"""A local method, from a start."""

_MOST_ROUNDS = 40
_ITERATIONS = 3000
_SAME_POINT = 1e-8, 1e-11  # relative and absolute: a minimum this near counts as reached
_STRIDE, _STRIDES = 3.0, 60  # a ray is followed over 28 powers of ten
_FARTHEST = 1e20
_WORK = 4000  # Newton steps in one go, times the variables and rows
_CANCELLED = 1e-7  # a reduced cost this small, beside its terms, is zero in any units


def confirmed(run: Run, nlp: NLP, start: Array, solver: Solver) -> Outcome:
    """Run, and run again from any lower point that turns up, until none does."""
    yardstick, budget = Yardstick(nlp), solver.max_iterations or _ITERATIONS
    with np.errstate(all="ignore"):  # the rays leave the functions' domains
        x = defined_start(nlp, start)
        outcome = run(x, solver)
        if outcome.status is Status.UNBOUNDED and not outcome.objective < nlp.value(x):
            outcome = _moved(nlp, outcome, x, yardstick(x), solver)  # it ran off, but not downhill
        history: tuple[Iteration, ...] = outcome.history
        for _ in range(_MOST_ROUNDS):
            if outcome.status in STOPS or np.isinf(outcome.kkt_residual):
                break
            if outcome.status is Status.CONVERGED and _is_minimum(nlp, outcome, solver.tolerance):
                break
            lower = _lower_point(nlp, outcome, solver.tolerance)
            if lower is None:
                break
            outcome = _moved(nlp, outcome, lower, yardstick(lower), solver)
            if len(history) >= budget or solver.clock.expired:
                limit = Status.TIME_LIMIT if solver.clock.expired else Status.ITERATION_LIMIT
                message = f"Reached the {limit.replace('_', ' ')}."
                outcome = replace(outcome, status=limit, message=message)
            elif outcome.status is Status.SMALL_STEP:
                again = run(lower, replace(solver, max_iterations=budget - len(history)))
                history += again.history
                better = again.objective <= outcome.objective + yardstick.noise(lower)
                outcome = again if better and again.kkt_residual < np.inf else outcome
        else:
            message = "The objective was still falling after every restart. Rescale the variables."
            outcome = replace(outcome, status=Status.SMALL_STEP, message=message)
    if not np.isfinite(outcome.objective) and outcome.status not in STOPS:
        message = f"{outcome.message} The objective has no value there. Start inside its domain."
        outcome = replace(outcome, status=Status.FAILED, message=message)
    return replace(outcome, iterations=len(history), history=history)


def defined_start(nlp: NLP, start: Array) -> Array:
    """The start, or another point if the functions or their slopes are not finite there.

    Examples are 0 for log(x), and 1000 for exp(x).
    """
    inset = np.minimum(1.0, (nlp.upper - nlp.lower) / 2)
    inner = np.clip(np.ones(len(start)), nlp.lower + inset, nlp.upper - inset)
    shrunk = (np.clip(start / 10**k, nlp.lower, nlp.upper) for k in range(1, 19))
    for x in (start, start + (inner - start) / 100, inner, *shrunk):
        rows = nlp.constraints
        numbers = [nlp.objective.value(x), nlp.gradient(x), rows.value(x), rows.jacobian(x)]
        if np.isfinite(np.concatenate(numbers)).all():
            return x
    return start


def _moved(nlp: NLP, outcome: Outcome, x: Array, scale: float, solver: Solver) -> Outcome:
    """The outcome moved to the point x, with the status that x deserves."""
    found = check(nlp, x, scale, solver.tolerance)
    if np.abs(x).max() > _FARTHEST:
        status, message = Status.UNBOUNDED, "The objective falls as far as it was followed."
    elif found.residual <= solver.tolerance:
        status, message = Status.CONVERGED, "A line search finished the solver's work."
    else:
        status, message = Status.SMALL_STEP, "The solver stopped short of a KKT point."
    return replace(
        outcome,
        x=x,
        objective=nlp.value(x),
        status=status,
        message=message,
        kkt_residual=found.residual,
        multipliers=found.multipliers,
    )


def _is_minimum(nlp: NLP, outcome: Outcome, tolerance: float) -> bool:
    """True if the program is convex, and the point is stationary in any units of the variables.

    Each reduced cost must be a rounding error, or so small that moving the variable all the way to
    its bound gains less than the tolerance.
    """
    x, y, rows, yardstick = outcome.x, outcome.multipliers, nlp.constraints, Yardstick(nlp)
    size = yardstick.size(x)
    if y is None or outcome.kkt_residual * yardstick(x) > tolerance * size:
        return False
    gradient, pulls = nlp.gradient(x), rows.jacobian(x) * y[rows.pattern.rows]
    reduced = gradient + accumulate(rows.pattern.cols, pulls, len(x))
    terms = np.abs(gradient) + accumulate(rows.pattern.cols, np.abs(pulls), len(x))
    gains = reduced * (x - np.where(reduced > 0, nlp.lower, nlp.upper))
    if not gains[np.abs(reduced) > _CANCELLED * terms].sum() <= tolerance * size:
        return False
    return bool(nlp.objective.curvature()[0].all() and (nlp.convex_rows() | cone_rows(nlp)).all())


def _newton_steps(nlp: NLP) -> int:
    return int(np.clip(_WORK // (len(nlp.lower) + nlp.constraints.size), 2, 40))


def _lower_point(nlp: NLP, outcome: Outcome, tolerance: float) -> Array | None:
    """A feasible point that is clearly lower, clearly elsewhere, and downhill all the way."""
    x, yardstick = outcome.x, Yardstick(nlp)
    if not len(x):
        return None
    noise, near = yardstick.noise(x), _SAME_POINT[0] * np.abs(x) + _SAME_POINT[1]
    y = np.zeros(nlp.constraints.size) if outcome.multipliers is None else outcome.multipliers

    def merit(point: Array) -> float:
        """f, less whatever it gains by the slight violations that count as feasible."""
        excess = nlp.row_violations(point, np.ones(len(y)))
        value = nlp.value(point) + 2 * np.abs(y) @ excess
        return float(value) if np.isfinite(value) and nlp.feasible(point) else np.inf

    ends = (_follow(nlp, merit, x, d, near, noise) for d in _directions(nlp, x, y, near))
    elsewhere = [end for end in ends if (np.abs(end - x) > near).any()]
    best = min(elsewhere, key=merit, default=x)
    return best if merit(best) < outcome.objective - tolerance * yardstick.size(x) - noise else None


def _directions(nlp: NLP, x: Array, y: Array, near: Array) -> Iterator[Array]:
    """Directions to try: Newton's, which is the same in any units, and the steepest descent."""
    yardstick = Yardstick(nlp)
    size = yardstick.size(x) or yardstick(x)
    for scale in (size, 1e-8 * size):  # the second sees curvature that the first would damp
        yield Face(nlp, x, 1e-12, y).step(scale) - x
        yield Face(nlp, x, 1e-12, y).descend(scale, _newton_steps(nlp)) - x
    # Each variable may go about as far as its own slope and curvature would take it.
    gradient, values = nlp.gradient(x), nlp.constraints.value(x)
    slopes = np.abs(gradient + nlp.constraints.gradient(x, y))
    reach = np.fmin(slopes / np.abs(nlp.hessian_matrix(x, 1.0, y).diagonal()), 1 + np.abs(x))
    for radius in (np.maximum(reach, near), 1 + np.abs(x)):
        found = solve_linear_program(
            gradient * radius,
            nlp.constraints.jacobian_matrix(x).multiply(radius).tocsr(),
            (np.minimum(nlp.row_lower - values, 0), np.maximum(nlp.row_upper - values, 0)),
            (np.clip((nlp.lower - x) / radius, -1, 0), np.clip((nlp.upper - x) / radius, 0, 1)),
        )
        if found.x is not None:
            yield found.x * radius


def _follow(
    nlp: NLP, merit: Callable[[Array], float], x: Array, d: Array, near: Array, noise: float
) -> Array:
    """The lowest point on the ray, in ever longer strides, before f first rises."""
    length = float(np.abs(d / near).max())
    if not 0 < length < np.inf:
        return x
    # The strides begin next to x, and one of them is d itself.
    step = d / _STRIDE ** np.ceil(np.log(length) / np.log(_STRIDE))
    best, least = x, merit(x)
    for _ in range(_STRIDES + int(max(np.log(near.max() / near.min()), 0))):
        point = np.clip(x + step, nlp.lower, nlp.upper)
        if nlp.row_violations(point).max(initial=0.0) > 1e-14:
            point = Face(nlp, point, 0.0).project(_newton_steps(nlp))
        value = merit(point)
        if not value <= least + noise:
            break
        if value < least:
            best, least = point, value
        step = step * _STRIDE
    return best
