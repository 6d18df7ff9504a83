"""What realized returns were worth to an investor, and how much of a lead could be luck."""

import math

import numpy as np
from scipy.fft import dct
from scipy.special import stdtr, stdtrit

from mvsk_pyomo.problem import Problem
from mvsk_solvers.arrays import Array

_FEWEST_PERIODS = 20  # with fewer, the noise of a lead is itself too uncertain to state
_USUAL_AVERSION = 6.0


def risk_aversion(problem: Problem) -> float:
    """The goal's own, or that of the power utility that trades mean against variance as the
    preference does. A preference that ignores the mean gets the usual one."""
    if (own := problem.goal.risk_aversion) is not None:
        return own
    on_mean, on_variance, *_ = problem.preference
    return 2 * on_variance / on_mean if on_mean else _USUAL_AVERSION


def certainty_equivalent(returns: Array, aversion: float) -> Array:
    """The sure return per period that has the same power utility. Periods are the last axis."""
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log1p(returns)
        if aversion == 1:
            return np.expm1(logs.mean(axis=-1))
        powers = (1 - aversion) * logs
        total = np.logaddexp.reduce(powers, axis=-1) - math.log(returns.shape[-1])
        return np.expm1(total / (1 - aversion))


def lead(ours: Array, theirs: Array, aversion: float) -> dict[str, float]:
    """The difference of certainty equivalents, with its 95% interval and two-sided p-value.

    To first order the difference is a mean over the periods. Its variance is estimated from the
    first k = T^(2/3) cosine waves of those terms, which allows for streaks, and the ratio then has
    Student's distribution with k degrees of freedom (Lazarus, Lewis, Stock and Watson 2018).
    """
    periods, worth = len(ours), [float(certainty_equivalent(r, aversion)) for r in (ours, theirs)]
    seen, low, high, p_value = worth[0] - worth[1], np.nan, np.nan, np.nan
    if periods >= _FEWEST_PERIODS and min(ours.min(), theirs.min()) > -1:
        terms = _influence(ours, worth[0], aversion) - _influence(theirs, worth[1], aversion)
        waves = int(periods ** (2 / 3))
        error = math.sqrt(np.mean(dct(terms, norm="ortho")[1 : waves + 1] ** 2) / periods)
        low, high = (seen + float(stdtrit(waves, share)) * error for share in (0.025, 0.975))
        p_value = 2 * float(stdtr(waves, -abs(seen) / error)) if error else float(seen == 0)
    return {"lead": seen, "lead_low": low, "lead_high": high, "lead_p_value": p_value}


def _influence(returns: Array, worth: float, aversion: float) -> Array:
    """How much each period moves the certainty equivalent `worth`, times the number of periods."""
    logs = np.log1p(returns) - math.log1p(worth)
    return (1 + worth) * (
        logs if aversion == 1 else np.expm1((1 - aversion) * logs) / (1 - aversion)
    )
