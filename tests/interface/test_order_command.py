"""A price download, a broker's export and one command, confirmed by a ledger of the test's own."""

import csv
import json
from decimal import Decimal
from pathlib import Path

import pandas as pd
import pytest

import mvsk_pyomo as mvsk
from support import simulated

HELD = {"A0": 120, "A1": 33, "Old": 7}
EXPORT = """Positions of account 12
Symbol,Quantity,Last Price,Current Value
A0,120,$51.10,"$6,132.00"
A1,33,$48.75,"$1,608.75"
Old,7,$20.00,$140.00
ZZMXX**,,,$310.55
"""


@pytest.fixture
def order(command):
    """Runs the command, and gives the tickets, the JSON of the orders, and standard error."""
    growth = (1 + simulated(4, 40)).cumprod()
    dates = pd.date_range("2020-01-31", periods=40, freq="ME", name="Date")
    (50 * growth / growth.iloc[-1]).round(2).set_axis(dates).to_csv("p.csv")
    Path("h.csv").write_text(EXPORT)

    def order(*flags):
        flags = ["--max-weight", 0.4, "--orders", "o.csv", "--json", *flags]
        code, out, err = command("solve", "p.csv", *flags)
        assert code == 0, err
        with Path("o.csv").open() as file:
            return list(csv.DictReader(file)), json.loads(out)["orders"], err

    return order


@pytest.mark.parametrize("deposit", ["0", "1000.10", "-3000"])
def test_a_ledger_confirms_the_orders_to_the_cent(deposit, order):
    tickets, orders, _ = order("--current", "h.csv", "--fee", 2.5, "--cash", deposit)
    cash, shares = Decimal("310.55") + Decimal(deposit), dict(HELD)
    for ticket in tickets:
        count, sign = int(ticket["shares"]), {"buy": 1, "sell": -1}[ticket["side"]]
        assert count * Decimal(ticket["price"]) == Decimal(ticket["value"])
        cash -= sign * Decimal(ticket["value"]) + Decimal("2.5")
        shares[ticket["asset"]] = shares.get(ticket["asset"], 0) + sign * count
    assert 0 <= cash == Decimal(f"{orders['cash']:.2f}")
    assert [t["side"] for t in tickets] == sorted((t["side"] for t in tickets), reverse=True)
    prices = {"A0": 51.1, "A1": 48.75, "A2": 50, "A3": 50, "Old": 0}
    assert shares["Old"] == 0
    assert max(n * prices[a] for a, n in shares.items()) <= 0.4 * (8191.3 + float(deposit))


@pytest.mark.parametrize(
    ("quotes", "date"),
    [
        ("Ticker,Price\nA0,52\nA1,49\nA2,51.5\nA3,50.5\n", ""),
        ("A0;52,00\nA1;49,00\nA2;51,50\nA3;50,50\n", ""),
        (
            "Symbol,Date,Open,Close,Volume\nA0,2024-03-01,1,52,9\nA2,2024-03-01,1,51.5,9\n",
            "2024-03-01",
        ),
        ("Date,A0,A2\n2024-02-29,1,2\n2024-03-01,52,51.5\n", "2024-03-01"),
        ("Symbol,Name,Bid,Last,Change\nA0,Ash,51.9,$52.00,1%\nA2,Elm,51,$51.50,2%\n", ""),
        ("Date,A0,A2\n2024-03-01,52,51.5\n", "2024-03-01"),
    ],
)
def test_last_prices_go_before_the_holdings_own(quotes, date, order):
    Path("q.csv").write_text(quotes)
    _, orders, err = order("--current", "h.csv", "--last-prices", "q.csv")
    used = {row.pop("asset"): row for row in orders["prices"]}
    assert used["A0"] == {"price": 52, "source": "q.csv", "date": date}
    assert (used["Old"]["price"], used["Old"]["source"]) == (20, "the holdings")
    assert "Read q.csv: " in err


def test_a_first_purchase_in_lots_by_asset(order):
    Path("lots.csv").write_text("Symbol,Lot\nA0,10\nA1,10\nA2,25\nA3,25\n")
    tickets, orders, _ = order("--cash", 100_000, "--lot", "lots.csv")
    assert {t["side"] for t in tickets} == {"buy"}
    assert all(int(t["shares"]) % (10 if t["asset"] < "A2" else 25) == 0 for t in tickets)
    assert "the last row of the price files, of 2023-04-30" in orders["notes"][0]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--orders o.csv", "Orders need an account"),
        ("--current h.csv --orders h.csv", "input"),
        ("--current h.csv --orders o.pdf", ".csv, .xlsx"),
        ("--current h.csv --orders o.csv --output o.csv", "named twice"),
        ("--current other.csv --orders o.csv", "--sell-others"),
        ("--current unpriced.csv --orders o.csv", "no price for Old"),
    ],
)
def test_what_cannot_give_orders_is_refused_and_writes_nothing(flags, message, order, command):
    Path("other.csv").write_text("Symbol,Shares,Price\nA0,1,50\nOld,100,20\n")
    Path("unpriced.csv").write_text("Symbol,Shares\nA0,1\nOld,100\n")
    code, _, err = command("solve", "p.csv", *flags.split())
    assert (code, Path("o.csv").exists(), Path("h.csv").read_text()) == (2, False, EXPORT)
    assert message in err


def test_a_table_of_weights_points_to_the_orders(order, command):
    flags = ["--current", "h.csv", "--market-values", "--output", "w.csv"]
    assert "--orders FILE" in command("solve", "p.csv", *flags)[2]
    assert Path("w.csv").read_text().startswith("asset,weight\n")


def test_a_price_in_single_precision_is_ordered_as_it_was_quoted(order):
    Path("q.csv").write_text("Date,A0,A1,A2,A3\n2024-03-01" + ",50.099998474121094" * 4)
    tickets, _, _ = order("--cash", 9000, "--last-prices", "q.csv")
    assert {ticket["price"] for ticket in tickets} == {"50.10"}


def test_an_old_export_gets_a_warning(order):
    Path("h.csv").write_text(EXPORT.replace("account 12", "account 12 as of 2023-05-15"))
    _, orders, err = order("--current", "h.csv")
    assert {row["date"] for row in orders["prices"] if row["asset"] in HELD} == {"2023-05-15"}
    assert "may be stale" in err and "A0 (2023-05-15)" in err


def test_ctrl_c_says_that_the_last_orders_were_not_replaced(order, command, monkeypatch):
    order("--current", "h.csv")
    before, solve = Path("o.csv").read_text(), mvsk.solve

    def interrupted(*arguments, **options):
        raise mvsk.Interrupted(solve(*arguments, **options))

    monkeypatch.setattr(mvsk, "solve", interrupted)
    code, _, err = command("solve", "p.csv", "--cash", 1000, "--orders", "o.csv", "--json")
    assert (code, Path("o.csv").read_text()) == (130, before)
    assert "o.csv was not written" in err
