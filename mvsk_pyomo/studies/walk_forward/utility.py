"""What realized returns were worth to an investor, and how much of a lead could be luck."""

import math

import numpy as np

from mvsk_solvers.arrays import Array

_DRAWS = 2000
_BATCHES = 20  # more take less memory, and longer
_FEWEST_PERIODS = 20  # with fewer, a bootstrap is far too sure of itself
_USUAL_AVERSION = 6.0


def risk_aversion(preference: tuple[float, ...]) -> float:
    """That of the power utility with the same trade between mean and variance, if there is one."""
    return 2 * preference[1] / preference[0] if preference[0] else _USUAL_AVERSION


def certainty_equivalent(returns: Array, aversion: float) -> Array:
    """The sure return, per period, that power utility holds equal to those along the last axis."""
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log1p(returns)
        if aversion == 1:
            return np.expm1(logs.mean(axis=-1))
        powers = (1 - aversion) * logs
        total = np.logaddexp.reduce(powers, axis=-1) - math.log(returns.shape[-1])
        return np.expm1(total / (1 - aversion))


def lead(ours: Array, theirs: Array, aversion: float) -> dict[str, float]:
    """The difference of certainty equivalents, with its 95% interval and two-sided p-value.

    A circular bootstrap draws both series in the same blocks, of T^(1/3) periods each.
    """
    periods, rng = len(ours), np.random.default_rng(0)
    length = math.ceil(periods ** (1 / 3))

    def difference(at: np.ndarray) -> Array:
        return certainty_equivalent(ours[at], aversion) - certainty_equivalent(theirs[at], aversion)

    def resampled(starts: np.ndarray) -> Array:
        blocks = (starts + np.arange(length)).reshape(len(starts), -1)
        return difference(blocks[:, :periods] % periods)

    seen = float(difference(np.arange(periods)))
    starts = rng.integers(periods, size=(_DRAWS, math.ceil(periods / length), 1))
    drawn = np.concatenate([resampled(batch) for batch in np.split(starts, _BATCHES)])
    low, high = np.quantile(drawn, [0.025, 0.975])
    beyond = min(np.count_nonzero(drawn <= 0), np.count_nonzero(drawn >= 0))
    p_value = min(2 * (beyond + 1) / (_DRAWS + 1), 1.0)
    if periods < _FEWEST_PERIODS:
        low = high = p_value = np.nan
    return {"lead": seen, "lead_low": low, "lead_high": high, "lead_p_value": p_value}
