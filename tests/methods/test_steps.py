"""The plan of a solve, and its record of who did the work."""

import pandas as pd
import pytest

import mvsk_pyomo as mvsk
from mvsk_solvers.backends.ipopt import Ipopt
from support import simulated

SMALL, LARGE = simulated(8, 60), simulated(130, 40)
TURNOVER = {"constraints": mvsk.Turnover(upper=0.3), "current": pd.Series(1 / 130, LARGE.columns)}
FEW = {"goal": "modified-es", "constraints": mvsk.MaxAssets(2)}
pytestmark = pytest.mark.filterwarnings("ignore:The Cornish-Fisher")


@pytest.mark.parametrize(
    ("returns", "stated", "method", "found_by", "rows"),
    [
        (SMALL, {}, "auto", "simplex Newton", ["start", "polish/ipopt", "prove/duality gap"]),
        (LARGE, TURNOVER, "auto", "interior point", ["polish/working set", "polish/ipopt"]),
        (SMALL, FEW, "auto", "swap search", ["search/simplex Newton", "polish/ipopt"]),
        (SMALL, {"constraints": mvsk.Bounds(upper=0.2)}, "auto", "ipopt", ["polish/working set"]),
        (SMALL, {"goal": "pgp"}, "auto", "simplex Newton", ["prepare/ipopt", "polish/ipopt"]),
        (SMALL, {}, "direct", "ipopt", ["search/ipopt"]),
        (SMALL, {}, "bdca", "bdca", ["prepare/lifted decomposition", "search/ipopt"]),
        (SMALL, {}, "ubdca", "ubdca", ["search/projection"]),
    ],
)
def test_steps_tell_who_worked(monkeypatch, returns, stated, method, found_by, rows):
    taken, solve = [], Ipopt.solve

    def watched(self, request):
        answer = solve(self, request)
        taken.append(len(answer.history))
        return answer

    monkeypatch.setattr(Ipopt, "solve", watched)
    result = mvsk.solve(mvsk.Problem(returns, **stated), method)
    steps = result.steps
    names = (steps["stage"] + "/" + steps["engine"]).tolist()
    assert result.found_by == found_by
    assert found_by in set(steps["engine"])
    assert set(rows) <= {*names, *steps["stage"]}
    assert len(set(names)) == len(names)
    assert steps.loc[steps["engine"] == "ipopt", "iterations"].sum() == sum(taken)
    assert ("ipopt" in set(steps["engine"])) == bool(taken)
    assert steps["seconds"].min() >= 0
    assert steps["seconds"].sum() <= result.seconds  # so no second is counted twice


def test_a_search_by_ipopt_is_not_put_down_to_the_named_solver():
    problem = mvsk.Problem(SMALL, **FEW)
    steps = mvsk.solve(problem, solver="slsqp").steps
    stages = steps.groupby("engine")["stage"].agg(set)
    assert (stages["ipopt"], stages["slsqp"]) == ({"search"}, {"polish"})


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ([], "ipopt was given that point, and took no iteration."),
        (["--method", "direct"], "Found by ipopt, in "),
        (["--method", "ubdca"], "ipopt was not called."),
        (["--method", "sbdca"], "Found by sbdca, in "),
    ],
)
def test_the_summary_and_the_report_say_what_the_solver_did(command, tmp_path, flags, words):
    _, out, _ = command("solve", "--example", *flags, *["--report", "r.html"] * (not flags))
    assert words in out
    assert "s to search" in out
    if not flags:
        page = (tmp_path / "r.html").read_text()
        assert words in page
        assert "working set" in page
