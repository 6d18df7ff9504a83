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
