"""Custom constraints with integer variables: a solver that takes them chooses their values."""

import copy
from dataclasses import replace

import numpy as np

from mvsk_pyomo.errors import InfeasibleError, InputError, SolverError
from mvsk_pyomo.methods.diagnosis import unbounded
from mvsk_pyomo.methods.options import SolveOptions
from mvsk_pyomo.methods.stages import State
from mvsk_pyomo.models.program import Program
from mvsk_solvers.integer.program import IntegerProgram
from mvsk_solvers.integer.search import require_integer_solver, solve_with_integers
from mvsk_solvers.kkt.local import Solver, solve_nlp
from mvsk_solvers.outcome import Status


def whole_program(relaxed: Program, options: SolveOptions, solver: Solver) -> Program:
    """The program that `choose` solves, with `MaxAssets` and `MinHolding` written into the model.

    A smooth convex program keeps its external functions, since outer approximation shows the solver
    only tangents. Any other is written algebraically, for the solver to read.
    """
    require_integer_solver(relaxed.compiled, solver.backend)
    # The algebraic form of a power utility does not show that it is convex, and its own does.
    own = relaxed.instance.goal.smooth(relaxed.estimate)
    convex = relaxed.convex or bool(own and own.convex and relaxed.constraints_convex)
    smooth_and_convex = convex and not relaxed.compiled.kinked
    program = Program(relaxed.instance, not smooth_and_convex, relaxed.box, holdings=True)
    if options.method not in ("auto", "direct"):
        raise InputError(
            f"{program.compiled.integer_names}, and the method {options.method!r} needs a "
            "convex set. Use the method 'auto' or 'direct'."
        )
    if options.in_rounds:
        raise InputError(
            f"{program.compiled.integer_names}, and a working set cannot tell which assets other "
            "integers would need. Leave out working_set."
        )
    if options.certify and (not smooth_and_convex or program.instance.holding_limits):
        raise InputError(
            "With integer variables, certify covers only problems that are otherwise convex, "
            "with no MaxAssets or MinHolding. Solve without certify for a local answer."
        )
    return program


def choose(state: State, solver: Solver) -> State:
    """The stage in which the solver chooses the integers. Later stages see them as fixed."""
    program = state.program
    mixed = IntegerProgram(
        program.compiled,
        convex=not program.builder.algebraic,
        scale=program.scale,
        local=lambda nlp, x, solver: solve_nlp(nlp, x, program.scale, solver),
    )
    found = solve_with_integers(mixed, state.outcome.x, solver)
    outcome = found.outcome
    if outcome.status is Status.UNBOUNDED and np.isinf(program.box.most_short):
        raise unbounded(program)
    if found.infeasible:
        raise InfeasibleError(
            f"{program.compiled.integer_names}, and {solver.backend.name} finds that no whole "
            "values meet the constraints, though fractions do. Loosen the constraints."
        )
    if outcome.status is Status.TIME_LIMIT and np.isinf(outcome.kkt_residual):
        raise SolverError(
            "The time limit passed before the solver found values of the integer variables "
            "that meet the constraints. Allow more time."
        )
    if np.isinf(outcome.kkt_residual):
        raise SolverError(
            "No values of the integer variables were found that meet the constraints. "
            f"{outcome.message} Loosen them, or try another solver."
        )
    held = copy.copy(program)
    held.nlp = mixed.held(outcome.x)
    name = solver.backend.name
    return replace(state, program=held, outcome=outcome, found_by=name, bound=found.bound)
