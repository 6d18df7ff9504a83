"""How the minimum moves with each limit."""

import numpy as np
from scipy.linalg import null_space

from mvsk_solvers.arrays import Array
from mvsk_solvers.program.nlp import NLP

BINDS = 1e-8
"""A limit this near, relative to its row's size, is active."""

_LARGEST_RANK_TEST = 500


def shadow_prices(nlp: NLP, x: Array, multipliers: Array) -> tuple[Array, Array]:
    """The derivative of the minimum by each row's limit and by each bound, at a KKT point.

    It is NaN where the active constraints are dependent, so that the multiplier is not unique.
    """
    values, sizes = nlp.constraints.value(x), nlp.row_sizes(x)
    active = np.minimum(values - nlp.row_lower, nlp.row_upper - values) <= BINDS * sizes
    held = np.minimum(x - nlp.lower, nlp.upper - x) <= BINDS
    y = np.where(active, multipliers, 0.0)
    rows, bounds = -y, np.where(held, nlp.gradient(x) + nlp.constraints.gradient(x, y), 0.0)

    pattern = nlp.constraints.pattern
    slopes = nlp.constraints.jacobian(x) / sizes[pattern.rows]
    while True:  # a row with a free variable of its own is in no dependence
        entries = active[pattern.rows] & ~held[pattern.cols] & (slopes != 0)
        sole = np.bincount(pattern.cols[entries], minlength=len(x)) == 1
        independent = pattern.rows[entries & sole[pattern.cols]]
        if not len(independent):
            break
        active[independent] = False
    if not active.any():
        return rows, bounds
    if active.sum() > _LARGEST_RANK_TEST:
        rows[active] = bounds[np.unique(pattern.cols[active[pattern.rows]])] = np.nan
        return rows, np.where(held, bounds, 0.0)
    normals = nlp.constraints.jacobian_matrix(x)[active].toarray() / sizes[active, None]
    free = normals[:, ~held]
    loose = null_space(free @ free.T, rcond=1e-14)
    rows[np.flatnonzero(active)[np.abs(loose).sum(axis=1) > 1e-7]] = np.nan
    bounds[held & (np.abs(normals.T @ loose).sum(axis=1) > 1e-7)] = np.nan
    return rows, bounds
