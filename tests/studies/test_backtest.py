import numpy as np
import pandas as pd
import pytest

import mvsk_pyomo as mvsk
from support import simulated

RETURNS = simulated(4, 50).set_axis(pd.date_range("2020-01-31", periods=50, freq="ME"))
PROBLEM = mvsk.Problem(RETURNS)


def test_returns_equal_a_ledger_kept_in_money():
    found = mvsk.backtest(PROBLEM, 20, 7, cost=0.01)
    for strategy, preference in (
        ("MVSK", "crra:6"),
        ("mean-variance", (1, 3, 0, 0)),
        ("equal weights", None),
    ):
        positions, wealth, turnovers = np.zeros(4), [1.0], []
        for t in range(20, 50):
            if (t - 20) % 7 == 0:
                past = RETURNS.iloc[t - 20 : t]
                target = (
                    mvsk.solve(mvsk.Problem(past, preference)).weights.to_numpy()
                    if preference
                    else np.full(4, 0.25)
                )
                traded = np.abs(target * wealth[-1] - positions).sum()
                turnovers.append(traded / wealth[-1])
                positions = target * (wealth[-1] - 0.01 * traded)
            positions = positions * (1 + RETURNS.iloc[t].to_numpy())
            wealth.append(positions.sum())
        earned, row = pd.Series(wealth).pct_change()[1:], found.summary.loc[strategy]
        assert found.returns[strategy].tolist() == pytest.approx(earned.tolist())
        assert row["volatility"] == pytest.approx(earned.std())
        assert row["annual_return"] == pytest.approx(wealth[-1] ** (12 / 30) - 1)
        assert row["max_drawdown"] == pytest.approx(
            (1 - wealth / np.maximum.accumulate(wealth)).max()
        )
        assert row["mean_turnover"] == pytest.approx(np.mean(turnovers[1:]))
    assert found.returns.index.equals(RETURNS.index[20:])


@pytest.mark.parametrize("constraints", [[], [mvsk.Turnover(upper=0.2)]])
def test_no_look_ahead(constraints):
    changed = RETURNS.copy()
    changed.iloc[35:] = -changed.iloc[35:]
    first, second = (
        mvsk.backtest(mvsk.Problem(r, constraints=constraints), 20, 5) for r in (RETURNS, changed)
    )
    known = first.weights.index.get_level_values("period") <= RETURNS.index[35]
    assert first.weights[known].equals(second.weights[known])
    assert not np.allclose(first.weights[~known], second.weights[~known])


def test_a_turnover_cap_spares_the_first_purchase_and_costs_set_the_rate():
    constraints = [mvsk.Turnover(upper=0.1), mvsk.TransactionCosts(rate=0.001)]
    found = mvsk.backtest(mvsk.Problem(RETURNS, constraints=constraints), 20, 5)
    rows = found.rebalances.loc["MVSK"]
    assert rows["turnover"].iloc[0] == pytest.approx(1)
    assert rows["turnover"].iloc[1:].max() == pytest.approx(0.1, abs=1e-8)
    assert rows["cost"].tolist() == pytest.approx((0.001 * rows["turnover"]).tolist())


def test_a_failed_rebalance_keeps_the_holdings_and_is_reported():
    returns = RETURNS.copy()
    returns.iloc[20:30] -= 0.1
    with pytest.warns(mvsk.DataWarning, match="2 of 3 rebalances of .* failed"):
        found = mvsk.backtest(mvsk.Problem(returns, constraints=[mvsk.Mean(lower=0)]), 20, 10)
    rows, weights = found.rebalances.loc["MVSK"], found.weights.loc["MVSK"]
    assert rows["status"].tolist() == ["converged", "infeasible", "infeasible"]
    assert "out of reach" in rows["message"].iloc[1]
    drifted = weights.iloc[0] * (1 + returns.iloc[20:30]).prod()
    assert weights.iloc[1].tolist() == pytest.approx((drifted / drifted.sum()).tolist())
    assert (rows["turnover"].iloc[1], found.summary.loc["MVSK", "failed_rebalances"]) == (0, 2)


def test_a_levered_book_that_is_wiped_out_stays_out():
    returns = RETURNS.copy()
    returns.iloc[25] = -0.4
    with pytest.warns(mvsk.DataWarning, match="Nothing is left"):
        found = mvsk.backtest(mvsk.Problem(returns, constraints=[mvsk.Budget(3)]), 20, 5)
    assert found.returns["MVSK"].iloc[5:].tolist() == [-1] + [0] * 24
    assert found.summary.loc["MVSK", "total_return"] == -1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": 49}, "Shorten"),
        ({"window": 2}, "3 or more"),
        ({"window": 20, "cost": -1}, "zero or more"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(mvsk.InputError, match=message):
        mvsk.backtest(PROBLEM, **options)
