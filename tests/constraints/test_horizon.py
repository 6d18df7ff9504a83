"""A cost that is spread over a horizon weighs as a lower rate does, and is still paid in full."""

import pandas as pd
import pytest

import mvsk_pyomo as mvsk
from mvsk_pyomo.estimator import MVSKOptimizer
from support import simulated

pytestmark = pytest.mark.filterwarnings("ignore:Held, but not among")

RETURNS = simulated(5, 80)
HELD = {"A0": 0.5, "A1": 0.4, "Old": 0.1}
SPREAD = mvsk.TransactionCosts(rate=0.02, horizon=10)
LOWER = mvsk.TransactionCosts(rate=0.002)


@pytest.mark.parametrize(
    ("goal", "method"),
    [(None, "auto"), (None, "bdca"), ("sharpe", "auto"), ("pgp:1,1,1,1", "auto")],
)
def test_the_objective_sees_the_rate_over_the_horizon(goal, method):
    spread, lower = (
        mvsk.solve(mvsk.Problem(RETURNS, constraints=rule, current=HELD, goal=goal), method)
        for rule in (SPREAD, LOWER)
    )
    assert spread.objective == pytest.approx(lower.objective, rel=1e-6)
    assert spread.problem.objective(lower.weights) == pytest.approx(lower.objective, rel=1e-6)
    assert spread.cost == pytest.approx(0.02 * spread.turnover)


def test_a_backtest_pays_the_whole_rate():
    spread = mvsk.backtest(mvsk.Problem(RETURNS, constraints=SPREAD), 60, 10)
    lower = mvsk.backtest(mvsk.Problem(RETURNS, constraints=LOWER), 60, 10, cost=0.02)
    pd.testing.assert_frame_equal(spread.returns, lower.returns)


def test_skfolio_which_charges_every_period_pays_it_once_over_the_horizon():
    model = MVSKOptimizer(constraints=SPREAD).fit(RETURNS)
    later = RETURNS[:10]
    assert (later @ model.weights_ - model.predict(later).returns).sum() == pytest.approx(0.02)


@pytest.mark.parametrize(
    ("per_year", "horizon", "warned"),
    [(252, None, True), (52, None, True), (12, None, False), (None, None, False), (252, 1, False)],
)
def test_frequent_data_without_a_horizon_get_a_warning(per_year, horizon, warned, recwarn):
    rule = mvsk.TransactionCosts(rate=0.001, horizon=horizon)
    mvsk.Problem(RETURNS, constraints=rule, current={"A0": 1}, periods_per_year=per_year)
    assert any("no horizon" in str(w.message) for w in recwarn) == warned


def test_a_file_gives_the_horizon(save):
    text = "[transaction_costs]\nrate = 0.02\nhorizon = {}\n"
    assert mvsk.read_constraints(save(text.format(10), "a.toml")) == [SPREAD]
    for wrong in ("0", "-5", "true", '"quarterly"', "inf"):
        with pytest.raises(mvsk.InputError, match="positive number of periods"):
            mvsk.read_constraints(save(text.format(wrong), "a.toml"))
