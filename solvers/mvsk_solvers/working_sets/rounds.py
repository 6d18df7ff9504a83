"""Solves on a few variables at a time, and lets others enter by their reduced costs."""

from dataclasses import replace

import numpy as np

from mvsk_solvers.arrays import Array, Mask
from mvsk_solvers.kkt.local import PASSES, Scale, Solver, solve_nlp
from mvsk_solvers.kkt.stationarity import stationarity
from mvsk_solvers.outcome import Iteration, Outcome, Status
from mvsk_solvers.program.hinges import Hinges
from mvsk_solvers.program.nlp import NLP
from mvsk_solvers.working_sets.pricing import entering

_FIRST_BATCH, _LARGEST_BATCH, _FEWEST = 24, 192, 8
_LARGEST_START, _LARGEST_FINISH = 200, 300
_MOST_ROUNDS, _MOST_STALLS = 200, 6


def solve_on_working_set(
    nlp: NLP,
    start: Array,
    count: int,
    scale: Scale,
    solver: Solver,
    multipliers: Array | None = None,
) -> Outcome:
    """Find a KKT point from a feasible start. An iteration is one call to the solver.

    Only the first `count` variables may be left out of the working set, held where they are.
    Each round lets in those whose reduced cost is most attractive, and lets out those that end
    on a bound or a kink. Batches grow with the set, so that a dense answer takes few rounds too.
    Give `multipliers` only if the start is very near the answer, for a warm start.
    """
    with solver.steps.engine("working set") as tally:
        outcome = _rounds(nlp, start, count, scale, solver, multipliers)
        tally.iterations += outcome.iterations
    return outcome


def _rounds(
    nlp: NLP, start: Array, count: int, scale: Scale, solver: Solver, multipliers: Array | None
) -> Outcome:
    x, value, hinges = start, nlp.value(start), Hinges(nlp, count)
    optional = np.arange(len(x)) < count

    def moving(x: Array) -> Mask:
        return ~optional | ((x > nlp.lower) & (x < nlp.upper) & ~hinges.at_kink(x))

    free = moving(x)
    size = scale(x)
    enough = solver.tolerance * size
    kkt = stationarity(nlp, x, multipliers, enough if multipliers is None else np.inf)
    warm = kkt.gap <= enough or multipliers is not None
    if kkt.gap <= enough:  # the solver need not see more than it factors quickly
        inside = np.flatnonzero(free[:count])
        by_gain = inside[np.argsort(-np.abs(kkt.gains[inside]), kind="stable")]
        free[by_gain[_LARGEST_FINISH:]] = False
    if not warm and np.count_nonzero(free[:count]) > _LARGEST_START:
        free = ~optional
    if not warm or not free[:count].any():
        free |= _entering(nlp, x, kkt.reduced, free, _FIRST_BATCH, _FIRST_BATCH)
    history: list[Iteration] = []
    status, stalls = Status.ITERATION_LIMIT, 0
    # The whole problem has one tolerance to spend, and the working set must not use it all.
    inner = replace(solver, tolerance=solver.tolerance / 10, max_iterations=1000)
    for _ in range(solver.max_iterations or _MOST_ROUNDS):
        solved = hinges.follow(free, x)
        outcome = _solve_on(nlp, solved, x, scale, inner, kkt.multipliers, warm)
        if outcome.status is Status.UNBOUNDED:
            return outcome
        noise, warm = solver.tolerance * size, False
        fall = value - outcome.objective if np.isfinite(outcome.kkt_residual) else -np.inf
        if fall >= -noise:
            x, value = outcome.x, outcome.objective
        stalls = 0 if fall > 1e-3 * noise else stalls + 1

        # The solver's multipliers give good reduced costs, except at a degenerate vertex.
        size, y = scale(x), outcome.multipliers
        y = None if y is None else hinges.complete(y, solved, x)
        # With hinges a linear program is slow. x has hardly moved, so try the last multipliers.
        if stalls and y is not None and len(hinges.rows):
            y = min(y, kkt.multipliers, key=lambda y: stationarity(nlp, x, y, np.inf).gap)
        kkt = stationarity(nlp, x, y, solver.tolerance * size if stalls else np.inf)
        history.append(Iteration(solver.clock.elapsed, value, max(kkt.gap, 0.0) / size))
        solver.clock.report(f"{solved.sum()} variables in the working set: objective {value:.8g}")
        if kkt.gap <= solver.tolerance * size:
            status = Status.CONVERGED
            break
        if solver.clock.expired or stalls >= _MOST_STALLS or (stalls and free.all()):
            status = Status.TIME_LIMIT if solver.clock.expired else Status.SMALL_STEP
            break
        free = free if stalls else free & moving(x)
        grown = min(_FIRST_BATCH << max(len(history) - 1, 0), _LARGEST_BATCH)
        batch = max(grown, int(free[:count].sum()))
        fewest = batch if stalls > 1 else _FEWEST << min(len(history) // 2, 3)
        free |= _entering(nlp, x, kkt.reduced, free, batch, fewest)
        if stalls > 2 and kkt.step is not None:  # a direction that is sure to descend
            free |= kkt.step != 0
    return Outcome(
        x=x,
        objective=value,
        status=status,
        message=_message(status, outcome),
        kkt_residual=history[-1].kkt_residual,
        iterations=len(history),
        history=tuple(history),
        multipliers=kkt.multipliers,
    )


def _message(status: Status, last: Outcome) -> str:
    """The last round's words, unless they would give the wrong reason for the ending."""
    if status is Status.CONVERGED and last.status is not status:
        return PASSES
    if status is Status.TIME_LIMIT and last.status is not status:
        return "Reached the time limit."
    if status is Status.ITERATION_LIMIT:
        return "Reached the iteration limit."
    return last.message


def _solve_on(
    nlp: NLP, free: Mask, x: Array, scale: Scale, solver: Solver, multipliers: Array, warm: bool
) -> Outcome:
    """Solve with the other variables fixed. If a cold start ends above x, try a warm one."""

    def filled(part: Array) -> Array:
        whole = x.copy()
        whole[free] = part
        return whole

    small = nlp.restrict(free, x)
    for guess in (multipliers,) if warm else (None, multipliers):
        outcome = solve_nlp(small, x[free], lambda part: scale(filled(part)), solver, guess)
        if outcome.objective <= small.value(x[free]) + solver.tolerance * scale(x):
            break
    return replace(outcome, x=filled(outcome.x))


def _entering(nlp: NLP, x: Array, reduced: Array, free: Mask, most: int, fewest: int) -> Mask:
    """The variables outside the set that gain most by rising, and those that do by falling."""
    chosen = np.zeros(len(x), bool)
    for able, costs in ((x < nlp.upper, reduced), (x > nlp.lower, -reduced)):
        chosen[entering(np.where(able & ~free, costs, np.inf), fewest, most)] = True
    return chosen
