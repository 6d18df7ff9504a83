"""The stages of risk parity, whose answer holds every asset that takes part."""

from dataclasses import replace

import numpy as np

from mvsk_pyomo.estimates.base import Estimate
from mvsk_pyomo.goals.parity import RiskParity
from mvsk_pyomo.methods.descent.polish import on_working_set
from mvsk_pyomo.methods.stages import State
from mvsk_pyomo.methods.starts.domain import deepest_point, side_rows
from mvsk_pyomo.methods.starts.search import find_feasible_point
from mvsk_pyomo.models.program import Program
from mvsk_solvers.arrays import Array
from mvsk_solvers.interior_point.centre import barrier_minimum
from mvsk_solvers.interior_point.path import INTERIOR_POINT, interior_point
from mvsk_solvers.kkt.local import Solver, check, solve_nlp
from mvsk_solvers.outcome import Status
from mvsk_solvers.program.structure import Structure

PARITY = "parity Newton"
_MANY = 100  # past this many assets, interior steps are quicker than the solver's dense Hessian


def equal_contributions(
    goal: RiskParity, estimate: Estimate, sides: Array, solver: Solver
) -> Array:
    """Positions on these sides, whose sizes sum to 1, that contribute alike to the risk.

    They minimize R(y)^degree - sum log |y_i|, scaled. The search starts from inverse volatilities.
    """
    used, x = sides != 0, np.zeros(len(sides))
    f, y = (
        goal.risk.power(estimate).restrict(used, x),
        sides[used] / estimate.variances[used] ** 0.5,
    )
    degree, power = goal.risk.degree, f.value(y)
    if power > 0:
        with solver.steps.engine(PARITY) as tally, np.errstate(all="ignore"):
            y, steps = barrier_minimum(
                f, y * (len(y) / degree / power) ** (1 / degree), solver.clock
            )
            tally.iterations += steps
    x[used] = y / np.abs(y).sum()
    return x


def _parts(program: Program) -> tuple[RiskParity, Array]:
    goal = program.instance.goal
    assert isinstance(goal, RiskParity) and goal.sides is not None
    return goal, goal.sides


def start(state: State, solver: Solver) -> State:
    """The start stage: exact parity if it is feasible, else a point where the goal has a value."""
    program, (goal, sides) = state.program, _parts(state.program)
    cash = (sides == 0) * np.clip(0.0, program.box.lower, program.box.upper)
    x = equal_contributions(goal, program.estimate, sides, solver)
    if x.sum() * (room := program.box.budget - cash.sum()) > 0:
        point = program.point(cash + x * room / x.sum())
        if program.nlp.feasible(point):
            goal.require_risk(program.estimate, point[: program.n])
            return state.at(point, PARITY)
    inside = deepest_point(program, side_rows(sides), 0.0)
    found = find_feasible_point(state if inside is None else replace(state, given=inside), solver)
    goal.require_risk(program.estimate, found.weights)
    return replace(found, given=state.given)


def search(state: State, solver: Solver) -> State:
    """The search stage of "auto".

    A working set would hold some weights at zero, where the goal has no value. So it is used only
    to confirm a point that is already a minimum, or very near one.
    """
    program, x = state.program, state.outcome.x
    nlp, (goal, sides) = program.nlp, _parts(program)
    if check(nlp, x, program.scale(x), solver.tolerance).residual <= solver.tolerance:
        return on_working_set(state, solver)
    large = goal.convex_risk and np.count_nonzero(sides) > _MANY
    structure = Structure.of(nlp, program.n) if large else None
    if guess := structure and interior_point(structure, program.scale, solver):
        found = on_working_set(state.at(guess.x, INTERIOR_POINT, guess.multipliers), solver)
        if found.outcome.status is Status.CONVERGED:
            return found
    if not np.isfinite(nlp.value(x)):  # a finite objective matters more than feasibility here
        x = program.point(sides / np.count_nonzero(sides))
    return state.ended(solve_nlp(nlp, x, program.scale, solver), solver.backend.name, solver)


def refuse_riskless(state: State, solver: Solver) -> State:
    """The stage that raises `UnboundedError` if the search has ended at a riskless hedge."""
    _parts(state.program)[0].require_risk(state.program.estimate, state.weights)
    return state
