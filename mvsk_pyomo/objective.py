"""Weighted sums of portfolio moments, straight from the returns.

With A the centred T x n returns and z = Ax, the moments of equations (1)-(4) of arXiv:1906.01509
are m1 = mu'x, m2 = sum z^2 / (T - 1) and m_k = sum z^k / T. So

    f(x) = -c1 m1 + c2 m2 - c3 m3 + c4 m4 = -c1 mu'x + sum_t phi(z_t)

for one polynomial phi, and no co-moment tensor is needed.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from mvsk_solvers.arrays import Array, Mask
from mvsk_solvers.external import SmoothFunction

_CHUNK = 1 << 15


def divisor(order: int, periods: int) -> int:
    """The paper's variance is unbiased, and its higher moments are not."""
    return periods - 1 if order == 2 else periods


def column_chunks(matrix: Array) -> Iterator[Array]:
    """A few columns at a time, so that temporary arrays stay in the cache."""
    width = max(1, _CHUNK // len(matrix))
    return (matrix[:, start : start + width] for start in range(0, matrix.shape[1], width))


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
    """The polynomial sum_k coefficients[k] z^k, taken of each period's deviation."""

    coefficients: tuple[float, ...]

    @classmethod
    def of(cls, weights: dict[int, float], periods: int) -> "Phi":
        """The phi of sum_k weights[k] m_k, for orders k of 2 and more."""
        orders = range(max((k for k in weights if weights[k]), default=0) + 1)
        return cls(tuple(weights.get(k, 0.0) / divisor(k, periods) for k in orders))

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
    """constant + linear'x + sum_t phi((Ax + shift)_t).

    The value and the gradient cost O(Tn). The Hessian is A' diag(phi'') A.
    """

    centred: Array
    linear: Array
    phi: Phi
    shift: Array | float = 0.0
    constant: float = 0.0

    @property
    def convex(self) -> bool:
        return not self.phi.concave_intervals

    def deviations(self, x: Array) -> Array:
        if len(x) > 64 and len(held := np.flatnonzero(x)) < len(x) / 4:
            return self.centred[:, held] @ x[held] + self.shift
        return self.centred @ x + self.shift

    def value(self, x: Array) -> float:
        return self.constant + float(self.linear @ x) + self.phi.total(self.deviations(x))

    def gradient(self, x: Array) -> Array:
        return self.linear + self.phi.slope(self.deviations(x)) @ self.centred

    def hessian(self, x: Array) -> Array:
        return (self.centred.T * self.phi.curve(self.deviations(x))) @ self.centred

    def restrict(self, free: Mask, x: Array) -> "MomentSum":
        held = np.where(free, 0.0, x)
        return replace(
            self,
            centred=self.centred[:, free],
            linear=self.linear[free],
            shift=self.deviations(held),
            constant=self.constant + float(self.linear @ held),
        )

    def alone(self) -> Array:
        """The value at each unit vector, without shift or constant."""
        sums = [self.phi(chunk).sum(axis=0) for chunk in column_chunks(self.centred)]
        return self.linear + np.concatenate(sums)
