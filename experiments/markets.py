"""Simulated markets of stocks, bonds and cash, whose true distribution is known."""

import numpy as np

import mvsk_pyomo as mvsk
from mvsk_solvers.arrays import Array

_CASH = 0.0017  # a month
_TRUTH = 10_000  # periods that stand for the distribution itself


def market(stocks: int, bonds: int, per_year: int, seed: int) -> Array:
    """The equally likely outcomes of a market. Every shock is skewed to the downside."""
    rng, n, months = np.random.default_rng(seed), stocks + bonds, 12 / per_year

    def shocks(count: int) -> Array:
        drawn = rng.standard_normal((_TRUTH, count)) - 0.8 * rng.exponential(1, (_TRUTH, count))
        return (drawn - drawn.mean(axis=0)) / drawn.std(axis=0)

    beta = np.append(rng.uniform(0.6, 1.4, stocks), rng.uniform(-0.05, 0.15, bonds))
    duration = np.append(np.zeros(stocks), rng.uniform(0.4, 1.5, bonds))
    own = np.append(rng.uniform(0.04, 0.1, stocks), rng.uniform(0.003, 0.01, bonds))
    sectors = 0.02 * shocks(8)[:, rng.integers(0, 8, n)] * (duration == 0)
    risks = 0.043 * beta * shocks(1) + 0.013 * duration * shocks(1) + sectors + own * shocks(n)
    means = _CASH + 0.005 * beta + 0.001 * duration + rng.normal(0, 0.02, n) * own
    risky = np.maximum(months * means + months**0.5 * risks, -0.44)
    return np.column_stack([risky, np.full(_TRUTH, months * _CASH)])


def true_losses(stocks: int, bonds: int, per_year: int, draws: int) -> Array:
    """The utility, per period, that the sample and shrinkage lose on seeing only 120 periods."""
    losses = []
    for seed in range(draws):
        outcomes = market(stocks, bonds, per_year, seed)
        truth, seen = mvsk.Problem(outcomes), outcomes[:120]
        problems = (
            mvsk.Problem(seen, estimate=name, periods_per_year=per_year)
            for name in ("sample", "shrinkage")
        )
        found = np.array([truth.objective(mvsk.solve(problem).weights) for problem in problems])
        losses.append(found - mvsk.solve(truth).objective)
    return np.asarray(np.mean(losses, axis=0))
