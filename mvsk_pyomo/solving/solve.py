"""`solve`: from a problem to a result."""

from contextlib import nullcontext
from dataclasses import replace

from mvsk_pyomo.constraints.moments import annual_hint
from mvsk_pyomo.data.labels import Weights
from mvsk_pyomo.errors import InfeasibleError, Interrupted, MVSKError
from mvsk_pyomo.instance import Instance
from mvsk_pyomo.methods.dca_options import DCAOptions
from mvsk_pyomo.methods.options import SolveOptions
from mvsk_pyomo.methods.rounds import solve_instance
from mvsk_pyomo.methods.solver_use import solving
from mvsk_pyomo.problem import Problem, require_problem
from mvsk_pyomo.result import Result
from mvsk_pyomo.solving.checked_result import checked_result
from mvsk_pyomo.solving.watching import Progress, never_silent, reporter, stopped_by_ctrl_c
from mvsk_solvers.backends.base import Options
from mvsk_solvers.kkt.local import TOLERANCE
from mvsk_solvers.outcome import Status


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

    The problem is written as a Pyomo model, and the `method` brings it to the `solver`. The answer
    is then checked apart from the solver: its status is `converged` only if it meets every
    constraint and the KKT conditions, and its optimality is `global` only if that is proved.

    Parameters
    ----------
    problem
        The returns, the goal and the constraints.
    method
        `"auto"` searches by quick steps of its own, from several starts where minima are local,
        and has the solver finish the best. `"dca"` and `"bdca"` are the algorithms of
        arXiv:1906.01509 on its DC-SOS decomposition, plain and boosted. `"udca"` and `"ubdca"` use
        the universal decomposition, and `"sdca"` and `"sbdca"` one by periods. `"direct"` gives
        the solver the whole model at once. Default `"auto"`.
    solver
        `"ipopt"`, `"slsqp"`, `"trust-constr"`, `"filtersqp"`, or `"pyomo:NAME"` for any solver
        that Pyomo can run. Default `"ipopt"`.
    formulation
        For `"dca"` and `"bdca"` only. `"lifted"` gives each square of the convex part a variable
        and a quadratic constraint; `"compact"` hands that part over as one function. By default it
        is lifted up to 20 assets.
    start
        Weights to start from, by asset or in the order of the columns. By default `"auto"` chooses
        its own starts, and the other methods begin at equal weights.
    time_limit
        In seconds. When it passes, the result has the best portfolio so far and the status
        `time_limit`. By default there is none, or 60 with `certify`.
    certify
        True runs branch and bound until the answer is proved global, or the time is up. It covers
        long-only preferences under linear constraints, and limits on holdings under a convex goal.
        Default False.
    tolerance
        The largest KKT residual that counts as converged, relative to the objective. At most 1e-4.
        Default 1e-6.
    max_iterations
        The most iterations of the method: rounds of the working set for `"auto"`, subproblems for
        a DC method, and the solver's own for `"direct"`. By default each method has its own limit.
    dca
        The stopping rule and the line search of a DC method. Default `DCAOptions()`.
    progress
        True prints a line on stderr every second or two, once a solve has taken a second. A
        function receives such lines instead. Default False.
    working_set
        True runs the method on a set of assets that grows and shrinks, and False on all at once.
        By default `"auto"` uses one, and so does any method that would refuse the problem's size.
    solver_options
        Passed to the solver, such as `{"max_iter": 50}`. They overrule our own settings. By
        default there are none.
    log
        True prints the solver's own log on stdout. Default False.

    Returns
    -------
    Result
        The weights, their moments and risk, how the solve ended, and who did the work.

    Raises
    ------
    InfeasibleError
        No portfolio meets the constraints. The message names those that conflict.
    UnboundedError
        The objective improves without limit, so no portfolio is best.
    SolverError
        No feasible portfolio was found, though one may exist.
    InputError
        A constraint or an option cannot be used.
    Interrupted
        Ctrl-C was pressed. Its `partial` is the result with the best portfolio so far. If there is
        none yet, or at a second Ctrl-C, the exception is a plain `KeyboardInterrupt`.

    Examples
    --------
    The paper's boosted algorithm reaches the same portfolio as IPOPT alone:

    >>> import mvsk_pyomo as mvsk
    >>> problem = mvsk.Problem(mvsk.example_returns().iloc[:, :4], "crra:6")
    >>> boosted, direct = mvsk.solve(problem, "bdca"), mvsk.solve(problem, "direct")
    >>> print(boosted.status, boosted.optimality)
    converged global
    >>> bool((boosted.weights - direct.weights).abs().max() < 1e-4)
    True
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
        return solve_watched(require_problem(problem).instance, options, start, progress, problem)
    except InfeasibleError as error:
        if hint := annual_hint(problem.constraints, problem.estimate):
            raise InfeasibleError(f"{error} {hint}") from None
        raise


def solve_watched(
    instance: Instance,
    options: SolveOptions,
    start: Weights | None,
    progress: Progress,
    problem: Problem,
) -> Result:
    """Solve and check, with progress if it is asked for. Ctrl-C keeps the best portfolio so far."""
    with solving():
        solver = options.start_solver(reporter(progress))
        shown = never_silent(solver) if progress and not callable(progress) else nullcontext()
        try:
            with stopped_by_ctrl_c(solver.clock), shown:
                state = solve_instance(instance, options, start, solver)
                result = checked_result(state, options, solver, problem)
        except MVSKError:
            if solver.clock.stopped:
                raise KeyboardInterrupt from None
            raise
    if solver.clock.stopped:
        message = "Stopped by Ctrl-C. These weights meet the constraints, and are the best so far."
        raise Interrupted(replace(result, status=Status.INTERRUPTED, message=message))
    return result


def solve_once(instance: Instance, options: SolveOptions, start: Weights | None = None) -> Result:
    """One solve of a study, which reports progress and answers Ctrl-C for itself."""
    with solving():
        solver = options.start_solver()
        return checked_result(solve_instance(instance, options, start, solver), options, solver)
