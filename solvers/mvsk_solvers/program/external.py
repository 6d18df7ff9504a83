"""NumPy functions inside Pyomo models, by way of `ExternalFunction`."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from pyomo.core import ExternalFunction

from mvsk_solvers.arrays import Array, Entries, Indices, Mask
from mvsk_solvers.errors import ModelError
from mvsk_solvers.program.functions import Terms
from mvsk_solvers.pyomo_types import Expression

LowRank = list[tuple[Array | None, Array]]
"""A Hessian as the sum of rows' diag(weights) rows, where None for the rows is the identity."""


class SmoothFunction(ABC):
    """A real function of a vector, with dense derivatives."""

    @property
    def convex(self) -> bool:
        """True only if the function is known to be convex."""
        return False

    @abstractmethod
    def value(self, x: Array) -> float: ...

    @abstractmethod
    def gradient(self, x: Array) -> Array: ...

    @abstractmethod
    def hessian(self, x: Array) -> Array: ...

    def low_rank(self, x: Array) -> LowRank | None:
        """The Hessian as a `LowRank`, which needs no n x n matrix. None if it has no such form."""
        return None

    def restrict(self, free: Mask, x: Array) -> "SmoothFunction":
        """This function of x[free] alone, with the rest held at x. Override it to save work."""
        return _Slice(self, free, x.copy())


@dataclass(frozen=True, eq=False)
class _Slice(SmoothFunction):
    whole: SmoothFunction
    free: Mask
    held: Array

    def _fill(self, x: Array) -> Array:
        filled = self.held.copy()
        filled[self.free] = x
        return filled

    def value(self, x: Array) -> float:
        return self.whole.value(self._fill(x))

    def gradient(self, x: Array) -> Array:
        return self.whole.gradient(self._fill(x))[self.free]

    def hessian(self, x: Array) -> Array:
        return self.whole.hessian(self._fill(x))[np.ix_(self.free, self.free)]


@dataclass(frozen=True, eq=False)
class Callback:
    """Pyomo's `fgh` convention: lists, and the Hessian's triangle row by row."""

    function: SmoothFunction

    def __call__(
        self, args: Sequence[float], order: int, fixed: object
    ) -> tuple[float, list[float] | None, list[float] | None]:
        x = np.asarray(args, float)
        gradient = self.function.gradient(x).tolist() if order >= 1 else None
        hessian = self.function.hessian(x)[np.tril_indices(len(x))].tolist() if order > 1 else None
        return self.function.value(x), gradient, hessian


def external_function(function: SmoothFunction) -> ExternalFunction:
    """A Pyomo component that calls `function`."""
    return ExternalFunction(fgh=Callback(function))


@dataclass(frozen=True, eq=False)
class _Foreign(SmoothFunction):
    """An `ExternalFunction` that somebody else wrote."""

    component: ExternalFunction
    tail: tuple[int, ...]

    def _call(self, x: Array, order: int) -> Any:
        return self.component.evaluate_fgh([*x.tolist(), *self.tail], fgh=order)[order]

    def value(self, x: Array) -> float:
        return float(self._call(x, 0))

    def gradient(self, x: Array) -> Array:
        return np.array(self._call(x, 1)[: len(x)], float)

    def hessian(self, x: Array) -> Array:
        if _lacks(self.component, "_hess"):
            steps = np.diag(1e-6 * np.where(x == 0, 1.0, np.abs(x)))
            rows = [(self.gradient(x + d) - self.gradient(x - d)) / (2 * d.sum()) for d in steps]
            return (np.array(rows) + np.array(rows).T) / 2
        lower = np.zeros((len(x), len(x)))
        lower[np.tril_indices(len(x))] = self._call(x, 2)[: len(x) * (len(x) + 1) // 2]
        return lower + np.tril(lower, -1).T


def _lacks(component: ExternalFunction, callback: str) -> bool:
    """True for a function written in Python, with neither `fgh` nor that callback."""
    return getattr(component, "_fgh", True) is None and getattr(component, callback) is None


def unwrap(call: Expression) -> tuple[SmoothFunction, Sequence[Expression]]:
    """The function and the arguments of an `ExternalFunctionExpression`."""
    component = call._fcn
    if not hasattr(component, "_fgh"):  # a compiled AMPL library
        return _Foreign(component, ()), call.args
    if _lacks(component, "_grad"):
        raise ModelError(f"the ExternalFunction {component.name} has no gradient. Give it one.")
    # Pyomo appends its own number for a Python callback to the arguments.
    *arguments, number = call.args
    if isinstance(component._fgh, Callback):
        return component._fgh.function, arguments
    return _Foreign(component, (number.value,)), arguments


@dataclass(frozen=True, eq=False)
class Call:
    """coef[0] * function(x[cols]) in one row. The columns are distinct."""

    row: int
    cols: Indices
    coef: Array
    function: SmoothFunction

    @cached_property
    def _triangle(self) -> tuple[Indices, ...]:
        return np.nonzero(np.tri(len(self.cols), dtype=bool))

    def value(self, x: Array, size: int) -> Array:
        values = np.zeros(size)
        values[self.row] = self.coef[0] * self.function.value(x[self.cols])
        return values

    def jacobian_entries(self) -> Entries:
        return np.full(len(self.cols), self.row), self.cols

    def jacobian(self, x: Array) -> Array:
        return self.coef[0] * self.function.gradient(x[self.cols])

    def hessian_entries(self) -> Entries:
        left, right = (self.cols[side] for side in self._triangle)
        return np.maximum(left, right), np.minimum(left, right)

    def hessian(self, x: Array, weights: Array) -> Array:
        weight = weights[self.row] * self.coef[0]
        if weight == 0:
            return np.zeros(len(self._triangle[0]))
        return weight * self.function.hessian(x[self.cols])[self._triangle]

    def restrict(self, position: Indices, x: Array, constant: Array) -> list[Terms]:
        free = position[self.cols] >= 0
        if not free.any():
            constant += self.value(x, len(constant))
            return []
        function = self.function if free.all() else self.function.restrict(free, x[self.cols])
        return [replace(self, cols=position[self.cols[free]], function=function)]

    def curvature(self, size: int) -> tuple[Mask, Mask]:
        convex, concave = np.ones(size, bool), np.ones(size, bool)
        convex[self.row] = self.function.convex and self.coef[0] >= 0
        concave[self.row] = self.function.convex and self.coef[0] <= 0
        return convex, concave
