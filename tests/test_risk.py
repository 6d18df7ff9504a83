import re

import numpy as np
import pytest

import mvsk_pyomo as mvsk
from laws import estimated, modified
from support import moments, numeric_jacobian, simulated

RETURNS, X = simulated(4, 50, seed=1), np.array([0.3, 0.5, -0.2, 0.4])
PROBLEM = mvsk.Problem(RETURNS)


def figures(w, level):
    earned = RETURNS.to_numpy() @ w
    wealth = np.cumprod(np.append(1, 1 + earned))
    cvar = min(a + np.maximum(-earned - a, 0).mean() / (1 - level) for a in -earned)
    tails = dict(
        zip(("modified_var", "modified_es"), modified(*moments(RETURNS, w), level), strict=True)
    )
    return tails | {
        "var": -np.quantile(earned, 1 - level),
        "cvar": cvar,
        "sharpe": earned.mean() / earned.std(ddof=1),
        "max_drawdown": (1 - wealth / np.maximum.accumulate(wealth)).max(),
    }


@pytest.mark.parametrize("level", [0.9, 0.95, 0.99])
def test_figures_and_contributions_follow_their_definitions(level):
    assert PROBLEM.risk(X, level) == pytest.approx(figures(X, level), rel=1e-10)
    parts = PROBLEM.contributions(X, level)
    for name in ("modified_var", "modified_es", "var", "cvar"):
        slopes = numeric_jacobian(lambda w, name=name: figures(w, level)[name], X)
        assert parts[name].tolist() == pytest.approx(X * slopes, abs=1e-8), name
    for name in ("mean", "volatility", "third_moment", "fourth_moment"):
        assert parts[name].sum() == pytest.approx(PROBLEM.moments(X)[name])


def test_a_result_has_them_at_its_goals_level_and_without_a_history_only_the_modified():
    result = mvsk.solve(mvsk.Problem(**estimated("given", RETURNS)[0], goal="modified-var:0.9"))
    assert result.risk["modified_var"] == pytest.approx(result.objective)
    assert np.isnan(result.risk["cvar"])


def test_the_summary_says_what_the_higher_moments_moved_and_fits_a_screen(command):
    returns = simulated(200, 60)
    returns.to_csv("r.csv", index=False)
    ours, theirs = (
        mvsk.solve(mvsk.Problem(returns, c, mvsk.Bounds(upper=0.02))).weights
        for c in ("crra:6", (1, 3, 0, 0))
    )
    out = command("solve", "r.csv", "--max-weight", "0.02")[1]
    assert f"moved {(ours - theirs).abs().sum() / 2:.1%} of the portfolio" in out
    assert re.search(r"95% ES, past / modified +-?\d", out)
    assert len(re.sub(r"weight of .*\n", "", out).splitlines()) < 45
