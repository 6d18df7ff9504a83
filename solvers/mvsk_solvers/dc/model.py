"""Algorithm 3 for a DC program that the user writes in Pyomo."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
import pyomo.core as pyo
from pyomo.common.modeling import unique_component_name

from mvsk_solvers.arrays import NO_ENTRIES, Array, Entries
from mvsk_solvers.backends.base import Options
from mvsk_solvers.backends.registry import get_backend
from mvsk_solvers.clock import Clock
from mvsk_solvers.compiler.model import CompiledModel
from mvsk_solvers.dc.line_search import Armijo, LineSearch
from mvsk_solvers.dc.loop import MAX_ITERATIONS, DCProgram, run_dca
from mvsk_solvers.dc.subproblem import Subproblem
from mvsk_solvers.errors import ModelError
from mvsk_solvers.kkt.confirmation import confirmed
from mvsk_solvers.kkt.local import TOLERANCE, Solver
from mvsk_solvers.kkt.yardstick import Yardstick
from mvsk_solvers.outcome import Outcome
from mvsk_solvers.program.external import Call, SmoothFunction
from mvsk_solvers.program.functions import VectorFunction
from mvsk_solvers.program.nlp import NLP
from mvsk_solvers.pyomo_types import Model, Variable


@dataclass(frozen=True)
class _Subtracted(SmoothFunction):
    h: Callable[[Array], float]
    subgradient: Callable[[Array], Array]

    def value(self, x: Array) -> float:
        return float(self.h(x))

    def gradient(self, x: Array) -> Array:
        slope = np.asarray(self.subgradient(x), float)
        if slope.shape != x.shape or not np.isfinite(slope).all():
            raise ModelError(f"`subgradient` must return {len(x)} finite numbers, not {slope!r}.")
        return slope

    def hessian(self, x: Array) -> Array:
        raise ModelError("H has no second derivatives, and DCA asks for none.")


class _Tangent(Call):
    """A call to H that reports no curvature, so that the program's Hessian is that of G alone."""

    def hessian_entries(self) -> Entries:
        return NO_ENTRIES

    def hessian(self, x: Array, weights: Array) -> Array:
        return np.zeros(0)


def subtract(
    nlp: NLP, count: int, h: Callable[[Array], float], subgradient: Callable[[Array], Array]
) -> NLP:
    """The program with h(x[:count]) subtracted from its objective."""
    call = _Tangent(0, np.arange(count), -np.ones(1), _Subtracted(h, subgradient))
    goal = nlp.objective
    objective = VectorFunction(goal.constant, [*goal.terms, call], goal.width)
    return replace(nlp, objective=objective, source=None)


def solve_dc(
    model: Model,
    variables: Iterable[Variable],
    h: Callable[[Array], float],
    subgradient: Callable[[Array], Array],
    *,
    line_search: LineSearch | None = Armijo(),  # noqa: B008 (immutable)
    solver: str = "ipopt",
    tolerance: float = TOLERANCE,
    max_iterations: int | None = None,
    time_limit: float | None = None,
    solver_options: Options | None = None,
    log: bool = False,
) -> Outcome:
    """Minimize G(x) - H(x) over a convex set, by boosted DCA (arXiv:1906.01509, Algorithm 3).

    The run starts from the variables' values, and writes its answer into them. Convexity is not
    checked. "converged" means a critical point: one that is stationary for the subgradient
    returned there. It need not be a minimum.

    Parameters
    ----------
    model
        A Pyomo `ConcreteModel` that minimizes the smooth convex G, under convex constraints.
    variables
        The variables that H depends on, in the order in which `h` takes them.
    h
        The convex H, smooth or not (Theorem 8), as a function of a NumPy vector.
    subgradient
        A function of the same vector that returns any subgradient of H.
    line_search
        The line search of the boost: an `Armijo` or an `ExactSearch`, or None for plain DCA.
        Default `Armijo()`.
    solver
        The solver of the convex subproblems, as for `solve_model`. Default "ipopt".
    tolerance
        The largest KKT residual that counts as converged. Default 1e-6.
    max_iterations
        The most iterations of DCA. By default, 10,000.
    time_limit
        The most seconds to run. By default there is no limit.
    solver_options
        Options to pass to the solver, such as `{"max_iter": 50}`. Default None.
    log
        Whether to print the solver's own log on stdout. Default False.

    Returns
    -------
    Outcome
        The last point, and how the run ended. Its `x` begins with `variables`.

    Raises
    ------
    ModelError
        If the model maximizes or cannot be compiled, or `subgradient` does not return one finite
        number for each variable.
    OptionError
        If the solver does not take one of the `solver_options`.
    SolverUnavailableError
        If the solver is unknown, or is not installed.

    Examples
    --------
    The function x^2 - 2 abs(x) has its minima at -1 and 1.

    >>> import numpy as np
    >>> import pyomo.environ as pyo
    >>> from mvsk_solvers import solve_dc
    >>> m = pyo.ConcreteModel()
    >>> m.x = pyo.Var(initialize=0.2)
    >>> m.g = pyo.Objective(expr=m.x**2)
    >>> outcome = solve_dc(m, [m.x], lambda x: 2 * abs(x[0]), lambda x: 2 * np.sign(x))
    >>> print(outcome.status, round(m.x.value, 4), round(outcome.objective, 4))
    converged 1.0 -1.0
    """
    own = list(variables.values() if isinstance(variables, pyo.Var) else variables)
    compiled = CompiledModel(model, first=own)
    (objective,) = model.component_data_objects(pyo.Objective, active=True)
    if not objective.is_minimizing():
        raise ModelError("The model must minimize G. Negate the objective, and swap G and H.")
    nlp = subtract(compiled.nlp, len(own), h, subgradient)
    scale = Yardstick(nlp)
    backend = get_backend(solver, solver_options, log)
    local = Solver(backend, Clock(time_limit), tolerance, max_iterations or MAX_ITERATIONS)
    block = pyo.Block(concrete=True)
    model.add_component(unique_component_name(model, "subproblem"), block)
    objective.deactivate()
    try:
        subproblem = Subproblem(block, objective.expr, compiled.variables, len(own))

        def step(x: Array) -> Array:
            slope = _Subtracted(h, subgradient).gradient(x[: len(own)])
            return subproblem.solve(slope, x, scale(x), local)

        def run(x: Array, solver: Solver) -> Outcome:
            return run_dca(DCProgram(nlp, step, scale), x, solver, line_search)

        outcome = confirmed(run, nlp, compiled.start(), local)
    finally:
        model.del_component(block)
        objective.activate()
    compiled.load(outcome.x)
    return outcome
