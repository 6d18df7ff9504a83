"""A problem's own benchmark and riskless rate."""

import numpy as np
import pandas as pd
import pytest

import mvsk_pyomo as mvsk
from support import simulated

DATES = pd.date_range("2010-01-31", periods=60, freq="ME")
RETURNS = simulated(5, 60, seed=2).set_axis(DATES)
INDEX = RETURNS.mean(axis=1) + np.random.default_rng(0).normal(0, 0.01, 60)


def weights(returns=RETURNS, **arguments):
    return mvsk.solve(mvsk.Problem(returns, **arguments)).weights.to_numpy()


def test_the_rate_is_that_of_a_sharpe_goal_that_states_none():
    assert weights(goal="sharpe", riskless_rate=0.05) == pytest.approx(weights(goal="sharpe:0.05"))
    assert weights(goal="sharpe:0", riskless_rate=0.05) == pytest.approx(weights(goal="sharpe"))


@pytest.mark.parametrize(("goal", "rate"), [(None, 0.06), ("cvar", 0.06), ("sharpe:0.012", 0.012)])
def test_the_risk_report_uses_it(goal, rate):
    result = mvsk.solve(mvsk.Problem(RETURNS, goal=goal, riskless_rate=0.06))
    earned = RETURNS @ result.weights
    assert result.risk["sharpe"] == pytest.approx((earned.mean() - rate / 12) / earned.std())
    assert result.problem.riskless_rate == rate


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"riskless_rate": 3}, "Write 3% as 0.03"),
        ({"riskless_rate": "3%"}, "finite number"),
        ({"riskless_rate": 0.03, "returns": RETURNS.to_numpy()}, "periods_per_year"),
        ({"benchmark": "A0"}, "give that column"),
        ({"benchmark": {"B": 1.0}}, "Unknown asset"),
        ({"benchmark": {"A0": 60, "A1": 40}}, "Give weights"),
        ({"benchmark": INDEX[10:]}, "benchmark"),
        ({"constraints": mvsk.TrackingError(benchmark=None, upper=0.01)}, "needs a benchmark"),
    ],
)
def test_refusals(arguments, words):
    with pytest.raises(mvsk.InputError, match=words):
        mvsk.Problem(**{"returns": RETURNS} | arguments)


def test_the_benchmark_is_copied():
    index = INDEX.copy()
    problem = mvsk.Problem(RETURNS, goal="tracking-error", benchmark=index)
    for series in (index, problem.benchmark):
        series.iloc[:] = 0.0
    assert problem.benchmark.tolist() == INDEX.tolist()
    assert problem.objective([1, 0, 0, 0, 0]) == pytest.approx((RETURNS["A0"] - INDEX).std())


def test_a_limit_without_a_benchmark_takes_the_problems():
    own, lacking = (
        mvsk.TrackingError(benchmark=b, upper=0.012, annual=False) for b in (INDEX, None)
    )
    assert weights(constraints=lacking, benchmark=INDEX) == pytest.approx(weights(constraints=own))
    other = weights(constraints=own, benchmark={"A0": 1.0})
    assert other == pytest.approx(weights(constraints=own))


@pytest.mark.parametrize("goal", ["tracking-error", "cvar", "risk-parity", "utility:3"])
def test_a_rebalance_sees_only_its_window(goal):
    problem = mvsk.Problem(RETURNS, goal=goal, benchmark=INDEX, estimate=mvsk.Weighted(50))
    last = mvsk.backtest(problem, 30, 20).weights.loc["MVSK"].iloc[-1]
    seen = weights(RETURNS[20:50], goal=goal, benchmark=INDEX[20:50], estimate=mvsk.Weighted(50))
    assert last.to_numpy() == pytest.approx(seen, abs=1e-7)


@pytest.mark.filterwarnings("ignore::mvsk_pyomo.DataWarning")
def test_the_assets_at_a_rebalance_share_the_benchmark():
    returns = RETURNS.assign(A0=RETURNS["A0"].where(DATES > "2010-12-31"))
    benchmark = {"A0": 0.5, "A1": 0.3, "A2": 0.2}
    problem = mvsk.Problem(returns, goal="tracking-error", benchmark=benchmark, missing="keep")
    held = mvsk.backtest(problem, 30, 20).weights.loc["MVSK"].to_numpy()
    assert held == pytest.approx(np.array([[0, 0.6, 0.4, 0, 0], [0.5, 0.3, 0.2, 0, 0]]))


def test_an_index_that_is_also_an_asset_gets_a_warning():
    name = RETURNS.columns[2]
    with pytest.warns(mvsk.DataWarning, match=f"{name} has the index's own returns"):
        result = mvsk.solve(mvsk.Problem(RETURNS, goal="tracking-error", benchmark=RETURNS[name]))
    assert result.weights[name] == pytest.approx(1, abs=1e-4)
