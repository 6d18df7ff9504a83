"""The one rule by which variables enter a working set."""

import numpy as np

from mvsk_solvers.arrays import Array, Indices

_FINITE = np.finfo(float).max


def entering(costs: Array, fewest: int, most: int) -> Indices:
    """The variables with the lowest reduced costs, lowest first. Ties go to the first.

    All whose cost is negative enter, up to `most`. At least `fewest` enter even at a loss, since
    under a budget one variable can rise only if another falls.

    Args:
        costs: by how much the Lagrangian changes for each unit that a variable moves. An infinite
            cost keeps a variable out.
    """
    count = min(max(int(np.count_nonzero(costs < 0)), fewest), most, len(costs))
    last = np.fmin(np.partition(costs, count - 1)[count - 1], _FINITE) if count else -np.inf
    lowest = np.flatnonzero(costs <= last)
    return lowest[np.argsort(costs[lowest], kind="stable")[:count]]
