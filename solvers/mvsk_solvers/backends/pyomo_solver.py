"""`pyomo:NAME`: any solver that Pyomo drives. It reads the algebraic model itself."""

import io
import logging
import math
import signal
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Real
from pathlib import Path

import numpy as np
import pyomo.core as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.common.modeling import unique_component_name
from pyomo.opt import OptSolver, SolverResults

from mvsk_solvers.backends.base import Answer, Backend, OptionValue, Request
from mvsk_solvers.backends.expansion import require_expandable
from mvsk_solvers.backends.guard import CallbackGuard
from mvsk_solvers.backends.options import require_kind
from mvsk_solvers.errors import ModelError, SolverUnavailableError
from mvsk_solvers.outcome import Status
from mvsk_solvers.pyomo_types import Model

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
    "scip_persistent": "Install it with `pip install pyscipopt`.",
    "scip": "That name needs SCIP's executable. `pip install pyscipopt`, and use "
    "'pyomo:scip_direct'.",
    "ipopt": "That name needs IPOPT's executable. The solver 'ipopt' needs none.",
    "cyipopt": "That name needs the compiled PyNumero library. The solver 'ipopt' needs none.",
}
_PYSCIPOPT = ("scip_direct", "scip_persistent")
# These stop a QCQP at a gap of 1e-6 or 1e-7, which leaves only three digits of the point.
_TIGHTER = {
    "gurobi_direct": {"BarQCPConvTol": 1e-10},
    "gurobi_persistent": {"BarQCPConvTol": 1e-10},
    "cplex_direct": {"barrier_qcpconvergetol": 1e-10},
    "cplex_persistent": {"barrier_qcpconvergetol": 1e-10},
}
# Pyomo's newer interfaces claim every capability, and these would relax an integer in silence.
_CONTINUOUS = ("ipopt", "conopt", "snopt", "minos")

# Pyomo redirects the process's output and its own logger, and two threads that do so deadlock.
_ONE_AT_A_TIME = threading.RLock()


