"""The stages that add a lower bound to any method's answer."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mvsk_pyomo.errors import InputError
from mvsk_pyomo.methods.descent.newton import Newton
from mvsk_pyomo.methods.descent.polish import solved_from
from mvsk_pyomo.methods.diagnosis import check_attained
from mvsk_pyomo.methods.proof.branch import CellTree
from mvsk_pyomo.methods.proof.cells import Cells
from mvsk_pyomo.methods.proof.relaxation import RELAXATION, Relaxation
from mvsk_pyomo.methods.solver_use import own_search
from mvsk_pyomo.methods.stages import State
from mvsk_pyomo.models.program import Program
from mvsk_solvers.arrays import Array
from mvsk_solvers.branch_and_bound.gaps import relative_gap
from mvsk_solvers.branch_and_bound.loop import BRANCH_AND_BOUND, branch_and_bound
from mvsk_solvers.clock import Clock
from mvsk_solvers.kkt.local import Solver
from mvsk_solvers.kkt.stationarity import stationarity
from mvsk_solvers.outcome import Outcome, Status


def quick_bound(cells: Callable[[], Cells], state: State, solver: Solver) -> State:
    """The duality gap of a convex program, or else the bound of the convex relaxation."""
    program, outcome = state.program, state.outcome
    if program.convex:
        with solver.steps.engine("duality gap"):
            target = solver.tolerance * program.scale(outcome.x)
            found = stationarity(program.nlp, outcome.x, outcome.multipliers, target)
            if found.truncated > 1e-3 * target:
                found = stationarity(program.nlp, outcome.x)
        if found.truncated <= 1e-3 * target:
            return replace(state, bound=outcome.objective - max(found.gap, 0.0))
    if np.isfinite(state.bound) or not Relaxation.covers(program):
        return state
    with solver.steps.engine(RELAXATION):
        return replace(state, bound=cells().roots(outcome.x, outcome.objective)[-1].bound)


def certify(cells: Callable[[], Cells], state: State, solver: Solver) -> State:
    """Branch and bound until the gap closes or time is up. A better portfolio is adopted."""
    program, outcome = state.program, state.outcome
    unhurried = replace(own_search(solver), clock=Clock())

    def improve(x: Array) -> Outcome:
        near = program.point(Newton(program, solver)(x)) if program.on_simplex else x
        return solved_from(program, unhurried, near)

    root = cells().roots(outcome.x, outcome.objective)[-1]
    tree = CellTree(cells(), outcome, improve)
    proof = branch_and_bound(tree, root, root.bound, solver)
    words = f"Branch and bound examined {tree.examined:,} cells"
    if tree.best is not outcome:
        words += ", found a better portfolio,"
    bound = max(state.bound, proof.bound)
    gap = relative_gap(tree.incumbent, bound)
    best = replace(
        tree.best,
        status=tree.best.status if proof.status is Status.CONVERGED else proof.status,
        message=f"{tree.best.message} {words} and left a gap of {gap:.2g}.",
        iterations=outcome.iterations,
        history=outcome.history,
    )
    return replace(state.reached(best, BRANCH_AND_BOUND), bound=bound)


def refuse_runaway(state: State, solver: Solver) -> State:
    """The stage that refuses an answer whose short positions are growing without limit."""
    check_attained(state.program, state.outcome.x)
    return state


def require_provable(program: Program) -> None:
    """Refuse `certify` for a problem that no proof covers, and say what is in the way."""
    if program.proves(-np.inf):
        return
    if found := Relaxation.obstacle(program):
        obstacle = found
    elif program.nonlinear_names:
        obstacle = f"nonlinear constraints ({program.nonlinear_names})"
    else:
        return
    raise InputError(
        "certify covers convex problems, the Sharpe ratio, and long-only ones with linear "
        f"constraints whose estimate is a sample, weighted or shrunk. This one has {obstacle}. "
        "Solve without certify for a local answer."
    )
