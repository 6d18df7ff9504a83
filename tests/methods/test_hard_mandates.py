"""Mandates that need a search, against enumeration, a greedy choice, Clarabel and SciPy."""

import itertools

import cvxpy as cp
import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import mvsk_pyomo as mvsk
from experiments.common import simulated_panel
from experiments.hard_mandates import greedy_tracking_errors
from mvsk_solvers import clock
from support import above, moments, objective, simulated, slsqp

STOCKS = simulated_panel(40, 120, seed=1)
EQUAL = pd.Series(1 / 120, STOCKS.columns)


def tracking_error(weights):
    return (STOCKS @ (weights - EQUAL)).std()


def pairs(assets, first_weights, budget=1.0):
    """Every portfolio of two assets in which one has one of these weights."""
    t, unit = np.asarray(first_weights)[:, None], np.eye(assets)
    return np.vstack(
        [t * unit[i] + (budget - t) * unit[j] for i, j in itertools.permutations(range(assets), 2)]
    )


@pytest.fixture(scope="module")
def greedy():
    return greedy_tracking_errors(STOCKS.to_numpy(), STOCKS.mean(axis=1).to_numpy(), 12)[-1]


def test_a_tracker_is_closer_than_a_greedy_choice(greedy):
    problem = mvsk.Problem(
        STOCKS, constraints=[mvsk.MaxAssets(12)], goal="tracking-error", benchmark=EQUAL
    )
    result = mvsk.solve(problem)
    assert len(result.holdings) <= 12
    assert tracking_error(result.weights) < greedy


def test_a_cap_on_tracking_error_that_a_greedy_choice_just_meets_is_met(greedy):
    cap = mvsk.TrackingError(benchmark=EQUAL, upper=1.01 * greedy)
    result = mvsk.solve(mvsk.Problem(STOCKS, constraints=[mvsk.MaxAssets(12), cap]))
    assert (result.status, len(result.holdings) <= 12) == ("converged", True)
    assert tracking_error(result.weights) <= 1.01 * greedy * (1 + 1e-8)


@pytest.mark.parametrize("seed", range(5))
def test_the_best_pair_with_shorts_under_a_nonconvex_preference(seed):
    returns, c = simulated(7, 60, seed), (1, 1, 80, 5)
    result = mvsk.solve(mvsk.Problem(returns, c, [mvsk.Bounds(lower=-0.4), mvsk.MaxAssets(2)]))
    best = objective(returns, pairs(7, np.linspace(-0.4, 0.5, 46)), c).min()
    assert above(objective(returns, result.weights, c), best) <= 1e-7


@pytest.mark.parametrize("seed", range(3))
def test_a_neutral_ratio_takes_the_best_pair_and_not_rounding_errors(seed):
    returns = simulated(5, 60, seed)
    rules = [mvsk.Budget(0), mvsk.Shorting(gross=2), mvsk.MaxAssets(2)]
    result = mvsk.solve(mvsk.Problem(returns, constraints=rules, goal="sharpe"))
    mean, variance = moments(returns, pairs(5, [1.0], budget=0.0), 2)
    assert result.objective == pytest.approx(-(mean / variance**0.5).max())
    assert result.weights.abs().sum() == pytest.approx(2, abs=0.01)


def test_under_turnover_on_hundreds_of_holdings_the_starts_differ(monkeypatch):
    returns = simulated_panel(60, 220, seed=3)
    held = np.full(220, 1 / 220)
    rule = mvsk.Turnover(upper=0.4, current=dict(zip(returns, held, strict=True)))
    problem = mvsk.Problem(returns, constraints=[rule], goal="skewness")
    lines = []
    monkeypatch.setattr(clock, "_QUIET_SECONDS", 0.0)
    result = mvsk.solve(problem, progress=lines.append)
    assert any(line.startswith("start 5") for line in lines)

    def skewness(weights):
        _, variance, third = moments(returns, weights, 3)
        return third / (variance * 59 / 60) ** 1.5

    # Each purchase of one asset with the whole allowance, and then the best sales to pay for it.
    ends = []
    for bought in np.argsort(-skewness(0.8 * held + 0.2 * np.eye(220)))[:8]:
        x = 0.8 * held + 0.2 * np.eye(220)[bought]
        sold = np.argsort(skewness(x + 1e-6 * np.eye(220)))[:44]
        ends.append(held + 0.2 * np.eye(220)[bought] - np.isin(range(220), sold) / 220)
    assert result.status == "converged"
    assert skewness(result.weights) >= skewness(np.array(ends)).max() - 1e-9


@pytest.mark.parametrize(("periods", "cap"), [(150, 0.044), (600, 0.055)])
def test_few_holdings_under_cvar_against_enumeration(periods, cap):
    """The longer history is written into the model in rounds."""
    returns = simulated(6, periods, seed=2)
    r = returns.to_numpy()

    def least(held):
        x, level = cp.Variable(len(held), nonneg=True), cp.Variable()
        earned = r[:, held] @ x
        tail = level + cp.sum(cp.pos(-earned - level)) / (0.05 * periods)
        goal = cp.quad_form(x, np.cov(r[:, held].T)) - r[:, held].mean(axis=0) @ x
        return cp.Problem(cp.Minimize(goal), [cp.sum(x) == 1, tail <= cap]).solve(cp.CLARABEL)

    result = mvsk.solve(mvsk.Problem(returns, (1, 1, 0, 0), [mvsk.MaxAssets(3), mvsk.CVaR(cap)]))
    best = min(least(list(held)) for held in itertools.combinations(range(6), 3))
    assert result.constraints.loc["CVaR at 95%", "binding"]
    assert result.objective == pytest.approx(best, rel=1e-5)


def test_a_goal_with_a_variable_for_each_period_costs_a_few_direct_solves():
    returns = simulated(5, 50)
    rows = returns.to_dict("records")

    def sortino(m):
        m.loss = pyo.Var(range(50), bounds=(0, None), initialize=0.01)
        m.cover = pyo.Constraint(
            range(50), rule=lambda m, t: m.loss[t] + sum(rows[t][a] * m.x[a] for a in m.assets) >= 0
        )
        return -m.mean / pyo.sqrt(sum(loss**2 for loss in m.loss.values()) / 50)

    def ratio(x):
        earned = returns.to_numpy() @ x
        return -earned.mean() / np.sqrt(np.mean(np.minimum(earned, 0) ** 2))

    auto, direct = (mvsk.solve(mvsk.Problem(returns, goal=sortino), m) for m in ("auto", "direct"))
    work = [r.steps.loc[r.steps["engine"] == "ipopt", "iterations"].sum() for r in (auto, direct)]
    assert auto.status == "converged"
    assert auto.objective == pytest.approx(slsqp(ratio, np.full(5, 0.2), [(0, 1)] * 5), rel=1e-6)
    assert work[0] <= 3 * work[1]
