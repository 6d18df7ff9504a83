"""The three searches of "auto" on a nonconvex problem. Each is a stage."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from mvsk_pyomo.methods.descent.newton import NEWTON, Newton
from mvsk_pyomo.methods.descent.polish import better, search_ended, solved_from
from mvsk_pyomo.methods.multistart.candidates import FEW_ASSETS, Candidates
from mvsk_pyomo.methods.proof.cells import Cells
from mvsk_pyomo.methods.stages import State
from mvsk_pyomo.methods.starts.pairs import long_short_starts
from mvsk_solvers.arrays import Array
from mvsk_solvers.kkt.local import Solver, solve_nlp
from mvsk_solvers.outcome import Outcome, Status

_RANKING_GAP = 1e-4  # the objective is then good to about its square
_RACE_STEPS, _FINALISTS = 12, 4  # more of either finds rarer minima, and takes longer
_APART = 0.1  # the turnover between two ends that are not the same minimum
_CLOSE = 0.02  # how far behind, relatively, a stand-in for the objective can put the true best
_LONG_SHORT_STARTS = 4


def until_bounded(cells: Callable[[], Cells], state: State, solver: Solver) -> State:
    """For a preference on the simplex: Newton steps from each start, until the bound is met."""
    program = state.program
    newton, starts = Newton(program, solver), Candidates(program, cells, solver)
    best = newton(state.outcome.x)
    for other in starts.besides(best, program.instance.goal.start_count):
        best = min(best, newton(other, _RANKING_GAP), key=newton.value)
        if starts.prove(newton.value(best)):
            break
    return replace(state.at(program.point(newton(best)), NEWTON), bound=starts.bound)


def race(cells: Callable[[], Cells], state: State, solver: Solver) -> State:
    """For other goals on the simplex, which have no bound: a few Newton steps from many starts.

    The best ends that differ are finished, and those still near the lead go to the solver.
    """
    program, start, count = state.program, state.outcome.x, state.program.instance.goal.start_count
    newton = Newton(program, solver)
    ends = [newton(start, _RANKING_GAP)]
    if program.proves(newton.value(ends[0])):
        return state.at(program.point(newton(ends[0])), NEWTON)
    others = Candidates(program, cells, solver).besides(start, count)
    for other in chain(others, newton.random_starts(count // 2)):
        if solver.clock.expired:
            break
        ends.append(newton(other, _RANKING_GAP, _RACE_STEPS))
    finalists: list[Array] = []
    for x in sorted(ends, key=newton.value):
        if len(finalists) == _FINALISTS:
            break
        if all(np.abs(x - y).sum() > _APART * program.box.budget for y in finalists):
            finalists.append(x)
    finalists = sorted(map(newton, finalists), key=newton.value)
    lead = newton.value(finalists[0]) + _CLOSE * program.scale(program.point(finalists[0]))
    best, *rest = (program.point(newton(x)) for x in finalists if newton.value(x) <= lead)
    return replace(state.at(best, NEWTON), runners_up=tuple(rest))


def by_solver(cells: Callable[[], Cells], state: State, solver: Solver) -> State:
    """Under other constraints, the solver itself descends from each start."""
    program, starts = state.program, Candidates(state.program, cells, solver)
    best = solved_from(program, solver, state.outcome.x, state.outcome.multipliers)

    def others() -> Iterator[Outcome]:
        # Among hundreds of holdings, favouring one asset hardly makes another start.
        few = np.count_nonzero(best.x[: program.n]) <= 2 * FEW_ASSETS
        # Each start costs the solver's time here. Under a budget of zero they hold nothing.
        worthwhile = few and program.box.budget > 0
        count = min(program.instance.goal.start_count // 2, 12) if worthwhile else 0
        pairs = long_short_starts(program, solver, _LONG_SHORT_STARTS)
        for other in chain(starts.besides(best.x, count), pairs):
            yield solved_from(program, solver, other)
        if program.n <= FEW_ASSETS and not starts.prove(best.objective):
            # An interior path through the whole model can end where no vertex leads.
            yield solve_nlp(program.nlp, program.equal_weights(), program.scale, solver)

    proved = best.status is Status.CONVERGED and program.proves(best.objective)
    for found in () if proved else others():
        unbounded = found.status is Status.UNBOUNDED
        best = found if unbounded else better(program, solver, best, found)
        if unbounded or starts.prove(best.objective):
            break
    return replace(search_ended(state, best, solver), bound=starts.bound)
