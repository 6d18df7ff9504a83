"""What methods ask of a polynomial in the weights x."""

from abc import abstractmethod
from typing import Any, Protocol

from mvsk_solvers.arrays import Array, Mask
from mvsk_solvers.program.external import SmoothFunction


class Algebra(Protocol):
    """What a polynomial needs of a Pyomo model to write itself out."""

    x: list[Any]
    unit: float

    def linear(self, coefficients: Array) -> Any: ...

    def deviations(self, rows: Array) -> list[Any]:
        """Variables that equal rows @ x / unit."""


class Polynomial(SmoothFunction):
    @abstractmethod
    def restrict(self, free: Mask, x: Array) -> "Polynomial": ...

    @abstractmethod
    def shifted(self, origin: Array) -> "Polynomial":
        """x -> the value at x - origin."""

    @abstractmethod
    def alone(self, size: float = 1.0) -> Array:
        """For each asset, the value when it has this weight and the others have none."""

    @abstractmethod
    def write(self, algebra: Algebra) -> Any:
        """As a Pyomo expression that any solver can read."""

    def convex_over(self, lower: Array, upper: Array) -> bool:
        """True if it is known to be convex for x between these bounds."""
        return self.convex

    def convex_part(self, lower: Array, upper: Array) -> "Polynomial | None":
        """A G such that G, and G less this polynomial, are convex between the bounds; if known."""
        return self if self.convex else None
