import gc
import weakref

import numpy as np
import pyomo.environ as pyo
import pytest

import mvsk_pyomo as mvsk
from mvsk_pyomo.methods.options import METHODS
from mvsk_solvers import clock, solve_model
from mvsk_solvers.backends.ipopt import Ipopt
from mvsk_solvers.compiler.model import CompiledModel
from support import SKEW_HEAVY, above, objective, simplex_minimum, simulated

RETURNS, AVERSE = simulated(5, 40), (1, 10, 1, 10)
PROBLEM, LEAST = mvsk.Problem(RETURNS, AVERSE), simplex_minimum(RETURNS, AVERSE)


def assert_solved(result, least):
    assert result.status == "converged"
    assert abs(above(result.objective, least)) <= 1e-6
    assert result.weights.min() >= 0
    assert result.weights.sum() == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_on_real_daily_returns(stocks, method):
    """Here f is near 1e-4, which an unscaled solver takes for zero."""
    returns = stocks.iloc[:, :6]
    result = mvsk.solve(mvsk.Problem(returns, AVERSE), method)
    assert_solved(result, simplex_minimum(returns, AVERSE))
    assert result.objective == pytest.approx(objective(returns, result.weights, AVERSE), rel=1e-10)
    assert (result.method, result.optimality, len(result.history)) == (
        method,
        "global",
        result.iterations,
    )


@pytest.mark.parametrize("method", ["auto", "direct", "bdca"])
def test_what_is_not_held_is_exactly_zero(stocks, method):
    formulation = "compact" if method == "bdca" else None
    weights = mvsk.solve(mvsk.Problem(stocks), method, formulation=formulation).weights
    assert (weights == 0).sum() >= 10
    assert weights[weights > 0].min() > 1e-4


@pytest.mark.parametrize("solver", ["slsqp", "trust-constr", "filtersqp", "pyomo:scip_direct"])
@pytest.mark.parametrize("method", ["auto", "direct", "bdca", "sbdca"])
def test_every_solver_on_the_model_and_on_the_subproblems(solver, method):
    returns = simulated(3, 12, seed=3)
    result = mvsk.solve(mvsk.Problem(returns, AVERSE), method, solver=solver)
    assert_solved(result, simplex_minimum(returns, AVERSE))
    assert result.solver == solver


@pytest.mark.parametrize("preference", [AVERSE, SKEW_HEAVY])
@pytest.mark.parametrize(("plain", "boosted"), [("dca", "bdca"), ("udca", "ubdca")])
def test_f_never_rises_and_the_boost_fires_and_saves_iterations(plain, boosted, preference):
    problem = mvsk.Problem(simulated(6, 30, seed=2), preference)
    slow, fast = mvsk.solve(problem, plain), mvsk.solve(problem, boosted)
    for result in (slow, fast):
        assert result.status == "converged"
        assert result.history["objective"].diff().max() <= 1e-11 * abs(result.objective)
    assert not slow.history["boost"].any()
    assert (fast.history["boost"] > 0).mean() > 0.4
    assert fast.iterations < slow.iterations


def test_the_papers_infeasible_start_gets_no_first_boost():
    result = mvsk.solve(PROBLEM, "bdca", start=[1, 0, 1, 1, 0])
    assert_solved(result, LEAST)
    assert result.history["boost"].iloc[0] == 0


def test_the_papers_rule_stops_short_on_small_objectives_and_says_so(stocks):
    problem = mvsk.Problem(stocks.iloc[:, :8], AVERSE)
    result = mvsk.solve(problem, "udca", dca=mvsk.DCAOptions(stopping="paper"))
    assert above(result.objective, mvsk.solve(problem).objective) > 1e-4
    assert (result.status, result.optimality) == ("small_step", "local")


@pytest.mark.parametrize("method", ["auto", "direct", "bdca", "ubdca"])
def test_rescaling_the_preference_changes_nothing(method):
    tiny = mvsk.solve(mvsk.Problem(RETURNS, 1e-9 * np.array(AVERSE)), method)
    assert_solved(tiny, 1e-9 * LEAST)


@pytest.mark.filterwarnings("ignore::mvsk_pyomo.DataWarning")
@pytest.mark.parametrize("method", ["auto", "direct"])
def test_one_wild_return_does_not_wreck_the_scaling(method):
    clean = simulated(12, 80)
    wild = clean.assign(wild=np.where(clean.index == 40, 900.0, clean["A0"] - 0.01))
    result = mvsk.solve(mvsk.Problem(wild, AVERSE), method)
    assert result.status == "converged"
    assert above(result.objective, simplex_minimum(clean, AVERSE)) <= 1e-9
    assert 0 < result.weights["wild"] < 1e-3


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("ubdca", mvsk.DCAOptions(projection="bpppa")),
        ("bdca", mvsk.DCAOptions(finite_difference=1e-5)),
        ("bdca", mvsk.DCAOptions(partial=True)),
    ],
)
def test_the_papers_variants_reach_the_same_answer(method, options):
    assert_solved(mvsk.solve(PROBLEM, method, dca=options), LEAST)


def test_coarse_differences_end_short_and_say_so():
    result = mvsk.solve(PROBLEM, "bdca", dca=mvsk.DCAOptions(finite_difference=0.3))
    assert result.status == "small_step"


@pytest.fixture
def ipopt_calls(monkeypatch):
    calls, solve = [], Ipopt.solve

    def spy(self, request):
        calls.append((request, solve(self, request)))
        return calls[-1][1]

    monkeypatch.setattr(Ipopt, "solve", spy)
    return calls


