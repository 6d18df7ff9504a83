"""Small strictly convex quadratic programs, by nonnegative least squares (Lawson and Hanson)."""

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri
from scipy.optimize import nnls

from mvsk_solvers.arrays import Array


def solve_quadratic_program(
    hessian: Array, gradient: Array, normals: Array, floors: Array
) -> tuple[Array, Array] | None:
    """min gradient'd + d' hessian d / 2  subject to  normals @ d >= floors: d, and the multipliers.

    With hessian = R'R, the point z = Rd + R^-T gradient is the nearest to 0 in a polyhedron.
    None if that is empty, or the Hessian is not positive definite.
    """
    root, failed = dpotrf(hessian)
    if failed:
        return None
    inverse = dtrtri(root)[0]
    centre, faces = gradient @ inverse, normals @ inverse
    lengths = np.sqrt(np.einsum("ij,ij->i", faces, faces)) + 1e-300
    distances = (floors + faces @ centre) / lengths
    reach = max(float(distances.max(initial=0.0)), 1e-12)
    system = np.vstack([faces.T / lengths, distances / reach])
    target = np.zeros(len(system))
    target[-1] = 1.0
    try:
        weights = nnls(system, target, maxiter=10 * len(floors))[0]
    except (RuntimeError, ValueError):
        return None
    if not (slack := 1 - float(system[-1] @ weights)) > 1e-13:
        return None
    multipliers = weights * (reach / slack) / lengths
    d = inverse @ (multipliers @ faces - centre)
    # The way back from z cancels digits. One projection on the active faces restores them.
    if (active := multipliers > 0).any():
        tight = normals[active]
        gram = tight @ tight.T + 1e-14 * np.eye(len(tight))
        d += np.linalg.solve(gram, floors[active] - tight @ d) @ tight
    return d, multipliers
