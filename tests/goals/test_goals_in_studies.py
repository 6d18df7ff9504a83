"""What results, backtests and the estimator take from a problem's goal and benchmark."""

import numpy as np
import pandas as pd
import pytest

import mvsk_pyomo as mvsk
from mvsk_pyomo.estimator import MVSKOptimizer
from support import simulated

RETURNS = simulated(5, 60, seed=2).set_axis(pd.date_range("2010-01-31", periods=60, freq="ME"))
INDEX = RETURNS.mean(axis=1) + np.random.default_rng(0).normal(0, 0.01, 60)


def test_the_risk_report_is_at_the_level_of_the_goal():
    result = mvsk.solve(mvsk.Problem(RETURNS, goal="cvar:0.8"))
    assert (result.level, result.risk["cvar"]) == (0.8, pytest.approx(result.objective))


def test_a_limit_needs_no_benchmark_of_its_own():
    limit = mvsk.TrackingError(upper=0.012, annual=False)
    result = mvsk.solve(mvsk.Problem(RETURNS, constraints=limit, benchmark=INDEX))
    assert (RETURNS @ result.weights - INDEX).std() == pytest.approx(0.012)
    fitted = MVSKOptimizer(constraints=limit).fit(RETURNS, INDEX)
    assert fitted.weights_ == pytest.approx(result.weights.to_numpy())


def test_a_backtest_takes_the_benchmark_and_the_risk_aversion():
    walk = mvsk.backtest(mvsk.Problem(RETURNS, goal="utility:2", benchmark=INDEX), 30, 20)
    assert walk.returns["benchmark"].tolist() == INDEX[30:].tolist()
    assert walk.risk_aversion == 2


def test_the_estimator_tracks_y():
    best = mvsk.solve(mvsk.Problem(RETURNS, goal="tracking-error", benchmark=INDEX)).weights
    for returns in (RETURNS, RETURNS.to_numpy()):
        fitted = MVSKOptimizer(goal="tracking-error").fit(returns, INDEX.to_numpy())
        assert fitted.weights_ == pytest.approx(best.to_numpy())
    with pytest.raises(mvsk.InputError, match=r"fit\(X, y\)"):
        MVSKOptimizer(goal="tracking-error").fit(RETURNS)
