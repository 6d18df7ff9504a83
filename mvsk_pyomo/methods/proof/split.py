"""The least convex split of phi: phi = g - h, with g'' = max(phi'', 0), h'' = max(-phi'', 0)."""

from dataclasses import dataclass

import numpy as np

from mvsk_pyomo.estimates.polynomial import Phi
from mvsk_solvers.arrays import Array, column_chunks


@dataclass(frozen=True, eq=False)
class Split:
    """For each interval on which phi is concave, h takes away the tangent of phi at the nearest
    point of the interval. As a `Profile`, this is g.

    Outside [low[t], high[t]], where no feasible z[t] falls, h goes on as a straight line. That
    lowers it at the vertices of the simplex, and so tightens the chord.
    """

    phi: Phi
    low: Array
    high: Array

    def _tangents(self, z: Array, within: Array) -> Array:
        total = np.zeros(z.shape)
        for a, b in self.phi.concave_intervals:
            nearest = np.minimum(np.maximum(within, a), b)
            total += self.phi(nearest) + self.phi.slope(nearest) * (z - nearest)
        return total

    def total(self, z: Array) -> float:
        return float((self.phi(z) - self._tangents(z, z)).sum())

    def slopes(self, z: Array) -> tuple[Array, Array]:
        slope = self.phi.slope(z)
        for a, b in self.phi.concave_intervals:
            slope -= self.phi.slope(np.minimum(np.maximum(z, a), b))
        return slope, np.maximum(self.phi.curve(z), 0.0)

    def concave_part(self, columns: Array) -> Array:
        """H = sum_t h(z[t]), for each column z."""
        low, high = self.low[:, None], self.high[:, None]
        sums = [
            self._tangents(z, np.minimum(np.maximum(z, low), high)).sum(axis=0)
            for z in column_chunks(columns)
        ]
        return -np.concatenate(sums)
