import re

import numpy as np
import pytest

import mvsk_pyomo as mvsk
from support import moments, simplex_minimum, simulated

RETURNS = simulated(5, 60, seed=4)
GROUPS = {"x": ["A0", "A1"], "y": ["A2", "A3"], "z": ["A4"]}


def refusal(
    *constraints, error=mvsk.InfeasibleError, returns=RETURNS, preference="crra:6", **options
):
    with pytest.raises(error) as raised:
        mvsk.solve(mvsk.Problem(returns, preference, constraints), **options)
    return str(raised.value)


def numbers(text):
    return [float(found) for found in re.findall(r"-?\d+\.\d+(?:e-\d+)?", text)]


@pytest.mark.parametrize("method", ["auto", "bdca", "direct"])
@pytest.mark.parametrize(
    ("constraints", "message"),
    [
        ([mvsk.Bounds(lower=0.22)], "floors total 110% of a 100% budget"),
        ([mvsk.Bounds(upper=0.15)], "caps total 75% of a 100% budget"),
        ([mvsk.Bounds(lower={"A1": 0.5}, upper=0.3)], "floor on 'A1', 50%, is above its cap, 30%"),
        ([mvsk.Bounds(upper=0.3), mvsk.MaxAssets(3)], "at most 3 assets the caps total 90%"),
        ([mvsk.Bounds(lower=0.1), mvsk.MaxAssets(3)], "force 5 assets"),
        ([mvsk.Groups(GROUPS, lower=0.1), mvsk.MaxAssets(2)], "No choice of holdings"),
        ([mvsk.Bounds(upper=0.35), mvsk.MinHolding(0.34)], "No choice of holdings"),
    ],
)
def test_arithmetic_is_spelled_out(constraints, message, method):
    assert message in refusal(*constraints, method=method)


def test_a_mean_out_of_reach_comes_with_the_range():
    text = refusal(mvsk.Mean(target=0.5))
    assert "mean 0.5 is out of reach" in text
    assert numbers(text)[1:] == pytest.approx(
        [RETURNS.mean().min(), RETURNS.mean().max()], rel=5e-3
    )


def test_the_range_allows_for_the_other_constraints():
    means = np.sort(RETURNS.mean())
    text = refusal(mvsk.Mean(lower=0.5), mvsk.Bounds(upper=0.5))
    assert numbers(text)[1:] == pytest.approx([means[:2].mean(), means[-2:].mean()], rel=5e-3)


def test_a_volatility_out_of_reach_comes_with_the_least():
    least = simplex_minimum(RETURNS, (0, 1, 0, 0)) ** 0.5
    assert numbers(refusal(mvsk.Volatility(upper=0.001))) == pytest.approx([0.001, least], rel=5e-3)


def test_a_smallest_conflict_is_named_and_bystanders_are_not():
    text = refusal(
        mvsk.Volatility(upper=0.035),
        mvsk.Groups(GROUPS, lower={"x": 0.4, "y": 0.4, "z": 0.3}),
        lambda m: m.x["A4"] <= 0.1,
        mvsk.Bounds(upper=0.9),
    )
    assert "conflict: constraint 3 and group z." in text


def test_a_failed_local_search_is_not_called_infeasible():
    beyond = 1.2 * moments(RETURNS, np.eye(5))[2].max()
    assert "no proof" in refusal(mvsk.ThirdMoment(lower=beyond), error=mvsk.SolverError)


@pytest.mark.parametrize("method", ["auto", "direct", "bdca"])
@pytest.mark.parametrize(
    ("returns", "preference"),
    [(RETURNS, (1, 0, 0, 0)), (RETURNS, (1, 1, 1, 0)), (simulated(12, 6), "crra:6")],
    ids=["linear", "cubic", "more assets than periods"],
)
def test_an_unbounded_problem_is_named(returns, preference, method):
    options = {"returns": returns, "preference": preference, "method": method}
    assert "unbounded" in refusal(mvsk.Shorting(), error=mvsk.UnboundedError, **options)


def test_unlimited_shorting_has_its_closed_form_when_it_is_bounded():
    inverse, means = np.linalg.inv(6 * RETURNS.cov()), RETURNS.mean().to_numpy()
    expected = inverse @ (means + (1 - (inverse @ means).sum()) / inverse.sum())
    result = mvsk.solve(mvsk.Problem(RETURNS, (1, 3, 0, 0), [mvsk.Shorting()]))
    assert result.weights.tolist() == pytest.approx(expected, abs=1e-8)
    assert result.optimality == "global"


def test_holdings_under_unlimited_shorting_are_not_called_unbounded():
    rules, options = (mvsk.Shorting(), mvsk.MaxAssets(2)), {"returns": simulated(12, 6)}
    assert "Shorting(short=" in refusal(*rules, error=mvsk.InputError, **options)
