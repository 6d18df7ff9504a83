"""Every back end on problems of known minimum, and IPOPT's traps."""

import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog
from threadpoolctl import threadpool_info, threadpool_limits

from mvsk_solvers import SolverUnavailableError, Status, solve_model
from mvsk_solvers.backends import ipopt
from mvsk_solvers.backends.base import Answer, Request
from mvsk_solvers.backends.registry import get_backend
from mvsk_solvers.compiler.model import CompiledModel
from mvsk_solvers.kkt.local import Solver, solve_nlp
from mvsk_solvers.kkt.stationarity import stationarity
from mvsk_solvers.program.external import SmoothFunction, external_function
from mvsk_solvers.threads import one_blas_thread

CALLBACK_SOLVERS = ["ipopt", "slsqp", "trust-constr", "filtersqp"]


def hs71(size=1.0):
    """Hock and Schittkowski's problem 71, whose minimum is 17.0140173."""
    m = pyo.ConcreteModel()
    x = m.x = pyo.Var(range(4), bounds=(1, 5), initialize=dict(enumerate([1, 5, 5, 1])))
    m.product = pyo.Constraint(expr=size * x[0] * x[1] * x[2] * x[3] >= size * 25)
    m.sphere = pyo.Constraint(expr=size * sum(v**2 for v in x.values()) == size * 40)
    m.goal = pyo.Objective(expr=size * (x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2]))
    return m


@pytest.mark.parametrize("solver", [*CALLBACK_SOLVERS, "pyomo:scip_direct"])
def test_every_solver_finds_a_published_minimum(solver):
    model = hs71()
    outcome = solve_model(model, solver=solver)
    assert outcome.status is Status.CONVERGED
    assert outcome.objective == pytest.approx(17.0140173, rel=1e-6)
    assert model.x[0].value == 1  # exactly on its bound


@pytest.mark.parametrize("solver", CALLBACK_SOLVERS)
def test_tiny_objectives_and_constraints_are_scaled_up(solver):
    outcome = solve_model(hs71(1e-10), solver=solver)
    assert outcome.x == pytest.approx([1, 4.7429996, 3.8211500, 1.3794083], abs=1e-5)


@pytest.mark.parametrize("solver", CALLBACK_SOLVERS)
def test_a_problem_with_no_constraints(solver):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(initialize=-1.2), pyo.Var(initialize=1)
    m.goal = pyo.Objective(expr=100 * (m.y - m.x**2) ** 2 + (1 - m.x) ** 2)
    assert solve_model(m, solver=solver).status is Status.CONVERGED
    assert (m.x.value, m.y.value) == pytest.approx((1, 1), abs=1e-5)


@pytest.mark.parametrize("solver", CALLBACK_SOLVERS)
def test_limits_are_never_reported_as_success(solver):
    assert solve_model(hs71(), solver=solver, time_limit=1e-9).status is Status.TIME_LIMIT
    compiled = CompiledModel(hs71())
    solver = Solver(get_backend(solver), max_iterations=1)
    outcome = solve_nlp(compiled.nlp, compiled.start(), lambda _: 17.0, solver)
    assert outcome.status is Status.ITERATION_LIMIT


class Troubled(SmoothFunction):
    def __init__(self, trouble):
        self.trouble = trouble

    def value(self, x):
        return float(((x - 1) ** 4).sum())

    def gradient(self, x):
        return 4 * (x - 1) ** 3

    def hessian(self, x):
        self.trouble()
        return np.diag(12 * (x - 1) ** 2)


@pytest.mark.parametrize("solver", ["ipopt", "filtersqp", "trust-constr"])
@pytest.mark.parametrize(
    ("trouble", "raised"),
    [
        (lambda: 1 / 0, ZeroDivisionError),
        (lambda: os.kill(os.getpid(), signal.SIGINT), KeyboardInterrupt),
    ],
)
def test_an_exception_or_ctrl_c_in_the_hessian_is_not_swallowed(solver, trouble, raised):
    m = pyo.ConcreteModel()
    m.x, m.f = pyo.Var(range(2), initialize=3), external_function(Troubled(trouble))
    m.goal = pyo.Objective(expr=m.f(m.x[0], m.x[1]))
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(raised):
            solve_model(m, solver=solver)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)


def test_ipopt_is_silent_and_ignores_a_stray_options_file(tmp_path, monkeypatch, capfd):
    (tmp_path / "ipopt.opt").write_text("max_iter 1\nprint_level 5\n")
    monkeypatch.chdir(tmp_path)
    assert solve_model(hs71()).status is Status.CONVERGED
    assert capfd.readouterr() == ("", "")


