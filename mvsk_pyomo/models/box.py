"""The bounds and the budget that the weights lie within."""

from dataclasses import dataclass

import numpy as np

from mvsk_solvers.arrays import Array, Mask, column_chunks

DUST = 1e-12
"""A weight this small counts as zero. A bound gives exact zeros, but a kink only comes close."""


def without_dust(weights: Array) -> Array:
    return np.where(np.abs(weights) < DUST, 0.0, weights)


@dataclass(frozen=True, eq=False)
class Box:
    """lower <= x <= upper, sum x = budget, and sum max(-x, 0) <= short."""

    lower: Array
    upper: Array
    budget: float
    short: float

    @property
    def most_short(self) -> float:
        """The largest total of short positions that the bounds, the budget and `short` allow."""
        longs = np.maximum(self.upper, 0).sum() - self.budget
        return max(min(self.short, np.maximum(-self.lower, 0).sum(), longs), 0.0)

    @property
    def most_gross(self) -> float:
        """An upper bound on sum |x|. A budget smaller than 1 counts as 1."""
        return max(abs(self.budget), 1.0) + 2 * self.most_short

    @property
    def forced(self) -> Mask:
        """The assets that must be held."""
        return (self.lower > 0) | (self.upper < 0)

    def equal_weights(self) -> Array:
        """Equal weights that meet the budget. They need not meet the bounds."""
        return np.full(len(self.lower), self.budget / len(self.lower))

    def implied(self) -> tuple[Array, Array]:
        """The bounds, tightened by the budget."""
        short = self.most_short
        return np.maximum(self.lower, -short), np.minimum(self.upper, self.budget + short)

    def range_of(self, rows: Array) -> tuple[Array, Array]:
        """Limits on each entry of rows @ x."""
        short, room = self.most_short, self.upper - self.lower
        if np.isinf(short):
            return np.full(len(rows), -np.inf), np.full(len(rows), np.inf)
        low, high, long = rows.min(axis=1), rows.max(axis=1), self.budget + short
        low, high = long * low - short * high, long * high - short * low
        mass = self.budget - self.lower.sum()
        if np.isfinite(mass) and ((room < mass).any() or self.lower.any()):
            floor, room = rows @ self.lower, np.minimum(room, mass)
            low = np.maximum(low, floor - _fill_best(-rows, room, mass))
            high = np.minimum(high, floor + _fill_best(rows, room, mass))
        return low, np.maximum(low, high)


def _fill_best(values: Array, room: Array, mass: float) -> Array:
    """For each row v, the maximum of v'w under sum w = mass and 0 <= w <= room."""
    best = []
    for chunk in column_chunks(values.T):
        order = np.argsort(-chunk, axis=0)
        filled = np.minimum(np.cumsum(room[order], axis=0), mass)
        taken = np.diff(filled, axis=0, prepend=0.0)
        best.append((taken * np.take_along_axis(chunk, order, axis=0)).sum(axis=0))
    return np.concatenate(best)
