"""What the files and the summary of orders hold."""

import json
from functools import partial

import pandas as pd
import pytest

import mvsk_pyomo as mvsk
from mvsk_pyomo.reports import terminal
from mvsk_pyomo.reports.kinds.orders import ResultWithOrders
from mvsk_pyomo.reports.kinds.table import report_on
from support import simulated

RETURNS = simulated(4).rename(columns={"A1": "<b>=A1"})
PRICES = dict(zip(RETURNS, [50.0, 20.125, 1234.5, 7.0], strict=True))
read_excel = partial(pd.read_excel, engine="openpyxl")
COLUMNS = ["asset", "side", "shares", "price", "value"]


@pytest.fixture(scope="module")
def made():
    account = mvsk.Holdings({"A0": 400}, PRICES, 50.0)
    problem = mvsk.Problem(RETURNS, constraints=mvsk.Bounds(0.1, 0.4), current=account)
    return mvsk.orders(mvsk.solve(problem), fee=2.5)


@pytest.mark.parametrize(("suffix", "read"), [("csv", pd.read_csv), ("xlsx", read_excel)])
def test_a_file_of_orders_starts_with_the_tickets(made, tmp_path, suffix, read):
    mvsk.save(made, path := tmp_path / f"orders.{suffix}")
    table = read(path)
    assert (list(table), table["side"].tolist()) == (COLUMNS, ["sell", "buy", "buy", "buy"])
    assert table["shares"].dtype == int
    assert table["value"].tolist() == (table["shares"] * table["price"]).tolist()


def test_the_files_of_a_solve_keep_their_shape_and_gain_the_orders(made, tmp_path):
    for name, outcome in {"plain": made.result, "both": ResultWithOrders(made)}.items():
        for suffix in ("csv", "json", "xlsx"):
            mvsk.save(outcome, tmp_path / f"{name}.{suffix}")
    assert (tmp_path / "both.csv").read_text() == (tmp_path / "plain.csv").read_text()
    plain, both = (json.loads((tmp_path / f"{n}.json").read_text()) for n in ("plain", "both"))
    orders = both.pop("orders")
    assert both == plain | {"notes": [*plain["notes"], *made.notes]}
    assert (orders["cash"], orders["fees"], list(orders["tickets"][0])) == (made.cash, 10, COLUMNS)
    assert " ".join(orders) == (
        "tickets table cash fees capital weights constraints missed tracking_error prices notes"
    )
    assert mvsk.load_result(tmp_path / "both.json").objective == made.result.objective
    plain, both = (list(read_excel(tmp_path / f"{n}.xlsx", None)) for n in ("plain", "both"))
    assert both == [*plain[:-1], "orders", "positions", "rounded constraints", "notes"]
    with pytest.raises(mvsk.InputError, match="loaded from a file"):
        mvsk.orders(mvsk.load_result(tmp_path / "both.json"))


def test_the_summary_and_the_page_tell_the_money_and_the_rounding(made, tmp_path, capsys):
    terminal.show(made)
    mvsk.save(made, tmp_path / "orders.html")
    page = (tmp_path / "orders.html").read_text()
    for text in (capsys.readouterr().out, page):
        for words in (f"Fees 10.00; cash left {made.cash:,.2f}", "Rounding moved", "Objective"):
            assert words in text
        assert "Prices are from the holdings, undated." in text
    assert "<b>=A1" not in page


def test_a_missed_limit_is_no_success_and_no_orders_are_an_empty_file(tmp_path, capsys):
    account = mvsk.Holdings(prices=PRICES, cash=5.0)
    result = mvsk.solve(mvsk.Problem(RETURNS, constraints=mvsk.Bounds(0.1), current=account))
    with pytest.warns(mvsk.DataWarning):
        made = mvsk.orders(result)
    terminal.show(made)
    assert "MISSES these limits: weight of A0" in capsys.readouterr().out
    assert report_on(made).statuses() == {"infeasible"}
    for suffix in ("csv", "xlsx", "md", "json"):
        mvsk.save(made, tmp_path / f"orders.{suffix}")
    assert (tmp_path / "orders.csv").read_text() == ",".join(COLUMNS) + "\n"
