"""What users stored must keep opening. The files in formats/ are never edited."""

import json
from pathlib import Path

import pytest

import mvsk_pyomo as mvsk
from mvsk_pyomo.constraints.file import TABLES
from support import simulated

FORMATS = Path(__file__).with_name("formats")
RETURNS = simulated(4, 40).rename(columns={"A3": "BRK.B"})


@pytest.mark.filterwarnings("ignore:No portfolio comes near|.*Give the holdings once")
@pytest.mark.filterwarnings("ignore:In no group")
def test_a_constraints_file_of_version_1_means_what_python_does():
    held = {"A0": 0.5, "A1": 0.25, "A2": 0.25}
    written = [
        mvsk.Bounds(-0.2, {"A0": 0.5, "BRK.B": 0.4}),
        mvsk.Budget(1),
        mvsk.Shorting(0.3, 1.5),
        mvsk.Groups({"x": ["A0", "A1"], "y": ["A2"]}, -0.1, {"x": 0.9}),
        mvsk.Groups({"tech": ["A0", "BRK.B"], "oil": ["A1"]}, upper=0.95),
        mvsk.Exposure(held, 0, 1, name="beta"),
        mvsk.Exposure({"A1": 1}, target=0.2),
        mvsk.Mean(0, 0.1),
        mvsk.Volatility(upper=0.1),
        mvsk.ThirdMoment(lower=-0.001),
        mvsk.FourthMoment(upper=0.001),
        mvsk.Skewness(lower=-3),
        mvsk.ExcessKurtosis(upper=10),
        mvsk.TrackingError(benchmark={"A0": 1}, upper=0.2),
        mvsk.Turnover(upper=0.8, current=held, one_way=True),
        mvsk.TransactionCosts(rate=0.001, current={"A0": 0.5, "A1": 0.5}),
        mvsk.MaxAssets(3),
        mvsk.MinHolding(0.05),
    ]
    read = mvsk.read_constraints(FORMATS / "constraints-1.toml")
    assert set(map(type, read)) == set(TABLES.values()) - {mvsk.CVaR}  # which came later
    ours, theirs = (mvsk.solve(mvsk.Problem(RETURNS, constraints=c)) for c in (read, written))
    assert ours.constraints.equals(theirs.constraints)
    assert (ours.objective, ours.status) == (theirs.objective, "converged")


@pytest.mark.parametrize("name", ["solve-1.json", "tilt-1.json", "trades-1.json", "goal-1.json"])
def test_a_saved_result_of_version_1_opens_whole(name, tmp_path):
    stored = json.loads((FORMATS / name).read_text())
    mvsk.save(mvsk.load_result(FORMATS / name), tmp_path / name)
    again = json.loads((tmp_path / name).read_text())
    del stored["format_version"]
    assert {key: again[key] for key in stored} == stored
    assert mvsk.read_weights(FORMATS / name).to_dict() == stored["weights"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[bonds]\nupper = 0.2", "Unknown table 'bonds'. Did you mean 'bounds'"),
        ("[bounds]\nuper = 0.2", r"In \[bounds\]: Unknown key 'uper'. Did you mean 'upper'"),
        ("[bounds]\nupper = { a0 = 0.2 }", "Did you mean 'A0'"),
        ("[bounds]\nupper = 20%", "not valid TOML"),
        ("max_assets = 3", r"Write \[max_assets\], then count"),
        ("[turnover]\ncurrent = {}", "needs the key 'upper'"),
        ("[turnover]\nupper = 1\ncurrent = 'none.csv'", "Cannot read .*none.csv"),
        ("format_version = 2", "Upgrade"),
    ],
)
def test_a_mistake_in_a_constraints_file_is_named(tmp_path, text, message):
    (tmp_path / "c.toml").write_text(text)
    with pytest.raises(mvsk.InputError, match=message):
        mvsk.Problem(RETURNS, constraints=mvsk.read_constraints(tmp_path / "c.toml"))


@pytest.mark.parametrize(
    ("text", "message"),
    [('{"format_version": 2}', "Upgrade"), ("[1]", "not a saved"), ("{", "not a saved")],
)
def test_what_is_not_a_result_is_refused(tmp_path, text, message):
    (tmp_path / "r.json").write_text(text)
    with pytest.raises(mvsk.InputError, match=message):
        mvsk.load_result(tmp_path / "r.json")
