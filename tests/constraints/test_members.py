"""A group's members in every form: each is understood, or refused."""

import numpy as np
import pandas as pd
import pytest

import mvsk_pyomo as mvsk
from support import above, objective, simulated, slsqp

RETURNS, PREFERENCE = simulated(4, 40, seed=2), (1, 3, 7, 14)
NUMBERED = RETURNS.set_axis(range(4), axis=1)
SHARES = {"A1": 0.25, "A3": 0.5}


def solved(members, returns=RETURNS, **limits):
    return mvsk.solve(mvsk.Problem(returns, PREFERENCE, [mvsk.Groups(members, **limits)]))


@pytest.mark.parametrize(
    ("members", "loadings"),
    [
        (lambda: SHARES, [0, 0.25, 0, 0.5]),
        (lambda: pd.Series(SHARES), [0, 0.25, 0, 0.5]),
        (lambda: {"A0": False, "A1": True, "A3": np.True_}, [0, 1, 0, 1]),
        (lambda: pd.Series([False, True, False, True], RETURNS.columns), [0, 1, 0, 1]),
        (lambda: pd.Series([0, 1, 0, 1], RETURNS.columns), [0, 1, 0, 1]),
        (lambda: pd.Series(["A1", "A3"]), [0, 1, 0, 1]),
        (lambda: (asset for asset in SHARES), [0, 1, 0, 1]),
        (lambda: np.array(["A1", "A3", "A1"]), [0, 1, 0, 1]),
    ],
    ids=["dict", "series", "flags", "mask", "ones", "names", "generator", "array"],
)
def test_each_asset_counts_by_its_share(members, loadings):
    floor = 0.9 * max(loadings)
    rows = [
        {"type": "eq", "fun": lambda w: w.sum() - 1},
        {"type": "ineq", "fun": lambda w: w @ loadings - floor},
    ]
    least = slsqp(lambda w: objective(RETURNS, w, PREFERENCE), np.full(4, 0.25), [(0, 1)] * 4, rows)
    result = solved({"g": members()}, lower=floor)
    assert above(result.objective, least) == pytest.approx(0, abs=1e-6)
    assert result.constraints.loc["group g", "value"] == pytest.approx(result.weights @ loadings)


def test_numbers_may_name_assets_and_groups():
    expected = pytest.approx(solved({"g": ["A2", "A3"]}, lower=0.9).objective)
    assert solved({"g": pd.Series([2, 3])}, NUMBERED, lower=0.9).objective == expected
    assert (
        solved({"A0": np.nan, "A1": " ", "A2": 45.0, "A3": 45.0}, lower=0.9).objective == expected
    )
    assert solved({"A2": 6.4, "A3": 6.4}, lower={6.4: 0.9}).objective == expected


def test_shares_in_a_file_beside_a_dotted_name(save):
    returns = RETURNS.rename(columns={"A3": "BRK.B"})
    path = save("[groups]\nmembers.g = { A1 = 0.25, BRK.B = 1 }\nlower = 0.9", "limits.toml")
    weights = mvsk.solve(mvsk.Problem(returns, PREFERENCE, mvsk.read_constraints(path))).weights
    assert 0.25 * weights["A1"] + weights["BRK.B"] == pytest.approx(0.9)


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"g": {"A1": 25}}, "from 0 to 1, not 25"),
        ({"g": {"A1": -0.2}}, "from 0 to 1"),
        ({"g": {"A1": "yes"}}, "from 0 to 1"),
        ({"g": pd.Series({"A1": np.nan})}, "finite number"),
        ({"g": [False, True, False, True]}, "mask with no labels"),
        ({"g": [["A1", "A2"]]}, "is not an asset"),
        ({"g": pd.DataFrame([SHARES])}, "whole table"),
        ({"g": ["A1"], "h": None}, "no list of members"),
        (pd.DataFrame({"g": SHARES}), r"dict\(table.items\(\)\)"),
        (SHARES, "looks like a share"),
        ({"A1": "0.25", "A3": "50%"}, "looks like a share"),
        ({"A1": True, "A3": False}, "looks like a share"),
        ({"A0": "Real estate", "A1": "real  Estate "}, "differ only in case, spacing"),
        ({"tech": ["A0"], "Tech": ["A1"]}, "differ only in case, spacing"),
    ],
)
def test_the_rest_is_refused(members, message):
    with pytest.raises(mvsk.InputError, match=message):
        solved(members, upper=0.9)


@pytest.mark.parametrize("members", [[0, 1, 0, 1], pd.Series([0, 1, 0, 1])])
def test_ones_and_zeros_are_not_taken_for_numbered_assets(members):
    with pytest.raises(mvsk.InputError, match=r"mask|assets or shares"):
        solved({"g": members}, NUMBERED, upper=0.9)
