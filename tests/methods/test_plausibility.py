"""Inputs and answers that cannot be what was meant, and searches that need short starts."""

import itertools

import numpy as np
import pytest
from scipy.stats import kurtosis

import mvsk_pyomo as mvsk
from support import above, objective, simulated

RETURNS = simulated(5, 60)
NEUTRAL = [mvsk.Budget(0), mvsk.Shorting(gross=2)]


@pytest.mark.parametrize(
    "make",
    [
        lambda held: mvsk.Turnover(upper=0.2, current=held),
        lambda held: mvsk.TransactionCosts(rate=0.001, current=held),
        lambda held: mvsk.TrackingError(benchmark=held, upper=0.01),
    ],
)
def test_holdings_that_are_not_weights(make):
    for held in ({"A0": 60, "A1": 40}, {"A0": 5e4, "A1": -5e4}):
        with pytest.raises(mvsk.InputError, match="not money, shares or percent"):
            mvsk.Problem(RETURNS, constraints=[make(held)])
    with pytest.warns(mvsk.DataWarning, match="total 3.5"):
        mvsk.Problem(RETURNS, constraints=[make({"A0": 2, "A1": 1.5})])
    levered = mvsk.Problem(RETURNS, constraints=[make({"A0": 2, "A1": 1.5}), mvsk.Budget(3)])
    assert len(levered.notes) == 1


@pytest.mark.parametrize(
    ("returns", "preference", "constraints", "message"),
    [
        (RETURNS, "crra:6", [mvsk.Budget(0)], "empty.*Shorting"),
        (RETURNS, (0, 1, 0, 1), NEUTRAL, "empty.*floor on the Mean"),
        (simulated(30, 20), (0, 1, 0, 0), [mvsk.Shorting()], "fitted to noise"),
        (simulated(300, 10), (0, 1, 0, 0), [], "fitted to noise"),
    ],
)
def test_an_answer_that_cannot_be_meant_gets_a_warning(returns, preference, constraints, message):
    with pytest.warns(mvsk.DataWarning, match=message) as caught:
        result = mvsk.solve(mvsk.Problem(returns, preference, constraints))
    assert result.notes[-1] == str(caught[-1].message)


def test_cash_is_riskless_without_a_warning():
    assert len(mvsk.solve(mvsk.Problem(RETURNS.assign(cash=0.001), (0, 1, 0, 0))).notes) == 1


def test_a_cap_on_kurtosis_is_not_met_by_holding_only_cash():
    returns = RETURNS.assign(cash=0.0043)
    cap = kurtosis(returns @ mvsk.solve(mvsk.Problem(returns, "crra:40")).weights) - 0.3
    result = mvsk.solve(mvsk.Problem(returns, "crra:40", [mvsk.ExcessKurtosis(upper=cap)]))
    assert (result.status, kurtosis(returns @ result.weights)) == ("converged", pytest.approx(cap))


@pytest.mark.parametrize("seed", range(12))
def test_no_neutral_book_loses_to_a_pair_trade(seed):
    returns = simulated(9, 30, seed, size=0.06)
    preference = [(1, 1, 20, 1), (1, 2, 40, 30)][seed % 2]
    pairs = np.array([a - b for a, b in itertools.permutations(np.eye(9), 2)])
    result = mvsk.solve(mvsk.Problem(returns, preference, NEUTRAL))
    assert above(result.objective, objective(returns, pairs, preference).min()) <= 1e-9
