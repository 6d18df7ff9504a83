"""A problem keeps what it was given, whatever happens to the user's tables afterwards."""

import numpy as np
import pandas as pd
import pytest

import mvsk_pyomo as mvsk

NAMES = list("ABCD")


def draws():
    return np.random.default_rng(5).normal([0.012, 0.006, 0.004, 0.002], 0.02, (80, 4))


@pytest.mark.parametrize("wrap", [lambda x: x, lambda x: pd.DataFrame(x, copy=False)])
def test_the_risk_is_that_of_the_returns_that_were_solved(wrap):
    values = draws()
    result = mvsk.solve(mvsk.Problem(wrap(values), constraints=mvsk.Bounds(upper=0.4)))
    values[:10] = -0.2
    losses = np.sort(-draws() @ result.weights.to_numpy())
    assert result.risk["cvar"] == pytest.approx(losses[-4:].mean())


def test_the_tables_that_a_problem_hands_out_can_be_edited():
    problem = mvsk.Problem(draws(), expected_returns=pd.Series([0.01, 0.005, 0.004, 0.003]))
    stressed, means = problem.returns, problem.expected_returns
    stressed.iloc[0], means.iloc[0] = -0.2, 0.0
    assert np.array_equal(problem.returns, draws())
    assert problem.expected_returns.iloc[0] == 0.01


@pytest.mark.parametrize("table", [dict, pd.Series])
def test_tables_inside_constraints_are_copied(table):
    members, caps = table({"first": ["A"]}), table({"first": 0.3})
    loadings, current = table({"B": 2.0}), table({"D": 1.0})
    rules = [mvsk.Groups(members, upper=caps), mvsk.Exposure(loadings, upper=0.4)]
    problem = mvsk.Problem(
        pd.DataFrame(draws(), columns=NAMES),
        (1, 0.001, 0, 0),
        rules,
        pd.Series([0.004, 0.003, 0.002, 0.001], NAMES),
        current=current,
    )
    members["first"].append("C")
    caps["first"], loadings["B"], current["D"] = 0.9, 1.0, 0.5
    assert mvsk.solve(problem).weights.tolist() == pytest.approx([0.3, 0.2, 0.5, 0], abs=1e-6)
    assert problem.current["D"] == 1.0


def test_a_backtest_uses_the_probabilities_as_they_were():
    chances = np.linspace(1, 2, 80)
    edited, kept = (
        mvsk.Problem(draws(), "risk-averse", estimate=mvsk.Weighted(probabilities=p))
        for p in (chances, chances.copy())
    )
    chances[:30] = 40
    pd.testing.assert_frame_equal(*(mvsk.backtest(p, 60, 20).weights for p in (edited, kept)))
