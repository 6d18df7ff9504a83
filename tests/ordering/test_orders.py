"""Orders in whole shares, against a ledger in decimals and against enumeration."""

import csv
import datetime
import warnings
from dataclasses import replace
from decimal import ROUND_HALF_UP, Decimal

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import mvsk_pyomo as mvsk
from experiments import orders as experiment
from support import simulated

pytestmark = pytest.mark.filterwarnings("ignore::mvsk_pyomo.DataWarning")

RETURNS = simulated(8, 120, seed=3)
NAMES = list(RETURNS)
PRICES = dict(zip(NAMES, [281.4, 72.93, 19.075, 455.1, 103.33, 8.4, 164.2, 57.61], strict=True))
HELD = {"A0": 31, "A1": 120.25, "A2": 415, "A3": 12, "A5": 1050, "A7": 77}
ACCOUNT = mvsk.Holdings(HELD, PRICES, 1234.56)
EQUAL = RETURNS.mean(axis=1)
BETAS = dict(zip(NAMES, np.linspace(0.5, 1.5, 8), strict=True))


def solved(*constraints, current=ACCOUNT, returns=RETURNS, solver="ipopt", **more):
    problem = mvsk.Problem(returns, "crra:6", constraints, current=current, **more)
    return mvsk.solve(problem, solver=solver)


def pinned(weights, current, *constraints):
    """A result whose target is these weights, with no limit that would hold the orders to them."""
    goal = lambda m: sum((m.x[a] - weights.get(a, 0)) ** 2 for a in m.assets)  # noqa: E731
    bounds = mvsk.Bounds(upper={a: 0 for a in NAMES if a not in weights})
    return solved(bounds, *constraints, current=current, goal=goal)


def ledger(path, account, rate="0", fee="0", cents=False):
    """The shares and the cash after the orders in a file, from its text alone."""
    shares = {a: Decimal(str(n)) for a, n in account.shares.items()}
    cash, sides = Decimal(str(account.cash)), []
    with path.open() as file:
        for row in csv.DictReader(file):
            count, sign = Decimal(row["shares"]), {"buy": 1, "sell": -1}[row["side"]]
            value = count * Decimal(row["price"])
            assert count > 0
            assert Decimal(row["value"]) == value
            amounts = [value, value * Decimal(rate) + Decimal(fee)]
            if cents:
                amounts = [x.quantize(Decimal("0.01"), ROUND_HALF_UP) for x in amounts]
            cash -= sign * amounts[0] + amounts[1]
            shares[row["asset"]] = shares.get(row["asset"], 0) + sign * count
            sides.append(sign)
    assert sides == sorted(sides)
    return shares, cash


@pytest.mark.parametrize("deposit", [0, 5000, -20000])
@pytest.mark.parametrize("lot", [1, 0.001, {"A5": 100, "A2": 10}])
def test_a_ledger_confirms_the_file(tmp_path, lot, deposit):
    account = mvsk.Holdings(HELD | {"Old": 10.5}, PRICES | {"Old": 33.3}, 1234.56)
    account = account.with_cash(deposit)
    result = solved(mvsk.Bounds(upper=0.3), mvsk.TransactionCosts(rate=0.0007), current=account)
    made = mvsk.orders(result, lot, fee=4.95, min_trade=150)
    mvsk.save(made, path := tmp_path / "orders.csv")
    shares, cash = ledger(path, account, "0.0007", "4.95")
    assert made.cash == float(cash) >= 0
    assert ledger(path, account, "0.0007", "4.95", cents=True)[1] >= 0
    assert shares["Old"] == 0
    assert made.table["after"].to_dict() == {a: float(n) for a, n in shares.items()}
    assert made.cash + made.fees + made.table["value"].sum() == pytest.approx(account.cash)
    for asset, row in made.table.query("trade != 0").iterrows():
        step = lot.get(asset, 1) if isinstance(lot, dict) else lot
        assert row["after"] == 0 or Decimal(str(row["trade"])) % Decimal(str(step)) == 0
        assert abs(row["value"]) >= 150
    assert (made.weights[result.weights == 0] == 0).all()
    assert (made.weights.max() <= 0.3, made.missed) == (True, ())
    gap = RETURNS @ (made.weights - result.weights)
    assert made.tracking_error == pytest.approx(gap.std())


