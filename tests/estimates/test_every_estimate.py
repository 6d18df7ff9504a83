"""Every estimate, crossed with the constraints, the methods, the studies and the proofs."""

from functools import cache

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import mvsk_pyomo as mvsk
from laws import KINDS, estimated, moments_of, objective_of
from mvsk_solvers import solve_model
from support import above, numeric_jacobian, simplex_grid, simulated, slsqp

RETURNS, CRRA = simulated(4, 60, seed=4), (1, 3, 7, 14)
X, EQUAL, HELD = np.array([0.1, 0.5, -0.2, 0.6]), np.full(4, 0.25), np.array([0.4, 0.0, 0.3, 0.3])
BUDGET = {"type": "eq", "fun": lambda w: w.sum() - 1}

pytestmark = [
    pytest.mark.parametrize("kind", KINDS),
    pytest.mark.filterwarnings("ignore:The skew-t"),
]


@cache
def case(kind):
    return estimated(kind, RETURNS)


def problem_of(kind, preference=CRRA, constraints=()):
    return mvsk.Problem(**case(kind)[0], preference=preference, constraints=constraints)


def least(kind, slack=lambda w: 1.0, bounds=(0, 1), preference=CRRA):
    rows = [BUDGET, {"type": "ineq", "fun": slack}]
    return slsqp(lambda w: objective_of(case(kind)[1], w, preference), EQUAL, [bounds] * 4, rows)


def test_moments_and_their_derivatives_equal_the_tensors(kind):
    problem, law = problem_of(kind, (2, 3, 5, 7)), case(kind)[1]
    assert list(problem.moments(X).values())[:4] == pytest.approx(moments_of(law, X), rel=1e-9)
    (mu, sigma, s, k), f = law, problem.estimate.objective((2, 3, 5, 7))
    assert f.gradient(X) == pytest.approx(-2 * mu + (6 * sigma - 15 * s @ X + 28 * k @ X @ X) @ X)
    assert f.hessian(X) == pytest.approx(6 * sigma - 30 * s @ X + 84 * k @ X @ X)
    assert f.alone(0.7) == pytest.approx(objective_of(law, 0.7 * np.eye(4), (2, 3, 5, 7)))
    assert problem.estimate.comoments((1,), np.s_[:], np.s_[1:]) == pytest.approx(
        s[1, :, 1:], rel=1e-8
    )
    assert problem.estimate.comoments((0, 2), np.s_[:], np.s_[:]) == pytest.approx(
        k[0, 2], rel=1e-8
    )


def test_a_working_set_sees_the_same_function(kind):
    f, free = problem_of(kind).estimate.objective(CRRA).shifted(HELD), np.array([1, 0, 1, 1], bool)
    part = f.restrict(free, X).restrict(np.array([True, False, True]), X[free])
    assert part.value(X[[0, 3]]) == pytest.approx(objective_of(case(kind)[1], X - HELD, CRRA))
    assert part.gradient(X[[0, 3]]) == pytest.approx(f.gradient(X)[[0, 3]])
    assert part.hessian(X[[0, 3]]) == pytest.approx(numeric_jacobian(part.gradient, X[[0, 3]]))


@pytest.mark.parametrize(
    "options",
    [
        *({"method": name} for name in ("auto", "direct", "dca", "bdca", "ubdca")),
        {"method": "bdca", "formulation": "compact"},
        {"solver": "slsqp"},
    ],
    ids=str,
)
def test_the_methods_agree_with_scipy(kind, options):
    result = mvsk.solve(problem_of(kind), **options)
    assert (result.status, result.optimality) == ("converged", "global")
    assert abs(above(result.objective, least(kind))) <= 1e-6


def test_the_scenario_decomposition_works_or_says_why_not(kind):
    if kind in ("half-life", "probabilities"):
        assert abs(above(mvsk.solve(problem_of(kind), "sbdca").objective, least(kind))) <= 1e-6
    else:
        with pytest.raises(mvsk.InputError, match=r"sums over periods.*'auto'"):
            mvsk.solve(problem_of(kind), "sbdca")


def limits(kind):
    """name: a constraint that binds, and its slack."""
    law, best = case(kind)[1], mvsk.solve(problem_of(kind)).weights.to_numpy()
    unbiasing, held = problem_of(kind).estimate.unbiasing, pd.Series(HELD, RETURNS.columns)

    def m(order):
        return lambda w: moments_of(law, w)[order - 1]

    def skewness(w):
        return m(3)(w) / (m(2)(w) / unbiasing) ** 1.5

    mean, skew = (m(1)(best) + law[0].max()) / 2, skewness(best) + 0.005
    variance, fourth = ((m(k)(best) + least(kind, preference=np.eye(4)[k - 1])) / 2 for k in (2, 4))
    error = m(2)(best - HELD) / 4
    return {
        "cap": (mvsk.Bounds(upper=0.27), lambda w: 0.27 - w),
        "mean": (mvsk.Mean(lower=mean), lambda w: m(1)(w) / mean - 1),
        "volatility": (mvsk.Volatility(upper=variance**0.5), lambda w: 1 - m(2)(w) / variance),
        "fourth": (mvsk.FourthMoment(upper=fourth), lambda w: 1 - m(4)(w) / fourth),
        "skewness": (mvsk.Skewness(lower=skew), lambda w: skewness(w) - skew),
        "tracking": (
            mvsk.TrackingError(benchmark=held, upper=error**0.5),
            lambda w: 1 - m(2)(w - HELD) / error,
        ),
        "custom": (lambda model: model.variance <= variance, lambda w: 1 - m(2)(w) / variance),
    }


