"""The two searches of "auto" on a nonconvex problem over the plain simplex. Each is a stage."""

from collections.abc import Callable
from dataclasses import replace
from itertools import chain

import numpy as np

from mvsk_pyomo.methods.descent.newton import NEWTON, RANKING_GAP, Newton
from mvsk_pyomo.methods.multistart.candidates import APART, CLOSE, FINALISTS, Candidates
from mvsk_pyomo.methods.proof.cells import Cells
from mvsk_pyomo.methods.stages import State
from mvsk_solvers.arrays import Array
from mvsk_solvers.kkt.local import Solver

_RACE_STEPS = 12  # more finds rarer minima, and takes longer


def until_bounded(cells: Callable[[], Cells], state: State, solver: Solver) -> State:
    """For a preference on the simplex: Newton steps from each start, until the bound is met."""
    program = state.program
    newton, starts = Newton(program, solver), Candidates(program, cells, solver)
    best = newton(state.outcome.x)
    for other in starts.besides(best, program.instance.goal.start_count):
        best = min(best, newton(other, RANKING_GAP), key=newton.value)
        if starts.prove(newton.value(best)):
            break
    return replace(state.at(program.point(newton(best)), NEWTON), bound=starts.bound)


def race(cells: Callable[[], Cells], state: State, solver: Solver) -> State:
    """For other goals on the simplex, which have no bound: a few Newton steps from many starts.

    The best ends that differ are finished, and those still near the lead go to the solver.
    """
    program, start, count = state.program, state.outcome.x, state.program.instance.goal.start_count
    newton = Newton(program, solver)
    ends = [newton(start, RANKING_GAP)]
    if program.proves(newton.value(ends[0])):
        return state.at(program.point(newton(ends[0])), NEWTON)
    starts = Candidates(program, cells, solver)
    for other in chain(starts.besides(start, count), starts.random_mixes(count // 2)):
        if solver.clock.expired:
            break
        ends.append(newton(other, RANKING_GAP, _RACE_STEPS))
    finalists: list[Array] = []
    for x in sorted(ends, key=newton.value):
        if len(finalists) == FINALISTS:
            break
        if all(np.abs(x - y).sum() > APART * program.box.budget for y in finalists):
            finalists.append(x)
    finalists = sorted(map(newton, finalists), key=newton.value)
    lead = newton.value(finalists[0]) + CLOSE * program.scale(program.point(finalists[0]))
    best, *rest = (program.point(newton(x)) for x in finalists if newton.value(x) <= lead)
    return replace(state.at(best, NEWTON), runners_up=tuple(rest))
