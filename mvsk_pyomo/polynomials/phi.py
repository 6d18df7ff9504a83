"""Polynomials of one variable, one for each entry along an array's last axis."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from mvsk_solvers.arrays import Array
from mvsk_solvers.pyomo_types import Expression

Numbers = float | Array
"""One number for all the entries, or an array with one for each."""


def _horner(coefficients: Sequence[Numbers], z: Array) -> Array:
    if len(coefficients) == 1:
        return np.full(np.shape(z), coefficients[0])
    result = coefficients[-1] * z
    for coefficient in coefficients[-2:0:-1]:
        result += coefficient
        result *= z
    return result + coefficients[0]


def _derivative(coefficients: Sequence[Numbers]) -> tuple[Numbers, ...]:
    return tuple(k * c for k, c in enumerate(coefficients))[1:] or (0.0,)


def _turning_points(coefficients: Sequence[Numbers]) -> Array:
    """The real parts of all roots. They include every real root, and extra points do no harm."""
    return np.unique(np.roots(np.array(coefficients[::-1])).real)


@dataclass(frozen=True, eq=False)
class Phi:
    """The polynomial sum_k coefficients[k] z^k."""

    coefficients: tuple[Numbers, ...]

    @cached_property
    def _first(self) -> tuple[Numbers, ...]:
        return _derivative(self.coefficients)

    @cached_property
    def _second(self) -> tuple[Numbers, ...]:
        return _derivative(self._first)

    @cached_property
    def _extremes(self) -> Array:
        """Where phi'' may be least or greatest."""
        return _turning_points(_derivative(self._second))

    def times(self, weights: Numbers) -> "Phi":
        coefficients = tuple(c * weights if c else 0.0 for c in self.coefficients)
        return _Multiples(coefficients, self) if np.ndim(weights) else Phi(coefficients)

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
    def concave_intervals(self) -> list[tuple[Numbers, Numbers]]:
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

    def expressions(self, terms: Sequence[Expression], unit: float = 1.0) -> Expression:
        """The total of phi(unit * term) over Pyomo expressions."""
        total: Expression = 0.0
        for k, coefficient in enumerate(self.coefficients):
            if np.ndim(coefficient):
                pairs = zip(np.multiply(coefficient, unit**k).tolist(), terms, strict=True)
                total += sum(c * term**k for c, term in pairs if c)
            elif coefficient:
                total += coefficient * unit**k * sum(term**k for term in terms)
        return total

    def convex_over(self, low: Array, high: Array) -> bool:
        return not any(((low < b) & (high > a) & (a < b)).any() for a, b in self.concave_intervals)

    def curve_range(self, low: Array, high: Array) -> tuple[Array, Array]:
        """The least and the greatest phi'' over each interval, which may be unbounded."""
        far = 1e30
        low, high = np.maximum(low, -far), np.minimum(high, far)
        inner = (np.clip(point, low, high) for point in self._extremes)
        curves = np.array([self.curve(z) for z in (low, high, *inner)])
        curves[np.abs(curves) > 1e20] *= np.inf
        return curves.min(axis=0), curves.max(axis=0)


@dataclass(frozen=True, eq=False)
class _Multiples(Phi):
    """Positive multiples of the polynomial `shape`, which are concave exactly where it is."""

    shape: Phi

    @cached_property
    def concave_intervals(self) -> list[tuple[Numbers, Numbers]]:
        return self.shape.concave_intervals

    @cached_property
    def _extremes(self) -> Array:
        return self.shape._extremes


class Quartics(Phi):
    """A quartic of its own for each entry."""

    @classmethod
    def of(cls, squares: Array, cubes: Array, fourths: Array) -> "Quartics":
        return cls((0.0, 0.0, squares, cubes, fourths))

    @cached_property
    def _extremes(self) -> Array:
        _, b, a = self._second
        return np.divide(-b, 2 * a, out=np.zeros(np.shape(a)), where=a != 0)[None]

    @cached_property
    def concave_intervals(self) -> list[tuple[Numbers, Numbers]]:
        """Two intervals for each entry. An empty one is written (0, 0)."""
        c, b, a = self._second  # phi'' = a z^2 + b z + c
        discriminant = b * b - 4 * a * c
        crosses = discriminant > 0
        with np.errstate(all="ignore"):  # where a = 0, one root is rightly infinite
            q = -(b + np.copysign(np.sqrt(discriminant), b)) / 2
            left, right = np.where(crosses, np.sort([q / (a + 0.0), c / q], axis=0), 0.0)
        outside = (a < 0) | (~crosses & (c < 0))
        return [
            (np.where(outside, -np.inf, left), np.where(outside, left, right)),
            (np.where(outside, right, 0.0), np.where(outside, np.inf, 0.0)),
        ]
