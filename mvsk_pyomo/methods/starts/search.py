"""Finds a feasible start, or raises the error that says why there is none."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace

import numpy as np

from mvsk_pyomo.errors import InfeasibleError, InputError, SolverError
from mvsk_pyomo.methods.diagnosis import check_arithmetic, check_bounded
from mvsk_pyomo.methods.solver_use import own_search
from mvsk_pyomo.methods.stages import State
from mvsk_pyomo.methods.starts.conflicts import explain_conflict
from mvsk_pyomo.methods.starts.domain import deepest_point
from mvsk_pyomo.methods.starts.pairs import long_short_starts
from mvsk_pyomo.methods.starts.sparse import made_feasible, sparse_start
from mvsk_pyomo.models.program import Program
from mvsk_solvers.arrays import Array
from mvsk_solvers.kkt.local import Solver
from mvsk_solvers.program.nlp import FEASIBILITY
from mvsk_solvers.working_sets.feasibility import Feasibility, minimize_linear

_ENGINE = "feasible start"
_RETRIES = 6
_MOST_HELD = 30  # in a start for a working set, which then fits every form with room to grow
_EXPLAINING = ContextVar("explaining", default=True)


@contextmanager
def unexplained() -> Iterator[None]:
    """Within this block, an `InfeasibleError` names no conflict. Finding one takes many solves."""
    token = _EXPLAINING.set(False)
    try:
        yield
    finally:
        _EXPLAINING.reset(token)


def feasible_start(program: Program, solver: Solver, given: Array | None = None) -> Array:
    """A feasible point, the given one if it will do, or an error that says why there is none."""
    check_arithmetic(program)
    nlp, goal = program.nlp, program.instance.goal

    def usable(x: Array | None) -> bool:
        if x is None:
            return False
        if program.polynomial is not None:
            return True
        # Risk parity's searches move off a weight of zero by themselves.
        return (goal.spreads or bool(np.isfinite(nlp.value(x)))) and nlp.feasible(x)

    if given is not None and nlp.feasible(given) and usable(given):
        found = Feasibility(given)
    else:
        found = sparse_start(program, solver)
    if (
        not usable(found.x)
        and not found.impossible
        and (found.x is not None or not nlp.constraints.linear.all())
    ):
        found = next((f for f in _retries(program, solver, given) if usable(f.x)), found)
    if found.x is not None:
        if not usable(found.x):
            if domain := goal.domain(program.estimate):
                raise InfeasibleError(domain.refusal)
            raise InputError(
                f"The goal, {goal.name}, has no value at any portfolio that was "
                "tried. A ratio is 0 / 0 without risk. Allow risky assets, or give a `start` at "
                "which it is defined."
            )
        check_bounded(program)
        return found.x
    if found.impossible and not _EXPLAINING.get():
        raise InfeasibleError("No portfolio meets the constraints. Loosen them.")
    if found.impossible:
        raise InfeasibleError(explain_conflict(program, solver))
    cause = "The time limit passed" if solver.clock.expired else "A local search ended"
    raise SolverError(
        f"{cause} before it found a portfolio that meets {program.nonlinear_names or 'the limits'}."
        " That is no proof that there is none. Loosen the limits, or give a feasible `start`."
    )


def _retries(program: Program, solver: Solver, given: Array | None) -> Iterator[Feasibility]:
    """Searches for a feasible point from other starts. Under nonconvex constraints any may fail."""
    nlp = program.nlp
    for x in (given, program.equal_weights()):
        if x is None or not ((x >= nlp.lower).all() and (x <= nlp.upper).all()):
            continue
        if nlp.row_violations(x)[nlp.constraints.linear].max() <= FEASIBILITY:
            yield made_feasible(program, x, solver)
    if domain := program.instance.goal.domain(program.estimate):
        inside = deepest_point(program, domain.rows, domain.offset)
        if inside is None:
            return
        yield made_feasible(program, inside, solver)
    for asset in np.argsort(program.alone)[1:_RETRIES].tolist():
        yield sparse_start(program, solver, first=asset)
    # Those starts are long-only, and under a budget of zero they all hold nothing.
    yield from map(Feasibility, long_short_starts(program, solver, _RETRIES))
    cost = np.pad(np.nan_to_num(program.alone, posinf=0.0), (0, len(nlp.lower) - program.n))
    vertex = minimize_linear(nlp, cost).x
    if vertex is not None:
        yield made_feasible(program, vertex, solver)


def refuse_impossible(state: State, solver: Solver) -> State:
    """The first stage: bounds and limits on holdings that plain arithmetic rules out."""
    check_arithmetic(state.program)
    return state


def find_feasible_point(state: State, solver: Solver) -> State:
    """The stage that runs `feasible_start`."""
    with solver.steps.engine(_ENGINE):
        return state.at(feasible_start(state.program, own_search(solver), state.given), _ENGINE)


def take_known_best(state: State, solver: Solver) -> State:
    """The stage that starts at the goal's unconstrained best, which the plan found feasible."""
    program, best = state.program, state.program.instance.goal.unconstrained_best
    assert best is not None
    with solver.steps.engine(_ENGINE):
        return state.at(program.point(best), _ENGINE, np.zeros(program.nlp.constraints.size))


def find_sparse_point(state: State, solver: Solver) -> State:
    """The start stage for a working set, which begins with the assets that the point holds.

    If the user's start holds many assets or is infeasible, only its largest holding is kept. Equal
    weights have no largest holding, and are ignored.
    """
    program, given = state.program, state.given
    if given is None or not np.ptp(weights := given[: program.n]):
        given = None
    elif np.count_nonzero(weights) > _MOST_HELD or not program.nlp.feasible(given):
        with solver.steps.engine(_ENGINE):
            given = sparse_start(program, own_search(solver), first=int(weights.argmax())).x
    return find_feasible_point(replace(state, given=given), solver)
