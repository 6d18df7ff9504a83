"""Each goal against formulas written out here, minimized by SciPy from many starts."""

from functools import cache, partial

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from scipy import stats
from scipy.optimize import linprog, minimize

import mvsk_pyomo as mvsk
from laws import KINDS, aims_of, estimated, goal_of, own
from mvsk_pyomo.estimator import MVSKOptimizer
from mvsk_solvers import solve_model
from support import above, simplex_grid, simulated, tensors

RETURNS = simulated(4, 80, seed=4).set_axis(pd.date_range("2015-01-31", periods=80, freq="ME"))
R, GRID, LAW = RETURNS.to_numpy(), simplex_grid(4, 40), tensors(RETURNS)
HELD = pd.Series([0.4, 0.0, 0.3, 0.3], RETURNS.columns)
GOALS = ["modified-var", "modified-es:0.99", "sharpe:0.024", "skewness", "kurtosis", "pgp:1,2,1,1"]

pytestmark = pytest.mark.filterwarnings("ignore:The (Cornish|skew-t)")


aims = partial(aims_of, law=LAW, unbiasing=80 / 79)
value = partial(goal_of, law=LAW, unbiasing=80 / 79)


def ideals_of(result):
    return None if result.ideals is None else result.ideals["ideal"].to_numpy()


def solved(goal, constraints=(), returns=RETURNS, **options):
    return mvsk.solve(mvsk.Problem(returns, constraints=constraints, goal=goal), **options)


@cache
def plain(goal):
    return solved(goal)


def assert_best(goal, result, grid=GRID, cost=lambda w: 0.0, **law):
    w, ideals = result.weights.to_numpy(), ideals_of(result)
    assert result.status == "converged"
    assert result.objective == pytest.approx(
        value(goal, w, **law, cost=cost(w), ideals=ideals), rel=1e-7
    )
    assert (
        above(result.objective, value(goal, grid, **law, cost=cost(grid), ideals=ideals).min())
        <= 1e-6
    )
    if ideals is not None:
        better = np.array([1, -1, 1, -1])
        assert (
            better * ideals >= (better * aims(grid, **law, cost=cost(grid)).T).max(axis=0) - 1e-9
        ).all()


@pytest.mark.parametrize("goal", [*GOALS, own, "pgp:0.5,1,1.5,1"])
def test_no_portfolio_on_a_grid_is_better_and_any_weights_can_be_scored(goal):
    result = plain(goal)
    assert_best(goal, result)
    assert result.optimality == ("global" if goal == "sharpe:0.024" else "local")
    expected = value(goal, HELD, ideals=ideals_of(result))
    assert mvsk.Problem(RETURNS, goal=goal).objective(HELD) == pytest.approx(expected)


@pytest.mark.parametrize("kind", KINDS[::2] + KINDS[-1:])
@pytest.mark.parametrize("goal", [*GOALS[1:4], own])
def test_with_each_estimate(goal, kind):
    arguments, law = estimated(kind, RETURNS)
    problem = mvsk.Problem(**arguments, goal=goal, periods_per_year=12)
    assert_best(goal, mvsk.solve(problem), law=law, unbiasing=problem.estimate.unbiasing)


TRADED = np.abs(GRID - HELD.to_numpy()).sum(axis=1)
LIMITS = {
    "cap": (mvsk.Bounds(upper=0.35), GRID[GRID.max(axis=1) <= 0.35]),
    "turnover": (mvsk.Turnover(upper=0.3, current=HELD), GRID[TRADED <= 0.3]),
    "volatility": (mvsk.Volatility(upper=0.024, annual=False), GRID[aims(GRID)[1] <= 0.024**2]),
    "holdings": (mvsk.MaxAssets(2), GRID[(GRID > 0).sum(axis=1) <= 2]),
    "shorts": (mvsk.Bounds(lower=-0.25), 2 * GRID - 0.25),
}


@pytest.mark.parametrize("limit", LIMITS)
@pytest.mark.parametrize("goal", GOALS)
def test_with_each_kind_of_constraint(goal, limit):
    assert_best(goal, solved(goal, [LIMITS[limit][0]]), LIMITS[limit][1])


@pytest.mark.parametrize("goal", [*GOALS[:3], GOALS[5], own])
def test_costs_come_out_of_the_mean(goal):
    result = solved(goal, [mvsk.TransactionCosts(rate=0.002, current=HELD)])
    assert_best(goal, result, cost=lambda w: 0.002 * np.abs(w - HELD.to_numpy()).sum(axis=-1))


@pytest.mark.parametrize("goal", ["skewness", lambda m: m.variance])
def test_costs_that_a_goal_cannot_see_get_a_warning(goal):
    with pytest.warns(mvsk.DataWarning, match="cap Turnover|Cap Turnover"):
        assert solved(goal, [mvsk.TransactionCosts(rate=0.002, current=HELD)]).status == "converged"


