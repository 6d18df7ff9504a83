"""Portfolios side by side, against NumPy, SciPy, and separate solves and backtests."""

import json
import os
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats

import mvsk_pyomo as mvsk
from support import objective, simplex_minimum, simulated

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*Delisted")

RETURNS = simulated(4, 60).set_axis(pd.date_range("2015-01-31", periods=60, freq="ME"))
PROBLEM, PLAIN = mvsk.Problem(RETURNS), mvsk.Problem(RETURNS, (1, 3, 0, 0))
MINE = {"A2": 0.25, "A0": 0.75}
IMPOSSIBLE = mvsk.Problem(RETURNS, constraints=[mvsk.Mean(lower=0.9)])


def held(weights, returns, every, cost):
    """An account in money, which starts in cash."""
    money, wealth = np.zeros(len(weights)), [1.0]
    for t, row in enumerate(np.asarray(returns)):
        if t % every == 0:
            paid = cost * np.abs(weights * wealth[-1] - money).sum()
            money = weights * (wealth[-1] - paid)
        money = money * (1 + row)
        wealth.append(money.sum())
    return np.diff(wealth) / wealth[:-1]


def worth(returns):
    return np.mean((1 + np.asarray(returns)) ** -5.0) ** -0.2 - 1


@pytest.fixture(scope="module")
def walked():
    entries = {"MVSK": PROBLEM, "plain": mvsk.solve(PLAIN), "<b>$x$": MINE, "none": IMPOSSIBLE}
    return mvsk.side_by_side(entries, 36, 12, 0.002)


def test_all_are_measured_under_the_first_problem():
    index = RETURNS["A3"] * 0.5
    first = mvsk.Problem(RETURNS, benchmark=index, riskless_rate=0.024)
    shrunk = mvsk.solve(mvsk.Problem(RETURNS, estimate="shrinkage"))
    fewer = mvsk.Problem(RETURNS.iloc[:40][["A3", "A1"]], goal="variance")
    entries = {"shrunk": shrunk, "MVSK": first, "fewer": fewer, 7: [0.1, 0.2, 0.3, 0.4]}
    shown = mvsk.side_by_side(entries, level=0.9)
    assert (list(shown.weights), shown.backtest) == (["shrunk", "MVSK", "fewer", "7"], None)
    best = simplex_minimum(RETURNS, first.preference)
    assert objective(RETURNS, shown.weights["MVSK"], first.preference) == pytest.approx(best)
    least = np.linalg.solve(fewer.returns.cov(), np.ones(2))
    assert shown.weights["fewer"].tolist() == pytest.approx(
        np.array([0, least[1], 0, least[0]]) / least.sum()
    )
    assert any(note.startswith("fewer: Chosen on 40 periods") for note in shown.notes)
    for name, weights in shown.weights.items():
        earned = RETURNS @ weights
        expected = {
            "mean": earned.mean(),
            "skewness": stats.skew(earned),
            "excess_kurtosis": stats.kurtosis(earned),
            "sharpe": (earned.mean() - 0.002) / earned.std(),
            "cvar": -earned.nsmallest(6).mean(),
            "tracking_error": (earned - index).std(),
        }
        assert shown.summary.loc[name, [*expected]].to_dict() == pytest.approx(expected)
        shared = np.minimum(weights, shown.weights["7"]).sum()
        assert shown.distances.loc[name, "7"] == pytest.approx(1 - shared)


def test_one_walk_is_the_separate_ones(walked):
    walk, alone = walked.backtest, mvsk.backtest(PROBLEM, 36, 12, cost=0.002)
    assert isinstance(walk, mvsk.Backtest)
    assert list(walk.returns) == list(walked.weights)
    assert np.allclose(walk.returns[["MVSK", "plain"]], alone.returns.iloc[:, :2], atol=1e-8)
    assert np.allclose(walk.summary.loc["MVSK"], alone.summary.loc["MVSK"], atol=1e-7)
    mine = held(np.array([0.75, 0, 0.25, 0]), RETURNS[36:], 12, 0.002)
    equal = held(np.full(4, 0.25), RETURNS[36:], 12, 0.002)
    assert np.allclose(walk.returns["<b>$x$"], mine)
    assert np.allclose(walk.baseline_returns, equal)
    assert walk.summary["lead"]["<b>$x$"] == pytest.approx(worth(mine) - worth(equal))
    assert "from the result's own problem: plain" in " ".join(walk.notes)


def test_a_failure_keeps_its_column_and_earns_nothing(walked):
    assert walked.summary["status"].tolist() == ["converged", "converged", "fixed", "infeasible"]
    assert "mean" in walked.summary["message"]["none"].lower()
    assert walked.weights["none"].isna().all()
    assert walked.backtest.returns["none"].isna().all()
    assert walked.backtest.summary.loc["none", ["mean", "lead"]].isna().all()


