"""Newton's method for min c'w + sum_t psi((Zw)_t) + rest(w) over the simplex.

A step costs about a tenth of one IPOPT iteration, which suits searches from many starts and branch
and bound. No answer of it reaches the user unchecked: it is a start for the solver, or a point at
which a bound is taken.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import sparse

from mvsk_solvers.active_set.quadratic_program import solve_quadratic_program
from mvsk_solvers.arrays import Array, Indices, Mask, accumulate
from mvsk_solvers.program.external import SmoothFunction
from mvsk_solvers.working_sets.pricing import entering

_BATCH = 8


class Profile(Protocol):
    """The function psi, applied to each entry of a vector."""

    def total(self, z: Array) -> float: ...

    def slopes(self, z: Array) -> tuple[Array, Array]:
        """The first and second derivatives."""


@dataclass(frozen=True, eq=False)
class Remainder:
    """rest(w) = function(origin + size * vertices @ w)."""

    function: SmoothFunction
    origin: Array
    size: float
    vertices: Array | sparse.csc_array | None = None
    """A dense or sparse matrix. None is the identity."""

    def _point(self, support: Indices, weights: Array) -> Array:
        if self.vertices is None:
            return self.origin + accumulate(support, self.size * weights, len(self.origin))
        mix = accumulate(support, self.size * weights, self.vertices.shape[1])
        return self.origin + self.vertices @ mix

    def value(self, support: Indices, weights: Array) -> float:
        return self.function.value(self._point(support, weights))

    def gradient(self, support: Indices, weights: Array) -> Array:
        gradient = self.size * self.function.gradient(self._point(support, weights))
        return gradient if self.vertices is None else gradient @ self.vertices

    def hessian(self, support: Indices, weights: Array) -> Array:
        """The Hessian along the directions from the point to each vertex in `support`."""
        x = self._point(support, weights)
        if self.vertices is None:
            used = np.zeros(len(x), bool)
            used[support] = True
            columns: Array = np.eye(len(support))[np.argsort(support)]
        else:
            chosen = self.vertices[:, support]
            used = abs(chosen).sum(axis=1) > 0
            columns = chosen[used] if isinstance(chosen, np.ndarray) else chosen[used].toarray()
        columns = self.size * (columns - (columns @ weights)[:, None])
        return columns.T @ self.function.restrict(used, x).hessian(x[used]) @ columns


@dataclass(frozen=True, slots=True)
class SimplexPoint:
    support: Indices
    weights: Array
    value: float
    gap: float
    """How far the tangent plane falls over the simplex. For convex psi, value - gap is a bound."""
    steps: int = 0


def minimize_on_simplex(
    matrix: Array,
    cost: Array,
    psi: Profile,
    support: Indices,
    weights: Array,
    done: Callable[[float, float], bool],
    rest: Remainder | None = None,
    max_steps: int = 60,
) -> SimplexPoint:
    """Descend from the given weights until `done(value, gap)`, or until no step helps."""
    z = matrix[:, support] @ weights
    value = float(cost[support] @ weights) + psi.total(z)
    value += rest.value(support, weights) if rest else 0.0
    for step in range(max_steps + 1):
        slope, curve = psi.slopes(z)
        reduced = cost + slope @ matrix
        if rest:
            reduced += rest.gradient(support, weights)
        reduced -= reduced[support] @ weights
        gap = max(-float(reduced.min()), 0.0)
        if not 0 < gap < np.inf or done(value, gap) or step == max_steps:
            break
        costs = reduced.copy()
        costs[support] = 0.0
        newcomers = entering(costs, 0, max(_BATCH, len(support)))
        working = np.concatenate([support, newcomers])
        w = np.concatenate([weights, np.zeros(len(newcomers))])
        # Relative to the current point, the columns carry no part that the budget rules out.
        columns, g = matrix[:, working] - z[:, None], reduced[working]
        of_rest = rest.hessian(working, w) if rest else None
        d = _newton_target(_hessians(columns, curve, of_rest, w > 0), g, w, gap) - w
        change, rate, length = columns @ d, float(g @ d), 1.0
        linear, rise = float(cost[working] @ w), float(cost[working] @ d)
        while length > 1e-9 and rate < 0:
            trial = linear + length * rise + psi.total(z + length * change)
            trial += rest.value(working, w + length * d) if rest else 0.0
            if trial <= value + 1e-4 * length * rate + 1e-15 * abs(value):
                break
            length *= 0.3
        else:
            break
        w = w + length * d
        support, weights = working[w > 0], w[w > 0] / w[w > 0].sum()
        z, value = matrix[:, support] @ weights, trial
    return SimplexPoint(support, weights, value, gap, step)


def _hessians(columns: Array, curve: Array, rest: Array | None, held: Mask) -> Iterator[Array]:
    """The Hessian, and then stand-ins for it. The last is positive definite once damped."""
    hessian = (columns.T * curve) @ columns + (0.0 if rest is None else rest)
    yield hessian
    if rest is None:
        yield (columns.T * np.maximum(curve, 0.0)) @ columns
        return
    values, vectors = np.linalg.eigh(np.nan_to_num(hessian, posinf=0.0, neginf=0.0))
    # Near a minimum only newcomers bend the wrong way. Stiffening them alone keeps Newton's rate.
    for stiffness in (3.0, 30.0):
        yield hessian - stiffness * values[0] * np.diag(~held)
    yield (vectors * np.abs(values)) @ vectors.T


def _newton_target(hessians: Iterator[Array], g: Array, w: Array, gap: float) -> Array:
    """The minimizer over the simplex of the quadratic model at w.

    The model takes the first of the Hessians that is positive definite.
    """
    size, budget = len(w), np.ones((1, len(w)))
    lower, upper = np.append(-w, 0.0), np.append(np.full(size, np.inf), 0.0)
    for curvature in hessians:
        # Adding 1 to every entry changes nothing on the simplex, and adds curvature normal to it.
        hessian = curvature / gap + 1.0
        hessian.flat[:: size + 1] = hessian.diagonal() * (1 + 1e-12) + 1e-4
        if found := solve_quadratic_program(hessian, g / gap, budget, lower, upper, w == 0):
            return (w + found[0]) / (w + found[0]).sum()
    return w
