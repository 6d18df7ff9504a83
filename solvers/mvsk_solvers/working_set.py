"""Large programs with sparse answers: solve on a few variables, and price the others."""

from dataclasses import replace

import numpy as np

from mvsk_solvers.arrays import Array, Mask
from mvsk_solvers.local import Effort, Scale, solve_nlp
from mvsk_solvers.nlp import NLP
from mvsk_solvers.outcome import Iteration, Outcome, Status
from mvsk_solvers.stationarity import Stationarity, stationarity

_BATCH = 24
_LARGEST_START = 200
_MOST_ROUNDS = 200


def solve_on_working_set(
    nlp: NLP, start: Array, count: int, scale: Scale, effort: Effort
) -> Outcome:
    """Find a KKT point from a feasible start. An iteration is one call to the solver.

    Only the first `count` variables may be left out of the working set, held where they are.
    Each round lets in those whose reduced cost is most attractive, and lets out those that end
    on a bound. Batches grow, and are at least as large as the set, so a dense answer takes few rounds too.
    """
    x, value = start, nlp.value(start)
    optional = np.arange(len(x)) < count
    free = ~optional | _inside(nlp, x)
    if np.count_nonzero(free & optional) > _LARGEST_START:
        free = ~optional
    prices = stationarity(nlp, x, good_enough=effort.tolerance * scale(x))
    stationary = prices.gap <= effort.tolerance * scale(x)
    if not stationary or not free.any():
        free |= _entering(nlp, x, prices, free, _BATCH, top_up=True)
    history: list[Iteration] = []
    status, stalled = Status.ITERATION_LIMIT, False
    # The whole problem has one tolerance to spend, and the working set must not use it all.
    inner = replace(effort, tolerance=effort.tolerance / 10, max_iterations=None)
    for _ in range(effort.max_iterations or _MOST_ROUNDS):
        outcome = _solve_on(nlp, free, x, scale, inner, prices.multipliers, stationary)
        size, stationary = scale(outcome.x), False
        if outcome.status is Status.UNBOUNDED:
            return outcome
        fall = value - outcome.objective if np.isfinite(outcome.kkt_residual) else -np.inf
        if fall >= -effort.tolerance * size:
            x, value = outcome.x, outcome.objective
        # The solver's multipliers price well until a degenerate vertex stops progress.
        progress, target = fall > 1e-3 * effort.tolerance * size, effort.tolerance * scale(x)
        prices = stationarity(nlp, x, outcome.multipliers, np.inf if progress else target)
        history.append(Iteration(effort.clock.elapsed, value, max(prices.gap, 0.0) / scale(x)))
        effort.clock.report(f"{free.sum()} variables in the working set: objective {value:.8g}")
        if prices.gap <= target or effort.clock.expired:
            status = Status.CONVERGED if prices.gap <= target else Status.TIME_LIMIT
            break
        batch = max(_BATCH * 2 ** min(len(history) // 2, 4), np.count_nonzero(free & optional))
        entering = _entering(nlp, x, prices, free, batch, top_up=not progress)
        if not progress and (stalled or free.all()) and not (entering & (prices.gains > 0)).any():
            status = Status.SMALL_STEP
            break
        if progress:
            free &= ~optional | _inside(nlp, x)
        free, stalled = free | entering, not progress
    return Outcome(
        *(x, value, status, outcome.message, history[-1].kkt_residual),
        *(len(history), tuple(history), prices.multipliers),
    )


def _solve_on(
    nlp: NLP, free: Mask, x: Array, scale: Scale, effort: Effort, multipliers: Array, warm: bool
) -> Outcome:
    """Solve with the other variables held, and do not end above the start if that can be helped."""

    def filled(part: Array) -> Array:
        whole = x.copy()
        whole[free] = part
        return whole

    small = nlp.restrict(free, x)
    for guess in (multipliers,) if warm else (None, multipliers):
        outcome = solve_nlp(small, x[free], lambda part: scale(filled(part)), effort, guess)
        if outcome.objective <= small.value(x[free]) + effort.tolerance * scale(x):
            break
    return replace(outcome, x=filled(outcome.x))


def _inside(nlp: NLP, x: Array) -> Mask:
    """Off the bounds, and not at zero, where a limit on absolute values makes a kink."""
    return (x > nlp.lower) & (x < nlp.upper) & (np.abs(x) > 1e-12)


def _entering(
    nlp: NLP, x: Array, prices: Stationarity, free: Mask, batch: int, top_up: bool
) -> Mask:
    """The most attractive variables outside the set; with `top_up`, a full batch in any case."""
    rise = np.where(x < nlp.upper, -prices.reduced, -np.inf)
    appeal = np.maximum(rise, np.where(x > nlp.lower, prices.reduced, -np.inf))
    appeal[free] = -np.inf
    best = np.argsort(-appeal, kind="stable")[:batch]
    entering = np.zeros(len(x), bool)
    entering[best[appeal[best] > (-np.inf if top_up else 0.0)]] = True
    return entering
