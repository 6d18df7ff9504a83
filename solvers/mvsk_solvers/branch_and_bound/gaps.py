"""When a lower bound proves an objective global."""

import math

GLOBAL_GAP = 1e-4


def relative_gap(objective: float, bound: float) -> float:
    """How far the bound lies below the objective, as a share of the objective's size."""
    shortfall = max(objective - bound, 0.0)
    return shortfall and (shortfall / abs(objective) if objective else math.inf)


def cutoff(objective: float) -> float:
    """A bound this high proves `objective` global, with a little to spare for rounding."""
    return objective - 0.99 * GLOBAL_GAP * abs(objective) if objective < math.inf else objective
