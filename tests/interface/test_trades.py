"""From holdings to trades: in Python, on the terminal and in files."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from openpyxl import load_workbook

import mvsk_pyomo as mvsk
from support import moments, objective, simulated, slsqp

RETURNS = simulated(4, 40).set_axis(["A0", "A1", "=1+2", "007"], axis=1)
MONEY = {"A0": 50_000.0, "A1": 30_000.0, "Old": 15_000.0, "Cash": 5_000.0}
HELD = np.array([0.5, 0.3, 0, 0])


@pytest.fixture(scope="module")
def result():
    limits = [mvsk.Turnover(upper=0.5), mvsk.TransactionCosts(rate=0.001)]
    with pytest.warns(mvsk.DataWarning, match=r"sold in full: Old \(15.0%\)\. "):
        problem = mvsk.Problem(RETURNS, constraints=limits, current=MONEY, market_values=True)
    return mvsk.solve(problem)


def test_a_holding_outside_the_assets_is_sold_and_counts_in_turnover_and_costs(result):
    trades, weights = result.trades, result.weights.to_numpy()
    assert trades.index.tolist() == [*RETURNS, "Old"]
    assert trades["trade"].tolist() == pytest.approx([*(weights - HELD), -0.15])
    assert trades["trade_value"].sum() == pytest.approx(MONEY["Cash"])
    assert (result.turnover, result.cost, result.capital) == pytest.approx((0.5, 0.0005, 1e5))
    assert result.current_moments.variance == pytest.approx(moments(RETURNS, HELD)[1])

    def after(orders):  # purchases, and then sales
        return HELD + orders[:4] - orders[4:]

    least = slsqp(
        lambda o: objective(RETURNS, after(o), (1, 3, 7, 14)) + 0.001 * (o.sum() + 0.15),
        np.array([0.05] * 4 + [0.0] * 4),
        [(0, 1)] * 4 + [(0, held) for held in HELD],
        [
            {"type": "eq", "fun": lambda o: after(o).sum() - 1},
            {"type": "ineq", "fun": lambda o: 0.35 - o.sum()},
        ],
    )
    assert result.objective == pytest.approx(least, rel=1e-6)


def test_trades_start_from_a_constraints_own_holdings_or_there_are_none():
    assert mvsk.solve(mvsk.Problem(RETURNS)).trades is None
    own = mvsk.Turnover(upper=0.2, current={"A1": 1})
    assert mvsk.solve(mvsk.Problem(RETURNS, constraints=own)).turnover == pytest.approx(0.2)
    with pytest.warns(mvsk.DataWarning, match="Give the holdings once"):
        mvsk.Problem(RETURNS, constraints=own, current={"A0": 1})
    with pytest.raises(mvsk.InputError, match="say that they are market values"):
        mvsk.Problem(RETURNS, current=MONEY)


def test_the_trades_come_back_from_a_saved_result(result, tmp_path):
    mvsk.save(result, tmp_path / "r.json")
    loaded = mvsk.load_result(tmp_path / "r.json")
    pd.testing.assert_frame_equal(loaded.trades, result.trades)
    assert (loaded.cost, loaded.current_moments) == (result.cost, result.current_moments)


@pytest.mark.filterwarnings("error")
def test_a_workbook_keeps_names_as_text_and_is_tomorrows_holdings(result, tmp_path):
    mvsk.save(result, path := tmp_path / "r.xlsx")
    book = load_workbook(path)
    assert book.sheetnames[:4] == ["weights", "trades", "risk", "constraints"]
    names = [(cell.value, cell.data_type) for cell in book["weights"]["A"][1:]]
    assert names == [(name, "s") for name in RETURNS]
    orders = {row[0]: row[-1] for row in list(book["trades"].values)[1:]}
    assert orders == pytest.approx(result.trades["trade_value"].to_dict())
    assert mvsk.read_weights(path).to_dict() == pytest.approx(result.weights.to_dict())
    with pytest.raises(mvsk.InputError, match="'current_value', 'target_value' could each"):
        mvsk.read_weights(path, market_values=True)


@pytest.mark.parametrize(
    "text",
    [
        'Ticker,Quantity,Price,Market value\nA,10,1250,"$12,500.00"\nB,5,60.1,$300.50\n',
        "Name;Kurswert\nA;12.500,00\nB;300,50\nTotal;12.800,50\n",
    ],
)
def test_market_values_are_read_from_a_statement(save, text):
    assert mvsk.read_weights(save(text), market_values=True).to_dict() == {"A": 12500, "B": 300.5}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("asset,shares\nA,10\nB,5", "no market value"),
        ("asset,value\nA,$10\nB,€5", "one currency"),
        ("asset;value\nA;12.500\nB;1.250", "decimals or thousands"),
    ],
)
def test_what_may_not_be_market_values_is_refused(save, text, message):
    with pytest.raises(mvsk.InputError, match=message):
        mvsk.read_weights(save(text), market_values=True)


def test_a_long_list_of_trades_fits_a_screen_and_names_every_sale_in_full(command):
    returns = simulated(30, 60)
    returns.to_csv("r.csv", index=False)
    rows = [f"{asset},10,{100 + i},{1000 + 10 * i}" for i, asset in enumerate(returns.columns[:20])]
    Path("held.csv").write_text("\n".join(["Ticker,Quantity,Price,Market value", *rows]))
    assert "add --market-values" in command("solve", "r.csv", "--current", "held.csv")[2]
    flags = ["--current", "held.csv", "--market-values", "--output", "o.json", "--report", "o.html"]
    code, out, _ = command("solve", "r.csv", "--max-weight", 0.2, *flags)
    trades = json.loads(Path("o.json").read_text())["trades"]
    closed = [row["asset"] for row in trades if row["current"] and not row["target"]]
    assert (code, len(closed) > 10, len(out.splitlines()) <= 50) == (0, True, True)
    assert set(closed) <= set(out.replace(",", " ").split())
    assert Path("o.html").read_text().count(">sell all<") == len(closed)


def test_a_backtest_from_a_download_with_a_listing_and_a_delisting(command):
    dates = pd.date_range("2020-01-31", periods=40, freq="ME", name="Date")
    prices = 50 * (1 + simulated(4, 40)).cumprod().set_axis(dates)
    prices.mean(axis=1).rename("Close").to_csv("index.csv")
    prices.iloc[:10, 0] = prices.iloc[30:, 1] = np.nan
    prices.to_csv("p.csv")
    flags = "--missing keep --window 12 --rebalance yearly --benchmark index.csv --output b.xlsx"
    code, out, _ = command("backtest", "p.csv", *flags.split())
    assert code == 0
    assert "3 rebalances among 3 to 4 assets" in out
    assert "cash at the last value: A1 on 2022-07-31" in out
    assert "information ratio" in out
    assert load_workbook("b.xlsx")["delistings"]["C2"].value == "A1"
    assert "only a backtest" in command("solve", "p.csv", "--missing", "keep")[2]


def test_a_frontier_is_annual_marks_three_portfolios_and_folds_what_is_dominated(capsys):
    from mvsk_pyomo.reports.terminal import show

    returns = simulated(6, 80)
    problem = mvsk.Problem(returns, current={"A1": 1}, periods_per_year=12)
    found = mvsk.frontier(problem, 8)
    drawn = {line.get_label(): line.get_xydata() for line in mvsk.plot(found).axes[0].lines}
    for name, earned in {
        "current": returns["A1"],
        "equal weights": returns.mean(axis=1),
        "chosen": returns @ mvsk.solve(problem).weights,
    }.items():
        assert drawn[name][0] == pytest.approx([earned.std() * 12**0.5, earned.mean() * 12])
    show(found)
    out, dominated = capsys.readouterr().out, found.table["dominated"].sum()
    assert f"Not shown: {dominated} dominated" in out
    assert out.count("global") == 8 - dominated