def test_cash_can_be_spent_to_the_last_cent_and_a_portfolio_on_target_stays():
    account = mvsk.Holdings(prices={"A0": 0.1, "A1": 0.7}, cash=1400)
    made = mvsk.orders(pinned({"A0": 0.5, "A1": 0.5}, account))
    assert (made.table["after"].tolist(), made.cash) == ([7000, 1000], 0)
    again = mvsk.Holdings(made.table["after"], account.prices)
    assert mvsk.orders(pinned({"A0": 0.5, "A1": 0.5}, again), fee=1).tickets.empty


def test_a_cap_of_zero_on_turnover_survives_values_that_a_file_rounded():
    values = {a: round(n * PRICES[a]) for a, n in HELD.items()}
    result = solved(mvsk.Turnover(upper=0), current=mvsk.Holdings(HELD, PRICES, values=values))
    made = mvsk.orders(result)
    assert (made.tickets.empty, made.missed, made.cash) == (True, (), 0)


def distance_from_equal(m):
    m.gap = pyo.Var(m.assets)
    sides = [m.gap[a] >= sign * (m.x[a] - 1 / 8) for a in m.assets for sign in (1, -1)]
    return [*sides, sum(m.gap.values()) <= 0.3]


def two_of_three(m):
    m.on = pyo.Var(NAMES[:3], domain=pyo.Binary)
    links = [row for a in m.on for row in (m.x[a] <= m.on[a], m.x[a] >= 0.25 * m.on[a])]
    return [*links, sum(m.on.values()) == 2]


def cvar(w):
    return -np.sort(RETURNS @ w)[:6].mean()


def skewness(w):
    deviations = RETURNS @ w - (RETURNS @ w).mean()
    return (deviations**3).mean() / (deviations**2).mean() ** 1.5


NOW = (ACCOUNT.values / ACCOUNT.capital).reindex(NAMES, fill_value=0)
# Each constraint, and its room at the weights w, which is negative if it is broken.
MANDATES = {
    "bounds": (mvsk.Bounds(0.05, 0.2), lambda w: min(w.min() - 0.05, 0.2 - w.max())),
    "groups": (
        mvsk.Groups({"g": NAMES[:3]}, 0.6, 0.602),
        lambda w: 0.001 - abs(w[:3].sum() - 0.601),
    ),
    "exposure": (mvsk.Exposure(BETAS, lower=1.3), lambda w: w @ pd.Series(BETAS) - 1.3),
    "turnover": (mvsk.Turnover(upper=0.1, one_way=True), lambda w: 0.2 - abs(w - NOW).sum()),
    "short": (mvsk.Shorting(short=0.05), lambda w: 0.05 + w[w < 0].sum()),
    "gross": (mvsk.Shorting(gross=1.1), lambda w: 1.1 - w.abs().sum()),
    "count": (mvsk.MaxAssets(2), lambda w: 2 - (w != 0).sum()),
    "size": (mvsk.MinHolding(0.25), lambda w: w[w != 0].min() - 0.25),
    "buffer": (mvsk.Budget(0.9), lambda w: 0.9 - w.sum()),
    "volatility": (mvsk.Volatility(lower=0.03), lambda w: (RETURNS @ w).std() - 0.03),
    "index": (
        mvsk.TrackingError(benchmark=dict.fromkeys(NAMES, 1 / 8), upper=0.003),
        lambda w: 0.003 - (RETURNS @ w - EQUAL).std(),
    ),
    "cvar": (
        mvsk.CVaR(cvar(np.full(8, 1 / 8)) * 0.9),
        lambda w: cvar(0 * w + 1 / 8) * 0.9 - cvar(w),
    ),
    "skewness": (mvsk.Skewness(lower=0.8), lambda w: skewness(w) - 0.8),
    "own": (lambda m: sum(x**2 for x in m.x.values()) <= 0.14, lambda w: 0.14 - w @ w),
    "own bound": (lambda m: m.x["A3"].setlb(0.4), lambda w: w["A3"] - 0.4),
    "own variables": (distance_from_equal, lambda w: 0.3 - abs(w - 1 / 8).sum()),
    "own integers": (two_of_three, lambda w: np.sort(w[:3])[1] - 0.25),
}