class PyomoSolver(Backend):
    algebraic = True

    def __init__(self, name: str) -> None:
        self.name, self._key = name, name.removeprefix("pyomo:")

    @property
    def integers(self) -> bool:
        if any(name in self._key for name in _CONTINUOUS):
            return False
        declared = getattr(self._solver(), "has_capability", None)
        return declared is None or bool(declared("integer"))

    def _solver(self) -> OptSolver:
        from pyomo.environ import SolverFactory

        # The factory takes any exception, Ctrl-C included, to mean that the solver is missing.
        with (
            _ONE_AT_A_TIME,
            CallbackGuard(),
            LoggingIntercept(module="pyomo", level=logging.WARNING),
        ):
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

    def check_option(self, name: str, value: OptionValue) -> None:
        """Only PySCIPOpt lists its options. Other solvers must refuse one when they are run."""
        if self._key in _PYSCIPOPT:
            from pyscipopt import Model as Scip

            require_kind(name, value, {key: type(v) for key, v in Scip().getParams().items()})

    def solve(self, request: Request) -> Answer:
        if request.nlp.source is None:
            raise ModelError(f"{self.name} needs a whole Pyomo model. Use the solver 'ipopt'.")
        model, variables = request.nlp.source
        if self._key in _PYSCIPOPT:
            require_expandable(model, self.name)
        for variable, number in zip(variables, request.start.tolist(), strict=True):
            variable.set_value(number, skip_validation=True)
        solver = self._solver()
        try:
            with _ONE_AT_A_TIME, _prepared(model, request.scale):
                report = self._run(solver, model, request.clock.remaining)
        except Exception as error:  # each of Pyomo's interfaces has its own exceptions
            return Answer(request.start, Status.FAILED, f"{self.name}: {error}")
        ending, bound = report.solver.termination_condition.name, report.problem.lower_bound
        return Answer(
            x=np.array([variable.value for variable in variables], float),
            status=_ENDINGS.get(ending, Status.FAILED),
            message=f"The solver ended with {ending}.",
            bound=float(bound) * request.scale if isinstance(bound, Real) else -math.inf,
            infeasible=ending == "infeasible",
        )

    def _run(self, solver: OptSolver, model: Model, seconds: float) -> SolverResults:
        """Solve, and load the answer if there is one. Returns Pyomo's report."""
        from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

        if isinstance(solver, PersistentSolver):  # the older kind, which takes the model apart
            solver.set_instance(model)
        options = {**self._options(), **self.options}
        settings: dict[str, object] = {"load_solutions": False, "options": options, "tee": self.log}
        if math.isfinite(seconds):
            settings["timelimit"] = max(seconds, 0.01)
        log = io.StringIO()
        if self._key in _PYSCIPOPT:
            with _scip_log(solver, shown=self.log or "display/verblevel" in self.options):
                report = solver.solve(model, **settings | {"tee": log})
        else:
            report = solver.solve(model, **settings)
        # SCIP may finish before it acts on Ctrl-C, and then only its log tells.
        if (
            report.solver.termination_condition.name == "userInterrupt"
            or str(report.solver.termination_message).endswith(".interrupted")
            or "pressed CTRL-C" in log.getvalue()
        ):
            _pass_on_ctrl_c()
        if len(report.solution):
            with LoggingIntercept(module="pyomo", level=logging.WARNING):
                model.solutions.load_from(report)
        return report

    def _options(self) -> dict[str, float]:
        if self._key not in ("scip", *_PYSCIPOPT):
            return dict(_TIGHTER.get(self._key, {}))
        # SCIP's default gap of zero is never reached on a continuous nonlinear model.
        options = {"limits/gap": 1e-6}
        if self._key in _PYSCIPOPT:
            options["display/verblevel"] = 4 if self.log else 0
            options["misc/catchctrlc"] = signal.getsignal(signal.SIGINT) is not signal.SIG_IGN
        return options


@contextmanager
def _scip_log(solver: OptSolver, shown: bool) -> Iterator[None]:
    """Have PySCIPOpt write its log to a file, and print that when the solve ends.

    It holds the interpreter while it runs, so a log that filled Pyomo's pipe would hang.
    """
    if not shown:
        yield
        return
    create = solver._create_solver_model
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path, models = Path(folder, "scip.log"), []

        def logging_to_file(*arguments: object) -> tuple[object, ...]:
            created = create(*arguments)
            models.append(scip := created[0])
            scip.hideOutput()
            scip.setLogfile(str(path))
            return tuple(created)

        solver._create_solver_model = logging_to_file
        yield
        for scip in models:
            scip.setLogfile(None)
            sys.stdout.write(path.read_text(errors="replace"))


def _pass_on_ctrl_c() -> None:
    """Repeat a signal that the solver has swallowed. Its handler may keep the answer so far.

    Only the main thread runs signal handlers, so in any other this raises `KeyboardInterrupt`.
    """
    signal.raise_signal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread():
        raise KeyboardInterrupt


@contextmanager
def _prepared(model: Model, scale: float) -> Iterator[None]:
    """For one solve, make the model minimize objective / `scale`, and import no suffixes.

    Some solvers have no duals to give.
    """
    (objective,) = model.component_data_objects(pyo.Objective, active=True)
    name = unique_component_name(model, "scaled_objective")
    signed = scale if objective.is_minimizing() else -scale
    model.add_component(name, pyo.Objective(expr=objective.expr / signed))
    objective.deactivate()
    imports = [(s, s.direction) for s in model.component_objects(pyo.Suffix) if s.import_enabled()]
    for suffix, _ in imports:
        suffix.direction = pyo.Suffix.EXPORT if suffix.export_enabled() else pyo.Suffix.LOCAL
    try:
        yield
    finally:
        model.del_component(name)
        objective.activate()
        for suffix, direction in imports:
            suffix.direction = direction
