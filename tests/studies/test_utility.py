import numpy as np
import pytest

import mvsk_pyomo as mvsk
from mvsk_pyomo.studies.walk_forward.utility import certainty_equivalent, lead
from support import simulated


@pytest.mark.parametrize(("preference", "aversion"), [("crra:3", 3), ((0, 1, 0, 1), 6)])
def test_a_backtest_scores_each_strategy_by_the_investors_utility(preference, aversion):
    walk = mvsk.backtest(mvsk.Problem(simulated(4, 70), preference), 30, 10)
    worth = ((1 + walk.returns) ** (1 - aversion)).mean() ** (1 / (1 - aversion)) - 1
    assert walk.summary["certainty_equivalent"].to_dict() == pytest.approx(worth.to_dict())
    ours = walk.summary.loc["MVSK"]
    assert ours["lead"] == pytest.approx(worth["MVSK"] - worth["equal weights"])
    assert ours["lead_low"] < ours["lead"] < ours["lead_high"]


def test_logarithmic_utility_and_ruin():
    assert certainty_equivalent(np.array([1.0, -0.5]), 1) == pytest.approx(0)
    assert certainty_equivalent(np.array([1.0, -1.0]), 6) == -1


def test_the_interval_has_the_width_that_theory_gives_and_allows_for_streaks():
    noise = 0.01 * np.random.default_rng(0).standard_normal(1000)

    def width(differences):
        found = lead(differences, np.zeros(len(differences)), 0)
        return found["lead_high"] - found["lead_low"]

    assert width(noise) == pytest.approx(2 * 1.96 * 0.01 / 1000**0.5, rel=0.15)
    assert width(np.repeat(noise[:250], 4)) > 1.6 * width(noise)
    assert lead(noise + 0.002, 0 * noise, 0)["lead_p_value"] < 0.01
    assert lead(noise - noise.mean(), 0 * noise, 0)["lead_p_value"] > 0.8


@pytest.mark.parametrize("periods", [20, 24, 60, 260])
def test_equally_good_strategies_seldom_seem_to_differ(periods):
    rng = np.random.default_rng(periods)
    market, own = (
        0.02 * rng.standard_t(4, (2000, 1, periods)),
        rng.standard_t(4, (2000, 2, periods)),
    )
    pairs = np.maximum(market + 0.01 * own, -0.6)
    assert 0.025 < np.mean([lead(*pair, 6.0)["lead_p_value"] < 0.05 for pair in pairs]) <= 0.07


def test_the_noise_of_a_lead_is_the_jackknifes_and_is_not_stated_after_ruin():
    ours, theirs = 0.05 * np.random.default_rng(1).standard_normal((2, 3000))
    left_out = [
        lead(*(np.delete(r, t) for r in (ours, theirs)), 6)["lead"] for t in range(0, 3000, 3)
    ]
    found = lead(ours, theirs, 6)
    error = np.std(left_out) * 3000**0.5
    assert found["lead_high"] - found["lead"] == pytest.approx(1.97 * error, rel=0.15)
    assert lead(ours, ours, 6)["lead_p_value"] == 1
    assert np.isnan(lead(np.append(ours[:30], -1), theirs[:31], 6)["lead_p_value"])
