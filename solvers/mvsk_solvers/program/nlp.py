"""The one form of nonlinear program that every back end takes."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from mvsk_solvers.arrays import Array, Mask, Pattern, accumulate
from mvsk_solvers.program.functions import VectorFunction

if TYPE_CHECKING:
    from mvsk_solvers.pyomo_types import Model, Variable

FEASIBILITY = 1e-9
"""The most by which a feasible point may break a constraint, relative to the row's size."""

_ONE = np.ones(1)


@dataclass(frozen=True, eq=False)
class NLP:
    """min f(x)  subject to  row_lower <= c(x) <= row_upper  and  lower <= x <= upper."""

    objective: VectorFunction
    constraints: VectorFunction
    lower: Array
    upper: Array
    row_lower: Array
    row_upper: Array
    source: "tuple[Model, list[Variable]] | None" = field(default=None, repr=False)
    """The Pyomo model that this was compiled from, and its variables in order."""

    def value(self, x: Array) -> float:
        return float(self.objective.value(x)[0])

    def gradient(self, x: Array) -> Array:
        return self.objective.gradient(x, _ONE)

    @cached_property
    def hessian_pattern(self) -> Pattern:
        """The lower triangle of the Lagrangian's Hessian. Built only if a solver asks for it."""
        entries = self.objective.hessian_entries() + self.constraints.hessian_entries()
        return Pattern(entries, len(self.lower))

    def hessian(self, x: Array, weight: float, multipliers: Array) -> Array:
        """The Hessian of weight * f + multipliers' c, at the entries of `hessian_pattern`."""
        parts = self.objective.hessian(x, weight * _ONE) + self.constraints.hessian(x, multipliers)
        return self.hessian_pattern.merge(parts)

    def hessian_matrix(self, x: Array, weight: float, multipliers: Array) -> sparse.csr_array:
        entries = (self.hessian_pattern.rows, self.hessian_pattern.cols)
        lower = sparse.csr_array((self.hessian(x, weight, multipliers), entries), (len(x), len(x)))
        return lower + sparse.tril(lower, -1).T

    def row_sizes(self, x: Array) -> Array:
        """The magnitude of each constraint near x: the unit in which its violation is judged.

        A linear row has the size of its largest coefficient. A nonlinear one has that of its
        limit or of its terms, since its gradient may vanish or be ruled by one idle variable.
        """
        rows, cols = self.constraints.pattern.rows, self.constraints.pattern.cols
        slopes = np.abs(self.constraints.jacobian(x))
        slopes[~np.isfinite(slopes)] = 0.0
        sizes = np.zeros(self.constraints.size)
        np.maximum.at(sizes, rows, slopes)
        if not self.constraints.linear.all():
            limits = np.nan_to_num(np.abs([self.row_lower, self.row_upper]), posinf=0.0).max(axis=0)
            terms = accumulate(rows, slopes * np.abs(x[cols]), len(sizes))
            curved = np.maximum.reduce([limits, terms, 1e-3 * sizes])
            sizes = np.where(self.constraints.linear, sizes, curved)
        return np.where(sizes > 0, sizes, 1.0)

    def row_violations(self, x: Array, sizes: Array | None = None) -> Array:
        values = self.constraints.value(x)
        excess = np.maximum(np.maximum(self.row_lower - values, values - self.row_upper), 0.0)
        excess[np.isnan(excess)] = np.inf
        return excess / (self.row_sizes(x) if sizes is None else sizes)

    def violation(self, x: Array, sizes: Array | None = None) -> float:
        """The worst violation of a bound, or of a constraint relative to its size."""
        if not np.isfinite(x).all():
            return np.inf
        outside = np.maximum(self.lower - x, x - self.upper).max(initial=0.0)
        return float(max(outside, self.row_violations(x, sizes).max(initial=0.0)))

    def feasible(self, x: Array) -> bool:
        return self.violation(x) <= FEASIBILITY

    def convex_rows(self) -> Mask:
        """The constraints known to bound a convex set. Variables with equal bounds are fixed."""
        rows, free = self.constraints, self.lower < self.upper
        if free.any() and not free.all():
            rows = rows.restrict(np.where(free, np.cumsum(free) - 1, -1), self.lower)
        convex, concave = rows.curvature()
        return (convex | np.isinf(self.row_upper)) & (concave | np.isinf(self.row_lower))

    def without_rows(self, dropped: Mask) -> "NLP":
        """The program with the limits of these rows removed. All rows keep their positions."""
        return replace(
            self,
            row_lower=np.where(dropped, -np.inf, self.row_lower),
            row_upper=np.where(dropped, np.inf, self.row_upper),
            source=None,
        )

    def restrict(self, free: Mask, x: Array) -> "NLP":
        """The program in the variables x[free], the others held.

        Rows keep their numbers. One that no longer varies loses its limits.
        """
        position = np.where(free, np.cumsum(free) - 1, -1)
        constraints = self.constraints.restrict(position, x)
        live = np.zeros(constraints.size, bool)
        live[constraints.pattern.rows] = True
        return NLP(
            self.objective.restrict(position, x),
            constraints,
            self.lower[free],
            self.upper[free],
            np.where(live, self.row_lower, -np.inf),
            np.where(live, self.row_upper, np.inf),
        )
