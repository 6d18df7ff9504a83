"""Sums over all the monomials of m3 and m4, in one pass and O(n^2) memory.

This is the just-in-time idea of arXiv:1906.01509, section 8.3: co-moments are made in blocks, by
matrix products, and dropped. A cubic monomial is treated as a quartic one whose last variable,
number n, is the constant 1. Throughout, a coefficient is the absolute one in c3 m3 + c4 m4.
"""

from dataclasses import dataclass

import numpy as np

from mvsk_pyomo.estimates.base import Estimate
from mvsk_pyomo.methods.dc.decomposition import require_time
from mvsk_solvers.arrays import Array
from mvsk_solvers.clock import Clock


@dataclass(frozen=True, eq=False)
class MonomialSums:
    """Sums of the monomials' coefficients, by kind of monomial. Matrices are (n + 1) x (n + 1).

    Each field says which monomials are summed in its entry [i] or [i, j].
    """

    fourth: Array
    """[i]: of x_i^4."""
    cubes: Array
    """[i]: of x_i^3."""
    squares: Array
    """[i, k], i < k: of x_i^2 x_k^2."""
    square_with: Array
    """[i, j]: of x_i^2 (x_j x_k), over all k other than j. Either of j and k may be i."""
    paired: Array
    """[j, k], j < k: of x_i^2 (x_j x_k), over all i."""
    together: Array
    """[i, j], i < j: of (x_i x_j)(x_k x_l), i < j < k < l, where i and j share a bracket."""
    apart: Array
    """[i, k], i < k: of the same, where i and k are in different brackets."""

    def degrees(self) -> Array:
        """[i]: the sum of each coefficient times the power of x_i in its monomial."""
        pairs = self.paired + self.together + 2 * self.squares
        totals = (pairs + pairs.T).sum(axis=1) + self.square_with.sum(axis=1)
        return totals[:-1] + 4 * self.fourth + 3 * self.cubes


def monomial_sums(estimate: Estimate, c3: float, c4: float, clock: Clock) -> MonomialSums:
    n = len(estimate.assets)

    def sizes(weight: float, head: tuple[int, ...], left: slice, right: slice) -> Array | float:
        return weight and weight * np.abs(estimate.comoments(head, left, right))

    # A cubic has a quarter of a quartic's orderings.
    square_with, paired, together, apart = np.zeros((4, n + 1, n + 1))
    fourth, cubes, squares = np.zeros(n), np.zeros(n), np.zeros((n + 1, n + 1))
    for i in range(n):
        block = np.zeros((n + 1, n + 1))
        block[:n, :n] = sizes(c4, (i, i), np.s_[:], np.s_[:])
        block[:n, n:] = sizes(c3 / 4, (i,), np.s_[:], np.s_[i : i + 1])
        fourth[i], cubes[i] = block[i, i], 4 * block[i, n]
        squares[i, i + 1 : n] = 6 * block.diagonal()[i + 1 : n]
        block = 12 * np.triu(block, 1)
        block[i, :] /= 3  # x_i^3 x_k has 4 orderings, not 12
        block[:, i] /= 3
        block[i, n] = 0.0
        paired += block
        square_with[i] = block.sum(axis=0) + block.sum(axis=1)
    for k in range(2, n):
        clock.report(f"summing co-moments: {(k / n) ** 3 * (4 - 3 * k / n):.0%}")
        require_time(clock)
        first, cubic = k + 1 if c4 else n, np.zeros((k, k))
        cubic[:] = sizes(6 * c3, (k,), np.s_[:k], np.s_[:k])
        for j in range(1, k):
            block = np.empty((j, n + 1 - first))
            block[:, :-1] = sizes(24 * c4, (j, k), np.s_[:j], np.s_[first:])
            block[:, -1] = cubic[:j, j]
            by_i, by_l = block.sum(axis=1), block.sum(axis=0)
            together[:j, j] += by_i
            together[k, first:] += by_l
            apart[:j, first:] += block
            apart[:j, k] += by_i
            apart[j, first:] += by_l
            apart[j, k] += by_l.sum()
    return MonomialSums(fourth, cubes, squares, square_with, paired, together, apart)