def test_ipopt_takes_numpy_numbers_and_keeps_inside_the_bounds():
    compiled = CompiledModel(hs71())
    request = Request(compiled.nlp, compiled.start(), np.float64(17), max_iterations=np.int64(99))
    answer = get_backend("ipopt").solve(request)
    assert answer.status is Status.CONVERGED
    assert answer.x.min() >= 1


def test_ipopt_reaching_its_own_wall_time_is_a_time_limit(monkeypatch):
    monkeypatch.setitem(ipopt._OPTIONS, "max_wall_time", 1e-9)
    if ipopt._cyipopt().IPOPT_VERSION < (3, 14):
        pytest.skip("this IPOPT has no limit on wall time")
    outcome = solve_model(hs71())
    assert outcome.status is Status.TIME_LIMIT
    assert "code -5" in outcome.message


def test_a_warm_start_keeps_its_vertex():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(2), bounds=(0, None))
    m.budget = pyo.Constraint(expr=m.x[0] + m.x[1] == 1)
    m.goal = pyo.Objective(expr=-((m.x[1] - 0.004) ** 2))  # the basin of (1, 0) is 0.004 wide
    nlp, vertex = CompiledModel(m).nlp, np.array([1.0, 0.0])
    outcome = solve_nlp(nlp, vertex, lambda _: 1.0, Solver(get_backend("ipopt")), np.zeros(1))
    assert outcome.x.tolist() == [1, 0]


def test_threads_take_turns_at_ipopt():
    with ThreadPoolExecutor(4) as pool:
        found = list(
            pool.map(lambda model: solve_model(model).objective, [hs71() for _ in range(8)])
        )
    assert found == pytest.approx([17.0140173] * 8)


@pytest.fixture
def two_threads():
    with threadpool_limits(2):
        yield


@pytest.mark.usefixtures("two_threads")
def test_blas_has_one_thread_inside_and_its_own_number_after():
    def threads():
        return [i["num_threads"] for i in threadpool_info() if "numpy" in i["filepath"]]

    before = threads()
    with one_blas_thread(), one_blas_thread():
        assert set(threads()) <= {1}
    assert threads() == before


@pytest.mark.parametrize(
    "x", [[1.0, 5, 5, 1], [3, 3, 3, 13**0.5]], ids=["infeasible", "not optimal"]
)
def test_a_solver_that_claims_success_is_not_believed(x):
    class Boastful:
        name, algebraic = "boastful", False

        def solve(self, request):
            return Answer(np.array(x), Status.CONVERGED, "solved")

    compiled = CompiledModel(hs71())
    outcome = solve_nlp(compiled.nlp, np.array(x), lambda _: 17.0, Solver(Boastful()))
    assert outcome.status is not Status.CONVERGED


@pytest.mark.parametrize("seed", range(20))
def test_the_gap_of_a_linear_program_is_the_distance_to_its_minimum(seed):
    rng = np.random.default_rng(seed)
    cost, x, rows = rng.normal(size=5), rng.uniform(size=5), rng.normal(size=(1 + seed % 2, 5))
    m = pyo.ConcreteModel()
    m.x, m.rows = pyo.Var(range(5), bounds=(0, 1)), pyo.ConstraintList()
    low, high = rows @ x - 0.2 * (seed % 3), rows @ x + 0.1 * (seed % 5)
    for row, *limits in zip(rows, low, high, strict=True):
        m.rows.add((limits[0], sum(row[i] * m.x[i] for i in range(5)), limits[1]))
    m.goal = pyo.Objective(expr=sum(cost[i] * m.x[i] for i in range(5)))
    least = linprog(cost, np.vstack([rows, -rows]), np.append(high, -low), bounds=(0, 1)).fun
    assert stationarity(CompiledModel(m).nlp, x).gap == pytest.approx(cost @ x - least)


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("ipotp", "Did you mean 'ipopt'"),
        ("knitro", "licence"),
        ("fmincon", "trust-constr"),
        ("pyomo:no_such_solver", "pyomo help --solvers"),
        ("filtersqp", "pip install unopy"),
    ],
)
def test_a_missing_solver_says_how_to_get_it(name, advice, monkeypatch, capfd):
    monkeypatch.setitem(sys.modules, "unopy", None)
    with pytest.raises(SolverUnavailableError, match=advice):
        get_backend(name)
    assert capfd.readouterr() == ("", "")
