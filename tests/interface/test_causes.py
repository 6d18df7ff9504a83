"""A message gives the true reason for an ending."""

import pytest

import mvsk_pyomo as mvsk
from support import simulated

RETURNS = simulated(12, 60, seed=3)
EQUAL = dict.fromkeys(RETURNS, 1 / 12)


def test_a_search_for_holdings_that_runs_out_of_time_says_so():
    near = mvsk.TrackingError(benchmark=EQUAL, upper=0.002)
    problem = mvsk.Problem(RETURNS, constraints=[mvsk.MaxAssets(3), near])
    with pytest.raises(mvsk.SolverError, match=r"time limit passed.*Allow more time"):
        mvsk.solve(problem, start=EQUAL, time_limit=1e-9)
    result = mvsk.solve(mvsk.Problem(RETURNS, constraints=[mvsk.MaxAssets(1)]), time_limit=1e-9)
    assert result.status == "time_limit"
    assert "time limit" in result.message


def test_so_does_a_frontier_that_has_no_time_to_find_its_ends():
    problem = mvsk.Problem(RETURNS, constraints=[mvsk.Volatility(upper=RETURNS.std().max() * 0.9)])
    with pytest.raises(mvsk.SolverError, match="time limit passed"):
        mvsk.frontier(problem, 3, time_limit=1e-9)


@pytest.mark.parametrize("method", ["auto", "direct"])
@pytest.mark.parametrize("rules", [[], [mvsk.MaxAssets(2)], [mvsk.Bounds(upper=0.5)]])
def test_a_converged_point_at_a_vertex_carries_no_complaint(method, rules):
    problem = mvsk.Problem(RETURNS.iloc[:, :4], constraints=rules)
    table = mvsk.frontier(problem, 2, method=method).table
    assert set(table["status"]) == {"converged"}
    assert not table["message"].str.contains("freedom|failed|infeasib|could not").any()
