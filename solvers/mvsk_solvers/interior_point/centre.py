"""Damped Newton steps for  min f(y) - sum_i log |y_i|,  in which each y_i keeps its sign.

At the minimum every y_i df/dy_i is 1. The answer serves as a start, and is checked elsewhere.
"""

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from mvsk_solvers.arrays import Array
from mvsk_solvers.clock import Clock
from mvsk_solvers.interior_point.low_rank import LowRankSystem
from mvsk_solvers.program.external import SmoothFunction

_MOST_STEPS = 100
_PRECISION = 1e-12
_FEW = 60  # up to this many variables, the whole Hessian is the quicker


def barrier_minimum(f: SmoothFunction, y: Array, clock: Clock) -> tuple[Array, int]:
    """The last point, and the number of steps. It stops early if f falls to zero or below."""
    value, count = f.value(y), 0
    while count < _MOST_STEPS:
        residual = y * f.gradient(y) - 1
        if not (value > 0 and _PRECISION < np.abs(residual).max() < np.inf) or clock.expired:
            break
        try:
            d = _relative_step(f, y, residual)
        except np.linalg.LinAlgError:
            break
        rate, length = float(residual @ d), min(1.0, 0.9 / max(-float(d.min()), 1e-300))
        while length > 1e-6 and rate < 0:
            trial = f.value(y * (1 + length * d))
            change = trial - value - float(np.log1p(length * d).sum())
            if change <= 1e-4 * length * rate + 1e-13 * abs(value):
                break
            length /= 2
        else:
            break
        y, value, count = y * (1 + length * d), trial, count + 1
    return y, count


def _relative_step(f: SmoothFunction, y: Array, residual: Array) -> Array:
    """d, such that Newton's step is y d:  (Y H Y + I) d = -residual, for Y = diag(y)."""
    pieces = f.low_rank(y) if len(y) > _FEW else None
    if pieces is not None and all((w >= 0).all() for rows, w in pieces if rows is not None):
        diagonal = 1 / y**2 + np.maximum(sum(w for rows, w in pieces if rows is None), 0.0)
        blocks = [(rows, w**0.5) for rows, w in pieces if rows is not None]
        system = LowRankSystem(diagonal, blocks, np.zeros((0, len(y))), np.zeros((0, 0)))
        return system.solve(-residual / y, np.zeros(0))[0] / y
    curvature = np.nan_to_num(y[:, None] * f.hessian(y) * y)
    for damping in 4.0 ** np.arange(20):  # more than 1 only where f bends down
        try:
            factor = cho_factor(curvature + damping * np.eye(len(y)), check_finite=False)
        except np.linalg.LinAlgError:
            continue
        return np.asarray(cho_solve(factor, -residual, check_finite=False))
    raise np.linalg.LinAlgError
