"""f = G - H with both convex, on the least simplex that holds the long-only portfolios.

For points v and a mix m of them, H(sum m_v v) <= sum m_v H(v). So G(sum m_v v) - sum m_v H(v) is
convex in m, lies below f, and equals it at the points. Its tangent plane at any m lies below f too.
A bound is the least value of that plane, so it is valid however roughly m was found.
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
        """A column for each vertex. `linear` and `concave` have f's linear part and H there."""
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
        if program.polynomial is None:
            return "a goal that is no sum of moments"
        if (program.box.lower < 0).any():
            return "short positions"
        if program.f.rest and _convex_rest(program) is None:
            return f"the estimate {program.estimate.record.name!r}"
        return None

    def concave_part(self, columns: Array, mixes: Iterable[Mix]) -> Array:
        """H at points of the first simplex, each given by its z and, if need be, its weights."""
        concave = self._concave_rows(columns)
        if (g := self._convex_rest) and (rest := self.program.f.rest):
            for k, mix in enumerate(mixes):
                x = self.portfolio(mix)
                concave[k] += g.value(x) - rest.value(x)
        return concave

    def _concave_rows(self, columns: Array) -> Array:
        """Where no feasible z falls, h goes on as a straight line. That lowers it at the vertices
        of the simplex, and so tightens the chord."""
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
