"""Points whose convex hull contains a box of the simplex, generated only as they are needed.

A box {lower <= w <= upper, sum w = 1} has too many vertices to list. A *fan* fills some assets to
their caps, and has one point for each other asset, which takes all that is left. A point that is
over its asset's cap can be replaced by the fan that fills that asset too. The hull still holds the
box: for any linear cost, fill the cheapest assets in turn, and the last fan on that path has a
point that is at least as cheap as the box's best.

A new fan's points lie between points of the fans before it, so the convex H has an upper estimate
there at no cost. It is worked out only where that estimate is not good enough.
"""

from collections.abc import Iterator

import numpy as np

from mvsk_pyomo.methods.proof.relaxation import Mix, Relaxation
from mvsk_solvers.arrays import Array, Indices

_MOST_POINTS = 3_000_000  # more can tighten a bound, and slow every pricing
_MOST_FANS = 2000
_WORKED_OUT, _REPLACED = 400, 24  # in a round: more of either wastes work if the tangent then moves
TINY = 1e-12


class Fans:
    """Point (f, j) is bases[f] + left[f] e_j, and has the number f * n + j."""

    def __init__(self, relaxation: Relaxation, lower: Array, upper: Array) -> None:
        self._relaxation, self._room = relaxation, upper - lower
        self._rows, at_assets = relaxation.z, relaxation.concave
        self._n = n = len(lower)
        most = min(_MOST_FANS, _MOST_POINTS // n + 1)
        self._filled: list[frozenset[int]] = [frozenset()]
        self._numbers = {self._filled[0]: 0}
        self._bases, self._z = np.empty((most, n)), np.empty((most, len(self._rows)))
        self._left, self._h = np.empty(most), np.empty((most, n))
        self._exact, self._gone = np.empty((most, n), bool), np.empty((most, n), bool)
        self._bases[0], self._z[0], self._left[0] = lower, self._rows @ lower, 1 - lower.sum()
        self._h[0] = lower @ at_assets + self._left[0] * at_assets
        self._exact[0], self._gone[0] = not lower.any(), self._room <= 0

    def costs(self, slopes: Array) -> Array:
        """slopes'w - H at every point, or less than that where H is an estimate."""
        count = len(self._filled)
        costs = np.multiply.outer(self._left[:count], slopes)
        costs += (self._bases[:count] @ slopes)[:, None]
        costs -= self._h[:count]
        costs[self._gone[:count]] = np.inf
        return costs.ravel()

    def z(self, points: Indices) -> Array:
        fans, assets = np.divmod(points, self._n)
        return self._z[fans].T + self._left[fans] * self._rows[:, assets]

    def weights(self, points: Indices) -> Array:
        """A column for each point."""
        fans, assets = np.divmod(points, self._n)
        weights = self._bases[fans]
        weights[np.arange(len(points)), assets] += self._left[fans]
        return weights.T

    def h(self, points: Indices) -> Array:
        return self._h.ravel()[points]

    def refine(self, costs: Array, limit: float) -> Indices | None:
        """Refine the points whose cost is below `limit`: make H exact, and replace any over a cap.

        Returns those that are vertices of the box, the cheapest first. Returns None if none is, and
        there is no room for more fans.
        """
        low = np.flatnonzero(costs < limit)
        if len(low) > (batch := max(_WORKED_OUT, len(costs) // len(self._rows))):
            low = low[np.argpartition(costs[low], batch)[:batch]]
        exact = costs[low] + self._work_out(low)
        low = low[np.argsort(exact)[: np.count_nonzero(exact < limit)]]
        fans, assets = np.divmod(low, self._n)
        inside = self._left[fans] <= self._room[assets] + TINY
        replaced = [self._replace(point) for point in low[~inside][:_REPLACED].tolist()]
        return None if replaced and not any(replaced) and not inside.any() else low[inside]

    def _work_out(self, points: Indices) -> Array:
        """Make H exact at these points, and say by how much it fell."""
        before, rough = self.h(points), points[~self._exact.ravel()[points]]
        if len(rough):
            exact = self._relaxation.concave_part(self.z(rough), self._mixes(rough))
            self._h.ravel()[rough], self._exact.ravel()[rough] = exact, True
        return before - self.h(points)

    def _mixes(self, points: Indices) -> Iterator[Mix]:
        for w in self.weights(points).T:
            yield {i: w[i] for i in np.flatnonzero(w).tolist()}

    def _replace(self, point: int) -> bool:
        """Put a fan in place of a point that is over its cap. False if there is no room."""
        fan, asset = divmod(point, self._n)
        filled, new = self._filled[fan] | {asset}, len(self._filled)
        if filled not in self._numbers:
            if new == len(self._left):
                return False
            self._filled.append(filled)
            self._numbers[filled] = new
            self._bases[new] = self._bases[fan]
            self._bases[new, asset] += self._room[asset]
            self._z[new] = self._z[fan] + self._room[asset] * self._rows[:, asset]
            self._left[new] = self._left[fan] - self._room[asset]
            self._h[new], self._exact[new], self._gone[new] = np.inf, False, self._room <= 0
            for i in filled:
                self._gone[new, i] = True
                if (other := self._numbers.get(filled - {i})) is not None:
                    share, h = self._room[i] / self._left[other], self._h[other]
                    np.minimum(self._h[new], share * h[i] + (1 - share) * h, out=self._h[new])
                    self._gone[other, i] = True
        self._gone[fan, asset] = True
        return True
