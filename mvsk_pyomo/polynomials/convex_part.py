"""The least convex split of phi: phi = g - h, with g'' = max(phi'', 0), h'' = max(-phi'', 0)."""

import numpy as np

from mvsk_pyomo.polynomials.phi import Phi
from mvsk_solvers.arrays import Array


class ConvexPart:
    """The convex part g = phi + h, which is called like a `Phi`.

    For each interval on which phi is concave, h subtracts the tangent of phi at the point of that
    interval nearest to z. The intervals are clipped to [`low`, `high`], where z lies, because a
    tangent taken far outside would lose all precision.
    """

    def __init__(self, phi: Phi, low: Array, high: Array) -> None:
        self._phi = phi
        self._intervals = [
            (np.clip(a, low, high), np.clip(b, low, high))
            for a, b in phi.concave_intervals
            if np.any(a < b)
        ]

    def h(self, z: Array, within: Array) -> Array:
        """The tangent of h at `within`, evaluated at z. Where `within` is z, that is h(z)."""
        total = np.zeros(z.shape)
        for a, b in self._intervals:
            nearest = np.minimum(np.maximum(within, a), b)
            total -= self._phi(nearest) + self._phi.slope(nearest) * (z - nearest)
        return total

    def __call__(self, z: Array) -> Array:
        return self._phi(z) + self.h(z, z)

    def total(self, z: Array) -> float:
        return float(self(z).sum())

    def slope(self, z: Array) -> Array:
        return self.slopes(z)[0]

    def slopes(self, z: Array) -> tuple[Array, Array]:
        slope = self._phi.slope(z)
        for a, b in self._intervals:
            slope -= self._phi.slope(np.minimum(np.maximum(z, a), b))
        return slope, np.maximum(self._phi.curve(z), 0.0)
