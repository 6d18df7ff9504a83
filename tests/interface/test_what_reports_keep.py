"""Reports keep the mandate, early dates, and the runs of comparisons that were joined."""

import json

import numpy as np
import pandas as pd
import pytest

import mvsk_pyomo as mvsk
from mvsk_pyomo.reports.terminal import show

RETURNS = pd.DataFrame(np.random.default_rng(8).normal(0.004, 0.02, (60, 3)), columns=list("ABC"))
RULES = [mvsk.Bounds(upper={"A": 0.97}), mvsk.Exposure({"B": 1}, upper=0.96, name="oil")]
PROBLEM = mvsk.Problem(RETURNS, "risk-averse", RULES)
MANDATE = "Constraints: Bounds (upper {A: 0.97}), Exposure (loadings {B: 1}, upper 0.96, name oil)."
OUTCOMES = {
    "solve": lambda: mvsk.solve(PROBLEM),
    "tilt": lambda: mvsk.tilt(RETURNS, constraints=RULES),
    "frontier": lambda: mvsk.frontier(PROBLEM, 2),
    "compare": lambda: mvsk.compare(PROBLEM, "direct", "ipopt"),
    "backtest": lambda: mvsk.backtest(PROBLEM, 40, 20),
}


def saved(outcome, path):
    mvsk.save(outcome, path)
    return path


@pytest.mark.parametrize("kind", OUTCOMES)
def test_every_report_states_the_mandate(kind, tmp_path, capsys):
    outcome = OUTCOMES[kind]()
    for name in ("report.html", "report.json"):
        assert MANDATE in saved(outcome, tmp_path / name).read_text()
    notes = pd.read_excel(saved(outcome, tmp_path / "report.xlsx"), "notes", engine="calamine")[
        "note"
    ]
    assert MANDATE in " ".join(notes)
    show(outcome)
    assert MANDATE in capsys.readouterr().out


def test_a_saved_tilt_names_its_tracking_error(tmp_path):
    path = saved(mvsk.tilt(RETURNS, tracking_error=0.001), tmp_path / "tilt.json")
    assert mvsk.load_result(path).mandate.startswith("Constraints: TrackingError (upper 0.001,")


def test_problems_with_different_mandates_have_a_line_each():
    runs = mvsk.compare({"free": mvsk.Problem(RETURNS), "held": PROBLEM}, "direct", "ipopt")
    free = "Problem free: Constraints: long only."
    assert runs.attrs["mandate"] == (free, f"Problem held: {MANDATE}")


@pytest.mark.parametrize(("first", "as_text"), [("1896-01-31", True), ("1897-01-31", False)])
def test_dates_that_excel_lacks_are_written_as_text(first, as_text, tmp_path):
    dates = pd.date_range(first, periods=60, freq="ME")
    walk = mvsk.backtest(mvsk.Problem(RETURNS.set_axis(dates)), 40, 10)
    path = saved(walk, tmp_path / "walk.xlsx")
    periods = pd.read_excel(path, "returns", engine="calamine")["period"]
    assert {isinstance(period, str) for period in periods} == {as_text}
    assert list(pd.to_datetime(periods)) == list(dates[40:])
    assert list(mvsk.read_returns(path, sheet="returns").index) == list(dates[40:])


def test_early_dates_that_are_negative_day_numbers_are_read(tmp_path):
    returns = RETURNS.set_axis(pd.date_range("1897-01-31", periods=60, freq="ME", name="date"))
    returns.to_excel(tmp_path / "old.xlsx", engine="openpyxl")
    assert list(mvsk.read_returns(tmp_path / "old.xlsx").index) == list(returns.index)


@pytest.mark.parametrize("starts", [(None, None), (2, 2), (None, 2)])
def test_joined_comparisons_are_measured_from_the_best_of_all(starts, tmp_path):
    good, poor = (
        mvsk.compare(PROBLEM, method, "ipopt", starts=count)
        for method, count in zip(("direct", "auto"), starts, strict=True)
    )
    poor["objective"] += abs(good["objective"].min())
    joined = pd.concat([good, poor])
    record = json.loads(saved(joined, tmp_path / "runs.json").read_text())
    distances = [run["distance_from_best"] for run in record["table"]]
    assert distances == pytest.approx([0] * len(good) + [1] * len(poor), abs=1e-5)
    assert mvsk.standings(joined)["best_share"].tolist() == [1, 0]
    assert "does not record its data" in saved(joined, tmp_path / "runs.html").read_text()
