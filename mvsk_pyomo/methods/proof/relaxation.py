"""The convex relaxation of f = G - H, on the smallest simplex that holds the long-only weights.

H is convex, so at a convex combination sum m_v v of points v it lies below sum m_v H(v). Hence
G(sum m_v v) - sum m_v H(v) is a convex function of m that lies below f, and equals f at the points.
Its tangent plane at any m lies below f too. The bound is the least value of that plane, so it is
valid however roughly m was found.
"""

from collections.abc import Iterable

import numpy as np

from mvsk_pyomo.models.program import Program
from mvsk_pyomo.polynomials.base import Polynomial
from mvsk_pyomo.polynomials.convex_part import ConvexPart
from mvsk_solvers.active_set.simplex_newton import Remainder
from mvsk_solvers.arrays import Array, column_chunks

RELAXATION = "convex relaxation"

Mix = dict[int, float]
"""Weights w on the first simplex's vertices, by asset."""


def _convex_rest(program: Program) -> Polynomial | None:
    rest, box = program.f.rest, program.box
    return rest and rest.convex_part(box.lower, box.lower + max(box.budget - box.lower.sum(), 0.0))


class Relaxation:
    """The first simplex is x = lower + mass * w. Nonlinear constraints are ignored."""

    def __init__(self, program: Program) -> None:
        self.program, box = program, program.box
        self.mass = max(box.budget - box.lower.sum(), 0.0)
        self.caps = np.ones(program.n)
        if self.mass:
            self.caps = np.minimum((box.upper - box.lower) / self.mass, 1.0)
        self.z = rows = program.f.rows
        """The deviations, with a column for each vertex.

        `linear` and `concave` hold the linear part of f, and H, at the same vertices.
        """
        if self.mass != 1 or box.lower.any():
            self.z = self.mass * rows + (rows @ box.lower)[:, None]
        self.split = ConvexPart(program.f.phi, self.z.min(axis=1), self.z.max(axis=1))
        charges, constant = program.charge_terms
        linear = program.f.linear + charges[: program.n]
        self.linear = self.mass * linear + linear @ box.lower + constant
        self.concave = self._concave_rows(self.z)
        self._convex_rest = _convex_rest(program)
        self.remainder: Remainder | None = None
        """The part of G that is no sum over rows."""
        if (g := self._convex_rest) and (rest := program.f.rest):
            with_g, without = (part.shifted(-box.lower).alone(self.mass) for part in (g, rest))
            self.concave += with_g - without
            self.remainder = Remainder(g, box.lower, self.mass)

    @staticmethod
    def covers(program: Program) -> bool:
        return Relaxation.obstacle(program) is None

    @staticmethod
    def obstacle(program: Program) -> str | None:
        """What keeps the relaxation from covering the program, in words; None if nothing does."""
        if program.polynomial is None:
            return "a goal that is no sum of moments"
        if (program.box.lower < 0).any():
            return "short positions"
        if program.f.rest and _convex_rest(program) is None:
            return f"the estimate {program.estimate.record.name!r}"
        return None

    def concave_part(self, columns: Array, mixes: Iterable[Mix]) -> Array:
        """H at some points. Each has a column of deviations, and a mix for any `remainder`."""
        concave = self._concave_rows(columns)
        if (g := self._convex_rest) and (rest := self.program.f.rest):
            for k, mix in enumerate(mixes):
                x = self.portfolio(mix)
                concave[k] += g.value(x) - rest.value(x)
        return concave

    def _concave_rows(self, columns: Array) -> Array:
        """The part of H that is a sum over rows, for each column of deviations.

        Outside the range of z that feasible portfolios reach, h is continued by its tangent. That
        lowers H at the vertices of the simplex, and so tightens the bound.
        """
        low, high = self.program.deviation_range
        sums = [
            self.split.h(z.T, np.minimum(np.maximum(z.T, low), high)).sum(axis=1)
            for z in column_chunks(columns)
        ]
        return np.concatenate(sums)

    def portfolio(self, mix: Mix) -> Array:
        x = self.program.box.lower.copy()
        x[list(mix)] += self.mass * np.array(list(mix.values()))
        return x
