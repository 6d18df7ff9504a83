"""Backtests with listings, delistings, calendars, benchmarks and limits that drift breaks."""

import numpy as np
import pandas as pd
import pytest

import mvsk_pyomo as mvsk
from mvsk_pyomo.methods.plan import CompiledProblem
from support import objective, simplex_minimum, simulated

WHOLE = simulated(5, 60, seed=3).set_axis(pd.date_range("2020-01-31", periods=60, freq="ME"))
RAGGED = WHOLE.copy()
RAGGED.iloc[:22, 1] = np.nan  # lists late
RAGGED.iloc[37:, 2] = np.nan  # is delisted between two rebalances
RAGGED.iloc[26:28, 3] = np.nan  # is suspended

of_gaps = pytest.mark.filterwarnings("ignore:Delisted|Held through|Never had|At .* the cap on")


def walk(returns, constraints=(), window=15, rebalance=5, estimate="sample", **options):
    problem = mvsk.Problem(returns, constraints=constraints, missing="keep", estimate=estimate)
    return mvsk.backtest(problem, window, rebalance, **options)


def ledger(returns, choose, cost):
    """The wealth at each date, from an account in money."""
    positions, cash, wealth = {}, 1.0, [1.0]
    for t in range(15, len(returns)):
        if t % 5 == 0:
            for asset in [a for a in positions if np.isnan(returns[a].iloc[t - 1])]:
                cash += positions.pop(asset)
            target = choose(returns.iloc[t - 15 : t].dropna(axis=1))
            orders = (target * wealth[-1]).sub(pd.Series(positions, dtype=float), fill_value=0)
            positions, cash = (target * (wealth[-1] - cost * orders.abs().sum())).to_dict(), 0.0
        for asset, earned in returns.iloc[t].dropna().items():
            if asset in positions:
                positions[asset] *= 1 + earned
        wealth.append(cash + sum(positions.values()))
    return wealth[1:]


def test_a_ragged_backtest_equals_a_ledger_kept_in_money():
    caps = mvsk.Bounds(upper=0.4)
    choices = {
        "MVSK": lambda past: mvsk.solve(mvsk.Problem(past, constraints=caps)).weights,
        "mean-variance": lambda past: mvsk.solve(mvsk.Problem(past, (1, 3, 0, 0), caps)).weights,
        "equal weights": lambda past: pd.Series(1 / past.shape[1], past.columns),
    }
    with pytest.warns(mvsk.DataWarning) as seen:
        found = walk(RAGGED, caps, cost=0.01)
    for strategy, choose in choices.items():
        wealth = (1 + found.returns[strategy]).cumprod().tolist()
        assert wealth == pytest.approx(ledger(RAGGED, choose, 0.01), rel=1e-7)
    assert found.rebalances.loc["MVSK", "assets"].tolist() == [4, 4, 4, 3, 3, 3, 4, 4, 4]
    gone = found.delistings.query("strategy == 'equal weights'")
    assert gone[["period", "asset"]].to_numpy().tolist() == [[RAGGED.index[37], "A2"]]
    delisted, paused = (str(warning.message) for warning in seen)
    assert "cash at the last value: A2 on 2023-02-28" in delisted
    assert "earned nothing: A3" in paused
    assert {delisted, paused} <= set(found.notes)
    assert found.notes[-1].endswith("100 bp a trade. Constraints: Bounds (upper 0.4).")


@of_gaps
@pytest.mark.parametrize(
    "options",
    [
        {"estimate": "shrinkage"},
        {"expanding": True, "rebalance": "quarterly"},
        {"constraints": [mvsk.Turnover(upper=0.3), mvsk.CVaR(0.06, 0.8)]},
    ],
    ids=["shrinkage", "expanding", "in turn"],
)
def test_later_returns_and_later_gaps_change_no_earlier_decision(options):
    returns = RAGGED.iloc[:46]
    changed = returns.copy()
    changed.iloc[30:] = -WHOLE.iloc[30:46]  # A2 now lives on
    changed.iloc[30:, 0] = changed.iloc[33, 4] = np.nan
    first, second = (walk(r, **options) for r in (returns, changed))
    known = first.weights.index.get_level_values("period") <= returns.index[30]
    assert first.weights[known].equals(second.weights[known])
    assert first.returns.iloc[:15].equals(second.returns.iloc[:15])
    assert not np.allclose(first.weights[~known], second.weights[~known])


@of_gaps
def test_limits_and_goals_may_name_an_asset_that_is_not_in_use_yet():
    limits = [
        mvsk.Bounds(lower={"A1": 0.2}),
        mvsk.Groups({"young": ["A1"], "old": ["A0", "A2"]}, upper=0.7),
        lambda m: m.x["A1"] + m.x["A4"] >= 0.3,
    ]
    problem = mvsk.Problem(
        RAGGED, constraints=limits, goal=lambda m: m.variance + m.x["A1"], missing="keep"
    )
    early, late = mvsk.backtest(problem, 15, 30).weights.loc["MVSK"].to_dict("records")
    assert (early["A1"], late["A1"]) == (0, pytest.approx(0.2))
    assert early["A4"] >= 0.3 - 1e-9


@pytest.mark.parametrize("use", [mvsk.Problem, mvsk.coskewness, mvsk.tilt])
def test_only_a_backtest_takes_gaps(use):
    kept = mvsk.read_returns(RAGGED, missing="keep")
    assert kept.isna().equals(RAGGED.isna())
    with pytest.raises(mvsk.InputError, match="only a backtest"):
        mvsk.solve(use(kept))
    with pytest.raises(mvsk.DataError, match="missing='keep'"):
        use(RAGGED)


