"""A moment that is given by its co-moment tensor, as in (3) and (4) of arXiv:1906.01509."""

import math
from collections import Counter
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
import pyomo.core as pyo

from mvsk_pyomo.polynomials.base import Algebra, Embedded
from mvsk_solvers.arrays import Array, Mask
from mvsk_solvers.pyomo_types import Expression


@dataclass(frozen=True, eq=False)
class TensorForm(Embedded):
    """factor * tensor[x, x, ...], for a symmetric tensor of order 3 or more."""

    factor: float
    tensor: Array

    @classmethod
    def of(cls, factor: float, tensor: Array) -> "TensorForm":
        return cls(factor, tensor, free=np.ones(len(tensor), bool), origin=np.zeros(len(tensor)))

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
        """Assets that are held at zero drop out of the tensor, which makes it much smaller."""
        part = super().restrict(free, x)
        kept = part.free | (part.origin != 0)
        tensor = self.tensor[np.ix_(*[kept] * self.tensor.ndim)]
        return TensorForm(self.factor, tensor, free=part.free[kept], origin=part.origin[kept])

    def alone(self, size: float = 1.0) -> Array:
        return np.array([self.value(x) for x in size * np.eye(int(self.free.sum()))])

    def write(self, algebra: Algebra) -> Expression:
        """Monomials that differ only in their last two weights share one product."""
        order, x, terms = self.tensor.ndim, self._variables(algebra), []

        def coefficient(index: tuple[int, ...]) -> float:
            repeats = math.prod(map(math.factorial, Counter(index).values()))
            return self.factor * math.factorial(order) / repeats * float(self.tensor[index])

        for head in combinations_with_replacement(range(len(x)), order - 2):
            pairs = combinations_with_replacement(range(head[-1], len(x)), 2)
            tail = pyo.quicksum(coefficient((*head, k, m)) * x[k] * x[m] for k, m in pairs)
            terms.append(math.prod(x[i] for i in head) * tail)
        return pyo.quicksum(terms)
