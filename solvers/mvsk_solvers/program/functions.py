"""Vector functions c(x) with sparse first and second derivatives, as sums of like terms."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy import sparse

from mvsk_solvers.arrays import NO_ENTRIES, Array, Entries, Indices, Mask, Pattern, accumulate


class Terms(Protocol):
    """Like terms, spread over the rows of a vector function and evaluated together.

    Entries may repeat, and then add up. Hessian entries lie in the lower triangle.
    """

    def value(self, x: Array, size: int) -> Array: ...

    def jacobian_entries(self) -> Entries: ...

    def jacobian(self, x: Array) -> Array: ...

    def hessian_entries(self) -> Entries: ...

    def hessian(self, x: Array, weights: Array) -> Array:
        """The Hessian of the rows' weighted sum, at `hessian_entries`."""

    def restrict(self, position: Indices, x: Array, constant: Array) -> "list[Terms]":
        """Renumber variable j as position[j], or hold it at x[j] where that is -1.

        Whatever no longer varies is added to `constant`.
        """

    def curvature(self, size: int) -> tuple[Mask, Mask]:
        """The rows in which these terms are known to be convex, and to be concave."""


@dataclass(frozen=True, eq=False)
class Linear:
    """coef[e] * x[cols[e]] in row rows[e]."""

    rows: Indices
    cols: Indices
    coef: Array

    def value(self, x: Array, size: int) -> Array:
        return accumulate(self.rows, self.coef * x[self.cols], size)

    def jacobian_entries(self) -> Entries:
        return self.rows, self.cols

    def jacobian(self, x: Array) -> Array:
        return self.coef

    def hessian_entries(self) -> Entries:
        return NO_ENTRIES

    def hessian(self, x: Array, weights: Array) -> Array:
        return np.zeros(0)

    def restrict(self, position: Indices, x: Array, constant: Array) -> list[Terms]:
        free = position[self.cols] >= 0
        constant += self.value(np.where(position < 0, x, 0.0), len(constant))
        return [Linear(self.rows[free], position[self.cols[free]], self.coef[free])]

    def curvature(self, size: int) -> tuple[Mask, Mask]:
        return np.ones(size, bool), np.ones(size, bool)


@dataclass(frozen=True, eq=False)
class Quadratic:
    """coef[e] * x[left[e]] * x[right[e]] in row rows[e]."""

    rows: Indices
    left: Indices
    right: Indices
    coef: Array

    def value(self, x: Array, size: int) -> Array:
        return accumulate(self.rows, self.coef * x[self.left] * x[self.right], size)

    def jacobian_entries(self) -> Entries:
        return np.tile(self.rows, 2), np.concatenate([self.left, self.right])

    def jacobian(self, x: Array) -> Array:
        return np.concatenate([self.coef * x[self.right], self.coef * x[self.left]])

    def hessian_entries(self) -> Entries:
        return np.maximum(self.left, self.right), np.minimum(self.left, self.right)

    def hessian(self, x: Array, weights: Array) -> Array:
        return weights[self.rows] * self.coef * (1 + (self.left == self.right))

    def restrict(self, position: Indices, x: Array, constant: Array) -> list[Terms]:
        held = np.where(position < 0, x, 0.0)
        constant += self.value(held, len(constant))
        crossed = Linear(*self.jacobian_entries(), self.jacobian(held))
        left, right = position[self.left], position[self.right]
        both = (left >= 0) & (right >= 0)
        return [
            Quadratic(self.rows[both], left[both], right[both], self.coef[both]),
            *crossed.restrict(position, np.zeros_like(x), constant),
        ]

    def curvature(self, size: int) -> tuple[Mask, Mask]:
        convex, concave = np.ones(size, bool), np.ones(size, bool)
        for row in np.unique(self.rows):
            mine = self.rows == row
            used, at = np.unique([self.left[mine], self.right[mine]], return_inverse=True)
            left, right = at.reshape(2, -1)
            if np.array_equal(left, right):
                spectrum = accumulate(left, self.coef[mine], len(used))
            else:
                form = np.zeros((len(used), len(used)))
                np.add.at(form, (left, right), self.coef[mine])
                spectrum = np.linalg.eigvalsh(form + form.T)
            noise = 1e-13 * np.abs(spectrum).max()
            convex[row], concave[row] = spectrum.min() >= -noise, spectrum.max() <= noise
        return convex, concave


