import numpy as np
import pytest
import sympy as sp

import mvsk_pyomo as mvsk
from mvsk_pyomo.goals.investors import parse_preference
from support import simulated

RETURNS = simulated(4, 25)


def test_crra_is_the_taylor_series_of_power_utility():
    r = sp.Symbol("r")
    series = sp.series((1 + r) ** -5 / -5, r, 0, 7)
    assert parse_preference("crra:6:6") == tuple(
        abs(float(series.coeff(r, k))) for k in range(1, 7)
    )
    assert mvsk.Problem(RETURNS).preference == (1, 3, 7, 14)


@pytest.mark.parametrize(
    "given", ["risk-averse", " 1, 10,1,10", [1, 10, 1, 10], np.array([1, 10, 1, 10])]
)
def test_ways_to_write_one_preference(given):
    assert parse_preference(given) == (1, 10, 1, 10)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ((1, -1, 1, 1), "nonnegative"),
        ((1, np.nan, 1, 1), "finite"),
        ("1,inf,1,1", "finite"),
        ((0, 0, 0, 0), "all zero"),
        ((1, 2, 3), "not four numbers"),
        ((1,) * 9, "not four numbers"),
        (6, "not four numbers"),
        ("1,2,x,4", "not four numbers"),
        ("risk-avers", "Did you mean 'risk-averse'"),
        ("crra:-1", "risk aversion"),
        ("crra:nan", "risk aversion"),
    ],
)
def test_bad_preferences_are_refused(given, message):
    with pytest.raises(mvsk.InputError, match=message):
        mvsk.Problem(RETURNS, given)