@pytest.mark.parametrize("name", MANDATES)
def test_the_rounded_portfolio_meets_a_limit_that_binds(name):
    rule, room = MANDATES[name]
    result = solved(rule, solver="pyomo:scip_direct" if name == "own integers" else "ipopt")
    assert room(result.weights) < 1e-6
    made = mvsk.orders(result, fee=3)
    after = (made.table["after"] * made.table["price"]).reindex(NAMES, fill_value=0)
    assert room(after / ACCOUNT.capital) > -1e-10
    assert (made.missed, made.cash >= 0) == ((), True)
    assert (made.weights - result.weights).abs().sum() < 0.05


@pytest.mark.parametrize("total", [0, 1.3])
def test_other_budgets_keep_their_cash_or_their_loan(tmp_path, total):
    account = mvsk.Holdings({"A0": -20.5, "A4": 100}, PRICES, 50_000)
    result = solved(mvsk.Budget(total), mvsk.Shorting(short=0.5), current=account)
    made = mvsk.orders(result, fee=1)
    mvsk.save(made, path := tmp_path / "orders.csv")
    assert made.cash == float(ledger(path, account, fee="1")[1])
    assert 0 <= made.cash - (1 - total) * account.capital < 500
    assert made.weights.min() < 0
    assert any("loan" in note for note in made.notes) == (total > 1)


def test_a_limit_that_the_capital_cannot_meet_is_named_with_its_miss():
    result = solved(mvsk.Bounds(lower={"A3": 0.1}), current=mvsk.Holdings(prices=PRICES, cash=400))
    with pytest.warns(mvsk.DataWarning, match="weight of A3 is 0, which is 0.1 below its floor"):
        made = mvsk.orders(result)
    assert (made.missed, made.constraints.loc["weight of A3", "miss"]) == (("weight of A3",), 0.1)
    assert made.cash >= 0


def test_a_floor_that_its_capped_members_cannot_reach_takes_one_more_asset():
    rules = mvsk.Bounds(upper={"A1": 0.1}), mvsk.Groups({"g": ["A1", "A2"]}, lower=0.1)
    goal = lambda m: m.variance + m.x["A2"] + m.x["A1"] / 2 - m.x["A0"]  # noqa: E731
    result = solved(*rules, current=mvsk.Holdings(prices=PRICES, cash=20_000), goal=goal)
    with pytest.warns(mvsk.DataWarning, match="could not be met in whole lots otherwise: A2"):
        made = mvsk.orders(result)
    # 27 shares of A1 are 1,969.11, and two of A2 make up the 2,000.
    assert (made.table["after"].to_dict(), made.missed) == ({"A0": 63, "A1": 27, "A2": 2}, ())


def test_an_equality_is_approached_and_said_to_be():
    with pytest.warns(mvsk.DataWarning, match="only come near an exact target: exposure"):
        made = mvsk.orders(solved(mvsk.Exposure(BETAS, target=1.2)))
    gap = abs(made.weights @ pd.Series(BETAS) - 1.2)
    assert made.constraints.loc["exposure", "miss"] == pytest.approx(gap)
    assert (gap < 1.5 * 455.1 / ACCOUNT.capital, made.missed) == (True, ())


def test_a_first_purchase_is_free_of_the_cap_on_turnover():
    account = mvsk.Holdings(prices=PRICES, cash=30_000)
    with pytest.warns(mvsk.DataWarning, match="does not apply to a first purchase"):
        result = solved(mvsk.Turnover(upper=0.1), current=account)
    assert mvsk.orders(result).weights.sum() > 0.99
    with pytest.raises(mvsk.InfeasibleError):  # weights keep their meaning
        solved(mvsk.Turnover(upper=0.1), current={})


def test_withdrawals():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        made = mvsk.orders(solved(current=ACCOUNT.with_cash(-0.9 * ACCOUNT.capital)))
    assert made.cash >= 0
    with pytest.raises(mvsk.InputError, match="Withdraw less"):
        solved(current=ACCOUNT.with_cash(-50_000))
    with pytest.raises(mvsk.InfeasibleError, match=r"cash 765\.44 short"):
        mvsk.orders(solved(current=ACCOUNT.with_cash(-2000)), min_trade=1e6)


def test_a_position_below_the_least_trade_is_kept_and_named():
    account = mvsk.Holdings({"A0": 10, "A5": 2, "Old": 1}, PRICES | {"Old": 5}, 100)
    made = mvsk.orders(pinned({"A0": 0.5, "A1": 0.5}, account), min_trade=50)
    assert made.table.loc[["A5", "Old"], "after"].tolist() == [2, 1]
    assert any("Kept" in note and "A5, Old" in note for note in made.notes)


