"""Least variance, CVaR and tracking error, and exact utility, against Clarabel."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import mvsk_pyomo as mvsk
from mvsk_solvers import solve_model
from support import simulated

RETURNS = simulated(7, 80, seed=3)
NAMES = list(RETURNS.columns)
INDEX = pd.DataFrame(RETURNS.mean(axis=1) + np.random.default_rng(0).normal(0, 0.01, 80))
HELD = pd.Series([0.4, 0.3, 0.2, 0.1, 0, 0, 0], NAMES)
GOALS = ["variance", "cvar:0.9", "tracking-error", "utility:1", "utility:4"]
RATE = 0.002


def tail_loss(earned, p, level):
    v = cp.Variable()
    return v + p @ cp.pos(-earned - v) / (1 - level)


def clarabel(goal, returns, limits=lambda x: [x >= 0], p=None, cost=lambda x: 0, index=INDEX):
    """The least objective, in the units of `Result.objective`."""
    r, (name, _, number) = np.asarray(returns), goal.partition(":")
    p, x = np.full(len(r), 1 / len(r)) if p is None else p, cp.Variable(r.shape[1])

    def least(objective):
        problem = cp.Problem(cp.Minimize(objective), [cp.sum(x) == 1, *limits(x)])
        return problem.solve("CLARABEL")

    if name == "cvar":
        return least(tail_loss(r @ x, p, float(number)) + cost(x))
    if name == "utility":
        wealth, power = 1 + r @ x - cost(x), 1 - float(number)
        if power == 0:
            return 1 - np.exp(-least(-p @ cp.log(wealth)))
        return 1 - least(p @ cp.power(wealth, power)) ** (1 / power)
    b = np.asarray(index).ravel() * (name == "tracking-error")
    deviations = (r - p @ r) @ x - (b - p @ b)
    volatility = least(cp.norm(cp.multiply(p**0.5, deviations))) / (1 - p @ p) ** 0.5
    return volatility**2 if name == "variance" else volatility


def solved(goal, constraints=(), returns=RETURNS, method="auto", **arguments):
    arguments = {"benchmark": INDEX, "current": HELD} | arguments
    return mvsk.solve(
        mvsk.Problem(returns, constraints=constraints, goal=goal, **arguments), method
    )


def is_best(result, expected):
    assert (result.status, result.optimality) == ("converged", "global")
    assert result.objective == pytest.approx(expected, rel=2e-5, abs=3e-8 * (abs(expected) > 1e-3))
    assert result.lower_bound is None or result.lower_bound == pytest.approx(result.objective, 1e-5)


LIMITS = {
    "none": ([], lambda x: [x >= 0]),
    "shorts": ([mvsk.Shorting(short=0.2)], lambda x: [cp.sum(cp.neg(x)) <= 0.2]),
    "group and turnover": (
        [mvsk.Groups({"A0": "g", "A5": "g"}, lower={"g": 0.5}), mvsk.Turnover(upper=0.5)],
        lambda x: [x >= 0, x[0] + x[5] >= 0.5, cp.norm1(x - HELD.to_numpy()) <= 0.5],
    ),
    "CVaR and a rule": (
        [mvsk.CVaR(0.04, 0.8), lambda m: m.x["A1"] ** 2 + m.x["A2"] ** 2 <= 0.02],
        lambda x: [
            x >= 0,
            tail_loss(RETURNS.to_numpy() @ x, np.full(80, 1 / 80), 0.8) <= 0.04,
            cp.sum_squares(x[1:3]) <= 0.02,
        ],
    ),
}


@pytest.mark.parametrize("limits", LIMITS)
@pytest.mark.parametrize("goal", GOALS)
def test_the_minimum_is_clarabels(goal, limits):
    ours, theirs = LIMITS[limits]
    is_best(solved(goal, ours), clarabel(goal, RETURNS, theirs))


@pytest.mark.parametrize("goal", GOALS)
def test_weighted_periods_and_given_means(goal):
    p, means = 0.5 ** (np.arange(80)[::-1] / 40), pd.Series(np.linspace(0, 0.01, 7), NAMES)
    p /= p.sum()
    result = solved(goal, estimate=mvsk.Weighted(40), expected_returns=means, method="direct")
    is_best(result, clarabel(goal, RETURNS - p @ RETURNS + means, p=p))


@pytest.mark.parametrize("goal", ["cvar:0.9", "utility:4"])
def test_costs_come_out_of_every_period(goal):
    expected = clarabel(goal, RETURNS, cost=lambda x: RATE * cp.norm1(x - HELD.to_numpy()))
    is_best(solved(goal, mvsk.TransactionCosts(rate=RATE)), expected)


@pytest.mark.parametrize("goal", ["cvar:0.9", "tracking-error", "utility:4"])
def test_many_assets_take_other_engines_to_the_same_minimum(goal):
    returns = simulated(110, 130, seed=1)
    index = pd.DataFrame(simulated(1, 130, seed=2) / 4)
    result = solved(goal, mvsk.Bounds(upper=0.0095), returns, benchmark=index, current=None)
    is_best(result, clarabel(goal, returns, lambda x: [x >= 0, x <= 0.0095], index=index))


def test_the_problem_of_a_result_has_every_period():
    result = solved("cvar", returns=simulated(30, 200), benchmark=None, current=None)
    assert mvsk.build_model(result.problem).nconstraints() == 201


@pytest.mark.parametrize("goal", ["cvar:0.9", "tracking-error", "utility:4"])
def test_the_best_pair_is_proved(goal):
    returns, share = RETURNS.iloc[:, :4], np.linspace(0, 1, 401)
    problem = mvsk.Problem(returns, constraints=mvsk.MaxAssets(2), goal=goal, benchmark=INDEX)
    result, unit = mvsk.solve(problem, certify=True), np.eye(4)
    pairs = [
        s * unit[i] + (1 - s) * unit[j] for i in range(4) for j in range(i) for s in share[::8]
    ]
    assert (result.optimality, len(result.holdings)) == ("global", 2)
    assert result.objective <= min(map(problem.objective, pairs)) + 1e-12
    assert mvsk.solve(problem).optimality == "local"


def test_the_tracking_errors_shadow_price_is_in_its_own_units():
    low, high = (solved("tracking-error", mvsk.Bounds(lower={"A0": x})) for x in (0.5, 0.5001))
    price = low.constraints.loc["weight of A0", "shadow_price"]
    assert price == pytest.approx((high.objective - low.objective) / 0.0001, rel=1e-3)


def test_a_benchmark_that_can_be_held_is_matched():
    result = solved("tracking-error", benchmark=HELD)
    assert (result.objective, result.optimality) == (0, "global")
    assert result.weights.to_numpy() == pytest.approx(HELD.to_numpy(), abs=1e-12)
    problem = mvsk.Problem(
        RETURNS,
        constraints=mvsk.MaxAssets(4),
        goal="tracking-error",
        benchmark=(RETURNS @ HELD).to_numpy(),
    )
    result = mvsk.solve(problem, certify=True)
    assert (result.status, result.optimality) == ("converged", "global")
    assert result.weights.to_numpy() == pytest.approx(HELD.to_numpy(), abs=1e-8)


@pytest.mark.parametrize("goal", ["variance", "tracking-error"])
def test_a_model_of_the_returns_gives_its_own_variance(goal):
    problem = mvsk.Problem(
        RETURNS, goal=goal, estimate=mvsk.Shrinkage(means=False), benchmark=HELD * 0.9
    )
    x, origin = cp.Variable(7), 0.9 * HELD.to_numpy() * (goal != "variance")
    variance = cp.quad_form(x - origin, 1e4 * problem.estimate.covariance())
    least = cp.Problem(cp.Minimize(variance), [cp.sum(x) == 1, x >= 0]).solve("CLARABEL") / 1e4
    is_best(mvsk.solve(problem), least if goal == "variance" else least**0.5)


@pytest.mark.parametrize("goal", ["cvar", "utility:3"])
def test_moments_alone_are_refused(goal):
    for estimate in ("shrinkage", "skew-t"):
        with pytest.raises(mvsk.InputError, match=r"list of periods.*intensity=0"):
            mvsk.Problem(RETURNS, goal=goal, estimate=estimate, periods_per_year=12)
    means_alone = mvsk.Shrinkage(intensity=0)
    assert solved(goal, estimate=means_alone, periods_per_year=12).optimality == "global"


def test_utility_stays_clear_of_ruin():
    returns = pd.DataFrame({"a": [0.5, -0.6, 0.3, 0.1] * 5, "b": [-0.6, 0.5, 0.2, 0.1] * 5})
    result = solved("utility:2", mvsk.Budget(3), returns, benchmark=None, current=None)
    assert result.optimality == "global"
    assert (returns @ result.weights).min() > -1
    assert result.problem.objective([3, 0]) == np.inf
    with pytest.raises(mvsk.InfeasibleError, match="loses everything"):
        solved("utility:2", mvsk.Budget(30), returns, benchmark=None, current=None)


@pytest.mark.parametrize("goal", ["cvar:0.5", "utility:3"])
def test_an_arbitrage_is_unbounded(goal):
    with pytest.raises(mvsk.UnboundedError):
        solved(goal, mvsk.Bounds(lower=-np.inf), RETURNS.assign(better=RETURNS["A0"] + 0.01))


def test_many_assets_without_any_bound():
    returns = simulated(105, 150)
    result = solved("variance", mvsk.Bounds(lower=-np.inf), returns, benchmark=None, current=None)
    is_best(result, 1 / np.linalg.inv(returns.cov()).sum())


@pytest.mark.parametrize("goal", [*GOALS, "risk-parity", "risk-parity:modified-es"])
def test_the_algebraic_model_has_the_same_objective(goal, tmp_path):
    result = solved(goal)
    model = mvsk.build_model(result.problem)
    solve_model(model)
    assert pyo.value(model.objective) == pytest.approx(result.objective, rel=1e-5)
    quadratic = goal in GOALS[:3]
    mvsk.export_model(result.problem, tmp_path / ("model.lp" if quadratic else "model.nl"))


@pytest.mark.parametrize(
    ("name", "meant"),
    [
        ("min-variance", "variance"),
        ("minvar", "variance"),
        ("Minimum Volatility", "variance"),
        ("min_cvar:0.99", "cvar:0.99"),
        ("erc", "risk-parity"),
        ("max-sharpe", "sharpe"),
        ("te", "tracking-error"),
        ("kelly", "utility:1"),
        ("var", "modified-var"),
        ("varaince", "variance"),
    ],
)
def test_a_near_miss_is_named(name, meant):
    with pytest.raises(mvsk.InputError, match=f"Did you mean '{meant}'"):
        mvsk.Problem(RETURNS, goal=name)
    with pytest.raises(mvsk.InputError, match=f"Did you mean the goal '{meant}'"):
        mvsk.Problem(RETURNS, name)


@pytest.mark.parametrize(
    ("goal", "words"),
    [
        ("utility", "utility:6"),
        ("utility:-1", "0 or more"),
        ("cvar:95", "write 0.95"),
        ("variance:2", "Write it as variance"),
        ("crra:3", "preference.*utility:3"),
        ("risk-parity:es", "risk-parity:modified-es"),
        ("tracking-error", "benchmark="),
    ],
)
def test_refusals(goal, words):
    with pytest.raises(mvsk.InputError, match=words):
        mvsk.Problem(RETURNS, goal=goal)
