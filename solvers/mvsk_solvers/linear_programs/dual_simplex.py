"""The dual simplex method with bound flipping, for linear programs of a few rows.

A call to HiGHS through SciPy costs milliseconds before it starts, and searches make thousands.
With HiGHS alone, the benchmarks' nonconvex frontiers of 49 and 457 assets take 1.8 and 1.9 times as
long.

This takes only the easy cases. It returns None for a program that is infeasible, unbounded or slow.
"""

import numpy as np

from mvsk_solvers.arrays import Array

_FAR = 1e4  # stands in for an infinite bound; an answer that reaches it is declined
_FEASIBLE = 1e-12
_SMALLEST_PIVOT = 1e-7


def dual_simplex(
    cost: Array, matrix: Array, row_limits: tuple[Array, Array], bounds: tuple[Array, Array]
) -> tuple[Array, Array] | None:
    """A vertex that minimizes cost'x, and the rows' multipliers. The rows must be scaled to 1."""
    m, n = matrix.shape
    # With a slack for each row, columns @ x = 0, and all the limits are bounds.
    columns, cost = np.hstack([matrix, -np.eye(m)]), np.append(cost, np.zeros(m))
    lower, upper = (np.append(*sides) for sides in zip(bounds, row_limits, strict=True))
    raised = (cost < 0) | ((cost == 0) & np.isinf(lower))
    lower, upper = np.maximum(lower, -_FAR), np.minimum(upper, _FAR)
    width, basis = upper - lower, np.arange(n, n + m)
    if (width < 0).any():
        return None
    for _ in range(20 + 6 * m):
        inverse = np.linalg.inv(columns[:, basis])
        x = np.where(raised, upper, lower)
        x[basis] = 0.0
        x[basis] = values = -inverse @ (columns @ x)
        y = -cost[basis] @ inverse
        reduced = cost + y @ columns
        reduced[basis] = 0.0
        slopes = np.where(raised, -reduced, reduced)
        excess = np.maximum(lower[basis] - values, values - upper[basis])
        row = int(excess.argmax())
        if excess[row] <= _FEASIBLE:
            optimal = slopes[width > 0].min(initial=0.0) >= -1e-10
            sound = np.abs(x).max() < _FAR and np.abs(columns @ x).max() <= 10 * _FEASIBLE
            return (x[:n], y) if optimal and sound else None

        # Flip the cheapest variables to their other bounds until one has room for what is left.
        above = values[row] > upper[basis[row]]
        relief = np.where(raised == above, -1.0, 1.0) * (inverse[row] @ columns)
        relief[basis] = 0.0
        able = np.flatnonzero((relief > _SMALLEST_PIVOT) & (width > 0))
        able = able[np.argsort(slopes[able] / relief[able])]
        last = np.searchsorted(np.cumsum(relief[able] * width[able]), excess[row] - _FEASIBLE)
        if last == len(able):
            return None
        raised[able[:last]] ^= True
        raised[basis[row]], basis[row] = above, able[last]
    return None
