"""Chooses how a program with integer variables is solved."""

from dataclasses import replace

import numpy as np

from mvsk_solvers.arrays import Array
from mvsk_solvers.backends.base import Backend
from mvsk_solvers.compiler.model import CompiledModel
from mvsk_solvers.errors import ModelError
from mvsk_solvers.integer.outer import approximate_from_outside
from mvsk_solvers.integer.program import IntegerOutcome, IntegerProgram, continuous
from mvsk_solvers.integer.whole import solve_whole
from mvsk_solvers.kkt.local import Solver
from mvsk_solvers.outcome import Status


def require_integer_solver(compiled: CompiledModel, backend: Backend) -> None:
    if compiled.integer.any() and not backend.integers:
        raise ModelError(
            f"{compiled.integer_names}, and the solver {backend.name!r} takes continuous "
            "variables only. Relax it, fix it, or use a solver such as 'pyomo:scip_direct'."
        )


def solve_with_integers(program: IntegerProgram, start: Array, solver: Solver) -> IntegerOutcome:
    if not program.convex:
        return solve_whole(program, start, solver)
    relaxed = program.local(program.compiled.nlp, start, continuous(solver))
    if relaxed.kkt_residual < np.inf and relaxed.status is not Status.UNBOUNDED:
        with solver.steps.engine("outer approximation") as tally:
            found = approximate_from_outside(program, relaxed, solver)
            tally.iterations += found.outcome.iterations
        return found
    message = f"With fractions allowed for the integers: {relaxed.message}"
    return IntegerOutcome(replace(relaxed, message=message, kkt_residual=np.inf))
