"""Uno's filterSQP: Fletcher and Leyffer's trust-region filter method."""

from collections.abc import Callable
from importlib.metadata import version
from types import ModuleType
from typing import Any

import numpy as np

from mvsk_solvers.arrays import Array
from mvsk_solvers.backends.base import Answer, Backend, OptionValue, Request, ScaledProblem
from mvsk_solvers.backends.guard import CallbackGuard
from mvsk_solvers.errors import SolverUnavailableError
from mvsk_solvers.outcome import Status

_ENDINGS = {
    "FEASIBLE_KKT_POINT": Status.CONVERGED,
    "FEASIBLE_FJ_POINT": Status.SMALL_STEP,
    "FEASIBLE_SMALL_STEP": Status.SMALL_STEP,
    "DIVERGING_ITERATE": Status.UNBOUNDED,
    "UNBOUNDED_OBJECTIVE": Status.UNBOUNDED,
    "ITERATION_LIMIT": Status.ITERATION_LIMIT,
}


def _unopy() -> ModuleType:
    try:
        import unopy
    except ImportError as error:
        raise SolverUnavailableError(
            "The solver 'filtersqp' needs Uno. Install it with `pip install unopy`."
        ) from error
    return unopy


class FilterSqp(Backend):
    name = "filtersqp"

    def version(self) -> str:
        _unopy()
        return f"filterSQP (unopy {version('unopy')})"

    def check_option(self, name: str, value: OptionValue) -> None:
        _unopy().UnoSolver().set_option(name, value)

    def solve(self, request: Request) -> Answer:
        scaled, guard = ScaledProblem(request), CallbackGuard()
        solver = _unopy().UnoSolver()
        solver.set_preset("filtersqp")
        solver.set_option("logger", "INFO" if self.log else "SILENT")
        solver.set_option("max_iterations", int(request.max_iterations))
        solver.set_option("primal_tolerance", 1e-10)
        solver.set_option("dual_tolerance", 1e-9)
        for option in self.options.items():
            solver.set_option(*option)
        solver.set_termination_callback(
            guard.wrap(lambda x, *_: not scaled.proceed(np.array(x[: len(scaled.start)])), True)
        )
        with guard:
            found = solver.optimize(_model(request, scaled, guard))
        solved = found.optimization_status.name == "SUCCESS"
        ending = (found.solution_status if solved else found.optimization_status).name
        return scaled.answer(
            np.array(found.primal_solution)[: len(scaled.start)],
            _ENDINGS.get(ending, Status.FAILED),
            f"filterSQP: {ending.lower().replace('_', ' ')}.",
        )


def _model(request: Request, scaled: ScaledProblem, guard: CallbackGuard) -> object:
    unopy, nlp, count = _unopy(), request.nlp, len(scaled.row_lower)

    def filling(function: Callable[..., Array]) -> Callable[..., None]:
        """Uno passes a buffer for the result as the last argument, and may pad its vectors."""

        def fill(x: Array, *rest: Any) -> None:
            values = function(np.array(x[: len(scaled.start)]), *rest[:-1])
            rest[-1][: len(values)] = values

        return guard.wrap(fill, None)

    model = unopy.Model(
        unopy.PROBLEM_NONLINEAR, len(nlp.lower), nlp.lower, nlp.upper, unopy.ZERO_BASED_INDEXING
    )
    objective = guard.wrap(lambda x: scaled.objective(np.array(x)), 0.0)
    model.set_objective(unopy.MINIMIZE, objective, filling(scaled.gradient))
    if count:
        model.set_constraints(
            count,
            filling(scaled.constraints),
            scaled.row_lower,
            scaled.row_upper,
            len(scaled.rows),
            scaled.rows,
            scaled.cols,
            filling(scaled.jacobian),
        )
    pattern = nlp.hessian_pattern
    model.set_lagrangian_hessian(
        len(pattern.rows),
        unopy.LOWER_TRIANGLE,
        pattern.rows,
        pattern.cols,
        filling(lambda x, weight, y: scaled.hessian(x, np.array(y[:count]), weight)),
    )
    model.set_lagrangian_sign_convention(unopy.MULTIPLIER_POSITIVE)
    model.set_initial_primal_iterate(scaled.start)
    return model
