"""Gives the solver the whole model, and checks the continuous part of its answer."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pyomo.core as pyo
from pyomo.common.modeling import unique_component_name

from mvsk_solvers.arrays import Array
from mvsk_solvers.backends.base import Answer, Request
from mvsk_solvers.compiler.model import CompiledModel
from mvsk_solvers.integer.program import IntegerOutcome, IntegerProgram
from mvsk_solvers.kkt.local import Solver, settle
from mvsk_solvers.outcome import Outcome, Status

_AGREEMENT = 1e-4  # between the solver's objective and the one that its integers really give
_SMALL_ROW = 0.1


def solve_whole(program: IntegerProgram, start: Array, solver: Solver) -> IntegerOutcome:
    answer = _search(program, start, solver)
    x = answer.x if np.isfinite(answer.x).all() else start
    outcome = _polished(program, x, solver)
    status, message, feasible = answer.status, answer.message, outcome.kkt_residual < np.inf
    claimed = program.compiled.nlp.value(x) + _AGREEMENT * program.scale(x)
    if status is Status.CONVERGED and not (feasible and outcome.objective <= claimed):
        status = Status.SMALL_STEP if feasible else Status.FAILED
        message += " Its choice of integers leans on its tolerances. Shrink any big-M constants."
    elif status is Status.CONVERGED and outcome.status is not status:
        status, message = outcome.status, f"{message} With its integers held: {outcome.message}"
    outcome = replace(outcome, status=status, message=message)
    return IntegerOutcome(outcome, infeasible=answer.infeasible and not feasible)


def _search(program: IntegerProgram, x: Array, solver: Solver) -> Answer:
    """Call the solver, and again if f proves far smaller than at x: its tolerances are absolute."""
    for _ in range(4):
        used = program.scale(x) if np.isfinite(program.scale(x)) else 1.0
        with _small_rows_enlarged(program.compiled, x):
            answer = solver.call(Request(program.compiled.nlp, x, used, solver.clock))
        x = answer.x
        if answer.status is not Status.CONVERGED or not program.scale(x) < used / 100:
            return answer
    message = f"{answer.message} The objective's size would not settle. Start nearer the answer."
    return replace(answer, status=Status.SMALL_STEP, message=message)


def _polished(program: IntegerProgram, x: Array, solver: Solver) -> Outcome:
    """Solve for the continuous variables, with the integers fixed.

    Newton steps are tried first, because a solver that starts afresh may reach a worse minimum.
    """
    x = program.rounded(x)
    found = settle(program.held(x), x, program.scale(x), solver.tolerance, refine=True)
    if found.residual > solver.tolerance or not program.compiled.nlp.feasible(found.x):
        return program.completed(x, solver)
    return Outcome(
        x=found.x,
        objective=program.compiled.nlp.value(found.x),
        status=Status.CONVERGED,
        message="",
        kkt_residual=found.residual,
        iterations=0,
        multipliers=found.multipliers,
    )


@contextmanager
def _small_rows_enlarged(compiled: CompiledModel, x: Array) -> Iterator[None]:
    """Within the block, the model also has each small row divided by its size.

    A solver's absolute tolerance of 1e-6 would hardly limit a variance of 1e-5.
    """
    assert compiled.nlp.source is not None
    model, sizes = compiled.nlp.source[0], compiled.nlp.row_sizes(x)
    copies = pyo.ConstraintList()
    model.add_component(unique_component_name(model, "enlarged"), copies)
    try:
        for i in np.flatnonzero(sizes < _SMALL_ROW).tolist():
            row, size = compiled.constraints[i], float(sizes[i])
            low, high = (None if side is None else side / size for side in (row.lb, row.ub))
            if low is not None or high is not None:
                copies.add((low, row.body / size, high))
        yield
    finally:
        model.del_component(copies)
