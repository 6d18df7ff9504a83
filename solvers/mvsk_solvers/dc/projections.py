"""The nearest point of the simplex {x >= 0, sum x = total}, in two ways."""

import numpy as np

from mvsk_solvers.arrays import Array


def project_by_sorting(v: Array, total: float = 1.0) -> Array:
    """The direct method of Held, Wolfe and Crowder: x = max(v - shift, 0)."""
    v = v - v.max()  # or a large common offset would swallow the total
    ordered = np.sort(v)[::-1]
    shifts = (np.cumsum(ordered) - total) / np.arange(1, len(v) + 1)
    return np.maximum(v - shifts.max(), 0.0)


def project_by_pivoting(v: Array, total: float = 1.0) -> Array:
    """Block principal pivoting (BPPPA, Judice and Pires).

    Solve with the basic variables free, and move all that turn negative out of the basis at once.
    The shift only grows, so none comes back, and there are at most n pivots.
    """
    v = v - v.max()
    basic = np.ones(len(v), bool)
    while True:
        x = np.where(basic, v - (v[basic].sum() - total) / basic.sum(), 0.0)
        if not (x < 0).any():
            return x
        basic &= x >= 0


PROJECTIONS = {"direct": project_by_sorting, "bpppa": project_by_pivoting}
