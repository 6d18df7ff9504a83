import numpy as np
import pytest

import mvsk_pyomo as mvsk
from support import moments, simulated, slsqp

BETTER = np.array([1, -1, 1, -1])


def gains(returns, weights, reference, steps=None):
    before = np.array(moments(returns, reference))
    return (
        BETTER * (moments(returns, weights) - before) / (np.abs(before) if steps is None else steps)
    )


def test_all_four_moments_improve_by_delta_within_the_tracking_error(stocks):
    r, equal = stocks.to_numpy(), np.full(20, 0.05)
    result = mvsk.tilt(stocks, tracking_error=0.002)
    assert result.status == "converged"
    assert gains(r, result.weights, equal).min() == pytest.approx(result.delta)
    assert (r @ (result.weights - equal)).std(ddof=1) <= 0.002 * (1 + 1e-8)
    rows = [
        {"type": "eq", "fun": lambda v: v[:20].sum() - 1},
        {"type": "ineq", "fun": lambda v: gains(r, v[:20], equal) - v[20]},
        {"type": "ineq", "fun": lambda v: 1 - moments(r, v[:20] - equal)[1] / 0.002**2},
    ]
    best = -slsqp(lambda v: -v[20], np.append(equal, 0), [(0, 1)] * 21, rows, unit=1)
    assert result.delta == pytest.approx(best, rel=1e-6)
    assert result.delta > 0.05


def test_own_steps_a_labelled_reference_and_other_constraints():
    returns, steps = simulated(6, 80), [1e-3, 1e-4, 1e-6, 1e-7]
    reference = dict.fromkeys(["A5", "A1", "A0", "A2", "A4"], 0.2)
    result = mvsk.tilt(returns, reference, steps=steps, constraints=[mvsk.Bounds(upper=0.25)])
    found = gains(returns, result.weights, np.array([0.2, 0.2, 0.2, 0, 0.2, 0.2]), steps)
    assert found.min() == pytest.approx(result.delta)
    assert result.delta > 0
    assert result.weights.max() <= 0.25


def test_a_reference_that_cannot_be_improved_comes_back():
    returns = simulated(6, 80)
    best = mvsk.solve(mvsk.Problem(returns)).weights
    result = mvsk.tilt(returns, best)
    assert result.delta == pytest.approx(0, abs=1e-8)
    assert result.weights.tolist() == pytest.approx(best.tolist(), abs=1e-4)
    with pytest.raises(mvsk.SolverError, match="as good as the reference"):
        mvsk.tilt(returns, best, constraints=[mvsk.Bounds(upper=0.17)])


def test_a_reference_in_percent_is_refused():
    with pytest.raises(mvsk.InputError, match="sums to 100"):
        mvsk.tilt(simulated(), {"A0": 60, "A1": 40})
