"""The interface of a polynomial in the weights x."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np

from mvsk_solvers.arrays import Array, Mask
from mvsk_solvers.program.external import SmoothFunction
from mvsk_solvers.pyomo_types import Expression, Variable


class Algebra(Protocol):
    """What a polynomial needs of a Pyomo model to write itself out."""

    x: list[Variable]
    unit: float

    def linear(self, coefficients: Array) -> Expression: ...

    def deviations(self, rows: Array) -> list[Variable]:
        """Variables that equal rows @ x / unit."""


class Polynomial(SmoothFunction):
    @abstractmethod
    def restrict(self, free: Mask, x: Array) -> "Polynomial": ...

    @abstractmethod
    def shifted(self, origin: Array) -> "Polynomial":
        """The polynomial whose value at x is this one's at x - origin."""

    @abstractmethod
    def alone(self, size: float = 1.0) -> Array:
        """For each asset, the value when it has this weight and the others have none."""

    @abstractmethod
    def write(self, algebra: Algebra) -> Expression:
        """As a Pyomo expression that any solver can read."""

    def convex_over(self, lower: Array, upper: Array) -> bool:
        """True if it is known to be convex for x between these bounds."""
        return self.convex

    def convex_part(self, lower: Array, upper: Array) -> "Polynomial | None":
        """A polynomial G such that G and G - self are both convex between the bounds, or None."""
        return self if self.convex else None


@dataclass(frozen=True, eq=False, kw_only=True)
class Embedded(Polynomial):
    """A polynomial of a longer vector than x: `origin`, with x added to its `free` entries.

    Restricting or shifting it then changes those two, and leaves the coefficients as they are.
    """

    free: Mask
    origin: Array

    def _whole(self, x: Array | float) -> Array:
        whole = self.origin.copy()
        whole[self.free] += x
        return whole

    def _variables(self, algebra: Algebra) -> list[Expression]:
        return [x + s for x, s in zip(algebra.x, self.origin.tolist(), strict=True)]

    def restrict(self, free: Mask, x: Array) -> Self:
        still = self.free.copy()
        still[self.free] = free
        return replace(self, free=still, origin=self._whole(np.where(free, 0.0, x)))

    def shifted(self, origin: Array) -> Self:
        return replace(self, origin=self._whole(-origin))
