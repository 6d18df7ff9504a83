"""`solve`, and its steps from a problem to a result."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from mvsk_pyomo.constraints.custom import doubts_about
from mvsk_pyomo.constraints.moments import annual_hint
from mvsk_pyomo.errors import InfeasibleError, InputError
from mvsk_pyomo.goals.programming import GoalProgramming
from mvsk_pyomo.goals.tail import ModifiedVaR
from mvsk_pyomo.methods.base import Method, Start, own_search
from mvsk_pyomo.methods.dc.options import DCAOptions
from mvsk_pyomo.methods.holdings.method import WithHoldings, require_provable_holdings
from mvsk_pyomo.methods.integers import WithIntegers
from mvsk_pyomo.methods.options import SolveOptions
from mvsk_pyomo.methods.preparation import prepare
from mvsk_pyomo.methods.proof.method import WithProof, require_provable
from mvsk_pyomo.methods.riskless import WithRiskless
from mvsk_pyomo.methods.starts.search import feasible_start, find_start
from mvsk_pyomo.methods.table import METHODS
from mvsk_pyomo.methods.tail_periods import on_tail_periods
from mvsk_pyomo.models.program import Program
from mvsk_pyomo.problem import Problem, require_problem
from mvsk_pyomo.result import Result
from mvsk_pyomo.solving.checked_result import checked_result
from mvsk_solvers.errors import ModelError, SolverUnavailableError
from mvsk_solvers.integer.search import require_integer_solver
from mvsk_solvers.kkt.local import TOLERANCE, Solver
from mvsk_solvers.threads import one_blas_thread

Progress = bool | Callable[[str], None]


def solve(
    problem: Problem,
    method: str = "auto",
    *,
    solver: str = "ipopt",
    formulation: str | None = None,
    start: Any = None,
    time_limit: float | None = None,
    certify: bool = False,
    tolerance: float = TOLERANCE,
    max_iterations: int | None = None,
    dca: DCAOptions | None = None,
    progress: Progress = False,
) -> Result:
    """Find the best portfolio.

    Args:
        method: "auto"; the paper's "dca", "bdca", "udca" and "ubdca"; "sdca" and "sbdca" on the
            scenario decomposition; or "direct", the whole model in one solver call.
        solver: "ipopt", "slsqp", "trust-constr", "filtersqp" or "pyomo:NAME".
        formulation: for "dca" and "bdca", "lifted" or "compact". Default: lifted up to 20 assets.
        start: weights to start from, by asset or in the order of the columns.
        time_limit: in seconds. With `certify` the default is 60; otherwise there is none.
        certify: run branch and bound until the answer is proved global, or time is up.
        tolerance: the largest KKT residual that counts as converged.
        progress: True prints a line a second on stderr; a function receives those lines.

    Raises:
        InfeasibleError: no portfolio meets the constraints.
        UnboundedError: no portfolio is best.
        SolverError: no feasible portfolio was found, though one may exist.
        InputError: a constraint or an option cannot be used.
    """
    options = SolveOptions(
        method=method,
        solver=solver,
        formulation=formulation,
        time_limit=time_limit,
        certify=certify,
        tolerance=tolerance,
        max_iterations=max_iterations,
        dca=dca or DCAOptions(),
    )
    try:
        return solve_once(require_problem(problem), options, start, progress)
    except InfeasibleError as error:
        if hint := annual_hint(problem.constraints, problem.estimate):
            raise InfeasibleError(f"{error} {hint}") from None
        raise


def solve_once(
    problem: Problem, options: SolveOptions, start: Any = None, progress: Progress = False
) -> Result:
    with solving():
        solver = options.start_solver(reporter(progress))
        return on_tail_periods(problem, lambda part: _solved(part, options, start, solver))


def _solved(problem: Problem, options: SolveOptions, start: Any, solver: Solver) -> Result:
    problem = prepare(problem, solver)
    result = CompiledProblem(problem, options, solver).solve(start, solver)
    if isinstance(goal := problem.goal, GoalProgramming) and not solver.clock.expired:
        weights = result.weights.to_numpy()
        # An ideal may have been only local.
        if goal.beaten(problem.estimate, weights, problem.cost(weights)):
            problem = prepare(problem, solver, hint=weights)
            result = CompiledProblem(problem, options, solver).solve(weights, solver)
    return result


class CompiledProblem:
    """A problem's model, built once. It can be solved again after a parameter has changed."""

    def __init__(self, problem: Problem, options: SolveOptions, solver: Solver) -> None:
        self._options, self._limits = options, problem.holding_limits
        self.program = Program(problem, solver.backend.algebraic and not self._limits)
        self._method: Method | None = None
        if self.program.compiled.integer.any():
            require_integer_solver(self.program.compiled, solver.backend)
            self._method = WithIntegers(self.program, options)
            self.program = self._method.program
        elif options.certify and self._limits:
            require_provable_holdings(self.program)
        elif options.certify:
            require_provable(self.program)

    def solve(self, weights: Any, solver: Solver, local: bool = False) -> Result:
        """From these weights, if any. With `local`, no other start is tried."""
        program = self.program
        given = None
        if weights is not None:
            given = program.point(program.assets.in_order(weights, "start"))
        if self._options.method == "auto" or self._limits:
            start = find_start(program, solver, given, local)
        else:
            start = Start(feasible_start(program, own_search(solver), given), given, local)
        self._method = self._method or self._set_up(solver)
        ready = solver.clock.elapsed
        solution = self._method.solve(start, solver)
        result = checked_result(solution, solver, ready)
        doubts = doubts_about(program.problem.constraints)
        return replace(result, notes=(*result.notes, *doubts)) if doubts else result

    def _set_up(self, solver: Solver) -> Method:
        options = self._options
        set_up = METHODS[options.method]
        goal = self.program.problem.goal
        method: Method
        if self._limits:
            method = WithHoldings(
                self.program,
                self._limits,
                lambda part, solver: set_up(part, options, solver),
                options.certify,
            )
        else:
            method = WithProof(set_up(self.program, options, solver), options.certify)
        if isinstance(goal, ModifiedVaR) and goal.riskless is not None:
            return WithRiskless(method, goal.riskless)
        return method


def reporter(progress: Progress) -> Callable[[str], None] | None:
    if callable(progress):
        return progress
    return (lambda line: print(line, file=sys.stderr)) if progress else None


@contextmanager
def solving() -> Iterator[None]:
    """Surrounds every use of the solvers' package, whose errors become an `MVSKError`."""
    try:
        with one_blas_thread():
            yield
    except (ModelError, SolverUnavailableError) as error:
        raise InputError(str(error)) from error
