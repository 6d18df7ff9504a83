"""Weighted sums of portfolio moments.

With A the centred T x n returns and z = Ax, the moments of equations (1)-(4) of arXiv:1906.01509
are m1 = mu'x, m2 = sum z^2 / (T - 1) and m_k = sum z^k / T. So

    f(x) = -c1 m1 + c2 m2 - c3 m3 + c4 m4 = -c1 mu'x + sum_t phi(z_t)

for one polynomial phi. Other estimates have other rows, a phi for each, and some further terms.
"""

from dataclasses import dataclass, replace

import numpy as np

from mvsk_pyomo.polynomials.base import Algebra, Polynomial
from mvsk_pyomo.polynomials.phi import Phi
from mvsk_solvers.arrays import Array, Mask, column_chunks
from mvsk_solvers.program.external import LowRank
from mvsk_solvers.pyomo_types import Expression


def sparse_product(rows: Array, x: Array) -> Array:
    """rows @ x, which skips the zeros of an x that is mostly zeros."""
    if len(x) > 64 and len(held := np.flatnonzero(x)) < len(x) / 4:
        return rows[:, held] @ x[held]
    return rows @ x


@dataclass(frozen=True, eq=False)
class MomentSum(Polynomial):
    """constant + linear'x + sum_t phi_t((Ax + shift)_t) + rest(x), where A is `rows`.

    The sum's value and gradient cost O(Tn). Its Hessian is A' diag(phi'') A.
    """

    rows: Array
    linear: Array
    phi: Phi
    known_convex: bool
    rest: Polynomial | None = None
    shift: Array | float = 0.0
    constant: float = 0.0

    @classmethod
    def squares(cls, rows: Array, factor: float = 1.0) -> "MomentSum":
        """factor |rows @ x|^2."""
        return cls(rows, np.zeros(rows.shape[1]), Phi((0.0, 0.0, factor)), factor >= 0)

    @property
    def convex(self) -> bool:
        return self.known_convex

    def deviations(self, x: Array) -> Array:
        return sparse_product(self.rows, x) + self.shift

    def value(self, x: Array) -> float:
        value = self.constant + float(self.linear @ x) + self.phi.total(self.deviations(x))
        return value + self.rest.value(x) if self.rest else value

    def gradient(self, x: Array) -> Array:
        gradient = self.linear + self.phi.slope(self.deviations(x)) @ self.rows
        return gradient + self.rest.gradient(x) if self.rest else gradient

    def hessian(self, x: Array) -> Array:
        hessian = (self.rows.T * self.phi.curve(self.deviations(x))) @ self.rows
        return hessian + self.rest.hessian(x) if self.rest else hessian

    def low_rank(self, x: Array) -> LowRank | None:
        others = self.rest.low_rank(x) if self.rest else []
        if others is None:
            return None
        return [(self.rows, self.phi.curve(self.deviations(x))), *others]

    def restrict(self, free: Mask, x: Array) -> "MomentSum":
        held = np.where(free, 0.0, x)
        return replace(
            self,
            rows=self.rows[:, free],
            linear=self.linear[free],
            rest=self.rest and self.rest.restrict(free, x),
            shift=self.deviations(held),
            constant=self.constant + float(self.linear @ held),
        )

    def shifted(self, origin: Array) -> "MomentSum":
        return replace(
            self,
            rest=self.rest and self.rest.shifted(origin),
            shift=self.deviations(-origin),
            constant=self.constant - float(self.linear @ origin),
        )

    def alone(self, size: float = 1.0) -> Array:
        moved = size != 1 or np.any(self.shift)
        sums = [
            self.phi(size * chunk.T + self.shift if moved else chunk.T).sum(axis=1)
            for chunk in column_chunks(self.rows)
        ]
        values = self.constant + size * self.linear + np.concatenate(sums)
        return values + self.rest.alone(size) if self.rest else values

    def write(self, algebra: Algebra) -> Expression:
        total = algebra.linear(self.linear) + self.constant
        if any(map(np.any, self.phi.coefficients)):
            shifts = np.broadcast_to(self.shift / algebra.unit, len(self.rows)).tolist()
            z = [z + shift for z, shift in zip(algebra.deviations(self.rows), shifts, strict=True)]
            total += self.phi.expressions(z, algebra.unit)
        return total + self.rest.write(algebra) if self.rest else total
