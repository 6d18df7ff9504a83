"""Seeded markets with cash, a duplicate or a perfect hedge, under any budget and any shorting.

Linear programs of the test's own say whether a best portfolio exists. A refusal passes only where
none does. Set MVSK_TRIALS for more trials.
"""

import os

import numpy as np
import pytest
from scipy.optimize import linprog, minimize

import mvsk_pyomo as mvsk
from support import objective, simulated

SEEDS = range(*map(int, os.environ.get("MVSK_TRIALS", "24").split(":")))
PREFERENCE, RATE = (1, 3, 7, 14), 0.002
COLUMNS = {
    "plain": lambda first, gain: first[::-1] + gain,
    "cash": lambda first, gain: np.full(len(first), RATE + gain),
    "duplicate": lambda first, gain: first + max(gain, 0),
    "hedge": lambda first, gain: 2 * (RATE + gain) - first,
}

pytestmark = pytest.mark.filterwarnings("ignore::mvsk_pyomo.DataWarning")


def riskless_gain(r, budget, floor):
    """The most that a mix without risk earns above the rate."""
    rows, limits = np.vstack([r - r.mean(axis=0), np.ones(4)]), np.append(np.zeros(len(r)), budget)
    found = linprog(-r.mean(axis=0), A_eq=rows, b_eq=limits, bounds=(max(floor, -100), 100))
    return -found.fun - budget * RATE if found.success else -np.inf


def has_a_best(r, goal, budget, floor):
    arbitrage = np.isinf(floor) and riskless_gain(r, 0, floor) > 1e-9
    if goal is None or arbitrage:
        return not arbitrage
    if riskless_gain(r, budget, floor) > 1e-9:
        return False
    if np.isfinite(floor):
        return True
    if budget == 0:
        return False  # the scale is open
    if riskless_gain(r, budget, floor) > -np.inf:
        return False  # borrowing below the rate gains less and less, as it grows
    return np.linalg.lstsq(np.cov(r.T), r.mean(axis=0) - RATE)[0].sum() > 0


@pytest.mark.parametrize("seed", SEEDS)
def test_a_degenerate_market(seed):
    rng, kind = np.random.default_rng(seed), list(COLUMNS)[seed % 4]
    r = simulated(4, 40, int(rng.integers(1000))).to_numpy(copy=True)
    r[:, 3] = COLUMNS[kind](r[:, 0], gain := rng.choice([-0.001, 0.001]))
    floor, goal = rng.choice([0, -0.3, -np.inf]), [None, f"sharpe:{12 * RATE}"][seed // 4 % 2]
    budget = int(rng.integers(2)) if floor else 1
    rules = [mvsk.Budget(budget), mvsk.Shorting() if np.isinf(floor) else mvsk.Bounds(lower=floor)]
    problem = mvsk.Problem(r, PREFERENCE, rules, goal=goal, periods_per_year=12)
    words = kind, gain, floor, budget, goal
    if not has_a_best(r, goal, budget, floor):
        with pytest.raises(mvsk.UnboundedError):
            mvsk.solve(problem)
        return

    def score(w):
        if goal is None:
            return objective(r, w, PREFERENCE)
        return (budget * RATE - (r @ w).mean()) / max((r @ w).std(ddof=1), 1e-7)

    result = mvsk.solve(problem)
    w = result.weights.to_numpy()
    assert (result.status, w.sum()) == ("converged", pytest.approx(budget, abs=1e-8)), words
    assert w.min() >= floor, words
    assert result.objective == pytest.approx(score(w), rel=1e-6, abs=1e-10), words
    size = max(abs(result.objective), 1e-4)
    for start in rng.dirichlet(np.ones(4), 3) + (budget - 1) / 4:
        other = minimize(
            lambda x: score(x) / size,
            start,
            method="SLSQP",
            bounds=[(floor, None)] * 4,
            constraints={"type": "eq", "fun": lambda x: x.sum() - budget},
        ).x
        if result.optimality == "global" and abs(other.sum() - budget) < 1e-9:
            assert result.objective <= score(other) + 1e-4 * size, words
