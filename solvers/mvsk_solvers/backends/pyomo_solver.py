"""`pyomo:NAME`: any solver that Pyomo drives. It reads the algebraic model itself."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.common.modeling import unique_component_name

from mvsk_solvers.backends.base import Answer, Request
from mvsk_solvers.errors import ModelError, SolverUnavailableError
from mvsk_solvers.outcome import Status

_ENDINGS = {
    "optimal": Status.CONVERGED,
    "locallyOptimal": Status.CONVERGED,
    "globallyOptimal": Status.CONVERGED,
    "feasible": Status.SMALL_STEP,
    "maxTimeLimit": Status.TIME_LIMIT,
    "maxIterations": Status.ITERATION_LIMIT,
    "unbounded": Status.UNBOUNDED,
}
_REMEDIES = {
    "knitroampl": "KNITRO is commercial: install it with a licence, and put it on the PATH.",
    "scip_direct": "Install it with `pip install pyscipopt`.",
    "scip": "That name needs SCIP's executable. `pip install pyscipopt`, and use "
    "'pyomo:scip_direct'.",
    "ipopt": "That name needs IPOPT's executable. The solver 'ipopt' needs none.",
    "cyipopt": "That name needs the compiled PyNumero library. The solver 'ipopt' needs none.",
}
# SCIP's default gap of zero is never reached on a continuous nonlinear model.
_OPTIONS = {"scip_direct": {"limits/gap": 1e-6}, "scip": {"limits/gap": 1e-6}}


@dataclass(frozen=True)
class PyomoSolver:
    name: str
    algebraic = True

    @property
    def _key(self) -> str:
        return self.name.removeprefix("pyomo:")

    def _solver(self) -> Any:
        from pyomo.environ import SolverFactory

        with LoggingIntercept(module="pyomo", level=logging.WARNING):
            solver = SolverFactory(self._key) if self._key else None
            ready = solver is not None and solver.available(exception_flag=False)
        if ready and self._key == "cyipopt":  # it calls itself available without its library
            from pyomo.contrib.pynumero.asl import AmplInterface

            ready = AmplInterface.available()
        if not ready:
            remedy = _REMEDIES.get(
                self._key,
                "Install it and put it on the PATH; `pyomo help --solvers` lists the names.",
            )
            raise SolverUnavailableError(f"Pyomo cannot run the solver {self._key!r}. {remedy}")
        return solver

    def version(self) -> str:
        return f"{self._key} {'.'.join(map(str, self._solver().version() or ()))}".strip()

    def solve(self, request: Request) -> Answer:
        if request.nlp.source is None:
            raise ModelError(f"{self.name} needs a whole Pyomo model. Use the solver 'ipopt'.")
        model, variables = request.nlp.source
        for variable, number in zip(variables, request.start.tolist(), strict=True):
            variable.set_value(number, skip_validation=True)
        solver, left = self._solver(), request.clock.remaining
        limit = {"timelimit": max(left, 0.01)} if math.isfinite(left) else {}
        try:
            with _objective_divided(model, request.scale):
                options = dict(_OPTIONS.get(self._key, {}))
                report = solver.solve(model, load_solutions=False, options=options, **limit)
                if len(report.solution):
                    with LoggingIntercept(module="pyomo", level=logging.WARNING):
                        model.solutions.load_from(report)
        except Exception as error:  # each of Pyomo's interfaces has its own exceptions
            return Answer(request.start, Status.FAILED, f"{self.name}: {error}")
        ending = report.solver.termination_condition.name
        if ending == "userInterrupt":
            raise KeyboardInterrupt
        x = np.array([variable.value for variable in variables], float)
        return Answer(x, _ENDINGS.get(ending, Status.FAILED), f"The solver ended with {ending}.")


@contextmanager
def _objective_divided(model: Any, scale: float) -> Iterator[None]:
    (objective,) = model.component_data_objects(pyo.Objective, active=True)
    name = unique_component_name(model, "scaled_objective")
    model.add_component(name, pyo.Objective(expr=objective.expr / scale, sense=objective.sense))
    objective.deactivate()
    try:
        yield
    finally:
        model.del_component(name)
        objective.activate()
