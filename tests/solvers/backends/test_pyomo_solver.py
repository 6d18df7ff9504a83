"""Solvers that Pyomo drives: under threads, under Ctrl-C, and of the persistent kind."""

import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import pyomo.environ as pyo
import pyscipopt
import pytest
from pyomo.opt import SolverResults, TerminationCondition
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

from mvsk_solvers import Status, solve_model
from mvsk_solvers.backends.pyomo_solver import PyomoSolver


def disc(radius=1.0):
    """max x + y on a disc, which is radius times the root of 2."""
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 9)), pyo.Var(bounds=(0, 9))
    m.disc = pyo.Constraint(expr=m.x**2 + m.y**2 <= radius**2)
    m.f = pyo.Objective(expr=m.x + m.y, sense=pyo.maximize)
    return m


@pytest.mark.parametrize("solver", ["pyomo:scip_direct", "pyomo:scip_persistent"])
def test_threads_take_turns(solver):
    with ThreadPoolExecutor(3) as pool:
        found = pool.map(lambda r: solve_model(disc(r), solver=solver).objective, range(1, 7))
    assert list(found) == pytest.approx([r * 2**0.5 for r in range(1, 7)])


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
@pytest.mark.parametrize("event", ["PRESOLVEROUND", "BESTSOLFOUND", "LPSOLVED"])
def test_ctrl_c_inside_scip_is_raised_and_the_model_is_restored(event, monkeypatch):
    class Presser(pyscipopt.Eventhdlr):
        pressed = False

        def eventinit(self):
            self.model.catchEvent(getattr(pyscipopt.SCIP_EVENTTYPE, event), self)

        def eventexec(self, _):
            if not self.pressed:
                self.pressed = True
                signal.pthread_kill(threading.get_ident(), signal.SIGINT)

    class Pressing(pyscipopt.Model):
        def optimize(self):
            self.includeEventhdlr(Presser(), "presser", "")
            super().optimize()

    monkeypatch.setattr(pyscipopt, "Model", Pressing)
    model, before = disc(), signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            solve_model(model, solver="pyomo:scip_direct")
    finally:
        signal.signal(signal.SIGINT, before)
    assert list(model.component_data_objects(pyo.Objective, active=True)) == [model.f]


def test_an_older_persistent_solver_is_given_the_model_first(monkeypatch):
    class Older(PersistentSolver):
        def __init__(self):
            self.model = None

        def version(self):
            return (1,)

        def set_instance(self, model):
            self.model = model

        def solve(self, *_, **__):
            self.model.x.value = self.model.y.value = 0.5**0.5
            report = SolverResults()
            report.solver.termination_condition = TerminationCondition.optimal
            return report

    monkeypatch.setattr(PyomoSolver, "_solver", lambda _: Older())
    outcome = solve_model(disc(), solver="pyomo:older_persistent")
    assert (outcome.status, outcome.message) == (Status.CONVERGED, "The solver ended with optimal.")
