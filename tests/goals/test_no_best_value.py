"""Ratios that have no best portfolio, and figures that must be true at the weights."""

import numpy as np
import pytest

import mvsk_pyomo as mvsk
from mvsk_pyomo.goals.ratios import HighestSkewness
from support import simulated

RETURNS = simulated(5, 80, seed=5)
YEARLY = {"periods_per_year": 12}


def sharpe(returns=RETURNS, rate=0.0, constraints=(), method="auto", **more):
    problem = mvsk.Problem(
        returns, goal=f"sharpe:{rate}", constraints=constraints, **YEARLY, **more
    )
    return mvsk.solve(problem, method)


@pytest.mark.parametrize("method", ["auto", "direct"])
@pytest.mark.parametrize("share", [0.5, 0.97, 1.03, 2.0])
def test_a_tangency_portfolio_exists_only_below_the_least_variance_mean(share, method):
    calmest = np.linalg.solve(RETURNS.cov(), np.ones(5))
    rate = share * RETURNS.mean() @ calmest / calmest.sum()
    if share > 1:
        with pytest.raises(mvsk.UnboundedError, match="no tangency"):
            sharpe(rate=12 * rate, constraints=mvsk.Shorting(), method=method)
        return
    tangency = np.linalg.solve(RETURNS.cov(), RETURNS.mean() - rate)
    found = sharpe(rate=12 * rate, constraints=mvsk.Shorting(), method=method)
    assert found.weights.to_numpy() == pytest.approx(tangency / tangency.sum(), rel=1e-3)


def test_a_riskless_mix_that_gains_is_named_unless_the_limits_rule_it_out():
    hedged = RETURNS.assign(Mirror=0.01 - RETURNS["A2"])  # half of each earns 6% a year
    with pytest.raises(mvsk.UnboundedError, match=r"mix of (A2, Mirror|Mirror, A2) has no risk"):
        sharpe(hedged, 0.05)
    assert sharpe(hedged, 0.07).optimality == "global"
    assert sharpe(hedged, 0.05, mvsk.Bounds(upper=0.4)).optimality == "global"
    assert sharpe(hedged, 0.05, mvsk.MaxAssets(3), estimate="shrinkage").status == "converged"


def test_a_neutral_ratio_has_an_open_scale_until_a_limit_sets_it():
    neutral = [mvsk.Budget(0), mvsk.Shorting()]
    with pytest.raises(mvsk.UnboundedError, match=r"has a best value.*scale is open"):
        sharpe(constraints=neutral)
    spreads = RETURNS.iloc[:, 1:].sub(RETURNS["A0"], axis=0)
    best = (spreads.mean() @ np.linalg.solve(spreads.cov(), spreads.mean())) ** 0.5
    found = sharpe(constraints=[mvsk.Budget(0), mvsk.Shorting(gross=2)])
    assert found.objective == pytest.approx(-best, rel=1e-6)


def test_a_ratio_that_rewards_risk_or_a_bill_fund_gets_a_warning(recwarn):
    sharpe()
    assert not recwarn
    with pytest.warns(mvsk.DataWarning, match="beats the riskless rate of 50.00%"):
        sharpe(rate=0.5)
    bills = 0.003 + 1e-4 * np.random.default_rng(0).standard_normal(80)
    with pytest.warns(mvsk.DataWarning, match="Most of the portfolio is in Bills"):
        sharpe(RETURNS.assign(Bills=bills))


def test_an_objective_without_a_value_is_never_converged(monkeypatch):
    monkeypatch.setattr(HighestSkewness, "score", lambda *_: np.nan)
    result = mvsk.solve(mvsk.Problem(RETURNS, goal="skewness"), "direct")
    assert (result.status, result.optimality, result.lower_bound) == ("failed", "local", None)


@pytest.mark.parametrize(("target", "refused"), [(-0.01, True), (0.05, False)])
def test_a_goal_of_ones_own_gets_the_true_cost_or_a_refusal(target, refused):
    def true(w):
        earned = RETURNS @ w
        return (earned.mean() - 0.001 * np.abs(w - 0.2).sum() - target) ** 2 + earned.var()

    problem = mvsk.Problem(
        RETURNS,
        goal=lambda m: (m.mean - target) ** 2 + m.variance,
        constraints=mvsk.TransactionCosts(rate=0.001),
        current=dict.fromkeys(RETURNS, 0.2),
    )
    assert problem.objective(np.eye(5)[0]) == pytest.approx(true(np.eye(5)[0]), rel=1e-9)
    if refused:
        with pytest.raises(mvsk.InputError, match="higher TransactionCosts"):
            mvsk.solve(problem)
    else:
        result = mvsk.solve(problem)
        assert result.objective == pytest.approx(true(result.weights.to_numpy()), rel=1e-9)


@pytest.mark.parametrize("limit", [mvsk.ExcessKurtosis(upper=1), mvsk.Skewness(lower=0)])
def test_a_limit_on_the_shape_does_not_rule_out_cash(limit):
    problem = mvsk.Problem(RETURNS.assign(Cash=0.001), goal="modified-var", constraints=limit)
    result = mvsk.solve(problem, "direct")
    assert result.holdings.to_dict() == pytest.approx({"Cash": 1})
    assert result.objective == pytest.approx(-0.001)
    assert np.isnan(result.constraints["value"].iloc[-1])
