"""Compares an answer with the best riskless portfolio."""

from dataclasses import replace

from mvsk_pyomo.methods.scoring import objective_at
from mvsk_pyomo.methods.stages import State
from mvsk_pyomo.models.program import Program
from mvsk_solvers.arrays import Array
from mvsk_solvers.kkt.local import Solver

_ENGINE = "riskless rival"


def compare_with(program: Program, weights: Array, state: State, solver: Solver) -> State:
    """Take these riskless weights, unless the answer beats them.

    Tail risk has a kink at zero volatility, like the tip of a cone, and no solver converges there.
    The goal keeps the solver just off that point. If the best that the solver finds is no better
    than the riskless weights, they are the answer.

    `program` is the whole one, since the state's may allow only some holdings.
    """
    found = state.outcome
    riskless = objective_at(program.instance, weights)
    if objective_at(program.instance, found.x[: program.n]) < riskless:
        return state
    outcome = replace(
        found,
        x=program.point(weights),
        objective=riskless,
        message=f"{found.message} No risky portfolio was found that beats this one.",
        multipliers=None,
    )
    with solver.steps.engine(_ENGINE):
        return replace(state, program=program, outcome=outcome, found_by=_ENGINE)