def test_limits_use_the_estimate_with_each_method_and_in_the_algebraic_model(kind):
    for name, (constraint, slack) in limits(kind).items():
        problem, expected = problem_of(kind, CRRA, [constraint]), least(kind, slack)
        for method in ("auto", "direct", "bdca"):
            result = mvsk.solve(problem, method)
            assert abs(np.min(slack(result.weights.to_numpy()))) <= 1e-7, (name, method)
            assert abs(above(result.objective, expected)) <= 1e-6, (name, method)
        assert abs(above(solve_model(mvsk.build_model(problem)).objective, expected)) <= 1e-6, name


def test_unlimited_shorting_and_a_limit_on_holdings(kind):
    free = mvsk.solve(problem_of(kind, CRRA, [mvsk.Shorting()]))
    assert abs(above(free.objective, least(kind, bounds=(-50, 50)))) <= 1e-6
    pairs = (grid := simplex_grid(4, 60))[(grid > 0).sum(axis=1) <= 2]
    two = mvsk.solve(problem_of(kind, CRRA, [mvsk.MaxAssets(2)]))
    assert -1e-2 < above(two.objective, objective_of(case(kind)[1], pairs, CRRA).min()) <= 1e-9


def test_scip_reads_the_model(kind):
    model = mvsk.build_model(problem_of(kind))
    for x, weight in zip(model.x.values(), np.abs(X) / 1.4, strict=True):
        x.fix(weight)
    model.objective.expr *= 1e3
    pyo.SolverFactory("scip_direct").solve(model, timelimit=20)
    expected = objective_of(case(kind)[1], np.abs(X) / 1.4, CRRA)
    assert pyo.value(model.objective) == pytest.approx(1e3 * expected, rel=1e-5)


def test_frontiers_tilts_and_their_reports(kind, tmp_path):
    arguments, law = case(kind)
    found = mvsk.frontier(problem_of(kind), 3)
    target = found.table.loc[1, "target"]
    assert target == pytest.approx((law[0].min() + law[0].max()) / 2)
    rows = [BUDGET, {"type": "eq", "fun": lambda w: law[0] @ w / target - 1}]
    expected = slsqp(lambda w: objective_of(law, w, (0, 3, 7, 14)), EQUAL, [(0, 1)] * 4, rows)
    assert found.table.loc[1, "objective"] == pytest.approx(expected, rel=1e-6)
    tilted = mvsk.tilt(**arguments, reference=HELD)
    before, after = (np.array(moments_of(law, w)) for w in (HELD, tilted.weights))
    assert tilted.delta == pytest.approx(
        ((after - before) * [1, -1, 1, -1] / abs(before)).min(), abs=1e-7
    )
    for name in ("r.json", "r.html"):
        mvsk.save(tilted, tmp_path / name)
    loaded = mvsk.load_result(tmp_path / "r.json")
    assert (loaded.estimate, loaded.intensities) == (tilted.estimate, tilted.intensities)
    assert tilted.estimate != "sample"


@pytest.mark.parametrize("seed", range(12))
def test_no_bound_exceeds_the_minimum_on_a_dense_grid(kind, seed):
    returns, grid = simulated(3, 14 + 2 * seed, seed, size=0.07), simplex_grid(3, 120)
    preference = [(1, 5, 100, 100), (0, 1, 21, 2), (1, 1, 50, 10), (0.1, 1, 10, 0)][seed % 4]
    constraints, grid = [
        ([], grid),
        ([mvsk.Bounds(upper=0.45)], grid[grid.max(axis=1) <= 0.45]),
        ([mvsk.Bounds(lower=0.15), mvsk.Budget(1.5)], 1.5 * grid[grid.min(axis=1) >= 0.1]),
    ][seed % 3]
    arguments, law = estimated(kind, returns)
    problem = mvsk.Problem(**arguments, preference=preference, constraints=constraints)
    lowest = objective_of(law, grid, preference).min()
    lowest += 1e-9 * abs(lowest)
    results = [mvsk.solve(problem), mvsk.solve(problem, "direct")]
    if kind in ("skew-t", "given"):
        assert {result.optimality for result in results} == {"local"}
        with pytest.raises(mvsk.InputError, match="This one has the estimate"):
            mvsk.solve(problem, certify=True)
    else:
        results.append(mvsk.solve(problem, "direct", certify=True))
        assert results[-1].optimality == "global"
    for result in results:
        assert result.lower_bound is None or result.lower_bound <= lowest
        assert result.optimality == "local" or above(result.objective, lowest) <= 1e-4