def test_adding_to_a_position_too_small_to_sell_names_the_remedy():
    account = mvsk.Holdings({"A0": 10, "A5": 2}, PRICES, 100)
    result = pinned({"A0": 0.5, "A1": 0.5}, account)
    loose = mvsk.Problem(RETURNS, "crra:6", mvsk.MinHolding(0.05), current=account)
    result = replace(result, problem=loose)
    with pytest.warns(mvsk.DataWarning, match=r"target has none: A5\..*lower .* to 16\."):
        assert mvsk.orders(result, min_trade=50).weights["A5"] >= 0.05
    assert mvsk.orders(result, min_trade=16).weights["A5"] == 0


@pytest.mark.parametrize(("name", "price"), [("CASH", 75.0), ("SPAXX**", 1.0), ("Cash", 1.0)])
def test_the_ticker_cash_is_sold_and_money_is_not(tmp_path, name, price):
    account = mvsk.Holdings(HELD | {name: 100}, PRICES | {name: price})
    result = solved(current=account)
    mvsk.save(made := mvsk.orders(result), path := tmp_path / "orders.csv")
    is_money = price == 1
    assert (name in result.trades.index, name in made.table.index) == (not is_money,) * 2
    assert made.cash == float(ledger(path, account)[1] + 100 * is_money) >= 0


def test_a_cash_column_is_the_accounts_own_cash(tmp_path):
    account, returns = ACCOUNT.with_cash(20_000), RETURNS.assign(Cash=0.0005)
    rules = mvsk.Bounds({"Cash": 0.3}), mvsk.Turnover(upper=0.1), mvsk.TransactionCosts(rate=0.001)
    result = solved(*rules, current=account, returns=returns)
    assert result.trades.loc["Cash", "current_value"] == pytest.approx(account.cash)
    made = mvsk.orders(result, lot=10, fee=5, min_trade=100)
    mvsk.save(made, path := tmp_path / "orders.csv")
    mvsk.save(made, tmp_path / "orders.xlsx")
    assert made.cash == pytest.approx(float(ledger(path, account, "0.001", "5")[1]), abs=1e-9)
    assert ("Cash" in made.table.index, made.missed) == (False, ())
    assert made.cash / account.capital >= made.weights["Cash"] >= 0.3


def test_cash_left_over_is_set_against_the_cap_of_a_cash_column():
    account = mvsk.Holdings(prices=PRICES, cash=1000)
    rules = mvsk.Bounds(upper=dict.fromkeys(NAMES[1:], 0) | {"Cash": 0.3}), mvsk.Turnover(upper=0.1)
    result = solved(*rules, current=account, returns=RETURNS.assign(Cash=0.0), goal="variance")
    with pytest.warns(mvsk.DataWarning, match=r"weight of Cash is 0\.4372, which is 0\.137 above"):
        made = mvsk.orders(result)
    assert (made.table["after"].to_dict(), made.cash) == ({"A0": 2}, 437.2)


def test_a_delisted_holding_needs_no_price():
    account = mvsk.Holdings(HELD | {"Gone": 100}, PRICES, values={"Gone": 0})
    with pytest.warns(mvsk.DataWarning, match="no value and no price: Gone"):
        assert "Gone" not in mvsk.orders(solved(current=account)).table.index


def test_selling_most_of_the_portfolio_must_be_meant():
    account = mvsk.Holdings({"A0": 1, "A11": 100}, PRICES | {"A11": 50})
    result = solved(current=account)
    with pytest.raises(mvsk.InputError, match=r"95% .*A11.*--sell-others \(sell_others=True\)"):
        mvsk.orders(result)
    assert mvsk.orders(result, sell_others=True).table.loc["A11", "after"] == 0
    assert mvsk.orders(solved(current=account.with_cash(9000))).table.loc["A11", "after"] == 0