@pytest.mark.parametrize("goal", [*GOALS, own])
def test_each_back_end_and_the_algebraic_model_confirm_the_answer(goal, tmp_path):
    best = plain(goal)
    near = 0.97 * best.weights + 0.03 / 4
    for solver in ("ipopt", "slsqp", "filtersqp"):
        found = mvsk.solve(best.problem, "direct", solver=solver, start=near)
        assert (found.status, found.objective) == (
            "converged",
            pytest.approx(best.objective, rel=1e-6),
        )
    model = mvsk.build_model(best.problem)
    for x, weight in zip(model.x.values(), near, strict=True):
        x.fix(weight)
    assert solve_model(model).objective == pytest.approx(best.problem.objective(near), rel=1e-6)
    mvsk.export_model(best.problem, tmp_path / "m.gms")
    assert "MINIMIZING" in (tmp_path / "m.gms").read_text().upper()


def test_scip_takes_a_goal():
    returns = simulated(3, 12, seed=3)
    found = solved("sharpe", returns=returns, solver="pyomo:scip_direct", time_limit=30)
    assert found.status == "converged"
    assert found.objective == pytest.approx(solved("sharpe", returns=returns).objective, rel=1e-5)
    problem = mvsk.Problem(returns, constraints=[mvsk.Bounds(0.333, 0.334)], goal="modified-es")
    found = mvsk.solve(problem, solver="pyomo:scip_direct", time_limit=30)
    assert (found.status, found.objective) == (
        "converged",
        pytest.approx(mvsk.solve(problem).objective),
    )


def test_the_sharpe_goal_is_the_tangency_portfolio():
    returns = simulated(12, 100, seed=2)
    excess, covariance = returns.mean().to_numpy() - 0.002, returns.cov().to_numpy()
    row = {"type": "eq", "fun": lambda y: excess @ y - 0.01}
    y = minimize(
        lambda y: 1e3 * y @ covariance @ y,
        np.ones(12),
        bounds=[(0, None)] * 12,
        constraints=row,
        tol=1e-15,
    ).x
    problem = mvsk.Problem(returns, goal="sharpe:0.024", periods_per_year=12)
    result = mvsk.solve(problem, certify=True)
    assert result.weights.tolist() == pytest.approx(y / y.sum(), abs=1e-6)
    assert (result.optimality, result.risk["sharpe"]) == (
        "global",
        pytest.approx(-result.objective),
    )
    assert mvsk.solve(mvsk.Problem(returns - 0.03, goal="sharpe")).optimality == "local"


@pytest.mark.parametrize(
    "constraints", [[], [mvsk.Bounds(upper={"A0": 0.9})]], ids=["plain", "capped"]
)
@pytest.mark.parametrize("goal", ["skewness", "kurtosis", "sharpe:0.024"])
def test_cash_is_left_out_where_it_makes_no_difference(goal, constraints):
    result = solved(goal, constraints, RETURNS.assign(cash=0.002))
    assert result.status == "converged"
    assert above(result.objective, solved(goal, constraints).objective) <= 1e-6
    assert result.weights["cash"] < 0.11 * bool(constraints) + 1e-9


@pytest.mark.parametrize("method", ["auto", "direct"])
@pytest.mark.parametrize("goal", GOALS[:2])
def test_cash_alone_has_the_least_tail_risk(goal, method):
    result = solved(goal, returns=RETURNS.assign(cash=0.002), method=method)
    assert (result.status, result.weights["cash"], result.objective) == (
        "converged",
        1,
        pytest.approx(-0.002),
    )
    assert result.risk["modified_es"] == pytest.approx(-0.002)
    capped = solved(
        goal, [mvsk.Bounds(upper={"cash": 0.5})], RETURNS.assign(cash=0.002), method=method
    )
    assert capped.objective == pytest.approx(plain(goal).objective / 2 - 0.001, rel=1e-6)


def test_cash_in_goal_programming_and_above_the_riskless_rate():
    result = solved("pgp:1,1,1,1", returns=RETURNS.assign(cash=0.002))
    assert (result.status, result.ideals.loc["variance", "ideal"]) == (
        "converged",
        pytest.approx(0, abs=1e-15),
    )
    assert result.objective == pytest.approx(result.ideals["distance"].sum())
    assert any("ideal variance is zero" in note for note in result.notes)
    with pytest.raises(mvsk.UnboundedError, match=r"sharpe:0\.024"):
        solved("sharpe", returns=RETURNS.assign(cash=0.002))