class VectorFunction:
    """c(x) = constant + the sum of its terms, from R^width to R^size."""

    def __init__(self, constant: Array, terms: Sequence[Terms], width: int) -> None:
        self.constant = constant
        self.terms = tuple(terms)
        self.size = len(constant)
        self.width = width

    def value(self, x: Array) -> Array:
        return sum((terms.value(x, self.size) for terms in self.terms), self.constant.copy())

    @cached_property
    def pattern(self) -> Pattern:
        """Where the Jacobian can be nonzero."""
        return Pattern([terms.jacobian_entries() for terms in self.terms], self.width)

    def jacobian(self, x: Array) -> Array:
        """The values at the entries of `pattern`."""
        return self.pattern.merge([terms.jacobian(x) for terms in self.terms])

    def jacobian_matrix(self, x: Array) -> sparse.csr_array:
        starts = np.searchsorted(self.pattern.rows, np.arange(self.size + 1))
        shape = (self.size, self.width)
        return sparse.csr_array((self.jacobian(x), self.pattern.cols, starts), shape=shape)

    def gradient(self, x: Array, weights: Array) -> Array:
        """The gradient of the rows' weighted sum."""
        values = self.jacobian(x) * weights[self.pattern.rows]
        return accumulate(self.pattern.cols, values, self.width)

    def hessian_entries(self) -> list[Entries]:
        return [terms.hessian_entries() for terms in self.terms]

    def hessian(self, x: Array, weights: Array) -> list[Array]:
        return [terms.hessian(x, weights) for terms in self.terms]

    @cached_property
    def linear(self) -> Mask:
        """The rows that are affine."""
        linear = np.ones(self.size, bool)
        for terms in self.terms:
            if not isinstance(terms, Linear):
                linear[terms.jacobian_entries()[0]] = False
        return linear

    def curvature(self) -> tuple[Mask, Mask]:
        """The rows that are known to be convex, and to be concave."""
        convex, concave = np.ones(self.size, bool), np.ones(self.size, bool)
        for terms in self.terms:
            up, down = terms.curvature(self.size)
            convex &= up
            concave &= down
        return convex, concave

    def restrict(self, position: Indices, x: Array) -> "VectorFunction":
        """The same function of fewer variables: see `Terms.restrict`."""
        constant = self.constant.copy()
        kept = [part for terms in self.terms for part in terms.restrict(position, x, constant)]
        return VectorFunction(constant, kept, int(np.count_nonzero(position >= 0)))


def linear_function(matrix: sparse.sparray | Array) -> VectorFunction:
    """x -> matrix @ x."""
    entries = sparse.coo_array(matrix)
    size, width = entries.shape
    terms = Linear(entries.row.astype(np.intp), entries.col.astype(np.intp), entries.data)
    return VectorFunction(np.zeros(size), [terms], width)


@dataclass(frozen=True, eq=False)
class WeightedRows:
    """weights' c(x), as the only row of another function."""

    whole: VectorFunction
    weights: Array

    def value(self, x: Array, size: int) -> Array:
        used = self.weights != 0
        return np.array([self.weights[used] @ self.whole.value(x)[used]])

    def jacobian_entries(self) -> Entries:
        return np.zeros(self.whole.width, np.intp), np.arange(self.whole.width)

    def jacobian(self, x: Array) -> Array:
        return self.whole.gradient(x, self.weights)

    def hessian_entries(self) -> Entries:
        rows, cols = zip(NO_ENTRIES, *self.whole.hessian_entries(), strict=True)
        return np.concatenate(rows), np.concatenate(cols)

    def hessian(self, x: Array, weights: Array) -> Array:
        return np.concatenate([np.zeros(0), *self.whole.hessian(x, weights[0] * self.weights)])

    def restrict(self, position: Indices, x: Array, constant: Array) -> list[Terms]:
        return [WeightedRows(self.whole.restrict(position, x), self.weights)]

    def curvature(self, size: int) -> tuple[Mask, Mask]:
        up, down = self.whole.curvature()
        plus, minus = self.weights > 0, self.weights < 0
        convex, concave = up[plus].all() and down[minus].all(), down[plus].all() and up[minus].all()
        return np.array([convex]), np.array([concave])
