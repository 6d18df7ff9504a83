import json

import numpy as np
import pandas as pd
import pytest

import mvsk_pyomo as mvsk
from support import simulated

RETURNS = simulated(4, 40)
GIVEN = {
    "mean": RETURNS.mean(),
    "covariance": RETURNS.cov(),
    "coskewness": mvsk.coskewness(RETURNS),
    "cokurtosis": mvsk.cokurtosis(RETURNS),
}
BEST = mvsk.solve(mvsk.Problem(RETURNS, "crra:20")).weights
ENTRIES = mvsk.cokurtosis(RETURNS, independent=True)


def solved(preference="crra:20", **changes):
    return mvsk.solve(mvsk.Problem(mvsk.CoMoments(**GIVEN | changes), preference))


@pytest.mark.parametrize(
    "changes",
    [
        {"mean": RETURNS.mean().to_numpy()[:, None]},
        {"mean": RETURNS.mean().to_dict(), "covariance": RETURNS.cov().to_numpy()},
        {"coskewness": pd.DataFrame(GIVEN["coskewness"], range(1, 5))},
        {"cokurtosis": GIVEN["cokurtosis"].reshape(4, 4, 4, 4)},
        {"cokurtosis": ENTRIES[::-1]},
        {"cokurtosis": ENTRIES.to_numpy()[:, None]},
    ],
)
def test_each_layout_gives_the_samples_portfolio(changes):
    assert solved(**changes).weights.to_dict() == pytest.approx(BEST.to_dict(), abs=1e-8)


def lopsided():
    coskewness = GIVEN["coskewness"].copy()
    coskewness[0, 6] += 1e-5
    return coskewness


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"coskewness": GIVEN["cokurtosis"]}, r"shape \(4, 16\), not \(4, 64\)"),
        ({"coskewness": lopsided()}, r"not symmetric: its entry for \(A0, A1, A2\)"),
        ({"mean": RETURNS.mean()[::-1]}, "same order"),
        ({"covariance": RETURNS.cov() - 0.01 * np.eye(4)}, "negative variance"),
        ({"cokurtosis": GIVEN["cokurtosis"] * np.nan}, "missing or infinite"),
        ({"covariance": 52 * RETURNS.cov()}, "No returns have the moments of 'A0'"),
        ({"covariance": RETURNS.cov().reset_index()}, "index_col=0"),
    ],
)
def test_mistakes_are_named(changes, message):
    with pytest.raises(mvsk.InputError, match=message):
        solved(**changes)


def test_standardized_moments_get_a_warning():
    with pytest.warns(mvsk.DataWarning, match="not standardized"):
        solved(cokurtosis=GIVEN["cokurtosis"] / RETURNS.var().mean() ** 2)


def test_tensors_of_no_distribution_are_not_taken_to_be_convex():
    fourth = GIVEN["cokurtosis"].reshape(4, 4, 4, 4).copy()
    for index in np.ndindex(fourth.shape):
        fourth[index] += 0.01 * (sorted(index) == [0, 0, 1, 1])
    assert solved().optimality == "global"
    assert solved(cokurtosis=fourth).optimality == "local"


def test_what_needs_a_history_is_refused():
    with pytest.raises(mvsk.InputError, match="needs a history of returns"):
        mvsk.backtest(solved().problem, 20)
    with pytest.raises(mvsk.InputError, match="CoMoments have none"):
        mvsk.Problem(mvsk.CoMoments(**GIVEN), estimate="shrinkage")


@pytest.mark.parametrize("writer", ["R", "pandas", "numpy"])
def test_from_four_files(command, writer):
    for name, table in GIVEN.items():
        frame = pd.DataFrame(table)
        if writer == "numpy":
            np.savetxt(name, frame)
        elif writer == "R" and name in ("coskewness", "cokurtosis"):
            columns = [f"V{j + 1}" for j in frame]
            frame.set_axis(range(1, 5)).set_axis(columns, axis=1).to_csv(name, quoting=2)
        else:
            frame.to_csv(name)
    code, out, _ = command(
        "solve",
        *GIVEN,
        "--estimate",
        "co-moments",
        "--preference",
        "crra:20",
        "--json",
        "--plot",
        "p.png",
    )
    weights = json.loads(out)["weights"]
    assert (code, list(weights.values())) == (0, pytest.approx(BEST.tolist(), abs=1e-8))
    assert writer == "numpy" or list(weights) == list(RETURNS)
