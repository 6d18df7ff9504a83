import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mvsk_pyomo as mvsk
from support import objective, simulated, tensors

RETURNS, X = simulated(4, 25), np.array([0.1, 0.5, -0.2, 0.6])


def test_moments_equal_the_brute_force_tensors():
    mu, sigma, s, k = tensors(RETURNS)
    found = mvsk.Problem(RETURNS).moments(X)
    expected = [mu @ X, sigma @ X @ X, s @ X @ X @ X, k @ X @ X @ X @ X]
    assert list(found.values())[:4] == pytest.approx(expected, rel=1e-12)
    assert found.skewness == pytest.approx(stats.skew(RETURNS @ X))
    assert found["excess_kurtosis"] == pytest.approx(stats.kurtosis(RETURNS @ X))
    assert found.volatility == pytest.approx((RETURNS @ X).std())


def test_value_gradient_and_hessian_equal_the_tensors():
    mu, sigma, s, k = tensors(RETURNS)
    f, sx, kxx = mvsk.Problem(RETURNS).estimate.objective((2, 3, 5, 7)), s @ X, k @ X @ X
    assert f.value(X) == pytest.approx(-2 * mu @ X + X @ (3 * sigma - 5 * sx + 7 * kxx) @ X)
    assert f.gradient(X) == pytest.approx(-2 * mu + (6 * sigma - 15 * sx + 28 * kxx) @ X)
    assert f.hessian(X) == pytest.approx(6 * sigma - 30 * sx + 84 * kxx)


def test_moments_past_the_fourth():
    preference = (1, 2, 3, 4, 50, 600, 7000, 80000)
    found = mvsk.Problem(RETURNS, preference).objective(X)
    assert found == pytest.approx(objective(RETURNS, X, preference), rel=1e-12)


def test_comoments_equal_the_kronecker_form_and_the_independent_entries():
    a = (RETURNS - RETURNS.mean()).to_numpy()
    s = np.mean([np.kron(np.outer(r, r), r) for r in a], axis=0)
    k = np.mean([np.kron(np.kron(np.outer(r, r), r), r) for r in a], axis=0)
    assert mvsk.coskewness(RETURNS) == pytest.approx(s)
    assert mvsk.cokurtosis(RETURNS) == pytest.approx(k)
    entries, whole = mvsk.cokurtosis(RETURNS, independent=True), tensors(RETURNS)[3]
    indices = itertools.combinations_with_replacement(range(4), 4)
    assert entries.to_dict() == pytest.approx(
        {tuple(f"A{i}" for i in at): whole[at] for at in indices}
    )
    assert len(mvsk.coskewness(RETURNS, independent=True)) == 20


@pytest.mark.parametrize("independent", [False, True])
def test_comoments_that_would_not_fit_are_refused(independent):
    with pytest.raises(mvsk.InputError, match="past the limit"):
        mvsk.cokurtosis(simulated(1000, 10), independent=independent)


@pytest.mark.parametrize(("c3", "convex"), [(1.64, True), (1.69, False)])
def test_convexity_changes_where_3b2_passes_8aq(c3, convex):
    assert (3 * (c3 / 25) ** 2 <= 8 / 24 / 25) == convex
    assert mvsk.Problem(RETURNS).estimate.objective((1, 1, c3, 1)).convex == convex


def test_a_problem_is_immutable_and_keeps_its_own_data():
    values = RETURNS.to_numpy(copy=True)
    problem = mvsk.Problem(values)
    before = problem.objective(X)
    values[:] = 0
    assert problem.objective(X) == before
    with pytest.raises(AttributeError):
        problem.preference = (1, 1, 1, 1)


def test_expected_returns_replace_the_means_and_nothing_else():
    views = pd.Series([0.04, 0.03, 0.02, 0.01], RETURNS.columns[::-1])
    expected = objective(RETURNS, X, (0, 3, 7, 14)) - X @ [0.01, 0.02, 0.03, 0.04]
    assert mvsk.Problem(RETURNS, expected_returns=views).objective(X) == pytest.approx(expected)
    with pytest.raises(mvsk.InputError, match="lacks 1 of the assets, 'A0'"):
        mvsk.Problem(RETURNS, expected_returns=views.drop("A0"))
