"""Views, against skfolio's Black-Litterman and against the formula in dense matrices."""

import warnings

import numpy as np
import pandas as pd
import pytest

import mvsk_pyomo as mvsk
from mvsk_pyomo import View
from support import simulated

RETURNS = simulated(5, 90).set_axis(pd.date_range("2015-01-31", periods=90, freq="ME"))
VIEWS = [View("A0", 0.12, 0.7), View({"A1": 1, "A2": -0.5, "A3": -0.5}, 0.03, confidence=0.3)]
PICKS = np.array([[1, 0, 0, 0, 0], [0, 1, -0.5, -0.5, 0]])


def means(views, returns=RETURNS, **options):
    return mvsk.Problem(returns, views=views, **options).means


def test_views_move_the_sample_means_as_skfolios_do():
    from skfolio.prior import BlackLitterman, EmpiricalPrior

    written = ["A0 = 0.01", "A1 - 0.5 * A2 - 0.5 * A3 = 0.0025"]
    theirs = BlackLitterman(written, view_confidences=[0.7, 0.3], prior_estimator=EmpiricalPrior())
    expected = theirs.fit(RETURNS).return_distribution_.mu
    np.testing.assert_allclose(means(VIEWS)["final"], expected, rtol=1e-8)


@pytest.mark.parametrize(
    "options",
    [
        {"estimate": "shrinkage"},
        {"estimate": "skew-t"},
        {"estimate": mvsk.Weighted(half_life=30)},
        {"expected_returns": dict.fromkeys(RETURNS, 0.004)},
    ],
    ids=str,
)
def test_views_move_any_estimates_means_and_nothing_else(options):
    plain, moved = mvsk.Problem(RETURNS, **options), mvsk.Problem(RETURNS, views=VIEWS, **options)
    before, s = plain.means["final"].to_numpy(), plain.estimate.covariance()
    v, c = PICKS @ s @ PICKS.T, np.array([0.7, 0.3])
    pull = np.linalg.solve(v + np.diag(np.diag(v) * (1 - c) / c), [0.01, 0.0025] - PICKS @ before)
    np.testing.assert_allclose(moved.means["final"], before + s @ PICKS.T @ pull, rtol=1e-8)
    np.testing.assert_array_equal(moved.means["before_views"], before)
    x = np.full(5, 0.2)
    assert moved.moments(x).mean == pytest.approx(moved.means["final"].mean())
    assert moved.moments(x).fourth_moment == plain.moments(x).fourth_moment


@pytest.mark.parametrize("confidence", [0, 0.25, 1])
@pytest.mark.parametrize("asset", ["A2", "Cash", "Twin"])
def test_one_view_moves_its_own_mean_by_its_confidence(asset, confidence):
    returns = RETURNS.assign(Cash=0.001, Twin=RETURNS["A0"])
    final = means(View(asset, 0.002, confidence, annual=False), returns)["final"]
    assert final[asset] == pytest.approx(
        (1 - confidence) * returns[asset].mean() + confidence * 0.002
    )
    assert final["Twin"] == pytest.approx(final["A0"])


def test_certain_views_that_agree_hold_and_those_that_conflict_are_named():
    views = [View("A0", 0.05, 1), View("A4", 0.01, 1), View("A1", 0.03, 1)]
    final = 12 * means([*views, View({"A0": 1, "A1": -1}, 0.02, 1), views[0]])["final"]
    assert final[["A0", "A4", "A1"]].tolist() == pytest.approx([0.05, 0.01, 0.03])
    with pytest.raises(mvsk.InputError, match=r"cannot all hold: A0 = 5.00%.*A0 - A1") as refusal:
        means([*views, View({"A0": 1, "A1": -1}, 0.04, 1)])
    assert "A4" not in str(refusal.value)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: means([View("A9", 0.05)]), "The view A9 = 5.00%.*Unknown asset 'A9'"),
        (lambda: means(VIEWS, simulated(5)), "annual.*--periods-per-year"),
        (lambda: means({"A0": 0.05}), "a list of View"),
        (lambda: View("A0", 0.05, 50), "Write 50% as 0.5"),
        (lambda: View("A0", np.nan), "finite"),
        (lambda: View({"A0": 0}, 0.05), "a weight other than 0"),
        (lambda: View(["A0", "A1"], 0.05), "on one asset, or on a mix"),
    ],
)
def test_faulty_views_are_refused(make, message):
    with pytest.raises(mvsk.InputError, match=message):
        make()


@pytest.mark.parametrize(
    ("view", "options", "message"),
    [
        (View("A0", 5), {}, "Write 5% as 0.05"),
        (View("A0", 0.6, annual=False), {}, "Is it annual"),
        (View("A0", 0.05), {"goal": "variance"}, "which the goal variance ignores"),
    ],
)
def test_doubtful_views_get_a_warning(view, options, message):
    with pytest.warns(mvsk.DataWarning, match=message):
        means(view, **options)


def test_a_backtest_uses_the_views_in_each_window_and_warns_of_foresight():
    with pytest.warns(mvsk.DataWarning, match="the views.*later data"):
        walk = mvsk.backtest(mvsk.Problem(RETURNS, views=VIEWS), 60, 30)
    first = mvsk.solve(mvsk.Problem(RETURNS[:60], views=VIEWS)).weights
    np.testing.assert_allclose(walk.weights.iloc[0], first, atol=1e-7)


def test_a_view_that_is_magnified_gets_a_warning():
    twin = RETURNS["A0"] + 0.002 * RETURNS["A1"]
    gap = 12 * (twin - RETURNS["A0"]).mean()
    # The gap is A1 / 500, so half a point a year on it is 250 points on A1.
    with pytest.warns(mvsk.DataWarning, match=r"means of A1.* up to 500 times as far"):
        found = means(View({"B": 1, "A0": -1}, gap + 0.01), RETURNS.assign(B=twin))
    assert 12 * (found["final"] - found["sample"])["A1"] == pytest.approx(2.5, rel=1e-5)


def test_a_later_edit_to_a_view_reaches_no_problem():
    view = View({"A0": 1}, 0.05)
    problem = mvsk.Problem(RETURNS, views=view)
    view.assets["A0"] = -1
    assert problem.views[0].picks == {"A0": 1}


@pytest.mark.parametrize(("value", "words"), [(6, "decimals a year"), (0.005, "per period, leave")])
def test_annual_expected_returns_in_another_unit_get_their_own_remedy(value, words):
    given = dict.fromkeys(RETURNS, value)
    with pytest.warns(mvsk.DataWarning, match=words):
        mvsk.Problem(RETURNS, expected_returns=given, annual_expected_returns=True)
    with pytest.raises(mvsk.InputError, match="switch"):
        mvsk.Problem(RETURNS, expected_returns=given, annual_expected_returns="no")


def test_annual_expected_returns_are_divided_by_the_periods_of_a_year():
    annual = dict.fromkeys(RETURNS, 0.6)
    with warnings.catch_warnings(action="error"):
        problem = mvsk.Problem(
            RETURNS, expected_returns=dict.fromkeys(RETURNS, 0.06), annual_expected_returns=True
        )
    assert problem.expected_returns.tolist() == pytest.approx([0.005] * 5)
    with pytest.warns(mvsk.DataWarning, match="--annual-expected-returns"):
        mvsk.Problem(RETURNS, expected_returns=annual)
    with pytest.raises(mvsk.InputError, match="needs regular dates"):
        mvsk.Problem(simulated(5), expected_returns=annual, annual_expected_returns=True)
