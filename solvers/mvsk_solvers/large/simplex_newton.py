"""Newton's method for min c'w + sum_t psi((Zw)_t) over the simplex, for sparse answers.

A step costs about a tenth of one IPOPT iteration, which is what multi-start search and branch and
bound need. Its answers are only ever starts, or points at which a valid bound is taken.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtrs
from scipy.optimize import nnls

from mvsk_solvers.arrays import Array, Indices

_BATCH = 8


class Profile(Protocol):
    """The function psi, applied to each entry of a vector."""

    def total(self, z: Array) -> float: ...

    def slopes(self, z: Array) -> tuple[Array, Array]:
        """The first and second derivatives."""


@dataclass(frozen=True, slots=True)
class SimplexPoint:
    support: Indices
    weights: Array
    value: float
    gap: float
    """How far the tangent plane falls over the simplex. For convex psi, value - gap is a bound."""


def minimize_on_simplex(
    matrix: Array,
    cost: Array,
    psi: Profile,
    support: Indices,
    weights: Array,
    done: Callable[[float, float], bool],
    max_steps: int = 60,
) -> SimplexPoint:
    """Descend from the given weights until `done(value, gap)`, or until no step helps."""
    z = matrix[:, support] @ weights
    value = float(cost[support] @ weights) + psi.total(z)
    for step in range(max_steps + 1):
        slope, curve = psi.slopes(z)
        reduced = cost + slope @ matrix
        reduced -= reduced[support] @ weights
        gap = max(-float(reduced.min()), 0.0)
        if gap == 0 or done(value, gap) or step == max_steps:
            break
        priced = reduced.copy()
        priced[support] = 0.0
        entering = np.flatnonzero(priced < 0)
        if len(entering) > (batch := max(_BATCH, len(support))):
            entering = entering[np.argpartition(priced[entering], batch)[:batch]]
        working = np.concatenate([support, entering])
        w = np.concatenate([weights, np.zeros(len(entering))])
        # Relative to the current point, the columns carry no part that the budget rules out.
        columns, g = matrix[:, working] - z[:, None], reduced[working]
        d = _newton_target(columns, curve, g, w, gap) - w
        change, rate, length = columns @ d, float(g @ d), 1.0
        linear, rise = float(cost[working] @ w), float(cost[working] @ d)
        while length > 1e-9 and rate < 0:
            trial = linear + length * rise + psi.total(z + length * change)
            if trial <= value + 1e-4 * length * rate + 1e-15 * abs(value):
                break
            length *= 0.3
        else:
            break
        w = w + length * d
        support, weights = working[w > 0], w[w > 0] / w[w > 0].sum()
        z, value = matrix[:, support] @ weights, trial
    return SimplexPoint(support, weights, value, gap)


def _newton_target(columns: Array, curve: Array, g: Array, w: Array, gap: float) -> Array:
    """The minimizer over the simplex of the quadratic model at w.

    With H = R'R, the model is |R(v - w) + R^-T g|^2 / 2, and on the simplex that is |Pv|^2 / 2.
    So v is the point of least norm in the hull of P's columns: a nonnegative least-squares problem.
    """
    size = len(w)
    for bend in (curve, np.maximum(curve, 0.0)):  # the second is positive definite once damped
        hessian = (columns.T * bend) @ columns / gap + 1.0
        hessian.flat[:: size + 1] = hessian.diagonal() * (1 + 1e-12) + 1e-4
        root, failed = dpotrf(hessian)
        if not failed:
            break
    system = np.ones((size + 1, size))
    system[:size] = root + (dtrtrs(root, g / gap, trans=1)[0] - root @ w)[:, None]
    target = np.zeros(size + 1)
    target[size] = 1.0
    try:
        v = nnls(system, target, maxiter=10 * size)[0]
    except (RuntimeError, ValueError):
        return w
    return v / v.sum() if v.any() else w
