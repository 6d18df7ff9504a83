"""What a problem would leave out of account is either used or named in a warning."""

import json
import os
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import mvsk_pyomo as mvsk
from support import simulated

RETURNS = simulated(5, 80)
NAMES = list(RETURNS.columns)


def warned(returns=RETURNS, **arguments):
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        mvsk.Problem(returns, **arguments)
    return " ".join(str(warning.message) for warning in seen)


@pytest.mark.parametrize("limit", [{"upper": 0.9}, {"lower": 0.2}, {"target": 0.7}])
def test_an_asset_without_a_loading_is_named(limit):
    betas = dict(zip(NAMES[:4], [1.2, 0.4, 0.8, 1.0], strict=True))
    assert "limit on beta: A4." in warned(constraints=mvsk.Exposure(betas, name="beta", **limit))
    assert not warned(constraints=mvsk.Exposure(betas | {"A4": 0}, **limit))


def test_a_spread_needs_no_loading_for_the_other_assets():
    assert not warned(constraints=mvsk.Exposure({"A0": 1, "A1": -1}, upper=0.1))
    assert "A2, A3, A4" in warned(constraints=mvsk.Exposure({"A0": 1, "A1": 0.6}, upper=0.1))


def test_an_asset_without_a_cost_rate_is_named():
    held, rates = dict.fromkeys(NAMES, 0.2), dict.fromkeys(NAMES[1:], 0.001)
    costs = mvsk.TransactionCosts(rate=rates)
    assert "no cost: A0." in warned(constraints=costs, current=held)
    assert not warned(constraints=mvsk.TransactionCosts(rate=rates | {"A0": 0}), current=held)


@pytest.mark.parametrize("per_year", [252, 52, 12])
@pytest.mark.parametrize(
    ("asset", "annual"), [("Cash", 0.03), ("Bond", 0.04), ("Stock", 0.08), ("Stock", -0.06)]
)
def test_one_annual_forecast_is_named(per_year, asset, annual):
    means = pd.Series({"Cash": 0.02, "Bond": 0.03, "Stock": 0.07, "Fund": 0.06, "Mine": 0.09})
    noise = np.random.default_rng(3).normal(size=(400, 5)) * [0.002, 0.05, 0.2, 0.15, 0.35]
    returns = means / per_year + pd.DataFrame(noise - noise.mean(0), columns=means.index) / (
        per_year**0.5
    )
    views = 2 * means / per_year
    assert "not annual" not in warned(returns, expected_returns=views)
    views[asset] = annual
    assert f"sample means: {asset} ({annual:.2%} against" in warned(returns, expected_returns=views)


def tail_loss(returns, p, weights, level):
    loss = -returns.to_numpy() @ np.asarray(weights)
    return min(v + p @ np.maximum(loss - v, 0) / (1 - level) for v in loss)


def linear_program(returns, p, level, cap=None):
    """The highest mean under the cap, negated, or with no cap the least CVaR."""
    r, (periods, n) = returns.to_numpy(), returns.shape
    cvar = np.concatenate([np.zeros(n), [1], p / (1 - level)])
    return linprog(
        cvar if cap is None else np.pad(-p @ r, (0, periods + 1)),
        np.vstack([np.hstack([-r, -np.ones((periods, 1)), -np.eye(periods)]), cvar]),
        np.append(np.zeros(periods), 1 if cap is None else cap),
        [np.pad(np.ones(n), (0, periods + 1))],
        [1],
        [(0, None)] * n + [(None, None)] + [(0, None)] * periods,
    ).fun


@pytest.mark.parametrize("periods", [80, 320])  # the longer history is solved in rounds
@pytest.mark.parametrize(("half_life", "level"), [(None, 0.9), (None, 0.999), (15, 0.95)])
def test_a_weighted_cap_on_cvar_agrees_with_a_linear_program(periods, half_life, level):
    returns = simulated(5, periods, seed=4)
    p = np.random.default_rng(5).integers(0, 6, periods).astype(float)  # some periods have none
    estimate = mvsk.Weighted(half_life) if half_life else mvsk.Weighted(probabilities=p)
    p = 2 ** (np.arange(periods) / half_life) if half_life else p
    p = p / p.sum()
    cap = 1.05 * linear_program(returns, p, level)
    limit = mvsk.CVaR(cap, level, weighted=True)
    result = mvsk.solve(mvsk.Problem(returns, (1, 0, 0, 0), limit, estimate=estimate))
    assert result.objective == pytest.approx(linear_program(returns, p, level, cap), rel=1e-5)
    row = result.constraints.loc[f"CVaR at {100 * level:g}%, weighted"]
    assert row["value"] == pytest.approx(tail_loss(returns, p, result.weights, level), rel=1e-9)
    assert row["value"] == pytest.approx(cap, rel=1e-5)


