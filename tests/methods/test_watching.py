"""Progress and Ctrl-C in one solve."""

import json
import signal
import sys
import time

import numpy as np
import pytest

import mvsk_pyomo as mvsk
from mvsk_pyomo.cli.app import main
from mvsk_pyomo.solving import watching
from mvsk_solvers import clock
from mvsk_solvers.clock import Clock
from support import objective, simulated

RETURNS = simulated(12, 60, size=0.1)
AVERSE = (1, 10, 1, 10)


@pytest.fixture(autouse=True)
def usual_handler():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


def press_at(monkeypatch, words, times=1):
    """Press Ctrl-C when the solve first reports these words."""
    left = [times]

    def report(self, line):
        while words in line and left[0]:
            left[0] -= 1
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(Clock, "report", report)


@pytest.mark.parametrize(
    ("method", "rules", "goal", "words"),
    [
        ("udca", [], None, "iteration 3"),
        ("direct", [], None, "iteration 3"),
        ("auto", [mvsk.MaxAssets(3)], None, "choosing holdings"),
        ("auto", [mvsk.Bounds(upper=0.3)], "kurtosis", "start 3"),
        ("auto", [mvsk.Bounds(upper=0.3)], "pgp", "start 3"),
    ],
)
def test_ctrl_c_gives_the_best_portfolio_so_far(method, rules, goal, words, monkeypatch):
    press_at(monkeypatch, words)
    problem = mvsk.Problem(RETURNS, "crra:6" if goal else AVERSE, rules, goal=goal)
    with pytest.raises(mvsk.Interrupted) as stop:
        mvsk.solve(problem, method)
    result = stop.value.partial
    assert (result.status, result.optimality) == ("interrupted", "local")
    assert result.weights.sum() == pytest.approx(1)
    if goal:
        assert result.weights.max() <= 0.3
    else:
        alone = min(objective(RETURNS[[asset]], [1.0], AVERSE) for asset in RETURNS)
        assert result.objective == pytest.approx(objective(RETURNS, result.weights, AVERSE))
        assert result.objective < alone


def test_ctrl_c_between_rounds_on_tail_periods_keeps_the_last_rounds_work(monkeypatch):
    returns = simulated(8, 600)
    cap = 0.97 * mvsk.Problem(returns).risk(np.full(8, 1 / 8))["cvar"]
    problem = mvsk.Problem(returns, (1, 1, 0, 0), [mvsk.CVaR(cap)])
    best = mvsk.solve(problem, "direct")
    press_at(monkeypatch, "working set")
    with pytest.raises(mvsk.Interrupted) as stop:
        mvsk.solve(problem)
    assert problem.risk(stop.value.partial.weights)["cvar"] <= cap * (1 + 1e-8)
    assert stop.value.partial.objective == pytest.approx(best.objective, rel=1e-4)


def test_a_second_ctrl_c_quits_at_once(monkeypatch):
    press_at(monkeypatch, "iteration 3", times=2)
    with pytest.raises(KeyboardInterrupt) as stop:
        mvsk.solve(mvsk.Problem(RETURNS), "udca")
    assert not isinstance(stop.value, mvsk.Interrupted)


def test_the_command_saves_that_portfolio_and_exits_with_130(monkeypatch, tmp_path):
    press_at(monkeypatch, "choosing holdings")
    path = tmp_path / "so-far.json"
    arguments = ["mvsk", "solve", "--example", "--max-assets", "2", "--output", str(path)]
    monkeypatch.setattr(sys, "argv", arguments)
    monkeypatch.setattr("warnings.showwarning", print)  # the command replaces it
    with pytest.raises(SystemExit) as ending:
        main()
    assert (ending.value.code, json.loads(path.read_text())["status"]) == (130, "interrupted")
    assert 1 <= len(mvsk.load_result(path).holdings) <= 2


def test_work_that_reports_nothing_itself_still_shows_progress(monkeypatch, capsys):
    monkeypatch.setattr(clock, "_QUIET_SECONDS", 0.0)
    monkeypatch.setattr(watching, "_LONGEST_SILENCE", 0.0)
    printed = []

    def until_progress_shows(m):
        for _ in range(500):
            printed.append(capsys.readouterr().err)
            if "so far" in "".join(printed):
                break
            time.sleep(0.02)
        return m.x["A0"] <= 0.5

    mvsk.solve(mvsk.Problem(RETURNS, constraints=[until_progress_shows]), progress=True)
    assert "Pyomo model: " in "".join(printed)
