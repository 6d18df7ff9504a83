"""A moment that is given by its co-moment tensor, as in (3) and (4) of arXiv:1906.01509."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
import pyomo.core as pyo

from mvsk_pyomo.polynomials.base import Algebra, Polynomial
from mvsk_solvers.arrays import Array, Mask


@dataclass(frozen=True, eq=False)
class TensorForm(Polynomial):
    """factor * tensor[x, x, ...], for a symmetric tensor of order 3 or more."""

    factor: float
    tensor: Array
    free: Mask
    origin: Array
    """The form is taken of `origin`, with x added to its `free` entries."""

    @classmethod
    def of(cls, factor: float, tensor: Array) -> "TensorForm":
        return cls(factor, tensor, np.ones(len(tensor), bool), np.zeros(len(tensor)))

    def _whole(self, x: Array) -> Array:
        whole = self.origin.copy()
        whole[self.free] += x
        return whole

    def _matrix(self, whole: Array) -> Array:
        """The tensor, with all its indices but two contracted."""
        tensor, held = self.tensor, np.flatnonzero(whole)
        few = held if len(held) < len(whole) / 4 else np.s_[:]
        while tensor.ndim > 2:
            tensor = np.tensordot(whole[few], tensor[few], 1)
        return self.factor * tensor

    def value(self, x: Array) -> float:
        whole = self._whole(x)
        return float(whole @ self._matrix(whole) @ whole)

    def gradient(self, x: Array) -> Array:
        whole = self._whole(x)
        return self.tensor.ndim * (self._matrix(whole) @ whole)[self.free]

    def hessian(self, x: Array) -> Array:
        order, matrix = self.tensor.ndim, self._matrix(self._whole(x))
        return order * (order - 1) * matrix[np.ix_(self.free, self.free)]

    def restrict(self, free: Mask, x: Array) -> "TensorForm":
        still, origin = self.free.copy(), self._whole(np.where(free, 0.0, x))
        still[self.free] = free
        kept = still | (origin != 0)
        tensor = self.tensor[np.ix_(*[kept] * self.tensor.ndim)]
        return TensorForm(self.factor, tensor, still[kept], origin[kept])

    def shifted(self, origin: Array) -> "TensorForm":
        return replace(self, origin=self._whole(-origin))

    def alone(self, size: float = 1.0) -> Array:
        return np.array([self.value(x) for x in size * np.eye(int(self.free.sum()))])

    def write(self, algebra: Algebra) -> Any:
        """Monomials that differ only in their last two weights share one product."""
        order, terms = self.tensor.ndim, []
        x = [x + s for x, s in zip(algebra.x, self.origin.tolist(), strict=True)]

        def coefficient(index: tuple[int, ...]) -> float:
            repeats = math.prod(map(math.factorial, Counter(index).values()))
            return self.factor * math.factorial(order) / repeats * float(self.tensor[index])

        for head in combinations_with_replacement(range(len(x)), order - 2):
            pairs = combinations_with_replacement(range(head[-1], len(x)), 2)
            tail = pyo.quicksum(coefficient((*head, k, m)) * x[k] * x[m] for k, m in pairs)
            terms.append(math.prod(x[i] for i in head) * tail)
        return pyo.quicksum(terms)
