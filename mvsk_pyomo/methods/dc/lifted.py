"""DC-SOS (arXiv:1906.01509, section 3), term by term, as a convex QCQP.

Each g and h of section 3 is a sum of squares of sums of y_a = (form a)^2, where a form is x_i,
x_i +- x_j or x_i +- 1. So G and H are quadratic in y, with nonnegative coefficients. The model has
a variable y_a >= (form a)^2 for each of the n^2 + 2n forms, which all the monomials share. G rises
with every y_a, so those constraints are tight at the minimum.

That leaves the x_i^3 of (9), where no weight can be negative. `cubes` writes those as cones. The
result is the program that section 9 proposes.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression
from scipy import sparse

from mvsk_pyomo.estimates.base import Estimate
from mvsk_pyomo.estimates.comoments import independent_entries
from mvsk_pyomo.methods.dc.cubes import spare_diagonal, write_cubes
from mvsk_pyomo.methods.dc.decomposition import (
    Decomposition,
    moment_weights,
    require_at_most,
    require_time,
)
from mvsk_pyomo.methods.options import MOST_ASSETS
from mvsk_pyomo.models.builder import ModelBuilder
from mvsk_pyomo.models.program import Program
from mvsk_solvers.arrays import Array, Indices
from mvsk_solvers.clock import Clock
from mvsk_solvers.dc.polynomial import CSOS, Affine, monomial
from mvsk_solvers.program.external import SmoothFunction
from mvsk_solvers.pyomo_types import Block, Expression, Variable


class Forms:
    """The affine forms, as the rows of matrix @ x + offset."""

    def __init__(self, n: int) -> None:
        first, second = np.triu_indices(n + 1, 1)  # number n stands for the constant 1
        self._pair = np.zeros((n + 1, n + 1), np.intp)
        self._pair[first, second] = self._pair[second, first] = n + 2 * np.arange(len(first))
        unit = np.eye(n + 1)
        sums = np.stack([unit[first] + unit[second], unit[first] - unit[second]], axis=1)
        rows = np.vstack([unit[:n], sums.reshape(-1, n + 1)])
        self.matrix, self.offset = rows[:, :n], rows[:, n]
        self.plus_one = self._pair[:n, n]
        """The rows x_i + 1."""

    def numbers(self, form: Affine, assets: Indices) -> Indices:
        """The row of `form` for each monomial, whose variable v is asset assets[:, v]."""
        if form.sign == 0:
            return assets[:, form.i]
        other = -1 if form.j is None else assets[:, form.j]
        return self._pair[assets[:, form.i], other] + (form.sign < 0)


@dataclass(frozen=True, eq=False)
class SquaresOfSquares(SmoothFunction):
    """y'Qy + cubes'x^3, with y the squares of the forms."""

    forms: Forms
    q: sparse.csr_array
    cubes: Array

    def _forms(self, x: Array) -> Array:
        return self.forms.matrix @ x + self.forms.offset

    def value(self, x: Array) -> float:
        y = self._forms(x) ** 2
        return float(y @ (self.q @ y) + self.cubes @ x**3)

    def gradient(self, x: Array) -> Array:
        a = self._forms(x)
        return (4 * a * (self.q @ a**2)) @ self.forms.matrix + 3 * self.cubes * x**2

    def hessian(self, x: Array) -> Array:
        a, b = self._forms(x), self.forms.matrix
        slopes = 2 * a[:, None] * b
        curves = (b.T * (4 * (self.q @ a**2))) @ b + np.diag(6 * self.cubes * x)
        return 2 * slopes.T @ (self.q @ slopes) + curves


class Lifted(Decomposition):
    """Equations (19), (20) and (38)-(41)."""

    def __init__(self, program: Program, clock: Clock) -> None:
        require_at_most(
            program, MOST_ASSETS["lifted"], "The lifted form", "the formulation 'compact', "
        )
        _, _, c3, c4 = moment_weights(program, "DC-SOS")
        self.program, forms = program, Forms(program.n)
        size = len(forms.offset)
        q, cubes = np.zeros((2, size, size)), np.zeros((2, program.n))  # of G, and of H
        for shape, assets, coefficients in _monomials(program.estimate, {3: -c3, 4: c4}):
            clock.report(f"building the lifted model: {len(assets):,} monomials like {shape}")
            require_time(clock)
            negative, sizes = (coefficients < 0).astype(int), np.abs(coefficients)
            if shape == (0, 0, 0) and (program.box.lower >= 0).all():  # (9): convex for x >= 0
                cubes[negative, assets[:, 0]] = sizes
                continue
            split = monomial(shape)
            for side, part in ((negative, split.g), (1 - negative, split.h)):
                for weight, left, right in _products(part):
                    at = side, forms.numbers(left, assets), forms.numbers(right, assets)
                    np.add.at(q, at, weight * sizes)
        q[q < 1e-18 * q.max()] = 0.0  # the rounding errors of a constant column
        self.higher_g = SquaresOfSquares(forms, sparse.csr_array(q[0]), cubes[0])
        self.h = SquaresOfSquares(forms, sparse.csr_array(q[1]), cubes[1])

    def write_g(self, builder: ModelBuilder, block: Block, clock: Clock) -> Expression:
        part, estimate = self.higher_g, self.program.estimate
        c1, c2, _, _ = moment_weights(self.program, "DC-SOS")
        used = np.flatnonzero(part.q.sum(axis=1)).tolist()
        start = np.array([x.value for x in builder.x], float)
        squares = (part.forms.matrix @ start + part.forms.offset) ** 2
        # No form can reach this. Without it, a barrier pushes a y of little weight far away.
        beyond = 2 * float(np.abs(self.program.box.implied()).max()) + 2
        block.y = pyo.Var(used, bounds=(None, beyond**2))
        block.y.set_values({a: float(squares[a]) for a in used}, skip_validation=True)
        block.square = pyo.Constraint(
            used,
            rule=lambda b, a: (
                (builder.linear(part.forms.matrix[a]) + float(part.forms.offset[a])) ** 2 <= b.y[a]
            ),
        )
        variance, plus_one = c2 * estimate.covariance(), part.forms.plus_one
        # Two parts of G stay convex without some x_i^2. One is the variance. The other is y'Qy,
        # whose slope in y = (x_i + 1)^2 is at least twice the sum below, as each such y is >= 1.
        in_variance = spare_diagonal(variance)
        in_y = part.q[plus_one][:, plus_one].sum(axis=1)
        spare = in_variance + in_y
        cones, excess = write_cubes(block, builder.x, part.cubes, spare, beyond)
        taken = np.divide(excess, spare, out=np.zeros(len(spare)), where=spare > 0)
        from_y = taken * in_y  # as x_i^2 = y - 2 x_i - 1
        return (
            builder.linear(2 * from_y - c1 * estimate.means)
            + pyo.quicksum(_quadratic(variance - np.diag(taken * in_variance), builder.x, clock))
            + pyo.quicksum(_quadratic(part.q, block.y, clock))
            + sum(float(from_y[i]) * (1 - block.y[plus_one[i]]) for i in np.flatnonzero(from_y))
            + cones
        )


def _quadratic(
    matrix: Array | sparse.csr_array, variables: Sequence[Variable], clock: Clock
) -> Iterator[Expression]:
    """The terms of v'Mv, one for each row of the symmetric M."""
    upper = sparse.csr_array(sparse.triu(matrix) + sparse.triu(matrix, 1))
    for i, (first, last) in enumerate(pairwise(upper.indptr.tolist())):
        require_time(clock)
        row = zip(upper.data[first:last].tolist(), upper.indices[first:last].tolist(), strict=True)
        if terms := [MonomialTermExpression((c, variables[j])) for c, j in row]:
            yield variables[i] * LinearExpression(terms)


