import json
import sys

import numpy as np
import pandas as pd
import pytest

import mvsk_pyomo as mvsk
from mvsk_pyomo.methods.options import METHODS
from mvsk_pyomo.studies import compare
from mvsk_solvers.backends.ipopt import Ipopt
from mvsk_solvers.backends.pyomo_solver import PyomoSolver
from support import SKEW_HEAVY, objective, simplex_minimum, simulated

RETURNS = simulated(3, 12, seed=3)
PROBLEM = mvsk.Problem(RETURNS, "risk-averse")


def test_every_method_and_installed_solver_has_a_row():
    table = mvsk.compare(PROBLEM)
    others = ["slsqp", "trust-constr", "filtersqp", "pyomo:scip_direct"]
    expected = [(method, "ipopt") for method in METHODS] + [("direct", name) for name in others]
    assert list(zip(table["method"], table["solver"], strict=True)) == expected
    assert set(table["status"]) == {"converged"}
    assert table["objective"].tolist() == pytest.approx(
        [simplex_minimum(RETURNS, (1, 10, 1, 10))] * 12
    )
    assert table["distance_from_best"].min() == 0
    assert table["kkt_residual"].max() <= 1e-6
    assert "IPOPT" in table.attrs["environment"]["ipopt"]


def test_refused_missing_and_timed_out_runs_keep_their_rows(monkeypatch):
    monkeypatch.setitem(sys.modules, "unopy", None)
    problem = mvsk.Problem(simulated(301, 10))
    table = mvsk.compare(
        problem, ["dca", "udca"], ["ipopt", "filtersqp"], time_limit=1e-6, working_set=False
    )
    assert table["status"].tolist() == ["refused", "refused", "time_limit", "refused"]
    assert "at most 300 assets" in table["message"][0]
    assert "pip install unopy" in table["message"][1]
    assert table["kkt_residual"][2] > 1e-3


def test_every_run_has_the_same_start():
    best = mvsk.solve(PROBLEM).weights
    assert mvsk.compare(PROBLEM, ["dca", "udca"], start=best)["iterations"].tolist() == [1, 1]


def test_what_no_method_could_do_is_raised_at_once():
    with pytest.raises(mvsk.InfeasibleError):
        mvsk.compare(mvsk.Problem(RETURNS, constraints=[mvsk.Bounds(upper=0.1)]))
    with pytest.raises(mvsk.InputError, match="Did you mean 'slsqp'"):
        mvsk.compare(PROBLEM, solvers=["slqp"])


def test_steps_that_were_not_the_solvers_are_counted(monkeypatch, command):
    calls, solve = [], Ipopt.solve
    monkeypatch.setattr(Ipopt, "solve", lambda *given: calls.append(1) or solve(*given))
    capped = mvsk.Problem(mvsk.example_returns(), constraints=mvsk.Bounds(upper=0.2))
    (row,) = mvsk.compare(capped, "ubdca").itertuples()
    own = row.iterations - len(calls)
    assert 0 < own < row.iterations
    assert f"{own} of {row.iterations} steps did not come from ipopt" in row.message

    out = command("compare", "--example", "--method", "ubdca,sdca")[1]
    assert "ubdca on ipopt" in out
    assert "projections of our own" in out
    assert "sdca on ipopt" not in out


def test_a_solver_that_never_ran_gets_no_credit(monkeypatch):
    def refuse(*_):
        raise RuntimeError("The model is too large for this licence.")

    monkeypatch.setattr(PyomoSolver, "_run", refuse)
    for row in mvsk.compare(PROBLEM, ["dca", "sdca"], "pyomo:scip_direct").itertuples():
        assert "too large for this licence" in row.message
        own = f"{row.iterations} of {row.iterations} steps did not come from"
        assert row.status == "failed" or own in row.message


