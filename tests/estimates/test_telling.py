"""What the command and the reports say of an estimate."""

import json
import re

import pytest

import mvsk_pyomo as mvsk

RETURNS = mvsk.example_returns()


def test_sample_means_are_shown_beside_the_shrunk_ones(command, tmp_path):
    weights = mvsk.solve(mvsk.Problem(RETURNS)).weights
    shrunk = 52 * mvsk.Problem(RETURNS, estimate="shrinkage").moments(weights).mean
    out = command("solve", "--example", "--report", "r.html")[1]
    assert re.search(rf"shrunk +{shrunk:.2%}", out)
    for text in (out, (tmp_path / "r.html").read_text()):
        assert (text.count("--estimate shrinkage"), f"{shrunk:.2%}" in text) == (1, True)


@pytest.mark.parametrize(
    "flags", ["--estimate shrinkage", "--preference 0,1,1,1", "--expected-returns mu.csv"]
)
def test_no_caution_where_sample_means_have_no_say(command, flags):
    RETURNS.mean().rename("mean").to_csv("mu.csv")
    code, out, _ = command("solve", "--example", *flags.split())
    assert (code, "--estimate shrinkage" in out) == (0, False)


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--estimate skew-t", {"estimate": "skew-t"}),
        ("--half-life 52", {"estimate": mvsk.Weighted(52)}),
        ("--probabilities p.csv", {"estimate": mvsk.Weighted(probabilities=RETURNS["Gold"] ** 2)}),
        ("--factors f.csv --intensity 0.5", {"estimate": mvsk.Shrinkage(0.5, RETURNS.iloc[:, :2])}),
        (
            "--estimate shrinkage --periods-per-year 12",
            {"estimate": "shrinkage", "periods_per_year": 12},
        ),
    ],
)
def test_flags_mean_what_python_does(command, flags, options):
    (RETURNS["Gold"] ** 2).rename("probability").to_csv("p.csv")
    RETURNS.iloc[:, :2].to_csv("f.csv")
    record = json.loads(command("solve", "--example", "--json", *flags.split())[1])
    expected = mvsk.solve(mvsk.Problem(RETURNS, **options))
    assert record["objective"] == pytest.approx(expected.objective)
    assert (record["estimate"], record["intensities"]) == (
        expected.estimate,
        pytest.approx(expected.intensities),
    )


def test_two_estimates_at_once_are_refused(command):
    code, _, err = command("solve", "--example", "--estimate", "shrinkage", "--half-life", "52")
    assert (code, "does not combine" in err) == (2, True)
