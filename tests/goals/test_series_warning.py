"""A crra preference says when its four moments are far from its exact utility."""

import numpy as np
import pandas as pd
import pytest

import mvsk_pyomo as mvsk
from support import simulated

_RNG = np.random.default_rng(1)
# Like coins by the month: most returns are ordinary, and a few are several hundred percent.
WILD = pd.DataFrame(np.expm1(_RNG.normal(0, 0.12, (90, 4)) + 1.5 * (_RNG.random((90, 4)) < 0.04)))
WILD[4] = _RNG.normal(0.003, 0.01, 90)


def notes(returns, preference="crra:3", **arguments):
    result = mvsk.solve(mvsk.Problem(returns, preference, periods_per_year=12, **arguments))
    return result, [note for note in result.notes if "utility:" in note]


def test_the_warning_states_both_certainty_equivalents():
    with pytest.warns(mvsk.DataWarning, match="Use the goal utility:3"):
        result, (note,) = notes(WILD)
    exact = mvsk.solve(mvsk.Problem(WILD, goal="utility:3"))
    for x in (result.weights, exact.weights):
        assert f"{12 * (((1 + WILD @ x) ** -2).mean() ** -0.5 - 1):.1%} a year" in note


@pytest.mark.parametrize(
    "arguments",
    [{"estimate": mvsk.Shrinkage(0.5, means=False)}, {"constraints": mvsk.MaxAssets(3)}],
)
def test_other_estimates_and_limits_warn_too(arguments):
    with pytest.warns(mvsk.DataWarning, match="Use the goal utility:3"):
        notes(WILD, **arguments)


@pytest.mark.filterwarnings("ignore::mvsk_pyomo.DataWarning")
def test_no_false_alarm(stocks):
    assert not notes(simulated())[1]
    assert not notes((1 + stocks).resample("ME").prod() - 1, "crra:6")[1]
    assert not notes(WILD, "1,10,1,10")[1]  # which stands for no utility
    assert not notes(WILD, constraints=mvsk.Bounds(lower={4: 0.99}))[1]  # so nothing is lost