def test_each_problem_is_run_from_each_seeded_start():
    rough = simulated(4, 24, size=0.1)
    neutral = [mvsk.Budget(0), mvsk.Shorting(gross=2)]
    problems = {
        "rough": mvsk.Problem(rough, SKEW_HEAVY),
        "neutral": mvsk.Problem(rough, "crra:6", neutral),
    }
    table = mvsk.compare(problems, ["ubdca", "sbdca"], starts=4, seed=1)
    assert table[["problem", "start", "method"]].to_numpy().tolist() == [
        [name, start, method]
        for name in problems
        for start in (1, 2, 3, 4)
        for method in ("ubdca", "sbdca")
    ]
    starts = table.attrs["starts"]
    assert starts["rough"][0] == [0.25] * 4
    assert np.sum(starts["rough"], axis=1) == pytest.approx([1] * 4)
    assert np.sum(starts["neutral"], axis=1) == pytest.approx([0] * 4)
    assert len(np.unique(starts["neutral"], axis=0)) == 4
    own = table.query("problem == 'rough' and method == 'ubdca'")
    ends = [mvsk.solve(problems["rough"], "ubdca", start=x).weights for x in starts["rough"]]
    values = objective(rough, ends, SKEW_HEAVY)
    assert np.ptp(values) > 1e-4  # the starts lead to different minima
    assert own["objective"].tolist() == pytest.approx(values)
    least = table.query("problem == 'rough'")["objective"].min()
    assert own["distance_from_best"].tolist() == pytest.approx((values - least) / -least, abs=1e-9)

    def drawn(seed):
        return mvsk.compare(problems["rough"], "auto", starts=2, seed=seed).attrs["starts"]["1"]

    assert drawn(1) == starts["rough"][:2] != drawn(2)


def test_standings_and_profiles_worked_by_hand():
    nan = np.nan
    rows = [  # problem, start, method, status, iterations, seconds, objective
        ("p", 1, "a", "converged", 10, 1.0, -1.0),
        ("p", 1, "b", "converged", 5, 2.0, -0.99999),
        ("p", 2, "a", "converged", 1, 0.1, -0.9),  # quick, and at a worse minimum
        ("p", 2, "b", "time_limit", 7, 4.0, -1.0),
        ("q", 1, "a", "converged", 4, 6.0, 3.0),
        ("q", 1, "b", "converged", 12, 2.0, 3.0),
        ("q", 2, "a", "converged", 4, 1.0, 3.5),  # neither finds what the first start did
        ("q", 2, "b", "failed", nan, nan, nan),
        ("r", 1, "a", "converged", 1, 1.0, 0.0),  # unfinished, and so left out
        ("r", 1, "b", "interrupted", nan, nan, nan),
    ]
    names = ["problem", "start", "method", "status", "iterations", "solve_seconds", "objective"]
    table = pd.DataFrame(rows, columns=names).assign(solver="s", setup_seconds=0.0)
    found = mvsk.standings(table).set_index("method")
    assert found["best_share"].tolist() == [0.5, 0.75]
    assert found["fastest_share"].tolist() == [0.25, 0.5]
    assert found["converged"].tolist() == [4, 2]
    assert mvsk.standings(table, within=0)["best_share"].tolist() == [0.5, 0.5]
    in_time, in_steps = (mvsk.performance_profile(table, by) for by in ("seconds", "iterations"))
    assert in_time.index.tolist() == in_steps.index.tolist() == [1, 2, 3]
    assert in_time.to_dict("list") == {"a, s": [0.25, 0.25, 0.5], "b, s": [0.5, 0.75, 0.75]}
    assert in_steps.to_dict("list") == {"a, s": [0.25, 0.5, 0.5], "b, s": [0.5, 0.5, 0.75]}
    silent = table.assign(iterations=table["iterations"].where(table["method"] == "a"))
    assert mvsk.performance_profile(silent, "iterations").columns.tolist() == ["a, s"]
    with pytest.raises(mvsk.InputError, match="appears twice"):
        mvsk.standings(pd.concat([table, table]))


def test_the_command_crosses_files_with_preferences(command, tmp_path):
    for name, seed in (("one.csv", 1), ("two.csv", 2)):
        simulated(3, 12, seed).to_csv(tmp_path / name, index=False)
    arguments = "one.csv two.csv --each --returns --no-percent --method sbdca,ubdca --starts 2"
    arguments += " --preference crra:2 --preference risk-averse --line-search exact --json"
    code, out, err = command("compare", *arguments.split(), "--output", "t.xlsx")
    assert code == 0, err
    record = json.loads(out)
    lowest = {row["problem"]: row["objective"] for row in record["table"]}
    assert len(record["table"]) == 4 * len(lowest) == 16
    expected = simplex_minimum(simulated(3, 12, 2), (1, 10, 1, 10))
    assert lowest["two.csv / risk-averse"] == pytest.approx(expected)
    assert [row["best_share"] for row in record["standings"]] == [1, 1]
    assert record["profiles"]["iterations"][0]["sbdca, ipopt"] == 1
    sheets = pd.ExcelFile(tmp_path / "t.xlsx").sheet_names
    assert sheets[:4] == ["runs", "standings", "profile in seconds", "profile in iterations"]