def test_a_weighted_cap_takes_the_probabilities_of_each_window():
    p = np.random.default_rng(6).uniform(1, 9, 80)
    limit, estimate = mvsk.CVaR(0.1, 0.8, weighted=True), mvsk.Weighted(probabilities=p)
    whole = mvsk.Problem(RETURNS, constraints=limit, estimate=estimate).instance
    assert whole.constraints[0].counts == pytest.approx(p / p.mean())
    window = whole.in_window(slice(20, 70), None, whole.constraints)
    assert window.constraints[0].counts == pytest.approx(p[20:70] / p[20:70].mean())


@pytest.mark.parametrize("estimate", [mvsk.Weighted(40), mvsk.Weighted(None, np.arange(1, 81))])
def test_a_cap_on_cvar_asks_whether_it_is_weighted(estimate):
    assert "weighted=True" in warned(constraints=mvsk.CVaR(0.05), estimate=estimate)
    for said in (True, False):
        assert not warned(constraints=mvsk.CVaR(0.05, weighted=said), estimate=estimate)


def test_a_weighted_cap_needs_probabilities_and_a_switch():
    assert not warned(constraints=mvsk.CVaR(0.05))
    assert "no probabilities" in warned(constraints=mvsk.CVaR(0.05, weighted=True))
    with pytest.raises(mvsk.InputError, match="without quotes"):
        mvsk.CVaR(0.05, weighted="false")


def test_a_weighted_cap_is_read_from_a_file_and_saved(command, save):
    path = save("[cvar]\nupper = 0.08\nweighted = true\n", "cap.toml")
    data = save(RETURNS.to_csv(index=False))
    flags = "--half-life", 30, "--constraints", path, "--output", "saved.json"
    assert command("solve", data, *flags)[0] == 0
    saved, p = json.loads(path.with_name("saved.json").read_text()), 2 ** (np.arange(80) / 30)
    values = {row["constraint"]: row["value"] for row in saved["constraints"]}
    expected = tail_loss(RETURNS, p / p.sum(), list(saved["weights"].values()), 0.95)
    assert values["CVaR at 95%, weighted"] == pytest.approx(expected)


@pytest.mark.parametrize("text", ["", "# [bounds]\n", "format_version = 1\n", "exposure = []\n"])
def test_a_file_without_a_constraint_gets_a_warning(save, text):
    with pytest.warns(mvsk.DataWarning, match="limits.toml holds no constraint"):
        assert mvsk.read_constraints(save(text, "limits.toml")) == []


@pytest.mark.parametrize(
    "table",
    [
        '[turnover]\nupper = 0.1\ncurrent = "D:\\Funds\\held.csv"\n',
        '[turnover]\nupper = 0.1\ncurrent = "funds\\today.csv"\n',
        "[turnover]\nupper = 0.1\ncurrent = funds\\held.csv\n",
        '[turnover]\nupper = 0.1\ncurrent = "funds\\"',
        '[groups]\nupper = 0.4\nmembers = { file = "maps\\regions.csv", column = "Region" }\n',
        '[tracking_error]\nupper = 0.1\nbenchmark = { file = "indices\\nikkei.csv" }\n',
        pytest.param(
            "[exposure]\nupper = 1\nloadings = 'risk\\betas.csv'\n",
            marks=pytest.mark.skipif(os.sep == "\\", reason="The path is right on Windows."),
        ),
    ],
)
def test_a_backslash_in_a_path_is_named_as_the_cause(save, table):
    with pytest.raises(mvsk.InputError, match=r"[Aa] backslash"):
        mvsk.read_constraints(save(table, "limits.toml"))


def test_a_backslash_elsewhere_is_not_blamed(save):
    text = "[turnover]\ncurrent = 'a\\b.csv'\nupper = 20%\n"
    with pytest.raises(mvsk.InputError, match=r"write 20% as 0\.2"):
        mvsk.read_constraints(save(text, "limits.toml"))


def test_a_weighted_cap_holds_for_ideals_whose_tails_differ_in_length():
    returns, estimate = simulated(4, 210), mvsk.Weighted(half_life=40)
    cap = mvsk.CVaR(0.065, weighted=True)
    result = mvsk.solve(mvsk.Problem(returns, constraints=[cap], estimate=estimate, goal="pgp"))
    p = 0.5 ** (np.arange(210)[::-1] / 40)
    losses, p = -(returns @ result.weights).to_numpy(), p / p.sum()
    assert min(v + p @ np.maximum(losses - v, 0) / 0.05 for v in losses) <= 0.065 + 1e-9
