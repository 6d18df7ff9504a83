"""Small strictly convex quadratic programs, by DAQP's dual active-set method."""

import daqp
import numpy as np
from scipy.linalg.lapack import dpotrf

from mvsk_solvers.arrays import Array, Mask

_SOLVED = 1
_AT_FLOOR, _EQUALITY = 3, 5  # DAQP's codes for a constraint that starts active
_FEASIBLE = 1e-13  # DAQP's default of 1e-6 is more than many weights are


def solve_quadratic_program(
    hessian: Array,
    gradient: Array,
    rows: Array,
    lower: Array,
    upper: Array,
    guess: Mask | None = None,
) -> tuple[Array, Array] | None:
    """min gradient'x + x' hessian x / 2  subject to  lower <= (x, rows @ x) <= upper.

    Args:
        guess: the variables that will probably end at their lower bounds.

    Returns:
        x, exactly on the bounds that hold, and a multiplier for each limit: negative at a lower
        one, and positive at an upper one. None if no x is feasible, or if the Hessian is not
        positive definite.
    """
    kinds, size = np.where(lower == upper, _EQUALITY, 0).astype(np.intc), len(gradient)
    if guess is not None:
        kinds[:size][guess] = _AT_FLOOR
    x, _, ending, report = daqp.solve(
        hessian, gradient, rows, upper, lower, kinds, primal_tol=_FEASIBLE, eps_prox=0.0
    )
    if ending != _SOLVED:
        return None
    low, high, of_bounds = lower[:size], upper[:size], report["lam"][:size]
    x = np.where(of_bounds < 0, low, np.where(of_bounds > 0, high, np.clip(x, low, high)))
    return x, report["lam"]


def positive_definite(hessian: Array, normals: Array, resting: Mask, least: float) -> Array:
    """The Hessian of a step, changed as little as will make its quadratic program convex.

    Near a minimum it bends down only in directions that the constraints rule out. So curvature is
    first added along the `normals` of the equalities, and to the variables `resting` on a bound,
    which keeps Newton's rate. Failing that, each eigenvalue is replaced by its size, or by `least`.
    """
    hessian = np.nan_to_num(hessian, posinf=0.0, neginf=0.0)
    size = np.abs(hessian).max(initial=0.0)
    lengths = np.linalg.norm(normals, axis=1, keepdims=True)
    normals = normals / np.where(lengths > 0, lengths, 1.0)
    stiffer = size * (len(hessian) * normals.T @ normals + np.diag(resting))
    for stiffness in (0.0, 0.3, 3.0):
        if not dpotrf(trial := hessian + stiffness * stiffer)[1]:
            return trial
    values, vectors = np.linalg.eigh(hessian + 0.3 * size * len(hessian) * normals.T @ normals)
    return (vectors * np.maximum(np.abs(values), least)) @ vectors.T
