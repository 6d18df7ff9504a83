"""Linear programs: by HiGHS, unless they have only a few rows."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from mvsk_solvers.arrays import Array
from mvsk_solvers.linear_programs.dual_simplex import dual_simplex

_OPTIONS = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
_INFEASIBLE, _UNBOUNDED = 2, 3
_FEW_ROWS = 24


@dataclass(frozen=True)
class LinearAnswer:
    x: Array | None
    """A vertex, or None if no minimum was found."""
    multipliers: Array
    infeasible: bool = False


def solve_linear_program(
    cost: Array,
    matrix: sparse.csr_array,
    row_limits: tuple[Array, Array],
    bounds: tuple[Array, Array],
    magnitude: float = 0.0,
) -> LinearAnswer:
    """min cost'x within the bounds and the limits on matrix @ x.

    HiGHS has absolute tolerances, so each row is scaled by its largest entry, and the cost by
    `magnitude`, the size of the differences that matter, or else by its largest entry.
    """
    multipliers = np.zeros(matrix.shape[0])
    if not (np.isfinite(cost).all() and np.isfinite(matrix.data).all()):
        return LinearAnswer(None, multipliers)
    largest = float(np.abs(cost).max(initial=0.0)) or 1.0
    unit = min(max(magnitude, 1e-6 * largest), largest) if magnitude else largest
    sizes = np.zeros(matrix.shape[0])
    np.maximum.at(sizes, np.repeat(np.arange(len(sizes)), np.diff(matrix.indptr)), abs(matrix.data))
    sizes[sizes == 0] = 1.0
    lower, upper = row_limits[0] / sizes, row_limits[1] / sizes
    if 0 < len(sizes) <= _FEW_ROWS:
        with suppress(np.linalg.LinAlgError):
            dense = matrix.toarray() / sizes[:, None]
            if found := dual_simplex(cost / unit, dense, (lower, upper), bounds):
                return LinearAnswer(np.clip(found[0], *bounds), found[1] * unit / sizes)
    scaled = (sparse.diags_array(1 / sizes) @ matrix).tocsr()
    equal = lower == upper
    capped, floored = np.isfinite(upper) & ~equal, np.isfinite(lower) & ~equal
    for presolve in (False, True):  # presolve is slower here, and is kept for when all else fails
        answer = linprog(
            cost / unit,
            sparse.vstack([scaled[capped], -scaled[floored]]),
            np.concatenate([upper[capped], -lower[floored]]),
            scaled[equal],
            lower[equal],
            np.column_stack(bounds),
            method="highs-ds",
            options={**_OPTIONS, "presolve": presolve},
        )
        if answer.status in (0, _INFEASIBLE, _UNBOUNDED):
            break
    if answer.status != 0:
        return LinearAnswer(None, multipliers, answer.status == _INFEASIBLE)
    caps, floors = np.split(answer.ineqlin.marginals, [np.count_nonzero(capped)])
    multipliers[equal] = -answer.eqlin.marginals
    multipliers[capped] -= caps
    multipliers[floored] += floors
    return LinearAnswer(np.clip(answer.x, *bounds), multipliers * unit / sizes)


def dual_bound(
    cost: Array,
    matrix: sparse.csr_array,
    row_limits: tuple[Array, Array],
    bounds: tuple[Array, Array],
    answer: LinearAnswer,
) -> float:
    """A lower bound on the linear program that holds however inexact its multipliers are.

    The one exception is a variable without a bound, whose reduced cost can be zero only to
    rounding. It is allowed a hundred times its size.
    """
    if answer.x is None:
        return np.inf if answer.infeasible else -np.inf
    limit = np.where(answer.multipliers > 0, row_limits[1], row_limits[0])
    y = np.where(np.isfinite(limit), answer.multipliers, 0.0)
    reduced = cost + y @ matrix
    end = np.where(reduced > 0, *bounds)
    loose = np.isinf(end)
    if (np.abs(reduced[loose]) > 1e-9 * np.abs(cost).max()).any():
        return -np.inf
    end[loose] = np.sign(end[loose]) * 100 * (1 + np.abs(answer.x[loose]))
    return float(reduced @ end - y[y != 0] @ limit[y != 0])
