"""Brokers' statements and sector sheets, and the slips that come with them."""

import warnings

import numpy as np
import pandas as pd
import pytest

import mvsk_pyomo as mvsk
from mvsk_pyomo.reports.summaries.risk import caveat
from support import simulated

RETURNS = simulated(4)
BOOK = "Ticker,Market value\nA0,600\nA1,300\n"


def worth(path):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return mvsk.read_weights(path, market_values=True).to_dict()


@pytest.mark.parametrize(
    "rest",
    [
        "Cash,100\nAccount Total,1000\n",
        "Cash,100\nNet Asset Value,1000\n",
        "Total Equities,900\nCash,100\nTotal Market Value,1000\n",
        "Total Equities,900\nCash,100\n",
    ],
)
def test_a_total_under_any_name_is_no_holding(rest, save):
    assert worth(save(BOOK + rest)) == {"A0": 600, "A1": 300, "Cash": 100}


def test_a_fund_called_total_is_a_holding(save):
    assert worth(save(f"{BOOK}Total Bond Fund,250\n"))["Total Bond Fund"] == 250


def test_a_total_with_accrued_interest_is_refused_and_an_unnamed_one_is_doubted():
    book = {"A0": 600, "A1": 400}
    with pytest.raises(mvsk.InputError, match="'Total' is no asset, and is about the sum"):
        mvsk.Problem(RETURNS, current=book | {"Total": 1012.5}, market_values=True)
    with pytest.warns(mvsk.DataWarning, match="If Depotwert is the total of the others"):
        mvsk.Problem(RETURNS, current=book | {"Depotwert": 1000}, market_values=True)


def test_a_column_of_currencies_must_agree_unless_the_heading_names_one(save):
    rows = "Currency\nA0,600,GBP\nA1,40000,JPY\n"
    with pytest.raises(mvsk.InputError, match=r"in GBP, JPY.*Export them in one currency"):
        worth(save(f"Ticker,Market value,{rows}"))
    assert worth(save(f"Ticker,Market value (USD),{rows}")) == {"A0": 600, "A1": 40000}


@pytest.mark.parametrize("heading", ["Position", "Cost"])
def test_an_unfamiliar_heading_is_not_taken_for_money_in_silence(heading, save):
    with pytest.warns(
        mvsk.DataWarning, match=f"'{heading}' was read as what each holding is worth"
    ):
        mvsk.read_weights(save(f"Ticker,{heading}\nA0,10\nA1,400\n"), market_values=True)


def test_a_saved_result_gives_its_targets_in_money_and_is_no_table_of_prices(tmp_path):
    result = mvsk.solve(mvsk.Problem(RETURNS, current={"A0": 600, "A1": 400}, market_values=True))
    for name in ("o.json", "o.xlsx"):
        mvsk.save(result, tmp_path / name)
    assert worth(tmp_path / "o.json") == pytest.approx((1000 * result.weights).to_dict())
    with pytest.raises(mvsk.DataError, match="this is JSON"):
        mvsk.read_returns(tmp_path / "o.json")
    with pytest.raises(mvsk.InputError, match=r"--output FILE\.json"):
        mvsk.load_result(tmp_path / "o.xlsx")
    mvsk.save(mvsk.backtest(mvsk.Problem(RETURNS), 50, 10), tmp_path / "walk.json")
    with pytest.raises(mvsk.InputError, match="the saved result of a solve"):
        mvsk.read_weights(tmp_path / "walk.json")


def test_one_sheet_gives_sectors_and_countries(save):
    save("Ticker,Sector,Country\nA0,Oil,UK\nA1,Oil,US\nA2,Banks,US\nA3,Banks,UK\n", "map.csv")

    def groups(members):
        return mvsk.read_constraints(save(f"[groups]\nmembers = {members}\nupper = 0.6", "m.toml"))

    with pytest.raises(mvsk.InputError, match=r"could each hold the group.*column = "):
        groups('"map.csv"')
    with pytest.raises(mvsk.InputError, match="Unknown column 'Region'"):
        groups('{ file = "map.csv", column = "Region" }')
    [countries] = groups('{ file = "map.csv", column = "country" }')
    assert countries.members == {"UK": ["A0", "A3"], "US": ["A1", "A2"]}


def test_an_asset_that_a_stale_sector_map_lacks_is_named():
    with pytest.warns(mvsk.DataWarning, match="free of the groups' cap: A3"):
        mvsk.Problem(RETURNS, constraints=mvsk.Groups({"A0": "a", "A1": "a", "A2": "b"}, upper=0.4))


def test_a_cost_in_percent_is_doubted():
    with pytest.warns(mvsk.DataWarning, match=r"Write 0\.1% as 0\.001"):
        mvsk.backtest(mvsk.Problem(RETURNS), 50, 10, cost=0.1)
    with pytest.warns(mvsk.DataWarning, match=r"Write 0\.25% as 0\.0025"):
        mvsk.Problem(RETURNS, constraints=mvsk.TransactionCosts(rate=0.25), current={"A0": 1})


def test_the_summary_says_when_modified_es_is_at_its_floor():
    calm = np.random.default_rng(0).normal(0, 0.01, 300)
    wild = np.append(calm, [-0.1, 0.1])
    said = [caveat(mvsk.solve(mvsk.Problem(pd.DataFrame({"A": r})))) for r in (calm, wild)]
    assert list(map(bool, said)) == [False, True]