def test_a_calendar_rebalances_after_the_last_period_of_each_month():
    weekly = WHOLE.iloc[:30].set_axis(pd.date_range("2024-01-05", periods=30, freq="W-FRI"))
    dates = walk(weekly, rebalance="monthly").rebalances.loc["MVSK"].index
    assert dates.strftime("%m-%d").tolist() == ["04-19", "05-03", "06-07", "07-05"]
    with pytest.raises(mvsk.InputError, match="nothing can be rebalanced weekly"):
        walk(WHOLE, rebalance="weekly")
    with pytest.raises(mvsk.InputError, match="need dates"):
        walk(WHOLE.reset_index(drop=True), rebalance="monthly")


def test_an_expanding_window_sees_all_the_past():
    last = walk(WHOLE, rebalance=35, expanding=True).weights.loc["MVSK"].iloc[-1]
    past, preference = WHOLE.iloc[:50], (1, 3, 7, 14)
    assert objective(past, last, preference) == pytest.approx(simplex_minimum(past, preference))


def test_the_users_benchmark_is_an_index_or_weights():
    index = WHOLE["A0"] / 2 + 0.001
    found = walk(WHOLE, rebalance=20, benchmark=index.iloc[10:])
    ours, row = found.returns["MVSK"], found.summary.loc["MVSK"]
    active = ours - index.iloc[15:]
    assert found.returns["benchmark"].tolist() == index.iloc[15:].tolist()
    assert row["sharpe_ratio"] == pytest.approx(ours.mean() / ours.std() * 12**0.5)
    assert row["tracking_error"] == pytest.approx(active.std())
    assert row["information_ratio"] == pytest.approx(active.mean() / active.std() * 12**0.5)
    held = walk(WHOLE, rebalance=50, benchmark={"A0": 0.6, "A4": 0.4}).summary["total_return"]
    assert 1 + held["benchmark"] == pytest.approx((1 + WHOLE[15:]).prod() @ [0.6, 0, 0, 0, 0.4])


def test_drift_past_a_cap_is_traded_back_as_far_as_turnover_allows():
    returns = WHOLE.iloc[:40] / 10
    returns.iloc[16, 0] = 0.45
    limits = [mvsk.Bounds(upper=0.21), mvsk.Turnover(upper=0.05)]
    with pytest.warns(mvsk.DataWarning, match="At 2 of 5 rebalances the cap on turnover"):
        found = walk(returns, limits)
    rows, weights = found.rebalances.loc["MVSK"], found.weights.loc["MVSK"]
    assert rows["status"].tolist() == ["converged", "partial", "partial", "converged", "converged"]
    drifted = weights.iloc[0] * (1 + returns.iloc[15:20]).prod()
    drifted /= drifted.sum()
    assert weights["A0"].iloc[1] == pytest.approx(drifted["A0"] - 0.025, abs=1e-6)
    assert rows["turnover"].iloc[1:].max() == pytest.approx(0.05)
    assert weights.iloc[3:].max(axis=None) <= 0.21
    assert found.summary.loc["MVSK", ["failed_rebalances", "partial_rebalances"]].tolist() == [0, 2]


@of_gaps
def test_a_partial_trade_opens_no_position_below_the_least_size():
    returns = WHOLE.iloc[:25] / 10
    returns.iloc[:15, :3] += 0.03
    returns.iloc[16, 0] = 0.45
    returns.iloc[15:, 4] += 0.2  # now the best to buy
    limits = [mvsk.Bounds(upper=0.34), mvsk.MinHolding(0.05), mvsk.Turnover(upper=0.02)]
    found = walk(returns, limits)
    assert found.rebalances.loc["MVSK", "status"].tolist() == ["converged", "partial"]
    assert found.weights.loc["MVSK", ["A3", "A4"]].eq(0).all(axis=None)


def test_a_conflict_that_turnover_has_no_part_in_is_named_and_warned_of():
    returns = WHOLE.iloc[:30].copy()
    returns.iloc[15:20] -= 0.2
    with pytest.warns(mvsk.DataWarning, match="2 of 3 rebalances of .* failed"):
        found = walk(returns, [mvsk.Turnover(upper=0.01), mvsk.Mean(lower=0)])
    messages = found.rebalances.query("status == 'infeasible'")["message"]
    assert messages.str.contains("The mean 0 is out of reach").tolist() == [True] * 4


def test_a_doubt_is_said_once_however_many_rebalances_have_it():
    with pytest.warns(mvsk.DataWarning, match="As an annual one it would") as seen:
        walk(WHOLE, [mvsk.Volatility(upper=0.04), mvsk.Bounds(upper=0.3)], rebalance=15)
    assert len(seen) == 1
    with pytest.warns(mvsk.DataWarning, match="at 3 of 3 rebalances.*almost no risk") as seen:
        mvsk.backtest(mvsk.Problem(simulated(8, 18), (0, 1, 0, 0), mvsk.Shorting(short=2)), 3, 5)
    assert len(seen) == 1


@pytest.mark.parametrize(("preference", "warm"), [("crra:6", True), ((1, 1, 60, 10), False)])
def test_a_rebalance_starts_from_the_last_only_if_that_cannot_change_it(
    monkeypatch, preference, warm
):
    starts, solve = [], CompiledProblem.solve

    def watched(self, weights, *rest, **named):
        starts.append(weights)
        return solve(self, weights, *rest, **named)

    monkeypatch.setattr(CompiledProblem, "solve", watched)
    found = mvsk.backtest(mvsk.Problem(WHOLE.iloc[:27], preference), 15).weights.loc["MVSK"]
    assert any(np.array_equal(start, found.iloc[-2]) for start in starts) == warm
    alone = mvsk.solve(mvsk.Problem(WHOLE.iloc[11:26], preference))
    assert found.iloc[-1].tolist() == pytest.approx(alone.weights.tolist(), abs=1e-7)