def test_a_failure_only_in_the_walk_is_warned_of():
    boom = RETURNS.copy()
    boom.iloc[48:] += 0.3
    entries = {"p": mvsk.Problem(boom, constraints=[mvsk.Mean(lower=0.05, annual=False)])}
    with pytest.warns(mvsk.DataWarning, match="p: Never held anything"):
        mvsk.side_by_side(entries, 48, 12)


def test_only_the_problem_with_views_is_warned_of_them():
    viewed = mvsk.Problem(RETURNS, views=[mvsk.View("A0", 0.01, 0.5)])
    with pytest.warns(mvsk.DataWarning) as caught:
        mvsk.side_by_side({"viewed": viewed, "plain": PROBLEM, "mine": MINE}, 48, 12)
    assert [str(warning.message).split(", which")[0] for warning in caught] == [
        "viewed: Every window uses the views"
    ]


def test_any_entry_is_a_baseline_and_no_name_is_special():
    first = mvsk.Problem(RETURNS, benchmark={"A1": 1.0}, riskless_rate=0.024)
    entries = {"benchmark": first, "equal weights": MINE, "0": {"A3": 1.0}}
    walk = mvsk.side_by_side(entries, 36, "yearly", baseline="0").backtest
    for name in ("benchmark", "equal weights"):
        row, earned = walk.summary.loc[name], walk.returns[name]
        assert row["lead"] == pytest.approx(worth(earned) - worth(RETURNS["A3"][36:]))
        assert row["lead_low"] < row["lead"] < row["lead_high"]
        assert row["tracking_error"] == pytest.approx((earned - RETURNS["A1"][36:]).std())
        assert row["sharpe_ratio"] == pytest.approx(
            (earned.mean() - 0.002) / earned.std() * 12**0.5
        )
    assert np.isnan(walk.summary["lead"]["0"])


def test_no_result_looks_ahead_unless_it_says_so(tmp_path):
    later = RETURNS.copy()
    later.iloc[48:] = later.iloc[48:, ::-1].to_numpy() * 2
    books = []
    for returns in (RETURNS, later):
        result = mvsk.solve(mvsk.Problem(returns, goal="cvar", constraints=[mvsk.MaxAssets(2)]))
        books.append(mvsk.side_by_side({"r": result}, 48, 12).backtest.weights)
    assert np.allclose(*books)
    mvsk.save(result, tmp_path / "r.json")
    entries = {"p": PROBLEM, "old": mvsk.load_result(tmp_path / "r.json")}
    with pytest.warns(mvsk.DataWarning, match="Look-ahead in old"):
        walk = mvsk.side_by_side(entries, 48, 6).backtest
    assert np.allclose(walk.weights.loc["old"], result.weights)


def test_turnover_starts_from_the_entrys_own_holdings():
    capped = mvsk.Problem(RETURNS[["A3", "A0", "A1"]], constraints=[mvsk.Turnover(upper=0.05)])
    walk = mvsk.side_by_side({"all": PROBLEM, "capped": capped}, 36, 8).backtest
    assert np.allclose(walk.returns["capped"], mvsk.backtest(capped, 36, 8).returns["MVSK"])


def test_gaps():
    ragged = RETURNS.copy()
    ragged.iloc[:10, 0] = ragged.iloc[55:, 1] = np.nan
    problem = mvsk.Problem(ragged, missing="keep")
    with pytest.raises(mvsk.InputError, match="give a window"):
        mvsk.side_by_side({"p": problem})
    shown = mvsk.side_by_side({"p": problem, "gone": {"A1": 1.0}}, 24, 12, yardsticks=True)
    alone = mvsk.backtest(problem, 24, 12).returns[["MVSK", "equal weights"]]
    assert np.allclose(shown.backtest.returns[["p", "equal weights"]], alone, atol=1e-8)
    last = RETURNS.iloc[-24:].drop(columns="A1")
    found = objective(last, shown.weights["p"].drop("A1"), problem.preference)
    assert found == pytest.approx(simplex_minimum(last, problem.preference))
    assert shown.summary["mean"]["equal weights"] == pytest.approx(last.mean(axis=None))
    assert "gaps in A1" in shown.summary["message"]["gone"]