def _monomials(
    estimate: Estimate, weights: dict[int, float]
) -> Iterator[tuple[tuple[int, ...], Indices, Array]]:
    """The monomials of sum_k weights[k] m_k, by shape: (0, 0, 1) stands for x_i^2 x_j, i < j."""
    for order, weight in weights.items():
        if weight == 0:
            continue
        indices, comoments = independent_entries(estimate, order)
        shapes = np.cumsum(np.diff(indices, axis=1, prepend=indices[:, :1]) > 0, axis=1)
        codes = shapes @ order ** np.arange(order)[::-1]  # numbers sort far faster than rows
        for first in np.unique(codes, return_index=True)[1]:
            shape, mine = shapes[first], codes == codes[first]
            powers = Counter(shape.tolist())
            ways = math.factorial(order) / math.prod(map(math.factorial, powers.values()))
            assets = indices[mine][:, np.searchsorted(shape, list(powers))]
            yield tuple(shape.tolist()), assets, weight * ways * comoments[mine]


def _products(part: CSOS) -> Iterator[tuple[float, Affine, Affine]]:
    """A sum of squares of sums of squares, multiplied out: (weight, form a, form b) for y_a y_b."""
    for weight, inner in part.squares:
        assert isinstance(inner, CSOS)
        for left_weight, left in inner.squares:
            for right_weight, right in inner.squares:
                assert isinstance(left, Affine) and isinstance(right, Affine)
                yield weight * left_weight * right_weight, left, right
