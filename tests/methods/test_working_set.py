"""Any method on a set of assets that grows and shrinks, against the whole model."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import mvsk_pyomo as mvsk
from mvsk_pyomo.methods import options
from mvsk_pyomo.methods.descent import newton
from mvsk_solvers.backends.ipopt import Ipopt
from support import SKEW_HEAVY, above, numeric_jacobian, objective, simplex_minimum, simulated

RETURNS = simulated(45, 60, seed=1)
NAMES = list(RETURNS.columns)


def in_money(m):
    m.money = pyo.Var()
    return [m.money == 1e9 * (m.x["A1"] + m.x["A2"]), m.money >= 2e8, m.x["A1"] ** 2 <= 0.01]


def given_moments():
    few = RETURNS.iloc[:, :12]
    return mvsk.CoMoments(few.mean(), few.cov(), mvsk.coskewness(few), mvsk.cokurtosis(few))


MANDATES = {
    "plain": {},
    "caps": {"constraints": mvsk.Bounds(upper=0.12)},
    "groups": {"constraints": mvsk.Groups({a: i % 4 for i, a in enumerate(NAMES)}, 0.2, 0.3)},
    "shorts": {"constraints": mvsk.Shorting(short=0.1)},
    "neutral": {"constraints": [mvsk.Shorting(short=0.2), mvsk.Budget(0)]},
    "custom": {"constraints": [in_money, lambda m: sum(m.x[a] for a in NAMES[30:]) <= 0.1]},
    "turnover": {"constraints": mvsk.Turnover(upper=0.8), "current": {"A0": 0.5, "A1": 0.5}},
    "few": {"constraints": mvsk.MaxAssets(3)},
    "shrinkage": {"estimate": "shrinkage", "preference": (1, 1, 1, 1)},
    "weighted": {"estimate": mvsk.Weighted(half_life=40)},
    "skew-t": {"estimate": "skew-t", "returns": RETURNS.iloc[:, :14]},
    "co-moments": {"returns": given_moments()},
}


@pytest.mark.parametrize("name", MANDATES)
def test_bdca_on_a_working_set_ends_where_the_whole_model_does(name):
    problem = mvsk.Problem(**{"returns": RETURNS, **MANDATES[name]})
    whole = mvsk.solve(problem, "direct")
    found = mvsk.solve(problem, "bdca", formulation="compact", working_set=True)
    assert (found.status, found.optimality) == ("converged", whole.optimality)
    assert (found.working_set, whole.working_set) == (True, False)
    assert above(found.objective, whole.objective) == pytest.approx(0, abs=2e-6)
    assert found.variables == pytest.approx(whole.variables)


@pytest.mark.parametrize(
    ("method", "chosen"),
    [
        ("bdca", {"formulation": "lifted"}),  # which 45 assets are too many for
        ("dca", {"formulation": "compact", "working_set": True}),
        ("ubdca", {"working_set": True}),
        ("sbdca", {"working_set": True, "solver": "slsqp"}),
        ("direct", {"working_set": True}),
    ],
)
def test_every_method_takes_one_and_no_newton_step_of_ours(monkeypatch, method, chosen):
    monkeypatch.delattr(newton, "minimize_on_simplex")
    preference = (1, 3, 1, 3)
    result = mvsk.solve(mvsk.Problem(RETURNS, preference), method, **chosen)
    assert (result.status, result.working_set, result.method) == ("converged", True, method)
    assert result.objective == pytest.approx(simplex_minimum(RETURNS, preference), rel=2e-6)
    assert result.found_by == ("ipopt" if method == "direct" else method)
    assert len(result.history) == result.iterations


def test_a_solver_that_reads_the_model_gets_the_small_one():
    problem = mvsk.Problem(simulated(45, 12), (1, 1, 0, 0))
    result = mvsk.solve(problem, solver="pyomo:scip_direct", working_set=True)
    assert (result.status, result.method, result.working_set) == ("converged", "direct", True)
    assert result.objective == pytest.approx(simplex_minimum(problem.returns, (1, 1, 0, 0)))


def test_the_solver_sees_few_assets_and_only_where_it_must(monkeypatch):
    sizes, solve = [], Ipopt.solve
    monkeypatch.setattr(Ipopt, "solve", lambda *a: sizes.append(len(a[1].start)) or solve(*a))
    assert mvsk.solve(mvsk.Problem(simulated(400, 30)), "bdca").working_set
    assert max(sizes) < 40
    assert not mvsk.solve(mvsk.Problem(RETURNS), "bdca", max_iterations=1).working_set
    assert sizes[-1] == 45


def test_a_nonconvex_answer_is_a_kkt_point_of_the_whole_problem():
    returns = simulated(45, 60, seed=4, size=0.1)
    start = pd.Series({"A3": 0.6, "A7": 0.4}).reindex(NAMES, fill_value=0.0)
    result = mvsk.solve(mvsk.Problem(returns, SKEW_HEAVY), "bdca", working_set=True, start=start)
    x = result.weights.to_numpy()
    slopes = numeric_jacobian(lambda w: objective(returns, w, SKEW_HEAVY), x)
    assert result.status == "converged"
    assert slopes @ x - slopes.min() <= 1e-5 * abs(result.objective)
    assert result.objective < objective(returns, start, SKEW_HEAVY)


@pytest.mark.parametrize(
    ("limit", "status"),
    [({"max_iterations": 3}, "iteration_limit"), ({"time_limit": 1e-6}, "time_limit")],
)
def test_a_round_that_converges_is_not_the_whole_converging(limit, status):
    result = mvsk.solve(mvsk.Problem(RETURNS), "bdca", working_set=True, **limit)
    assert (result.status, result.weights.sum()) == (status, pytest.approx(1))
    assert result.kkt_residual > 1e-4
    assert result.iterations <= 3


@pytest.mark.parametrize("cap", [0.1, 1.0])
def test_an_answer_that_outgrows_the_form_names_a_method_that_will_do(monkeypatch, cap):
    monkeypatch.setitem(options.MOST_ASSETS, "lifted", 5)
    problem = mvsk.Problem(RETURNS, "risk-averse", mvsk.Bounds(upper=cap))
    with pytest.raises(mvsk.InputError, match=r"at most 5 assets.*already holds.*'compact'"):
        mvsk.solve(problem, "bdca", formulation="lifted")
    assert np.count_nonzero(mvsk.solve(problem).weights) > 5
