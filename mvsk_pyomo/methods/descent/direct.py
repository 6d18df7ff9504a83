"""The baseline: the whole nonconvex model, in one call to the solver."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mvsk_pyomo.methods.stages import State
from mvsk_solvers.arrays import Array
from mvsk_solvers.kkt.local import Solver, check, solve_nlp
from mvsk_solvers.outcome import Outcome, Status


def solve_whole_model(state: State, solver: Solver) -> State:
    program = state.program
    return one_run(
        lambda x: solve_nlp(program.nlp, x, program.scale, solver),
        solver.backend.name,
        state,
        solver,
    )


def one_run(run: Callable[[Array], Outcome], engine: str, state: State, solver: Solver) -> State:
    """Run from the user's start, or else from equal weights, as the paper does.

    Neither need be feasible. If the run fails, it is repeated from the state's feasible point.
    """
    program, nlp = state.program, state.program.nlp
    outcome = run(x := program.equal_weights() if state.given is None else state.given)
    if outcome.status is Status.TIME_LIMIT and nlp.feasible(x) and nlp.value(x) < outcome.objective:
        # An interior-point solver first moves away from a good start, and has not come back yet.
        residual = check(nlp, x, program.scale(x), solver.tolerance).residual
        outcome = replace(
            outcome, x=x, objective=nlp.value(x), kkt_residual=residual, multipliers=None
        )
    if np.isinf(outcome.kkt_residual) and outcome.status is Status.FAILED:
        outcome = run(state.outcome.x)
    found = state.ended(outcome, engine, solver)
    # The engine gets the credit even if it ended at the state's own feasible point.
    return replace(found, found_by=engine) if found.outcome is outcome else found
