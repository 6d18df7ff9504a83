"""The command `side-by-side`, and the flags for a benchmark, a riskless rate and a title."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mvsk_pyomo.studies.walk_forward.rebalancing import Decider
from support import objective, simplex_minimum, simulated

RETURNS = simulated(4, 48).set_axis(pd.date_range("2015-01-31", periods=48, freq="ME"))
INDEX = (RETURNS @ [0.5, 0.2, 0.3, 0.0]).rename("index")


@pytest.fixture
def run(command, tmp_path):
    RETURNS.to_csv(tmp_path / "r.csv", index_label="date")
    INDEX.to_csv(tmp_path / "index.csv", index_label="date")
    (tmp_path / "w.csv").write_text("asset,weight\nA0,0.4\nA3,0.6\n")

    def run(line):
        name, *flags = line.split()
        code, out, err = command(name, "r.csv", "--json", *flags)
        assert code == 0, err
        return json.loads(out)

    return run


def test_the_defaults_pair_the_variance_with_the_higher_moments(run, command):
    code, out, _ = command("side-by-side", "r.csv", "--window", 44, "--rebalance", 4)
    header = "weights mean-variance crra:6 variance modified-es equal weights"
    assert code == 0
    assert header in " ".join(out.split())
    assert "its lead over equal weights" in out


def test_mean_variance_is_part_of_the_other_preference(run):
    flags = "--preference mean-variance --preference crra:10 --goal mean-variance:4"
    weights = run(f"side-by-side {flags} --current w.csv --portfolio w.csv")["weights"]
    assert [*weights][3:] == ["w.csv", "equal weights", "current holdings"]
    assert [*weights["current holdings"].values()] == [0.4, 0, 0, 0.6]
    for name, preference in {
        "mean-variance": (1, 5, 0, 0),
        "mean-variance:4": (1, 2, 0, 0),
    }.items():
        found = objective(RETURNS, [*weights[name].values()], preference)
        assert found == pytest.approx(simplex_minimum(RETURNS, preference))


def test_estimates_are_crossed_and_a_refusal_keeps_its_column(run):
    flags = "--goal cvar --goal variance --goal cvar --estimate shrinkage --estimate weighted"
    record = run(f"side-by-side {flags} --half-life 12")
    assert [(row["portfolio"], row["status"]) for row in record["summary"]] == [
        ("cvar / shrinkage", "refused"),
        ("cvar / weighted", "converged"),
        ("variance / shrinkage", "converged"),
        ("variance / weighted", "converged"),
        ("equal weights", "fixed"),
    ]
    assert "shrinkage" in record["summary"][0]["message"]
    alone = run("solve --goal variance --half-life 12")["weights"]
    assert record["weights"]["variance / weighted"] == pytest.approx(alone)


@pytest.mark.parametrize(
    ("flags", "code", "words"),
    [
        ("--goal variance --goal min-cvar", 2, "Did you mean 'cvar'"),
        ("--goal tracking-error", 2, "--benchmark"),
        ("--preference mean-variance:x", 2, "mean-variance:6"),
        ("--estimate sample --estimate skew-t --half-life 9", 2, "belongs to"),
        ("--benchmark index.csv --output index.csv", 2, "index.csv"),
        ("--goal variance --constraints high.toml", 3, "infeasible"),
    ],
)
def test_exit_codes(run, command, flags, code, words):
    Path("high.toml").write_text("format_version = 1\n[mean]\nlower = 0.9\n")
    found, out, err = command("side-by-side", "r.csv", *flags.split())
    assert found == code, err
    assert words in out + err


def test_a_solve_takes_a_benchmark_and_a_riskless_rate(run):
    record = run("solve --goal tracking-error --benchmark index.csv --riskless-rate 0.024")
    assert [*record["weights"].values()] == pytest.approx([0.5, 0.2, 0.3, 0], abs=1e-4)
    assert record["risk"]["sharpe"] == pytest.approx((INDEX.mean() - 0.002) / INDEX.std(), 1e-3)


def test_so_does_a_tilt(run):
    Path("near.toml").write_text("format_version = 1\n[tracking_error]\nupper = 0.9\n")
    record = run("tilt --constraints near.toml --benchmark index.csv --riskless-rate 0.024")
    earned = RETURNS @ [*record["weights"].values()]
    assert record["risk"]["sharpe"] == pytest.approx((earned.mean() - 0.002) / earned.std())


def test_the_summary_shows_the_tracking_error_to_a_benchmark(run, command):
    _, out, _ = command("solve", "r.csv", "--benchmark", "index.csv", "--output", "w.json")
    weights = [*json.loads(Path("w.json").read_text())["weights"].values()]
    errors = [(RETURNS @ x - INDEX).std() * 12**0.5 for x in (weights, [0.25] * 4)]
    assert "tracking error, annualized {:.2%} {:.2%}".format(*errors) in " ".join(out.split())


def test_a_benchmark_of_several_series_gets_one_remedy(run, command):
    code, _, err = command("solve", "r.csv", "--benchmark", "r.csv")
    assert code == 2
    assert "--benchmark-column NAME" in err and "weight" not in err
    record = run("solve --benchmark r.csv --benchmark-column A1 --goal tracking-error")
    assert record["weights"]["A1"] == pytest.approx(1, abs=1e-4)


def test_a_backtest_stopped_at_once_says_that_it_has_nothing(run, command, monkeypatch):
    def press(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Decider, "decide", press)
    code, out, _ = command("backtest", "r.csv", "--window", 36, "--rebalance", 12)
    assert code == 130
    assert "No rebalance was finished" in out


def test_a_backtests_index_feeds_the_goal_or_covers_only_the_walk(run, command):
    INDEX[36:].to_csv("late.csv", index_label="date")
    record = run("backtest --window 36 --rebalance 12 --benchmark late.csv")
    assert np.allclose([row["benchmark"] for row in record["returns"]], INDEX[36:])
    tracking = "--window 36 --rebalance 12 --goal tracking-error --benchmark"
    first = run(f"backtest {tracking} index.csv")["weights"][0]
    assert [*first.values()] == pytest.approx([0.5, 0.2, 0.3, 0], abs=1e-4)
    code, _, err = command("backtest", "r.csv", *tracking.split(), "late.csv")
    assert code == 2
    assert "2015-01-31" in err


def test_a_title_heads_the_page(run):
    run("side-by-side --goal variance --title Committee --report page.html")
    assert "<h1>Committee</h1>" in Path("page.html").read_text()
