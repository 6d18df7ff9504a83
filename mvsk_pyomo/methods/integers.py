"""Custom constraints with integer variables: a solver that takes them chooses their values."""

import copy

import numpy as np

from mvsk_pyomo.errors import InfeasibleError, InputError, SolverError
from mvsk_pyomo.methods.base import Method, Solution, Start
from mvsk_pyomo.methods.options import SolveOptions
from mvsk_pyomo.methods.starts.diagnosis import unbounded
from mvsk_pyomo.models.program import Program
from mvsk_solvers.integer.program import IntegerProgram
from mvsk_solvers.integer.search import solve_with_integers
from mvsk_solvers.kkt.local import Solver, solve_nlp
from mvsk_solvers.outcome import Status


class WithIntegers(Method):
    """It has a program of its own, in which the solver also meets `MaxAssets` and `MinHolding`."""

    name = "direct"

    def __init__(self, relaxed: Program, options: SolveOptions) -> None:
        # Outer approximation shows the solver only tangents, which are fewest without a variable
        # for each period.
        self._smooth_and_convex = relaxed.convex and not relaxed.compiled.kinked
        program = Program(relaxed.problem, not self._smooth_and_convex, relaxed.box, holdings=True)
        super().__init__(program)
        if options.method not in ("auto", "direct"):
            raise InputError(
                f"{program.compiled.integer_names}, and the method {options.method!r} needs a "
                "convex set. Use the method 'auto' or 'direct'."
            )
        if options.certify and (not self._smooth_and_convex or program.problem.holding_limits):
            raise InputError(
                "With integer variables, certify covers only problems that are otherwise convex, "
                "with no MaxAssets or MinHolding. Solve without certify for a local answer."
            )

    def solve(self, start: Start, solver: Solver) -> Solution:
        program = self.program
        mixed = IntegerProgram(
            program.compiled,
            self._smooth_and_convex,
            program.scale,
            local=lambda nlp, x, solver: solve_nlp(nlp, x, program.scale, solver),
        )
        found = solve_with_integers(mixed, start.feasible, solver)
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
        return Solution(held, outcome, self.name, solver.clock.elapsed, found.bound)
