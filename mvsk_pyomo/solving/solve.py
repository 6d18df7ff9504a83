"""`solve`: from a problem to a result."""

import sys
from collections.abc import Callable

from mvsk_pyomo.constraints.moments import annual_hint
from mvsk_pyomo.data.labels import Weights
from mvsk_pyomo.errors import InfeasibleError
from mvsk_pyomo.instance import Instance
from mvsk_pyomo.methods.dca_options import DCAOptions
from mvsk_pyomo.methods.options import SolveOptions
from mvsk_pyomo.methods.rounds import solve_instance
from mvsk_pyomo.methods.solver_use import solving
from mvsk_pyomo.problem import Problem, require_problem
from mvsk_pyomo.result import Result
from mvsk_pyomo.solving.checked_result import checked_result
from mvsk_solvers.backends.base import Options
from mvsk_solvers.kkt.local import TOLERANCE

Progress = bool | Callable[[str], None]


def solve(
    problem: Problem,
    method: str = "auto",
    *,
    solver: str = "ipopt",
    formulation: str | None = None,
    start: Weights | None = None,
    time_limit: float | None = None,
    certify: bool = False,
    tolerance: float = TOLERANCE,
    max_iterations: int | None = None,
    dca: DCAOptions | None = None,
    progress: Progress = False,
    working_set: bool | None = None,
    solver_options: Options | None = None,
    log: bool = False,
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
        working_set: True runs the method on a set of assets that grows and shrinks, and False on
            all at once. By default only "auto" uses one, and a method that would refuse the size.
        solver_options: passed to the solver, such as {"max_iter": 50}. They overrule our settings.
        log: print the solver's own log on stdout.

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
        working_set=working_set,
        solver_options=solver_options,
        log=log,
    )
    try:
        return solve_once(require_problem(problem).instance, options, start, progress, problem)
    except InfeasibleError as error:
        if hint := annual_hint(problem.constraints, problem.estimate):
            raise InfeasibleError(f"{error} {hint}") from None
        raise


def solve_once(
    instance: Instance,
    options: SolveOptions,
    start: Weights | None = None,
    progress: Progress = False,
    problem: Problem | None = None,
) -> Result:
    """Solve and check. The result refers to `problem`, if one is given."""
    with solving():
        solver = options.start_solver(reporter(progress))
        state = solve_instance(instance, options, start, solver)
        return checked_result(state, options, solver, problem)


def reporter(progress: Progress) -> Callable[[str], None] | None:
    if callable(progress):
        return progress
    return (lambda line: print(line, file=sys.stderr)) if progress else None
