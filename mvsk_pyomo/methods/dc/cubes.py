"""x^3 for x >= 0, in quadratic rows that conic solvers know to be convex.

With v >= u^2, the least t in the rotated second-order cone v^2 <= t u is u^3. Taking u = x would
put every asset that is not held on the cone's apex, where the row has no gradient and IPOPT fails.
So u = x + a, for some a > 0, and

    x^3 = u^3 - 3a x^2 - 3a^2 x - a^3.

The caller takes the concave -3a x^2 out of terms that can spare it, and so G is unchanged.
"""

import numpy as np
import pyomo.core as pyo

from mvsk_solvers.arrays import Array
from mvsk_solvers.pyomo_types import Block, Expression, Variable


def write_cubes(
    block: Block, x: list[Variable], cubes: Array, spare: Array, beyond: float
) -> tuple[Expression, Array]:
    """An expression for cubes'x^3 + excess'x^2, and that `excess`, which is at most `spare`.

    `beyond` is larger than any weight plus 1, and sets the bounds of the new variables. Those start
    at the values that the weights' current values give them.
    """
    cubed = np.flatnonzero(cubes).tolist()
    excess = np.minimum(spare, 3 * cubes)  # so that a <= 1
    shift = {i: float(excess[i] / (3 * cubes[i])) for i in cubed}
    block.u = pyo.Var(cubed, bounds=(0.0, None))
    block.v = pyo.Var(cubed, bounds=(None, beyond**2))
    block.t = pyo.Var(cubed, bounds=(0.0, beyond**3))
    for power, variable in enumerate((block.u, block.v, block.t), start=1):
        start = {i: (x[i].value + a) ** power for i, a in shift.items()}
        variable.set_values(start, skip_validation=True)
    block.shifted = pyo.Constraint(cubed, rule=lambda b, i: b.u[i] - x[i] == shift[i])
    block.squared = pyo.Constraint(cubed, rule=lambda b, i: b.u[i] ** 2 - b.v[i] <= 0)
    block.cone = pyo.Constraint(cubed, rule=lambda b, i: b.v[i] ** 2 - b.t[i] * b.u[i] <= 0)
    terms = (float(cubes[i]) * (block.t[i] - 3 * a**2 * x[i] - a**3) for i, a in shift.items())
    return sum(terms), excess


def spare_diagonal(matrix: Array) -> Array:
    """A d >= 0 such that matrix - 2 diag(d) is positive semidefinite, if the matrix is."""
    diagonal = matrix.diagonal()
    if not (varies := diagonal > 0).any():
        return np.zeros(len(diagonal))
    sizes = np.sqrt(diagonal[varies])
    correlation = matrix[varies][:, varies] / np.outer(sizes, sizes)
    return max(float(np.linalg.eigvalsh(correlation)[0]), 0.0) * diagonal / 2
