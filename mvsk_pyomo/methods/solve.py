"""`solve`, the public way in."""

from typing import Any

from mvsk_pyomo.methods.session import Progress, Session, reporter, solving
from mvsk_pyomo.methods.settings import DCAOptions, Settings
from mvsk_pyomo.problem import Problem, require_problem
from mvsk_pyomo.result import Result
from mvsk_solvers.local import TOLERANCE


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
    settings = Settings(
        *(method, solver, formulation, time_limit, certify),
        *(tolerance, max_iterations, dca or DCAOptions()),
    )
    with solving():
        effort = settings.effort(reporter(progress))
        return Session(require_problem(problem), settings, effort).solve(start, effort)
