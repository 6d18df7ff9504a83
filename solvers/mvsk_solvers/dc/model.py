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
    """A call with no curvature, so that the program's Hessian is that of G, as DCA sees it."""

    def hessian_entries(self) -> Entries:
        return NO_ENTRIES

    def hessian(self, x: Array, weights: Array) -> Array:
        return np.zeros(0)


def subtract(
    nlp: NLP, count: int, h: Callable[[Array], float], subgradient: Callable[[Array], Array]
) -> NLP:
    """The program with h(x[:count]) taken from its objective."""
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
    """min G(x) - H(x) over a convex set, by boosted DCA (arXiv:1906.01509, Algorithm 3).

    The run starts from the variables' values, and writes its answer into them. `converged` means
    a critical point: one that is stationary for the subgradient returned there.

    Args:
        model: minimizes the smooth convex G, under convex constraints.
        variables: those that H depends on, in the order in which `h` takes them.
        h: the convex H, smooth or not (Theorem 8), as a function of a NumPy vector.
        subgradient: any subgradient of H.
        line_search: the boost's, `Armijo` or `ExactSearch`; None gives plain DCA.
        solver_options: as for `solve_model`, with `log`.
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
