"""The terms of a moment that cannot be written as a sum over the rows of returns."""

from dataclasses import dataclass, replace

import numpy as np

from mvsk_pyomo.polynomials.base import Algebra, Embedded, Polynomial
from mvsk_pyomo.polynomials.convex_part import ConvexPart
from mvsk_pyomo.polynomials.phi import Phi
from mvsk_solvers.arrays import Array, Mask
from mvsk_solvers.program.external import LowRank
from mvsk_solvers.pyomo_types import Expression


@dataclass(frozen=True, eq=False)
class AssetSum(Embedded):
    """sum_i phi_i(x_i): the contribution of risks that are independent between assets."""

    phi: Phi | ConvexPart

    @classmethod
    def of(cls, phi: Phi, assets: int) -> "AssetSum":
        return cls(phi, free=np.ones(assets, bool), origin=np.zeros(assets))

    def value(self, x: Array) -> float:
        return self.phi.total(self._whole(x))

    def gradient(self, x: Array) -> Array:
        return self.phi.slope(self._whole(x))[self.free]

    def hessian(self, x: Array) -> Array:
        return np.diag(self.phi.slopes(self._whole(x))[1][self.free])

    def low_rank(self, x: Array) -> LowRank:
        return [(None, self.phi.slopes(self._whole(x))[1][self.free])]

    def alone(self, size: float = 1.0) -> Array:
        before = self.phi(self.origin)
        return before.sum() + (self.phi(self._whole(size)) - before)[self.free]

    def write(self, algebra: Algebra) -> Expression:
        assert isinstance(self.phi, Phi)
        return self.phi.expressions(self._variables(algebra))

    def convex_over(self, lower: Array, upper: Array) -> bool:
        assert isinstance(self.phi, Phi)
        return self.phi.convex_over(self._whole(lower), self._whole(upper))

    def convex_part(self, lower: Array, upper: Array) -> "AssetSum":
        assert isinstance(self.phi, Phi)
        return replace(self, phi=ConvexPart(self.phi, self._whole(lower), self._whole(upper)))


@dataclass(frozen=True, eq=False)
class Product(Polynomial):
    """factor * left(x) * right(x)."""

    factor: float
    left: Polynomial
    right: Polynomial

    def value(self, x: Array) -> float:
        return self.factor * self.left.value(x) * self.right.value(x)

    def gradient(self, x: Array) -> Array:
        a, b = self.left, self.right
        return self.factor * (a.gradient(x) * b.value(x) + a.value(x) * b.gradient(x))

    def hessian(self, x: Array) -> Array:
        a, b = self.left, self.right
        crossed = np.outer(a.gradient(x), b.gradient(x))
        curved = a.hessian(x) * b.value(x) + a.value(x) * b.hessian(x)
        return self.factor * (curved + crossed + crossed.T)

    def restrict(self, free: Mask, x: Array) -> "Product":
        return Product(self.factor, self.left.restrict(free, x), self.right.restrict(free, x))

    def shifted(self, origin: Array) -> "Product":
        return Product(self.factor, self.left.shifted(origin), self.right.shifted(origin))

    def alone(self, size: float = 1.0) -> Array:
        return self.factor * self.left.alone(size) * self.right.alone(size)

    def write(self, algebra: Algebra) -> Expression:
        return self.factor * self.left.write(algebra) * self.right.write(algebra)


@dataclass(frozen=True, eq=False)
class SquaredVariance(Polynomial):
    """factor * variance(x)^2. A variance is convex and never negative, so its square is convex."""

    factor: float
    variance: Polynomial

    @property
    def convex(self) -> bool:
        return self.factor >= 0

    def value(self, x: Array) -> float:
        return self.factor * self.variance.value(x) ** 2

    def gradient(self, x: Array) -> Array:
        return 2 * self.factor * self.variance.value(x) * self.variance.gradient(x)

    def hessian(self, x: Array) -> Array:
        slope = self.variance.gradient(x)
        curved = self.variance.value(x) * self.variance.hessian(x)
        return 2 * self.factor * (curved + np.outer(slope, slope))

    def low_rank(self, x: Array) -> LowRank | None:
        if (inner := self.variance.low_rank(x)) is None:
            return None
        size = 2 * self.factor * self.variance.value(x)
        outer = self.variance.gradient(x)[None], np.array([2 * self.factor])
        return [outer, *((rows, size * weights) for rows, weights in inner)]

    def restrict(self, free: Mask, x: Array) -> "SquaredVariance":
        return replace(self, variance=self.variance.restrict(free, x))

    def shifted(self, origin: Array) -> "SquaredVariance":
        return replace(self, variance=self.variance.shifted(origin))

    def alone(self, size: float = 1.0) -> Array:
        return self.factor * self.variance.alone(size) ** 2

    def write(self, algebra: Algebra) -> Expression:
        return self.factor * self.variance.write(algebra) ** 2

    def convex_part(self, lower: Array, upper: Array) -> "SquaredVariance":
        return replace(self, factor=max(self.factor, 0.0))


@dataclass(frozen=True, eq=False)
class Total(Polynomial):
    terms: tuple[Polynomial, ...]

    @classmethod
    def of(cls, terms: list[Polynomial]) -> Polynomial | None:
        return cls(tuple(terms)) if len(terms) > 1 else next(iter(terms), None)

    def value(self, x: Array) -> float:
        return sum(term.value(x) for term in self.terms)

    def gradient(self, x: Array) -> Array:
        return sum((term.gradient(x) for term in self.terms), np.zeros(()))

    def hessian(self, x: Array) -> Array:
        return sum((term.hessian(x) for term in self.terms), np.zeros(()))

    def low_rank(self, x: Array) -> LowRank | None:
        parts = [term.low_rank(x) for term in self.terms]
        return None if None in parts else [piece for part in parts for piece in part or ()]

    def restrict(self, free: Mask, x: Array) -> "Total":
        return Total(tuple(term.restrict(free, x) for term in self.terms))

    def shifted(self, origin: Array) -> "Total":
        return Total(tuple(term.shifted(origin) for term in self.terms))

    def alone(self, size: float = 1.0) -> Array:
        return sum((term.alone(size) for term in self.terms), np.zeros(()))

    def write(self, algebra: Algebra) -> Expression:
        return sum(term.write(algebra) for term in self.terms)

    def convex_over(self, lower: Array, upper: Array) -> bool:
        return all(term.convex_over(lower, upper) for term in self.terms)

    def convex_part(self, lower: Array, upper: Array) -> "Total | None":
        parts = tuple(filter(None, (term.convex_part(lower, upper) for term in self.terms)))
        return Total(parts) if len(parts) == len(self.terms) else None