@pytest.mark.parametrize("goal", ["sharpe", "skewness"])
def test_a_neutral_book_is_as_large_as_it_may_be(goal):
    result = solved(goal, [mvsk.Budget(0), mvsk.Shorting(gross=2)])
    books = np.random.default_rng(0).standard_normal((20_000, 4))
    assert_best(goal, result, books - books.mean(axis=1, keepdims=True))
    assert result.weights.abs().sum() == pytest.approx(2)


def test_a_goal_with_variables_of_its_own_and_a_convex_one():
    def cvar(m):
        m.level, m.excess = pyo.Var(), pyo.Var(range(80), bounds=(0, None))
        m.tail = pyo.Constraint(
            range(80), rule=lambda m, t: m.excess[t] + m.level + R[t] @ list(m.x.values()) >= 0
        )
        return m.level + sum(m.excess.values()) / 4

    least = linprog(
        np.r_[np.zeros(4), 1, np.full(80, 0.25)],
        -np.c_[R, np.ones(80), np.eye(80)],
        np.zeros(80),
        [np.arange(85) < 4],
        [1],
        [(0, 1)] * 4 + [(None, None)] + [(0, None)] * 80,
    ).fun
    result = solved(cvar)
    assert (result.objective, result.optimality, result.goal) == (
        pytest.approx(least),
        "global",
        "cvar",
    )
    assert result.problem.objective(HELD) == pytest.approx(-np.sort(R @ HELD)[:4].mean())


def test_an_expansion_that_is_not_monotone_is_said_beside_the_past_figures():
    returns = pd.DataFrame(stats.uniform(-0.05, 0.11).ppf(np.linspace(0, 1, 101)))
    with pytest.warns(mvsk.DataWarning, match=r"not monotone.*themselves give 4\.45%"):
        solved("modified-var", returns=returns)
    mild = pd.DataFrame(0.02 * stats.t(8).ppf(np.linspace(0.002, 0.998, 250)))
    assert len(solved("modified-var", returns=mild).notes) == 1


def test_in_a_backtest_a_comparison_skfolio_and_a_saved_result(tmp_path):
    problem = mvsk.Problem(RETURNS, goal="pgp:1,1,0,0")
    walk = mvsk.backtest(problem.prepared, 60, 10)
    window = solved("pgp:1,1,0,0", returns=RETURNS[10:70]).weights
    assert walk.weights.loc["MVSK"].iloc[1].tolist() == pytest.approx(window.tolist())
    assert MVSKOptimizer(goal="pgp:1,1,0,0").fit(RETURNS[10:70]).weights_ == pytest.approx(window)
    table = mvsk.compare(problem, ["auto", "direct", "bdca", "udca", "sdca"], ["ipopt"])
    assert table["status"].tolist() == ["converged"] * 2 + ["refused"] * 3
    assert table["message"][2:].str.contains("'auto' or 'direct'").all()
    result = plain("pgp:1,2,1,1")
    mvsk.save(result, tmp_path / "r.json")
    loaded = mvsk.load_result(tmp_path / "r.json")
    assert (loaded.goal, loaded.risk) == (result.goal, result.risk)
    assert loaded.ideals.equals(result.ideals)
    assert loaded.contributions.equals(result.contributions)
    mvsk.save(loaded, tmp_path / "r.html")
    assert "<h2>Ideals" in (tmp_path / "r.html").read_text()


@pytest.mark.parametrize(
    ("goal", "message"),
    [
        ("modified-cvar", "Did you mean 'modified-var'"),
        ("modified-es:95", "write 0.95"),
        ("modified-es:0.05", "write 0.95"),
        ("sharpe:3", "sharpe:0.03"),
        ("pgp:1,1", "pgp:1,1,1,1"),
        ("pgp:0,0,0,0", "not all zero"),
        ("skewness:2", "Write it as skewness"),
        ((1, 3, 7, 14), "`preference`"),
        (lambda m: None, "no expression"),
        (lambda m: m.variance <= 1, "no expression"),
        (lambda m: m.x["a0"], "The goal raised KeyError"),
    ],
)
def test_bad_goals_are_refused(goal, message):
    with pytest.raises(mvsk.InputError, match=message):
        solved(goal)


def test_what_cannot_take_a_goal_says_so():
    with pytest.raises(mvsk.InputError, match="periods_per_year"):
        mvsk.Problem(R, goal="sharpe:0.02")
    with pytest.raises(mvsk.InputError, match="frontier traces a preference"):
        mvsk.frontier(mvsk.Problem(R, goal="sharpe"))
    with pytest.raises(mvsk.InputError, match="no sum of moments"):
        solved("kurtosis", certify=True)
    with pytest.warns(mvsk.DataWarning, match="takes the preference's place"):
        mvsk.Problem(R, "crra:2", goal="kurtosis")
