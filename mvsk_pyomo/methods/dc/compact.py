"""DC-SOS in closed form: exactly the paper's G and H, at O(Tn + n^2) an evaluation.

For each monomial g - h is the monomial, and g + h has only even powers (x_i^3 aside). So the
parts of G and H that come from m3 and m4 add up to W = u'Mu + cubes'x^3, with u = (x^2, 1), and

    H = (W - (c4 m4 - c3 m3)) / 2,    G = f + H.
"""

from dataclasses import dataclass

import numpy as np

from mvsk_pyomo.errors import InputError
from mvsk_pyomo.methods.dc.decomposition import Decomposition, moment_weights, require_at_most
from mvsk_pyomo.methods.dc.streamed import MonomialSums, monomial_sums
from mvsk_pyomo.methods.options import MOST_ASSETS
from mvsk_pyomo.models.builder import ModelBuilder
from mvsk_pyomo.models.program import Program
from mvsk_pyomo.polynomials.moment_sum import MomentSum
from mvsk_solvers.arrays import Array
from mvsk_solvers.clock import Clock
from mvsk_solvers.program.external import SmoothFunction
from mvsk_solvers.pyomo_types import Block, Expression, Variable


@dataclass(frozen=True, eq=False)
class _H(SmoothFunction):
    """H = (W - higher) / 2, where `higher` is c4 m4 - c3 m3."""

    m: Array
    cubes: Array
    higher: MomentSum

    def value(self, x: Array) -> float:
        u = np.append(x * x, 1.0)
        return (float(u @ self.m @ u + self.cubes @ x**3) - self.higher.value(x)) / 2

    def gradient(self, x: Array) -> Array:
        pull = self.m[:-1] @ np.append(x * x, 1.0)
        return (4 * x * pull + 3 * self.cubes * x * x - self.higher.gradient(x)) / 2

    def hessian(self, x: Array) -> Array:
        pull = self.m[:-1] @ np.append(x * x, 1.0)
        w = 8 * np.outer(x, x) * self.m[:-1, :-1] + np.diag(4 * pull + 6 * self.cubes * x)
        return (w - self.higher.hessian(x)) / 2

    def write_w(self, x: list[Variable]) -> Expression:
        u = [*(weight**2 for weight in x), 1.0]
        upper = np.triu(self.m) + np.triu(self.m, 1)
        even = sum(float(upper[i, j]) * u[i] * u[j] for i, j in np.argwhere(upper))
        return even + sum(c * x[i] ** 3 for i, c in enumerate(self.cubes.tolist()) if c)


class Compact(Decomposition):
    def __init__(self, program: Program, clock: Clock) -> None:
        require_at_most(
            program, MOST_ASSETS["compact"], "The DC-SOS decomposition", "the method 'sbdca', "
        )
        _, _, c3, c4 = moment_weights(program, "DC-SOS")
        if program.builder.algebraic:
            raise InputError(
                "A 'pyomo:' solver cannot tell that the compact form is convex, and would branch "
                "at every step. Use the formulation 'lifted'."
            )
        sums = monomial_sums(program.estimate, c3, c4, clock)
        self.program = program
        higher = program.estimate.objective((0.0, 0.0, c3, c4))
        m, cubes = _even_part(sums, long_only=bool((program.box.lower >= 0).all()))
        self.h = self._h = _H(m, cubes, higher)

    def write_g(self, builder: ModelBuilder, block: Block, clock: Clock) -> Expression:
        if not builder.algebraic:
            return builder.expression(self.program.f) + builder.call(self.h)
        # G = W / 2 + f - (c4 m4 - c3 m3) / 2
        c1, c2, c3, c4 = moment_weights(self.program, "DC-SOS")
        moments = self.program.estimate.objective((c1, c2, c3 / 2, c4 / 2))
        return builder.expression(moments) + self._h.write_w(builder.x) / 2


def _even_part(sums: MonomialSums, long_only: bool) -> tuple[Array, Array]:
    """M and `cubes`. With P(i, j) = u_i^2 + 6 u_i u_j + u_j^2, rule (8) makes g + h equal to

    u_i^2 + u_i u_k + u_k^2                                  for x_i^2 x_k^2,
    u_i^2 / 4 + P(j, k) / 2 + u_i (u_j + u_k) / 2            for x_i^2 (x_j x_k),
    (P(i, j) + P(k, l)) / 8 + (u_i + u_j)(u_k + u_l) / 4     for (x_i x_j)(x_k x_l).
    """
    n, cubes = len(sums.cubes), sums.cubes
    paired, square_with = sums.paired.copy(), sums.square_with.copy()
    if not long_only:  # x_i^3 is concave below zero, and is split as x_i^2 (x_i 1)
        paired[:n, n] += cubes
        square_with[:n, n] += cubes
        square_with[range(n), range(n)] += cubes
        cubes = np.zeros(n)
    p = paired / 2 + sums.together / 8
    ends = p + sums.squares
    diagonal = (ends + ends.T).sum(axis=1) + square_with.sum(axis=1) / 8 + np.append(sums.fourth, 0)
    m = np.diag(diagonal) + 6 * p + sums.squares + square_with / 2 + sums.apart / 4
    return (m + m.T) / 2, cubes