def test_a_partial_solution_ends_the_subproblem_early(ipopt_calls):
    problem, work = mvsk.Problem(simulated(6, 30, seed=2, size=0.15), "crra:6"), []
    for partial in (False, True):
        ipopt_calls.clear()
        result = mvsk.solve(problem, "dca", dca=mvsk.DCAOptions(partial=partial))
        assert result.status == "converged"
        work.append(np.mean([len(answer.history) for _, answer in ipopt_calls]))
    assert work[1] < work[0]
    assert any("good enough" in answer.message for _, answer in ipopt_calls)


def test_the_subproblem_is_compiled_once_and_ipopt_solves_each(ipopt_calls, monkeypatch):
    compiled, compile_ = [], CompiledModel.__init__
    monkeypatch.setattr(
        CompiledModel, "__init__", lambda *a, **k: compiled.append(compile_(*a, **k))
    )
    result = mvsk.solve(PROBLEM, "dca")
    assert len(compiled) == 2  # the model, and the subproblem
    assert len(ipopt_calls) >= result.iterations > 2


@pytest.mark.parametrize(
    "constraints",
    [[], [mvsk.Bounds(upper=0.02)], [mvsk.Shorting(short=0.1)], [lambda m: m.x["A7"] ** 2 >= 0.01]],
)
def test_auto_gives_ipopt_a_working_set_and_matches_the_whole_model(ipopt_calls, constraints):
    problem = mvsk.Problem(simulated(400, 120, seed=5), constraints=constraints)
    result = mvsk.solve(problem)
    assert result.status == "converged"
    assert 0 < max(len(request.start) for request, _ in ipopt_calls) < 300
    assert abs(above(result.objective, mvsk.solve(problem, "direct").objective)) < 1e-8


@pytest.mark.parametrize("method", ["auto", "sbdca", "direct"])
def test_eight_moments(method):
    problem = mvsk.Problem(simulated(5, 40, size=0.1), "crra:8:8")
    assert_solved(mvsk.solve(problem, method), simplex_minimum(problem.returns, problem.preference))
    with pytest.raises(mvsk.InputError, match="stops at the fourth moment"):
        mvsk.solve(problem, "bdca")


def test_a_solve_leaves_no_table_behind_for_the_cycle_collector():
    problem = mvsk.Problem(RETURNS)
    table = weakref.ref(problem.estimate.centred)
    gc.disable()
    try:
        mvsk.solve(problem)
        del problem
        assert table() is None
    finally:
        gc.enable()


def test_the_default_formulation_depends_on_size():
    runs = [mvsk.solve(mvsk.Problem(simulated(n, 10)), "dca", max_iterations=1) for n in (20, 21)]
    assert [run.formulation for run in runs] == ["lifted", "compact"]
    with pytest.warns(UserWarning, match="ignores it"):
        assert mvsk.solve(PROBLEM, "direct", formulation="lifted").formulation is None


@pytest.mark.parametrize("method", ["dca", "ubdca", "direct"])
@pytest.mark.parametrize(
    ("limit", "status"),
    [({"max_iterations": 2}, "iteration_limit"), ({"time_limit": 1e-9}, "time_limit")],
)
def test_a_limit_gives_its_status_and_a_feasible_portfolio(method, limit, status):
    result = mvsk.solve(PROBLEM, method, start=[1, 1, 0, 0, 1], **limit)
    assert result.status == status
    assert result.weights.sum() == pytest.approx(1, abs=1e-9)
    assert result.lower_bound <= LEAST + 1e-12


def test_a_time_limit_never_gives_less_than_a_feasible_start():
    problem = mvsk.Problem(simulated(30, 60), AVERSE)
    start = 0.99 * mvsk.solve(problem).weights + 0.01 / 30
    result = mvsk.solve(problem, "direct", start=start, time_limit=1e-9)
    assert result.status == "time_limit"
    assert result.objective <= problem.objective(start) + 1e-15


def test_long_runs_report_progress(monkeypatch):
    monkeypatch.setattr(clock, "_QUIET_SECONDS", 0.0)
    lines = []
    mvsk.solve(PROBLEM, "bdca", formulation="compact", progress=lines.append)
    assert any(line.startswith("summing co-moments") for line in lines)
    assert any(line.startswith("iteration 2: objective") for line in lines)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "bdac"}, "Did you mean 'bdca'"),
        ({"solver": "ipop"}, "Did you mean 'ipopt'"),
        ({"method": "dca", "formulation": "lift"}, "Did you mean 'lifted'"),
        ({"time_limit": 0}, "positive"),
        ({"max_iterations": 0.5}, "whole number"),
        ({"tolerance": 0.1}, "smaller"),
        ({"start": [1, 0]}, "each of the 5 assets"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(mvsk.InputError, match=message):
        mvsk.solve(PROBLEM, **options)


def test_build_model_is_algebraic_and_a_constraint_added_to_it_counts():
    model = mvsk.build_model(PROBLEM)
    assert type(model) is pyo.ConcreteModel
    assert model.objective.polynomial_degree() == 4
    assert solve_model(model).objective == pytest.approx(LEAST, rel=1e-7)
    model.extra = pyo.Constraint(expr=model.x["A1"] == 0.9)
    found = solve_model(model).objective
    weights = [x.value for x in model.x.values()]
    assert weights[1] == pytest.approx(0.9)
    assert found == pytest.approx(objective(RETURNS, weights, AVERSE))