@pytest.mark.parametrize(
    ("entries", "options", "words"),
    [
        ([PROBLEM], {}, "by name"),
        ({"mine": MINE}, {}, "none of these has a problem"),
        ({1: PROBLEM, "1": MINE}, {}, "both called '1'"),
        ({"p": PROBLEM, "w": {"a0": 1.0}}, {}, "lacks: a0. Did you mean 'A0'"),
        ({"p": PROBLEM, "w": {"A0": 60, "A1": 40}}, {}, "not money, shares or percent"),
        ({"p": PROBLEM, "w": {"A0": np.nan}}, {}, "finite"),
        ({"p": PROBLEM, "w": "w.csv"}, {}, "read_weights"),
        ({"few": mvsk.Problem(RETURNS[["A0", "A1"]]), "p": PROBLEM}, {}, "lacks: A2, A3"),
        ({"p": PROBLEM, "q": mvsk.Problem(RETURNS[5:])}, {"window": 24}, "same periods"),
        ({"p": mvsk.Problem(simulated())}, {"window": 24}, "need dates.*rebalance=13"),
        ({"p": PROBLEM}, {"window": 24, "baseline": "q"}, "baseline"),
        ({"p": PROBLEM}, {"solver": "nonesuch"}, "nonesuch"),
        ({"equal weights": PROBLEM}, {"yardsticks": True}, "added already"),
    ],
)
def test_refusals(entries, options, words):
    with pytest.raises(mvsk.InputError, match=words):
        mvsk.side_by_side(entries, **options)


@pytest.mark.parametrize(("builds", "periods"), [(1, 0), (7, 12)])
def test_ctrl_c_keeps_what_was_finished(builds, periods, tmp_path):
    seen = []

    def interrupting(m):
        seen.append(None)
        if len(seen) == builds:
            raise KeyboardInterrupt
        return m.mean >= -1

    entries = {"p": PROBLEM, "q": mvsk.Problem(RETURNS, constraints=[interrupting])}
    with pytest.raises(mvsk.Interrupted) as stop:
        mvsk.side_by_side(entries, 36)
    shown = stop.value.partial
    assert shown.summary["status"].tolist() == [
        "converged",
        "converged" if periods else "interrupted",
    ]
    assert len(shown.backtest.returns) == periods
    for name in ("s.json", "s.csv", "s.md", "s.xlsx"):
        mvsk.save(shown, tmp_path / name)


def test_workers_give_the_serial_answer_or_say_that_they_died(walked):
    shown = mvsk.side_by_side({"MVSK": PROBLEM, "none": IMPOSSIBLE}, 36, 12, 0.002, jobs=2)
    assert shown.backtest.returns["MVSK"].equals(walked.backtest.returns["MVSK"])
    assert shown.summary.equals(walked.summary.loc[["MVSK", "none"]])
    parent = os.getpid()
    dying = mvsk.Problem(
        RETURNS, constraints=lambda m: os._exit(1) if os.getpid() != parent else []
    )
    with pytest.raises(mvsk.WorkersLostError) as loss:
        mvsk.side_by_side({"dies": dying, "mine": MINE}, jobs=2)
    assert loss.value.partial.summary["status"].tolist() == ["interrupted", "fixed"]


def test_files_and_notebooks(walked, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for suffix in ("json", "xlsx", "csv", "md", "tex", "html"):
        mvsk.save(walked, f"s.{suffix}")
    mvsk.save(walked.backtest, "walk.json")
    record, reason = json.loads(Path("s.json").read_text()), walked.summary["message"]["none"]
    assert record["weights"]["MVSK"] == walked.weights["MVSK"].to_dict()
    assert record["backtest"]["returns"] == json.loads(Path("walk.json").read_text())["returns"]
    table = pd.read_csv("s.csv", index_col="portfolio")
    assert (table["weight of A0"]["<b>$x$"], table["message"]["none"]) == (0.75, reason)
    assert openpyxl.load_workbook("s.xlsx")["weights"]["D2"].value == 0.75
    annual = f"{12 * (RETURNS @ walked.weights['MVSK']).mean():.2%}"
    page = Path("s.html").read_text()
    for text in (page, walked._repr_html_(), Path("s.md").read_text()):
        assert annual in text and reason[:25] in text and "<b>$x$" not in text
    assert page.index("Constraints:") < page.index("Walked forward") < page.index("Solver details")
    assert max(len(repr(walked)), len(repr(walked.backtest))) < 120


def test_the_bars_add_up_however_many_assets():
    returns = simulated(40, 30)
    short = pd.Series(np.linspace(-0.05, 0.1, 40), returns.columns)
    shown = mvsk.side_by_side({"p": mvsk.Problem(returns), "short": short})
    (axes,) = mvsk.plot(shown).axes
    widths = np.array([[bar.get_width() for bar in layer] for layer in axes.containers])
    assert len(widths) == 14
    assert widths.sum(axis=0) == pytest.approx([1, 1])
    assert widths[:, 1].clip(max=0).sum() == pytest.approx(short.clip(upper=0).sum())