@pytest.mark.parametrize(
    ("current", "arguments", "words"),
    [
        (None, {}, "Holdings"),
        ({"A0": 1.0}, {}, "weights do not tell"),
        (mvsk.Holdings(prices={"A0": 5}, cash=900), {}, "need a price for A"),
        (mvsk.Holdings(HELD, PRICES, values={"A0": 87.2}), {}, "stated value of A0"),
        (ACCOUNT, {"lot": 0}, "positive number of shares"),
        (ACCOUNT, {"lot": {"A0": -1}}, "positive number of shares"),
        (ACCOUNT, {"fee": -1}, "--fee"),
        (ACCOUNT, {"min_trade": float("nan")}, "--min-trade"),
        (ACCOUNT, {"sell_others": "no"}, "switch"),
    ],
)
def test_refusals(current, arguments, words):
    with pytest.raises(mvsk.InputError, match=words):
        mvsk.orders(solved(current=current), **arguments)


@pytest.fixture
def downloaded(tmp_path):
    """Returns from a file of prices that ends today."""
    days = pd.date_range(end=datetime.date.today(), periods=len(RETURNS), name="Date")
    prices = (100 * (1 + RETURNS).cumprod()).round(2).set_axis(days)
    prices.to_csv(tmp_path / "prices.csv")
    return mvsk.read_returns(tmp_path / "prices.csv"), prices.iloc[-1]


def test_each_price_comes_from_the_first_source_that_has_it(downloaded):
    returns, last = downloaded
    own = {"A0": last["A0"] + 1, "A1": last["A1"] + 1}
    account = mvsk.Holdings({"A0": 9, "A1": 9, "A2": 4}, own, 9000, values={"A2": 4 * last["A2"]})
    account = account.with_prices({"A0": last["A0"] + 2, "A7": np.nan}, source="quotes.csv")
    made = mvsk.orders(solved(mvsk.Bounds(lower=0.05), current=account, returns=returns))
    assert made.table["price"].tolist() == pytest.approx(last + np.pad([2, 1], (0, 6)))
    assert made.notes == (
        "Prices are from quotes.csv, undated, for A0; and from the holdings, undated, for A1, A2; "
        f"and from the last row of the price files, of {datetime.date.today()}, for 5 assets.",
    )


def test_prices_that_disagree_or_are_old_get_a_warning(downloaded):
    returns, last = downloaded
    account = mvsk.Holdings({"A0": 9}, {"A0": last["A0"] / 2}, 9000, date="2020-01-31")
    notes = " ".join(mvsk.orders(solved(current=account, returns=returns)).notes)
    assert "differ widely from the last row of the price files: A0" in notes
    assert "stale: A0 (2020-01-31)" in notes


def test_market_values_without_shares_are_divided_by_the_price(downloaded):
    returns, last = downloaded
    values = {"A0": round(7 * last["A0"], 2), "A1": 1000.0, "Cash": 5000.0}
    result = solved(current=values, market_values=True, returns=returns)
    with pytest.warns(mvsk.DataWarning, match="no number of shares for A0, A1"):
        made = mvsk.orders(result)
    assert made.table.loc[["A0", "A1"], "held"].tolist() == [7, pytest.approx(1000 / last["A1"])]
    assert made.capital == pytest.approx(sum(values.values()))


def test_labels_may_be_numbers_in_one_place_and_text_in_another():
    account = mvsk.Holdings({"0": 5}, {i: 20.0 + i for i in range(8)}, 900).with_prices({0: 21.0})
    made = mvsk.orders(solved(current=account, returns=RETURNS.to_numpy()))
    assert (made.table.loc[0, "held"], made.capital) == (5, 1005)


def test_small_cases_are_within_a_tenth_of_the_best_by_enumeration():
    for seed in range(8):
        made = mvsk.orders(experiment.first_purchase(simulated(4, 80, seed), 3_000, 0.35, seed))
        assert experiment.against_enumeration(made, 0.35) < 1.1


def test_the_tracking_error_is_a_third_of_that_of_rounding_down(stocks):
    ratios = []
    for seed in range(12):
        rng = np.random.default_rng(seed)
        prices = pd.Series(rng.uniform(20, 500, 20).round(2), stocks.columns)
        account = mvsk.Holdings(prices=prices, cash=25_000)
        window = stocks.iloc[40 * seed :][:500]
        problem = mvsk.Problem(window, "crra:30", mvsk.Bounds(upper=0.3), current=account)
        made = mvsk.orders(mvsk.solve(problem))  # of about ten holdings
        ratios.append(experiment.against_rounding_down(made))
    assert np.mean(ratios) < 1 / 3


def test_the_benchmark_runs():
    assert not experiment.times((20,))["limits missed"].any()
    assert len(experiment.closeness({"one": RETURNS}, trials=1)) == 2
