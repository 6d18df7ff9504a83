"""A first-order optimality measure that trusts no solver.

For any multipliers y, linearize the Lagrangian f + y'c at x. The *gap* is how far that
linearization can fall inside the bounds, plus each multiplier times its row's slack. It is zero
exactly at a KKT point. It has the units of f, and on a convex program f(x) - gap is a lower bound
on the minimum. Divided by the magnitude of f it is the *KKT residual*, which no rescaling changes.
"""

from dataclasses import dataclass

import numpy as np

from mvsk_solvers.arrays import Array
from mvsk_solvers.linear_programs.solve import solve_linear_program
from mvsk_solvers.program.nlp import NLP


@dataclass(frozen=True)
class Stationarity:
    gap: float
    multipliers: Array
    reduced: Array
    """The gradient of the Lagrangian."""
    gains: Array
    """Each variable's share of the gap."""
    truncated: float
    """The part of the gap from variables that could go on past the distance examined."""
    step: Array | None = None
    """A move that attains the gap, if a linear program was solved to find the multipliers."""


def stationarity(
    nlp: NLP, x: Array, multipliers: Array | None = None, good_enough: float = 0.0
) -> Stationarity:
    """The least gap at x, or the gap of `multipliers` if that is `good_enough`."""
    gradient = nlp.gradient(x)
    radius = 1 + np.abs(x).max(initial=0.0)
    down, up = np.maximum(nlp.lower - x, -radius), np.minimum(nlp.upper - x, radius)
    values = nlp.constraints.value(x)
    below, above = nlp.row_lower - values, nlp.row_upper - values

    def measure(y: Array, step: Array | None = None) -> Stationarity:
        slack = np.where(y > 0, above, below)
        y = np.where(np.isfinite(slack), y, 0.0)
        reduced = gradient + nlp.constraints.gradient(x, y)
        move = np.where(reduced > 0, down, up)
        gains = -reduced * move
        gap = float(gains.sum() + y[y != 0] @ slack[y != 0])
        truncated = float(gains[np.abs(move) == radius].sum())
        return Stationarity(gap if np.isfinite(gap) else np.inf, y, reduced, gains, truncated, step)

    given = None if multipliers is None else measure(multipliers)
    if given is not None and given.gap <= good_enough:
        return given
    best: Array = np.zeros(len(values))
    limited = np.flatnonzero(np.isfinite(below) | np.isfinite(above))
    step = None
    if len(limited) == 1:
        best[limited] = 1.0
        normal = nlp.constraints.gradient(x, best)
        limits = below[limited[0]], above[limited[0]]
        best[limited] = _sole_multiplier(gradient, normal, down, up, limits)
    elif len(limited) > 1:
        # Widened to hold the zero step, so that rounding cannot make the program infeasible.
        answer = solve_linear_program(
            gradient,
            nlp.constraints.jacobian_matrix(x),
            (np.minimum(below, 0), np.maximum(above, 0)),
            (np.minimum(down, 0), np.maximum(up, 0)),
            magnitude=1e6 * good_enough,
        )
        if answer.x is not None:
            best, step = answer.multipliers, answer.x
    found = measure(best, step)
    return given if given is not None and given.gap < found.gap else found


def _sole_multiplier(
    gradient: Array, normal: Array, down: Array, up: Array, limits: tuple[float, float]
) -> float:
    """The best multiplier of a single row: a continuous knapsack, solved by sorting.

    The gap is convex and piecewise linear in y, with a kink wherever a reduced cost changes sign,
    and at zero. Its minimum is the first kink after which it rises.
    """
    used = normal != 0
    a, down, up = normal[used], down[used], up[used]
    reach = np.abs(a) @ (up - down) + 1.0
    low, high = max(limits[0], -reach), min(limits[1], reach)
    kinks = np.append(-gradient[used] / a, 0.0)
    jumps = np.append(np.abs(a) * (up - down), high - low)
    order = np.argsort(kinks)
    slopes = low - np.maximum(a * down, a * up).sum() + np.cumsum(jumps[order])
    return float(kinks[order[min(int(np.searchsorted(slopes, 0.0)), len(order) - 1)]])
