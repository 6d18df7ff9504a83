import sys

import pytest

import mvsk_pyomo as mvsk
from mvsk_pyomo.methods.table import METHODS
from support import simplex_minimum, simulated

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
    table = mvsk.compare(problem, ["dca", "udca"], ["ipopt", "filtersqp"], time_limit=1e-6)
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
