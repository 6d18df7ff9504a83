"""Answers that are right, and yet cannot be what was meant."""

from collections.abc import Iterator

import numpy as np

from mvsk_pyomo.constraints.moments import annual_doubts
from mvsk_pyomo.estimates.moments import RISKLESS, Moments
from mvsk_pyomo.goals.tail import ModifiedVaR, is_monotone
from mvsk_pyomo.problem import Problem
from mvsk_solvers.arrays import Array

_HEDGED = 2e-3  # no real hedge leaves less than this share of its legs' volatility
_MOST_LEVERAGE = 1000.0
_EXTREMES = " Caps on the weights, on ExcessKurtosis or on CVaR keep an answer from such extremes."


def doubts(problem: Problem, weights: Array, moments: Moments) -> Iterator[str]:
    estimate, box, goal = problem.estimate, problem.box, problem.goal
    if not weights.any():
        remedy = (
            "No trade is worth its risk or its cost. To force one, set a floor on the Mean."
            if box.most_short
            else "A budget of zero needs short positions: allow them with Shorting."
        )
        yield f"The portfolio is empty. {remedy}"
        return
    yield from annual_doubts(problem.constraints, estimate, weights)
    gross = np.abs(weights).sum()
    legs = float(np.abs(weights) @ np.sqrt(np.maximum(estimate.variances, 0.0)))
    if legs > 1e-3 * estimate.typical_volatility * gross and moments.volatility < _HEDGED * legs:
        yield (
            "The portfolio holds risky assets and shows almost no risk. Either there are too few "
            "periods for so many assets, and it is fitted to noise, or some assets repeat "
            "others. Use the estimate 'shrinkage', more periods or fewer assets."
        )
    most_gross = _MOST_LEVERAGE * max(abs(box.budget), 1.0)
    if np.isinf(box.most_short) and gross > most_gross:
        yield (
            f"The positions total {gross:,.0f} times the capital. Limit them with "
            "Shorting(short=...)."
        )
    if isinstance(goal, ModifiedVaR) and moments.variance > RISKLESS:
        shape = goal.shape(estimate, moments.variance, moments.third_moment, moments.fourth_moment)
        if not is_monotone(shape.skewness, shape.kurtosis):
            # Thin tails break it too, however mildly, and there is nothing to mend in those.
            remedy = _EXTREMES if shape.kurtosis > 0 else ""
            yield _not_monotone(problem, weights, goal.level) + remedy


def _not_monotone(problem: Problem, weights: Array, level: float) -> str:
    risk = problem.risk(weights, level)
    seen = ""
    if problem.history:
        seen = f"; the returns themselves give {risk['var']:.2%} and {risk['cvar']:.2%}"
    return (
        "The Cornish-Fisher expansion is not monotone at this portfolio's skewness and kurtosis, "
        f"so it may misstate the tail. At {100 * level:g}% it gives a VaR of "
        f"{risk['modified_var']:.2%} and an ES of {risk['modified_es']:.2%}{seen}."
    )
