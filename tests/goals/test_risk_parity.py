from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from skfolio.optimization import RiskBudgeting

import mvsk_pyomo as mvsk
from support import moments, numeric_jacobian, simulated, slsqp

RETURNS = simulated(7, 120, seed=5) * np.linspace(0.5, 2, 7)
CASH = RETURNS.assign(cash=0.001)
GROUP = mvsk.Groups({"A5": "g", "A6": "g"}, lower={"g": 0.4})


def solved(constraints=(), returns=RETURNS, risk="volatility", **arguments):
    goal = f"risk-parity:{risk}"
    return mvsk.solve(mvsk.Problem(returns, constraints=constraints, goal=goal, **arguments))


def goal_at(returns, x):
    return np.log(moments(returns, x)[1]) / 2 - np.log(x).mean()


def parity(returns):
    """Equal contributions to the volatility, by cyclical coordinate descent."""
    s, y = np.cov(returns.T), np.ones(returns.shape[1])
    for i in list(range(len(y))) * 60:
        b = s[i] @ y - s[i, i] * y[i]
        y[i] = (np.sqrt(b * b + 4 * s[i, i]) - b) / (2 * s[i, i])
    return y / y.sum()


def test_the_weights_are_skfolios():
    result = solved()
    assert result.weights.to_numpy() == pytest.approx(
        RiskBudgeting().fit(RETURNS).weights_, abs=1e-4
    )
    assert result.objective == pytest.approx(goal_at(RETURNS, parity(RETURNS)))


@pytest.mark.filterwarnings("ignore:The skew-t")
@pytest.mark.parametrize("estimate", ["sample", "shrinkage", "skew-t"])
@pytest.mark.parametrize("risk", ["volatility", "fourth-moment", "modified-var", "modified-es"])
def test_the_contributions_are_equal(risk, estimate):
    result = solved(risk=risk, estimate=estimate, periods_per_year=12)
    problem, x, name = result.problem, result.weights.to_numpy(), risk.replace("-", "_")
    figures = problem.risk if "modified" in risk else problem.moments
    parts = x * numeric_jacobian(lambda y: figures(y)[name], x)
    assert parts / parts.sum() == pytest.approx(1 / 7, rel=1e-5)
    assert result.optimality == ("local" if "modified" in risk else "global")
    assert not any("compromise" in note for note in result.notes)


def test_a_limit_gives_the_nearest_compromise():
    with pytest.warns(mvsk.DataWarning, match="nearest compromise"):
        result = solved(GROUP)
    limits = [
        {"type": "eq", "fun": lambda x: x.sum() - 1},
        {"type": "ineq", "fun": lambda x: x[5:].sum() - 0.4},
    ]
    least = slsqp(lambda x: goal_at(RETURNS, x), np.full(7, 1 / 7), [(1e-3, 1)] * 7, limits)
    assert (result.objective, result.optimality) == (pytest.approx(least), "global")


@pytest.mark.filterwarnings("ignore:The contributions")
def test_many_assets_under_a_cap():
    returns = simulated(110, 90)
    problem = mvsk.Problem(returns, constraints=mvsk.Bounds(upper=0.011), goal="risk-parity")
    result = mvsk.solve(problem)
    assert (result.optimality, result.weights.max()) == ("global", 0.011)
    assert result.objective == pytest.approx(mvsk.solve(problem, "direct").objective)


@pytest.mark.filterwarnings("ignore:TransactionCosts")
def test_short_sales_and_costs_change_nothing():
    rules = [mvsk.Shorting(short=0.5), mvsk.TransactionCosts(rate=0.01)]
    result = solved(rules, current={"A0": 1.0})
    assert result.weights.to_numpy() == pytest.approx(parity(RETURNS))
    assert any("long wherever it can" in note for note in result.notes)


def test_an_asset_that_must_be_short_contributes_alike():
    returns = RETURNS.assign(A6=-RETURNS["A6"])
    result, signs = solved(mvsk.Bounds({"A6": -1}, {"A6": 0}), returns), np.append([1] * 6, -1)
    expected = signs * parity(RETURNS)
    assert result.weights.to_numpy() == pytest.approx(expected / expected.sum())


@pytest.mark.parametrize("cap", [None, 0.005])
def test_cash_is_held_only_as_the_limits_call_for(cap):
    x = parity(RETURNS)
    x *= cap / (RETURNS @ x).std() if cap else 1
    with pytest.warns(mvsk.DataWarning, match="no risk.*: cash"):
        result = solved([mvsk.Volatility(upper=cap, annual=False)] if cap else [], CASH)
    assert result.weights.to_numpy() == pytest.approx([*x, 1 - x.sum()], abs=1e-4)


def test_assets_that_a_limit_keeps_out_take_no_part():
    result = solved(mvsk.Groups({"A5": "g", "A6": "g"}, upper={"g": 0}))
    assert result.weights.to_numpy() == pytest.approx([*parity(RETURNS.iloc[:, :5]), 0, 0])


def test_max_assets_takes_the_best_set_of_that_size():
    sets = (RETURNS[list(names)] for names in combinations(RETURNS, 3))
    result = solved(mvsk.MaxAssets(3))
    assert result.objective == pytest.approx(min(goal_at(part, parity(part)) for part in sets))
    assert (len(result.holdings), result.optimality) == (3, "local")


@pytest.mark.filterwarnings("ignore:The contributions")
def test_holdings_meet_the_other_limits():
    result = solved([mvsk.MaxAssets(3), mvsk.MinHolding(0.2), GROUP])
    assert (result.status, len(result.holdings)) == ("converged", 3)
    assert result.holdings.min() >= 0.2
    assert result.weights[["A5", "A6"]].sum() >= 0.4 - 1e-9


def test_what_has_no_parity_is_refused():
    with pytest.raises(mvsk.UnboundedError, match="no volatility to share"):
        solved(returns=RETURNS.assign(mirror=-RETURNS["A0"]))
    with pytest.raises(mvsk.UnboundedError, match="no modified VaR to share"):
        solved(
            returns=RETURNS, risk="modified-var", expected_returns=pd.Series(0.03, list(RETURNS))
        )
    with pytest.raises(mvsk.InputError, match="holds each risky asset long"):
        solved([mvsk.Budget(0), mvsk.Shorting(gross=2)])
    with pytest.raises(mvsk.InputError, match="Leave out working_set"):
        mvsk.solve(mvsk.Problem(RETURNS, goal="risk-parity"), "direct", working_set=True)
