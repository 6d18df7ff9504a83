"""No bound may ever exceed the true minimum."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest

import mvsk_pyomo as mvsk
from mvsk_pyomo.methods.proof import fans
from mvsk_solvers import clock
from support import SKEW_HEAVY, above, objective, simplex_grid, simulated

PREFERENCES = [SKEW_HEAVY, (0, 1, 21, 2), (1, 1, 50, 10), (0.1, 1, 10, 0), (1, 2, 40, 30, 200, 400)]
GRIDS = {3: simplex_grid(3, 120), 4: simplex_grid(4, 40)}


def case(seed):
    """A nonconvex problem, and the objective at each feasible point of a dense grid."""
    rng, n = np.random.default_rng(seed), 3 + seed % 2
    returns = simulated(n, int(rng.integers(8, 25)), seed, size=0.07)
    preference, grid, names = PREFERENCES[seed % 5], GRIDS[n], list(returns.columns)
    held, mean = np.eye(n)[:2].mean(axis=0), float(returns.mean().mean())
    current, traded = dict(zip(names, held, strict=True)), np.abs(grid - held).sum(axis=1)
    anywhere = np.ones(len(grid), bool)
    constraints, feasible, costs = [
        ([], anywhere, 0),
        ([mvsk.Bounds(upper=0.45)], grid.max(axis=1) <= 0.45, 0),
        (
            [mvsk.Bounds(lower=0.1, upper={"A0": 0.3})],
            (grid.min(axis=1) >= 0.1) & (grid[:, 0] <= 0.3),
            0,
        ),
        ([mvsk.Mean(upper=mean)], grid @ returns.mean().to_numpy() <= mean, 0),
        ([lambda m: m.x["A0"] == 2 * m.x["A2"]], np.isclose(grid[:, 0], 2 * grid[:, 2]), 0),
        ([mvsk.Turnover(upper=0.7, current=current)], traded <= 0.7, 0),
        ([mvsk.TransactionCosts(rate=0.01, current=current)], anywhere, 0.01 * traded),
        ([mvsk.Budget(1.5)], anywhere, 0),
        ([], anywhere, 0),
    ][seed % 9]
    preference = (preference[0] or 0.01, *preference[1:])
    values = objective(returns, grid * (1.5 if seed % 9 == 7 else 1), preference)
    values = values + preference[0] * costs
    return mvsk.Problem(returns, preference, constraints), values[feasible]


@pytest.mark.parametrize("seed", range(90))
def test_no_bound_exceeds_the_minimum_on_a_dense_grid(seed):
    problem, values = case(seed)
    least = values.min() + 1e-10 * abs(values.min())
    quick, proved = mvsk.solve(problem), mvsk.solve(problem, "direct", certify=True)
    assert max(quick.lower_bound, proved.lower_bound) <= least
    assert (proved.status, proved.optimality) == ("converged", "global")
    assert above(proved.lower_bound, proved.objective) >= -1e-4
    assert above(proved.objective, least) <= 1e-4
    assert quick.optimality == "local" or above(quick.objective, least) <= 1e-4


@pytest.mark.parametrize("seed", range(9))
def test_scip_finds_nothing_better_than_a_global_answer(seed):
    problem, _ = case(5 * seed + 1)
    ours, model = mvsk.solve(problem, certify=True), mvsk.build_model(problem)
    model.objective.expr /= abs(ours.objective)
    pyo.SolverFactory("scip_direct").solve(model, options={"limits/gap": 1e-4}, timelimit=20)
    theirs = problem.objective([x.value for x in model.x.values()])
    assert ours.optimality == "global"
    assert above(theirs, ours.objective) == pytest.approx(0, abs=2e-4)


def misleading():
    """A problem on which a local solve from equal weights ends in the wrong basin."""
    for seed in range(50):
        problem = mvsk.Problem(simulated(4, 20, seed, size=0.07), (1, 1, 50, 10))
        least = objective(problem.returns, GRIDS[4], problem.preference).min()
        if above(mvsk.solve(problem, "direct").objective, least) > 0.05:
            return problem, least
    pytest.fail("no misleading problem was found")


def test_auto_and_certify_escape_a_local_minimum_that_is_called_local():
    problem, least = misleading()
    assert mvsk.solve(problem, "direct").optimality == "local"
    assert above(mvsk.solve(problem).objective, least) <= 1e-9
    proved = mvsk.solve(problem, "direct", certify=True)
    assert above(proved.objective, least) <= 1e-9
    assert "found a better portfolio" in proved.message


def test_a_proof_that_runs_out_of_time_keeps_its_portfolio_and_bound(monkeypatch):
    monkeypatch.setattr(clock, "_QUIET_SECONDS", 0.0)
    problem, lines = mvsk.Problem(simulated(60, 100, seed=3), (0, 1, 8, 2)), []
    result = mvsk.solve(problem, certify=True, time_limit=1.5, progress=lines.append)
    assert (result.status, result.optimality) == ("time_limit", "local")
    assert mvsk.solve(problem).lower_bound <= result.lower_bound < result.objective
    assert any(line.startswith("proving: gap") for line in lines)


@pytest.mark.parametrize(
    ("constraint", "obstacle"),
    [
        (mvsk.Shorting(short=0.2), "short positions"),
        (mvsk.Volatility(upper=0.05), r"nonlinear constraints \(volatility\)"),
        (mvsk.MaxAssets(2), "MaxAssets .* an objective that is not convex"),
    ],
)
def test_certify_says_what_it_does_not_cover(constraint, obstacle):
    with pytest.raises(mvsk.InputError, match=obstacle):
        mvsk.solve(mvsk.Problem(simulated(), SKEW_HEAVY, [constraint]), certify=True)


def test_a_convex_problem_needs_no_branching_whatever_its_constraints():
    problem = mvsk.Problem(
        simulated(), constraints=[mvsk.Shorting(short=0.2), mvsk.Volatility(upper=0.025)]
    )
    result = mvsk.solve(problem, certify=True)
    assert result.optimality == "global"
    assert result.lower_bound == pytest.approx(result.objective, rel=1e-6)


@pytest.mark.parametrize("seed", range(24))
def test_under_caps_no_bound_exceeds_any_vertex_or_mix(seed):
    """The best of a skew-heavy preference is at or near a vertex, and all can be listed."""
    rng, n = np.random.default_rng(seed), 7
    returns, preference = simulated(n, 20, seed, size=0.08), PREFERENCES[seed % 4]
    lower = rng.uniform(0, 0.05, n) * (seed % 3 == 0)
    upper = rng.uniform(0.15, 0.6, n) if seed % 2 else np.full(n, rng.choice([0.2, 0.25, 0.4]))
    orders = np.array(list(itertools.permutations(range(n))))
    filled = np.minimum(np.cumsum((upper - lower)[orders], axis=1), 1 - lower.sum())
    vertices = np.zeros(orders.shape)
    np.put_along_axis(vertices, orders, np.diff(filled, prepend=0), axis=1)
    vertices = np.unique((lower + vertices).round(14), axis=0)
    pairs, share = rng.choice(vertices, (2, 20000)), rng.uniform(size=(20000, 1))
    points = np.vstack([vertices, share * pairs[0] + (1 - share) * pairs[1]])
    least = objective(returns, points, preference).min()
    bounds = mvsk.Bounds(*(dict(zip(returns, side, strict=True)) for side in (lower, upper)))
    problem = mvsk.Problem(returns, preference, [bounds])
    # From the worst vertex, the proof has to find the best for itself.
    worst = vertices[objective(returns, vertices, preference).argmax()]
    proved = mvsk.solve(problem, "direct", start=worst, certify=True)
    assert proved.optimality == "global"
    assert above(max(proved.lower_bound, mvsk.solve(problem).lower_bound), least) <= 1e-10
    assert above(proved.objective, least) <= 1e-4


def test_a_bound_holds_when_the_fans_run_out(monkeypatch):
    problem = mvsk.Problem(simulated(9, 20, 4, size=0.08), SKEW_HEAVY, [mvsk.Bounds(upper=0.2)])
    best = mvsk.solve(problem, certify=True)
    monkeypatch.setattr(fans, "_MOST_FANS", 3)
    starved = mvsk.solve(problem, certify=True, time_limit=0.5)
    assert best.optimality == "global"
    assert starved.lower_bound <= best.objective + 1e-12
