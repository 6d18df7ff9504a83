"""Views, the market and annual expected returns on the command line, and means in reports."""

import json
from pathlib import Path

import pytest
from openpyxl import load_workbook

import mvsk_pyomo as mvsk
from support import simulated

SAMPLE = Path(__file__).with_name("formats") / "views-1.toml"
RETURNS = simulated(4, 40).rename(columns={"A3": "BRK.B"})
VIEWS = [mvsk.View("A0", 0.05), mvsk.View({"A1": 1, "BRK.B": -1}, 0.002, 0.3, annual=False)]


def test_a_views_file_of_version_1_means_what_python_does():
    assert mvsk.read_views(SAMPLE) == VIEWS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[[view]]\nasset = 'A'", "view 1: It needs a value"),
        ("[[view]]\nasset = 'A'\nvalue = 0.1\nconfidense = 1", "Did you mean 'confidence'"),
        ("[[view]]\nasset = 'A'\nvalue = '5%'", "view 1: .*Write 20% as 0.2"),
        ("Gold = 0.05", "'Gold', which is no view"),
        ("format_version = 2", "Upgrade"),
    ],
)
def test_a_faulty_views_file_is_refused(text, message, save):
    with pytest.raises(mvsk.InputError, match=message):
        mvsk.read_views(save(text, "views.toml"))


def test_the_flags_mean_what_python_does_and_every_report_shows_the_means(command):
    RETURNS.to_csv("r.csv", index=False)
    Path("m.csv").write_text('Ticker,Price,Market cap\nA0,5,"6,000,000"\nA2,7,"4,000,000"\n')
    flags = [
        "--periods-per-year",
        12,
        "--views",
        SAMPLE,
        "--market",
        "m.csv",
        "--max-sharpe",
        "none",
    ]
    files = ["--output", "o.json", "--output", "o.xlsx", "--report", "o.html"]
    code, out, err = command("solve", "r.csv", *flags, *files)
    assert code == 0, err
    estimate = mvsk.Shrinkage(market={"A0": 0.6, "A2": 0.4}, max_sharpe=None)
    means = mvsk.Problem(RETURNS, estimate=estimate, views=VIEWS, periods_per_year=12).means
    saved = json.loads(Path("o.json").read_text())["means"]
    assert [row["final"] for row in saved] == pytest.approx(means["final"].tolist())
    assert load_workbook("o.xlsx")["means"]["C2"].value == pytest.approx(means["prior"]["A0"])
    for text in (out, Path("o.html").read_text()):
        assert all(f"{12 * mean:.2%}" in text for mean in means.loc["A0"])
    assert (
        mvsk.load_result("o.json").objective == json.loads(Path("o.json").read_text())["objective"]
    )


def test_expected_returns_can_be_declared_annual(command):
    RETURNS.to_csv("r.csv", index=False)
    Path("e.csv").write_text("".join(f"{asset},6%\n" for asset in RETURNS))
    flags = ["--expected-returns", "e.csv", "--annual-expected-returns", "--periods-per-year", 12]
    out = command("solve", "r.csv", *flags, "--json")[1]
    assert json.loads(out)["moments"]["mean"] == pytest.approx(0.005)