def test_the_plot_draws_the_profiles():
    table = mvsk.compare([PROBLEM, PROBLEM], ["udca", "ubdca"], starts=2)
    profile = mvsk.performance_profile(table, "iterations")
    for line, name in zip(mvsk.plot(table).axes[1].lines, profile, strict=True):
        assert line.get_xydata()[:-1].tolist() == profile[name].reset_index().to_numpy().tolist()


def test_ctrl_c_before_any_case_is_finished_still_leaves_a_report(monkeypatch, command):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(compare, "solve_once", interrupt)
    code, out, _ = command(
        "compare", "--example", "--starts", 2, "--report", "r.html", "--output", "r.json"
    )
    assert code == 130
    assert "Unfinished cases are left out" in out


@pytest.mark.parametrize(
    ("problem", "options", "message"),
    [
        ([], {}, "at least one problem"),
        ([PROBLEM, RETURNS], {}, "Expected a Problem"),
        (RETURNS, {}, "not a DataFrame"),
        ({1: PROBLEM, "1": PROBLEM}, {}, "read the same"),
        (PROBLEM, {"starts": 0}, "whole number of 1 or more"),
        (PROBLEM, {"starts": 2, "seed": -1}, "The seed"),
        ({"a": PROBLEM, "b": mvsk.Problem(simulated(4))}, {"start": [1, 0, 0]}, "Problem b: "),
    ],
)
def test_cases_that_cannot_be_run_are_refused(problem, options, message):
    with pytest.raises(mvsk.InputError, match=message):
        mvsk.compare(problem, "auto", **options)


def test_methods_are_crossed_with_the_working_set_over_sizes(tmp_path):
    problems = [mvsk.Problem(simulated(n, 30)) for n in (8, 24)]
    table = mvsk.compare(problems, ["auto", "direct"], "ipopt", working_set=[False, True])
    assert table["working_set"].tolist() == [True, False, True] * 2
    assert table["assets"].tolist() == [8] * 3 + [24] * 3
    assert table["own_steps"].tolist() == [True, False, False] * 2
    assert table["distance_from_best"].max() < 1e-6
    names = ["auto", "direct", "direct + working set"]
    assert mvsk.standings(table)["method"].tolist() == names
    line = next(one for one in mvsk.plot(table).axes[2].lines if "working" in one.get_label())
    seconds = (table["setup_seconds"] + table["solve_seconds"])[[2, 5]]
    assert line.get_xydata().tolist() == [[8, seconds[2]], [24, seconds[5]]]
    for runs, rows in ((False, 3), (True, 6)):
        mvsk.save(table, tmp_path / "t.tex", runs=runs)
        assert (tmp_path / "t.tex").read_text().count("\\\\\n") == 1 + rows


def test_one_problem_from_several_starts_has_its_convergence_drawn():
    table = mvsk.compare(PROBLEM, ["ubdca", "sbdca"], starts=2)
    axes = mvsk.plot(table).axes[2]
    assert (axes.get_title("left"), len(axes.lines)) == ("Convergence", 4)


def test_skipped_boosts_are_counted_and_explained(command, tmp_path):
    (tmp_path / "c.toml").write_text("[volatility]\nupper = 0.009\nannual = false\n")
    flags = "--example --constraints c.toml --method ubdca,sdca --output t.json --time-limit 1"
    _, out, _ = command("compare", *flags.split())
    boosted, plain = json.loads((tmp_path / "t.json").read_text())["table"]
    assert plain["skipped_boosts"] is None
    said = f"skipped {boosted['skipped_boosts']:,} of {boosted['iterations']:,} boosts"
    assert said in " ".join(out.split())
    assert "because a curved constraint was active" in " ".join(out.split())
