"""A checked solve of any smooth Pyomo model."""

from dataclasses import replace

import pyomo.core as pyo

from mvsk_solvers.arrays import Array
from mvsk_solvers.backends.base import Options
from mvsk_solvers.backends.registry import get_backend
from mvsk_solvers.clock import Clock
from mvsk_solvers.compiler.model import CompiledModel
from mvsk_solvers.integer.program import IntegerProgram
from mvsk_solvers.integer.search import require_integer_solver, solve_with_integers
from mvsk_solvers.kkt.confirmation import confirmed, defined_start
from mvsk_solvers.kkt.local import Solver, solve_nlp
from mvsk_solvers.kkt.yardstick import Yardstick
from mvsk_solvers.outcome import Outcome
from mvsk_solvers.program.nlp import NLP
from mvsk_solvers.pyomo_types import Model


def solve_model(
    model: Model,
    *,
    solver: str = "ipopt",
    time_limit: float | None = None,
    solver_options: Options | None = None,
    log: bool = False,
) -> Outcome:
    """Solve any smooth Pyomo model, and check the answer.

    The run starts from the variables' values, and writes its answer into them. The status comes
    from a KKT check made here, and not from the solver. On a nonconvex model the answer is local.

    Parameters
    ----------
    model
        A Pyomo `ConcreteModel` with one active objective, to minimize or to maximize.
    solver
        "ipopt" (the default), "slsqp", "trust-constr", "filtersqp" or "pyomo:NAME". Integer
        variables need a solver that takes them, such as "pyomo:scip_direct".
    time_limit
        The most seconds to run. By default there is no limit.
    solver_options
        Options to pass to the solver, such as `{"max_iter": 50}`. They overrule this package's
        settings. Default None.
    log
        Whether to print the solver's own log on stdout. Default False.

    Returns
    -------
    Outcome
        The last point, and how the run ended. A run that stops short raises nothing.

    Raises
    ------
    ModelError
        If the solver cannot take the model as it is written.
    OptionError
        If the solver does not take one of the `solver_options`.
    SolverUnavailableError
        If the solver is unknown, or is not installed.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> from mvsk_solvers import solve_model
    >>> m = pyo.ConcreteModel()
    >>> m.x = pyo.Var(range(2), initialize=0.0)
    >>> m.disc = pyo.Constraint(expr=m.x[0] ** 2 + m.x[1] ** 2 <= 1)
    >>> m.f = pyo.Objective(expr=3 * m.x[0] + 4 * m.x[1], sense=pyo.maximize)
    >>> outcome = solve_model(m)
    >>> print(outcome.status, round(outcome.objective, 4), round(m.x[0].value, 4))
    converged 5.0 0.6
    """
    compiled = CompiledModel(model, relax=True)
    nlp, chosen = compiled.nlp, Solver(get_backend(solver, solver_options, log), Clock(time_limit))
    require_integer_solver(compiled, chosen.backend)
    if compiled.integer.any():
        convex = bool(nlp.objective.curvature()[0].all() and nlp.convex_rows().all())
        program = IntegerProgram(
            compiled, convex and not compiled.kinked, Yardstick(nlp).of_values, _solve_locally
        )
        outcome = solve_with_integers(program, defined_start(nlp, compiled.start()), chosen).outcome
    else:
        outcome = _solve_locally(nlp, compiled.start(), chosen)
    compiled.load(outcome.x)
    (objective,) = model.component_data_objects(pyo.Objective, active=True)
    return outcome if objective.is_minimizing() else replace(outcome, objective=-outcome.objective)


def _solve_locally(nlp: NLP, start: Array, solver: Solver) -> Outcome:
    return confirmed(
        lambda x, solver: solve_nlp(nlp, x, Yardstick(nlp), solver), nlp, start, solver
    )
