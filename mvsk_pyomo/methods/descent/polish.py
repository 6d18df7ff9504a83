"""The last step of "auto": the solver finishes the answer on a working set of assets."""

from dataclasses import replace
from functools import partial, reduce

import numpy as np

from mvsk_pyomo.methods.stages import State
from mvsk_pyomo.models.program import Program
from mvsk_solvers.arrays import Array
from mvsk_solvers.kkt.local import Solver
from mvsk_solvers.outcome import Outcome, Status
from mvsk_solvers.working_sets.rounds import solve_on_working_set


def solved_from(
    program: Program, solver: Solver, x: Array, multipliers: Array | None = None
) -> Outcome:
    """A local solve from the feasible point x."""
    return solve_on_working_set(program.nlp, x, program.n, program.scale, solver, multipliers)


def on_working_set(state: State, solver: Solver) -> State:
    """The stage that has the solver finish from the state's point."""
    outcome = solved_from(state.program, solver, state.outcome.x, state.outcome.multipliers)
    return state.ended(outcome, solver.backend.name, solver)


def best_of_finalists(state: State, solver: Solver) -> State:
    """Solve from the best point of a search and from its runners-up, and keep the best end."""
    program = state.program
    outcomes = (solved_from(program, solver, x) for x in (state.outcome.x, *state.runners_up))
    return search_ended(state, reduce(partial(better, program, solver), outcomes), solver)


def better(program: Program, solver: Solver, best: Outcome, found: Outcome) -> Outcome:
    """`found` if it is clearly lower than `best`, or is as low and is the only one to converge."""
    gain = best.objective - found.objective
    noise = solver.tolerance * program.scale(found.x)
    mends = found.status is Status.CONVERGED and best.status is not Status.CONVERGED
    return found if found.kkt_residual < np.inf and gain > (-noise if mends else noise) else best


def search_ended(state: State, best: Outcome, solver: Solver) -> State:
    """End a search from many starts. If time ran out, the status says so, whatever was found."""
    if solver.clock.expired:
        message = "The time limit passed before every start was tried."
        best = replace(best, status=Status.TIME_LIMIT, message=message)
    return state.ended(best, solver.backend.name, solver)
