"""The search of "auto" on a nonconvex problem, under constraints besides the budget.

SQP steps race from many starts, and the solver finishes the best. If the SQP cannot take the model,
the solver itself descends from each start.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from mvsk_pyomo.methods.descent.direct import solve_whole_model
from mvsk_pyomo.methods.descent.newton import RANKING_GAP
from mvsk_pyomo.methods.descent.polish import better, search_ended, solved_from
from mvsk_pyomo.methods.descent.sqp import SQP, SqpSearch, Trial
from mvsk_pyomo.methods.multistart.candidates import APART, CLOSE, FEW_ASSETS, FINALISTS, Candidates
from mvsk_pyomo.methods.proof.cells import Cells
from mvsk_pyomo.methods.stages import Lead, State
from mvsk_pyomo.methods.starts.pairs import long_short_starts
from mvsk_pyomo.models.program import Program
from mvsk_solvers.arrays import Array
from mvsk_solvers.kkt.local import Solver, solve_nlp
from mvsk_solvers.outcome import Outcome, Status

_RACE_STEPS = 20
_LONG_SHORT_STARTS = 4
_STARTS = 12  # single assets to start from: the fewest for the SQP, and the most for the solver
_DEAR_STARTS = 3  # the single assets to start from when hundreds of weights move in each step
_MANY_ROWS = 40  # a goal with this many rows of its own is taken to have one for each period
_FURTHER_WORK = 1.25  # the iterations of such a goal's further starts, relative to its first


def search(cells: Callable[[], Cells], state: State, solver: Solver) -> State:
    """The stage that descends from many starts, and has the solver finish the best."""
    program, starts = state.program, Candidates(state.program, cells, solver)
    if program.builder.own_goal_rows >= _MANY_ROWS:
        return _on_whole_model(state, starts, solver)
    sqp = SqpSearch.of(program, state.outcome.x, solver)
    ends = [] if sqp is None else _resumed(sqp, state) or _race(sqp, state, starts, solver)
    feasible = [end for end in ends if not end.violation and program.nlp.feasible(end.x)]
    last = _interior_path(state, solver)
    if feasible:
        near_lead = feasible[0].objective + CLOSE * program.scale(feasible[0].x)
        close = [end.x for end in feasible[:FINALISTS] if end.objective <= near_lead]
        leads = tuple(Lead(end.merit, end.x[: program.n]) for end in ends)
        state = replace(state.at(close[0], SQP), runners_up=tuple(close[1:]), ends=leads)
        outcomes: Iterator[Outcome] = (solved_from(program, solver, x) for x in close)
    else:
        outcomes = _by_solver(state, starts, solver)
    return _best(chain(outcomes, last), state, starts, solver)


def _interior_path(state: State, solver: Solver) -> Iterator[Outcome]:
    """A run on the whole model can end where no vertex leads. A later round does not repeat it."""
    program = state.program
    if program.n <= FEW_ASSETS and not state.ends:
        yield solve_nlp(program.nlp, program.equal_weights(), program.scale, solver)


def _best(outcomes: Iterator[Outcome], state: State, starts: Candidates, solver: Solver) -> State:
    """Keep the best outcome, and ask for no more once it is proved, or one is unbounded."""
    program, best = state.program, next(outcomes)
    done = best.status is Status.CONVERGED and program.proves(best.objective)
    while not (done or starts.prove(best.objective)) and (found := next(outcomes, None)):
        done = found.status is Status.UNBOUNDED
        best = found if done else better(program, solver, best, found)
    return replace(search_ended(state, best, solver), bound=starts.bound)


def _others(
    program: Program, starts: Candidates, x: Array, count: int, solver: Solver
) -> Iterator[Array]:
    """The starts that follow a first descent to x."""
    # Under a budget of zero, a start that favours one asset holds nothing.
    yield from starts.besides(x, count if program.box.budget > 0 else 0)
    yield from long_short_starts(program, solver, _LONG_SHORT_STARTS)


def _race(sqp: SqpSearch, state: State, starts: Candidates, solver: Solver) -> list[Trial]:
    """The different ends of a few steps from each start, best first. The best are finished."""
    program, n = state.program, state.program.n
    first = sqp(Trial(state.outcome.x, multipliers=state.outcome.multipliers))
    if not first.violation and program.proves(first.objective):
        return [first]
    x, ends = state.outcome.x if first.violation else first.x, [first]
    dear = sqp.moving(first) > 2 * FEW_ASSETS
    count = _DEAR_STARTS if dear else max(program.instance.goal.start_count // 2, _STARTS)
    # A preference has few starts of its own. Under a limit on trading, random ones are too far.
    free = program.polynomial and not (dear or program.instance.book)
    mixes = starts.random_mixes(_STARTS if free else 0)
    for start in chain(_others(program, starts, x, count, solver), map(program.rough_point, mixes)):
        least = min(end.merit for end in ends)
        if solver.clock.expired or starts.prove(least):
            break
        solver.clock.report(f"start {len(ends) + 1}: objective {least:.8g}")
        ends.append(sqp(Trial(start), precision=RANKING_GAP, steps=_RACE_STEPS))
    different: list[Trial] = []
    for end in sorted(ends, key=lambda end: end.merit):
        if all(np.abs(end.x[:n] - other.x[:n]).sum() > APART for other in different):
            different.append(sqp(end) if len(different) < FINALISTS else end)
    return sorted(different, key=lambda end: end.merit)


def _resumed(sqp: SqpSearch, state: State) -> list[Trial]:
    """The ends of an earlier round's race, of which those that may still win descend again."""
    ends: list[Trial] = []
    for objective, weights in state.ends:
        end = Trial(state.program.rough_point(weights), violation=np.inf, merit=objective)
        ends.append(sqp(end) if all(objective < e.merit or e.violation for e in ends) else end)
    return sorted(ends, key=lambda end: end.merit)


def _by_solver(state: State, starts: Candidates, solver: Solver) -> Iterator[Outcome]:
    program = state.program
    yield (first := solved_from(program, solver, state.outcome.x, state.outcome.multipliers))
    dear = np.count_nonzero(first.x[: program.n]) > 2 * FEW_ASSETS
    count = _DEAR_STARTS if dear else min(program.instance.goal.start_count // 2, _STARTS)
    for start in _others(program, starts, first.x, count, solver):
        yield solved_from(program, solver, start)


def _on_whole_model(state: State, starts: Candidates, solver: Solver) -> State:
    """For a goal with a variable for each period, none of which a working set can leave out.

    Every start then costs as much as the method "direct". So that runs first, and further starts
    share about as many iterations as it took.
    """
    program, first = state.program, solve_whole_model(state, solver)

    def outcomes() -> Iterator[Outcome]:
        yield first.outcome
        if first.outcome.status is not Status.CONVERGED:
            yield solved_from(program, solver, state.outcome.x)
        left = int(_FURTHER_WORK * first.outcome.iterations)
        for start in _others(program, starts, first.outcome.x, 2 * _DEAR_STARTS, solver):
            hurried = replace(solver, max_iterations=max(left, 1))
            found = solve_nlp(program.nlp, start, program.scale, hurried)
            if found.status in (Status.CONVERGED, Status.UNBOUNDED):
                yield found
            if (left := left - found.iterations) <= 0:
                return

    return _best(outcomes(), first, starts, solver)
