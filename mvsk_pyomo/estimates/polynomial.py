"""Weighted sums of portfolio moments, in a form that needs no co-moment tensor.

With A the rows T x n returns and z = Ax, the moments of equations (1)-(4) of arXiv:1906.01509
are m1 = mu'x, m2 = sum z^2 / (T - 1) and m_k = sum z^k / T. So

    f(x) = -c1 m1 + c2 m2 - c3 m3 + c4 m4 = -c1 mu'x + sum_t phi(z_t)

for one polynomial phi.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, Protocol

import numpy as np

from mvsk_solvers.arrays import Array, Mask, column_chunks
from mvsk_solvers.program.external import SmoothFunction


class Algebra(Protocol):
    """What a function needs of a Pyomo model to write itself out."""

    unit: float

    def linear(self, coefficients: Array) -> Any: ...

    def deviations(self, rows: Array) -> list[Any]:
        """Variables that equal rows @ x / unit."""


def sparse_product(rows: Array, x: Array) -> Array:
    """rows @ x, which skips the zeros of an x that is mostly zeros."""
    if len(x) > 64 and len(held := np.flatnonzero(x)) < len(x) / 4:
        return rows[:, held] @ x[held]
    return rows @ x


def _horner(coefficients: Sequence[float], z: Array) -> Array:
    if len(coefficients) == 1:
        return np.full(np.shape(z), coefficients[0])
    result = coefficients[-1] * z
    for coefficient in coefficients[-2:0:-1]:
        if coefficient:
            result += coefficient
        result *= z
    return result + coefficients[0] if coefficients[0] else result


def _derivative(coefficients: Sequence[float]) -> tuple[float, ...]:
    return tuple(k * c for k, c in enumerate(coefficients))[1:] or (0.0,)


def _turning_points(coefficients: Sequence[float]) -> Array:
    """Every real root, among the real parts of all the roots. A spare point does no harm."""
    return np.unique(np.roots(coefficients[::-1]).real)


@dataclass(frozen=True)
class Phi:
    """The polynomial sum_k coefficients[k] z^k, taken of each row's deviation."""

    coefficients: tuple[float, ...]

    @cached_property
    def _first(self) -> tuple[float, ...]:
        return _derivative(self.coefficients)

    @cached_property
    def _second(self) -> tuple[float, ...]:
        return _derivative(self._first)

    def __call__(self, z: Array) -> Array:
        return _horner(self.coefficients, z)

    def slope(self, z: Array) -> Array:
        return _horner(self._first, z)

    def curve(self, z: Array) -> Array:
        return _horner(self._second, z)

    def total(self, z: Array) -> float:
        return float(self(z).sum())

    def slopes(self, z: Array) -> tuple[Array, Array]:
        return self.slope(z), self.curve(z)

    @cached_property
    def concave_intervals(self) -> list[tuple[float, float]]:
        """Where phi'' < 0. For four moments there is none if 3 c3^2 / T <= 8 c2 c4 / (T - 1)."""
        if len(self._second) == 3:
            constant, linear, square = self._second
            if square > 0 and linear**2 <= 4 * constant * square:
                return []
        points = _turning_points(self._second)
        far = 1 + 2 * np.abs(points).max(initial=0.0)
        return [
            (low, high)
            for low, high in pairwise([-np.inf, *points.tolist(), np.inf])
            if self.curve(np.clip([low, high], -far, far).mean()) < 0
        ]

    def convex_over(self, low: Array, high: Array) -> bool:
        return not any(((low < b) & (high > a)).any() for a, b in self.concave_intervals)

    def curve_range(self, low: Array, high: Array) -> tuple[Array, Array]:
        """The least and the greatest phi'' over each interval, which may be unbounded."""
        far = 1e30
        low, high = np.maximum(low, -far), np.minimum(high, far)
        inner = (np.clip(point, low, high) for point in _turning_points(_derivative(self._second)))
        curves = np.array([self.curve(z) for z in (low, high, *inner)])
        curves[np.abs(curves) > 1e20] *= np.inf
        return curves.min(axis=0), curves.max(axis=0)


@dataclass(frozen=True, eq=False)
class MomentSum(SmoothFunction):
    """constant + linear'x + sum_t phi((Ax + shift)_t), where A is `rows`.

    The value and the gradient cost O(Tn). The Hessian is A' diag(phi'') A.
    """

    rows: Array
    linear: Array
    phi: Phi
    shift: Array | float = 0.0
    constant: float = 0.0

    @property
    def convex(self) -> bool:
        return not self.phi.concave_intervals

    def deviations(self, x: Array) -> Array:
        return sparse_product(self.rows, x) + self.shift

    def value(self, x: Array) -> float:
        return self.constant + float(self.linear @ x) + self.phi.total(self.deviations(x))

    def gradient(self, x: Array) -> Array:
        return self.linear + self.phi.slope(self.deviations(x)) @ self.rows

    def hessian(self, x: Array) -> Array:
        return (self.rows.T * self.phi.curve(self.deviations(x))) @ self.rows

    def restrict(self, free: Mask, x: Array) -> "MomentSum":
        held = np.where(free, 0.0, x)
        return replace(
            self,
            rows=self.rows[:, free],
            linear=self.linear[free],
            shift=self.deviations(held),
            constant=self.constant + float(self.linear @ held),
        )

    def alone(self) -> Array:
        """The value at each unit vector, without shift or constant."""
        sums = [self.phi(chunk).sum(axis=0) for chunk in column_chunks(self.rows)]
        return self.linear + np.concatenate(sums)

    def write(self, algebra: Algebra) -> Any:
        """As a Pyomo expression that any solver can read."""
        powers = [(k, c) for k, c in enumerate(self.phi.coefficients) if c]
        unit, total = algebra.unit, algebra.linear(self.linear)
        if powers:
            shifts = np.broadcast_to(self.shift, len(self.rows)).tolist()
            z = [z + s / unit for z, s in zip(algebra.deviations(self.rows), shifts, strict=True)]
            total += sum(c * unit**k * sum(term**k for term in z) for k, c in powers)
        return total
