import numpy as np
import pytest

import mvsk_pyomo as mvsk
from mvsk_solvers.compiler.model import CompiledModel
from support import above, objective, simplex_grid, simulated, slsqp

RETURNS = simulated(6, 80)
R, MEANS = RETURNS.to_numpy(), RETURNS.mean().to_numpy()


@pytest.mark.parametrize("method", ["auto", "direct", "bdca"])
def test_each_point_meets_its_target_and_is_best(method):
    found = mvsk.frontier(
        mvsk.Problem(RETURNS, constraints=[mvsk.Bounds(upper=0.5)]), 7, method=method
    )
    table, ordered = found.table, np.sort(MEANS)
    assert table["target"].tolist() == pytest.approx(
        np.linspace(ordered[:2].mean(), ordered[-2:].mean(), 7)
    )
    assert np.abs(found.weights @ MEANS - table["target"]).max() <= 1e-9
    assert table["mean"].tolist() == pytest.approx(table["target"].tolist(), abs=1e-9)
    assert set(table["status"]) == {"converged"}
    assert found.weights.max(axis=None) <= 0.5
    for point in table.iloc[1:-1].itertuples():
        rows = [{"type": "eq", "fun": lambda w, r=point.target: [w.sum() - 1, w @ MEANS / r - 1]}]
        least = slsqp(
            lambda w: objective(R, w, (0, 3, 7, 14)), np.full(6, 1 / 6), [(0, 0.5)] * 6, rows
        )
        assert abs(above(point.objective, least)) <= 1e-6


def test_the_lower_branch_is_flagged_as_dominated():
    table = mvsk.frontier(mvsk.Problem(RETURNS), 12).table
    lowest = table["objective"].idxmin()
    assert lowest > 0
    assert table["dominated"].tolist() == [i < lowest for i in table.index]


def test_the_model_is_compiled_once_for_each_investor(monkeypatch):
    compiled, compile_ = [], CompiledModel.__init__
    monkeypatch.setattr(
        CompiledModel, "__init__", lambda *a, **k: compiled.append(compile_(*a, **k))
    )
    found = mvsk.frontier(mvsk.Problem(RETURNS), 6, preferences=["risk-averse", (1, 2, 0, 0)])
    assert found.table["preference"].tolist() == ["risk-averse"] * 6 + ["1,2,0,0"] * 6
    assert len(compiled) == 2 + 1 + 2  # and for the attainable means, and each investor's mark


def test_a_target_out_of_reach_keeps_its_row():
    found = mvsk.frontier(mvsk.Problem(RETURNS), means=[0.4, MEANS.mean()])
    assert found.table["status"].tolist() == ["converged", "infeasible"]
    assert "mean 0.4 is out of reach" in found.table["message"][1]
    assert found.weights.iloc[1].isna().all()


@pytest.mark.parametrize("method", ["auto", "direct"])
@pytest.mark.parametrize("seed", range(3))
def test_a_nonconvex_frontier_does_not_jump_to_a_local_minimum(seed, method):
    returns, preference = simulated(3, 15, seed, size=0.08), (0, 1, 60, 10)
    table = mvsk.frontier(mvsk.Problem(returns, preference), 9, method=method).table
    means = returns.mean()
    for point in table.iloc[1:-1].itertuples():
        # With three assets, the portfolios of one mean lie on a line.
        first = simplex_grid(2, 4000)[:, 0]
        rest = np.linalg.solve([[1, 1], means[1:]], [1 - first, point.target - means["A0"] * first])
        line = np.vstack([first, rest]).T
        least = objective(returns, line[line.min(axis=1) >= 0], preference).min()
        assert above(point.objective, least) <= 1e-6
        assert point.optimality == "local" or point.objective <= least + 1e-4 * abs(least)


@pytest.mark.parametrize("seed", range(3))
def test_a_rugged_frontier_is_as_good_as_separate_solves(seed):
    returns, preference = simulated(30, 20, seed, size=0.08), (0, 1, 60, 10)
    for point in mvsk.frontier(mvsk.Problem(returns, preference), 16).table[1:-1].itertuples():
        alone = mvsk.solve(mvsk.Problem(returns, preference, mvsk.Mean(target=point.target)))
        assert above(point.objective, alone.objective) <= 1e-6


def test_with_a_limit_on_holdings():
    found = mvsk.frontier(mvsk.Problem(RETURNS, constraints=[mvsk.MaxAssets(2)]), 5)
    assert found.table["holdings"].max() == 2
    assert np.abs(found.weights @ MEANS - found.table["target"]).max() <= 1e-9


@pytest.mark.parametrize(
    ("problem", "options", "message"),
    [
        (mvsk.Problem(RETURNS, (1, 0, 0, 0)), {}, "some other moment"),
        (mvsk.Problem(RETURNS), {"points": 1}, "2 or more"),
        (mvsk.Problem(RETURNS, constraints=[mvsk.Shorting()]), {}, "give the targets"),
    ],
)
def test_refusals(problem, options, message):
    with pytest.raises(mvsk.InputError, match=message):
        mvsk.frontier(problem, **options)
