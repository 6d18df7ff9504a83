"""A backtest's calendar years, drawdowns, rolling volatility, tails and Sharpe ratio."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mvsk_pyomo as mvsk
from mvsk_pyomo.reports.terminal import show
from mvsk_pyomo.studies.walk_forward.years import part_years

MONTHS = pd.date_range("2015-01-31", periods=70, freq="ME")
RETURNS = pd.DataFrame(np.random.default_rng(3).normal(0.005, 0.04, (70, 3)), MONTHS, list("ABC"))


@pytest.fixture(scope="module")
def walk():
    return mvsk.backtest(mvsk.Problem(RETURNS, goal="cvar:0.9", riskless_rate=0.03), 30, 20)


def test_years_compound_their_months(walk):
    for year, row in walk.calendar_returns.iterrows():
        assert row.to_numpy() == pytest.approx(
            np.prod(1 + walk.returns.loc[str(year)].values, 0) - 1
        )
    assert list(walk.calendar_returns.index) == [2017, 2018, 2019, 2020]
    assert walk.part_years == (2017, 2020)


@pytest.mark.parametrize(
    ("periods", "parts"),
    [
        (pd.date_range("2019-01-01", "2020-12-01", freq="MS"), ()),
        (pd.date_range("2019-02-01", "2020-11-30", freq="ME"), (2019, 2020)),
        (pd.period_range("2019Q1", "2020Q3", freq="Q"), (2020,)),
        (pd.date_range("2019-12-31", periods=3, freq="YE"), ()),
        (pd.date_range("2019-01-04", "2020-12-25", freq="W-FRI", tz="Asia/Tokyo"), ()),
        (pd.date_range("2019-01-11", "2020-12-18", freq="W-FRI"), (2019, 2020)),
        (pd.bdate_range("2017-01-03", "2017-12-29"), ()),  # New Year's Day was a Sunday
        (pd.bdate_range("2019-01-03", "2020-12-29"), (2019, 2020)),
        (pd.date_range("2017-01-01", "2017-12-29"), (2017,)),  # a market that never closes
        (MONTHS[:36].delete([17, 18]), (2016,)),
        (MONTHS[:36].delete([12]), (2016,)),
        (MONTHS[:23].append(pd.DatetimeIndex(["2016-12-09"])), (2016,)),
        (pd.RangeIndex(2000, 2020), ()),
    ],
)
def test_part_years(periods, parts):
    assert part_years(periods, None) == parts


def test_a_long_holiday_does_not_cut_the_first_year():
    days = pd.bdate_range("2019-01-09", "2019-12-31")
    assert part_years(days, pd.Timestamp("2018-12-28")) == ()
    assert part_years(days, pd.Timestamp("2019-01-08")) == (2019,)


def test_drawdowns_worked_by_hand(walk):
    # Wealth: 1, 0.8, 1, 1.1, 1.1, 0.55, 0.66, 1.32, 1.188.
    earned = [-0.2, 0.25, 0.1, 0.0, -0.5, 0.2, 1.0, -0.1]
    returns = pd.DataFrame({"a": earned, "never": 0.01}, range(1, 9))
    table = replace(walk, returns=returns, start=0).worst_drawdowns
    assert list(table.index) == [("a", 1), ("a", 2), ("a", 3)]
    assert list(table["depth"]) == pytest.approx([0.5, 0.2, 0.1])
    dates = table[["peak", "trough", "recovery", "periods"]].fillna(-1).to_numpy().tolist()
    assert dates == [[4, 5, 7, 3], [0, 1, 2, 2], [7, 8, -1, 1]]


def test_the_worst_drawdown_has_its_dates(walk):
    for name, earned in walk.returns.items():
        wealth = pd.concat([pd.Series({MONTHS[29]: 1.0}), (1 + earned).cumprod()])
        worst = walk.worst_drawdowns.loc[name, 1]
        assert worst["trough"] == (wealth / wealth.cummax()).idxmin()
        assert worst["peak"] == wealth[: worst["trough"]].idxmax()
        assert worst["depth"] == pytest.approx(walk.summary["max_drawdown"][name])


def test_volatility_tails_and_sharpe_ratio(walk):
    earned = walk.returns["MVSK"].to_numpy()
    rolling = [earned[t - 12 : t].std(ddof=1) * 12**0.5 for t in range(12, 41)]
    assert walk.rolling_volatility["MVSK"].dropna().to_numpy() == pytest.approx(rolling)
    tails = [-np.quantile(earned, 0.1), -np.sort(earned)[:4].mean()]
    assert walk.tail_risk.loc["MVSK"].to_numpy() == pytest.approx(tails)
    sharpe = (12 * earned.mean() - 0.03) / (earned.std(ddof=1) * 12**0.5)
    assert walk.summary["sharpe_ratio"]["MVSK"] == pytest.approx(sharpe)


def test_people_see_the_goal_and_files_keep_their_keys(walk, tmp_path, capsys):
    show(walk)
    for name in ("w.html", "w.json", "w.xlsx"):
        mvsk.save(walk, tmp_path / name)
    for text in (capsys.readouterr().out, (tmp_path / "w.html").read_text()):
        assert "MVSK" not in text
        assert all(words in text for words in ("cvar:0.9", "2017*", "90% ES", "over 3%"))
    assert mvsk.plot(walk).axes[0].lines[0].get_label() == "cvar:0.9"
    record = json.loads((tmp_path / "w.json").read_text())
    assert record["summary"][0]["strategy"] == record["tail_risk"][0]["strategy"] == "MVSK"
    assert [row["part_year"] for row in record["calendar_returns"]] == [True, False, False, True]
    recoveries = [row["recovery"] for row in record["worst_drawdowns"]]
    assert [date is None for date in recoveries] == list(walk.worst_drawdowns["recovery"].isna())
    assert None in recoveries
    years = pd.read_excel(tmp_path / "w.xlsx", "calendar returns", engine="calamine")
    assert years["MVSK"].to_numpy() == pytest.approx(walk.calendar_returns["MVSK"].to_numpy())


def test_a_strategy_without_returns_has_no_figures(walk):
    idle = replace(walk, returns=walk.returns.assign(idle=np.nan))
    assert idle.calendar_returns["idle"].isna().all()
    assert idle.tail_risk.loc["idle"].isna().all()
    assert idle.worst_drawdowns.equals(walk.worst_drawdowns)


def test_any_strategies_without_dates(walk, tmp_path):
    names = {"MVSK": "mine", "mean-variance": "yours"}
    returns = walk.returns.rename(columns=names).reset_index(drop=True)
    tables = (walk.rebalances.rename(names), walk.weights.rename(names))
    other = mvsk.Backtest(walk.summary.rename(names), returns, *tables, walk.notes)
    assert other.calendar_returns.empty
    assert other.rolling_volatility["yours"].iloc[-1] == pytest.approx(returns["yours"][-20:].std())
    mvsk.save(other, tmp_path / "w.html")
    page = (tmp_path / "w.html").read_text()
    assert all(words in page for words in ("no calendar years", "Rebalances of mine"))
