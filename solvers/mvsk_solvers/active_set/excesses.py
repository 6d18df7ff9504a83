"""Variables e_t >= max(u_t(v), 0) for a linear u_t, such as a CVaR has for each period.

A quadratic program with a variable and a row for each of hundreds of periods is slow, and few of
them matter: where u_t is far above zero e_t equals it, and where it is far below e_t is zero. So
only the periods near their kink are written out, and any other that a step crosses is added.
"""

from typing import NamedTuple

import numpy as np

from mvsk_solvers.active_set.quadratic_program import solve_quadratic_program
from mvsk_solvers.arrays import Array
from mvsk_solvers.program.structure import OBJECTIVE, Structure

_SPARE = 12  # periods written out at first, beyond one for each variable of the step
_CROSSED = 1e-13


class Step(NamedTuple):
    """min gradient'd + d' hessian d / 2  subject to  lower <= (d, rows @ d) <= upper."""

    hessian: Array
    gradient: Array
    rows: Array
    lower: Array
    upper: Array


class Excesses:
    """Finds the variables e >= 0 whose increase relaxes exactly one linear row."""

    def __init__(self, structure: Structure) -> None:
        s, nlp = structure, structure.nlp
        floored, capped = np.isfinite(s.floors)[:, None], np.isfinite(s.caps)[:, None]
        helps = ((s.matrix > 0) & floored) | ((s.matrix < 0) & capped)
        plain = (floored != capped).ravel()
        plain[[curve.row for curve in s.curves if curve.row != OBJECTIVE]] = False
        own = s.ordinary & (nlp.lower == 0) & np.isinf(nlp.upper) & (s.cost >= 0)
        own &= (np.arange(len(own)) >= s.count) & (helps.sum(axis=0) == 1)
        alone = plain & (np.count_nonzero(s.matrix[:, own], axis=1) == 1)
        self.rows, self.columns = np.nonzero(helps & own & alone[:, None])
        """Each excess's place among the general rows, and among the variables."""
        self.coefficients = s.matrix[self.rows, self.columns]
        limits = np.where(self.coefficients > 0, s.floors[self.rows], s.caps[self.rows])
        self._offsets = limits / self.coefficients
        self._slopes = -s.matrix[self.rows] / self.coefficients[:, None]
        self._slopes[np.arange(len(self.rows)), self.columns] = 0.0

    def needed(self, v: Array) -> Array:
        """u(v)."""
        return self._offsets + self._slopes @ v

    def pressed(self, v: Array) -> Array:
        """The point, with each excess as low as it can be."""
        v = v.copy()
        v[self.columns] = np.maximum(self.needed(v), 0.0)
        return v


def solve_with_excesses(
    step: Step, needed: Array, rates: Array, loads: Array, damping: float
) -> tuple[Array, Array, Array] | None:
    """Solve a step in which excess t changes by max(needed_t + rates_t d, 0) - max(needed_t, 0).

    `loads` holds the excesses' coefficients: a row for each of the step's rows, and a last for its
    objective. Returns d, the rows' multipliers, and the multiplier of each e_t >= u_t.
    """
    size, count = len(step.gradient), len(step.rows)
    near = np.zeros(len(needed), bool)
    near[np.argsort(np.abs(needed))[: size + _SPARE]] = True
    while True:
        open_, extra = (needed > 0) & ~near, int(near.sum())
        through, excess = loads[:, open_] @ rates[open_], np.maximum(needed[near], 0.0)
        hessian = damping * np.eye(size + extra)
        hessian[:size, :size] = step.hessian
        rows = np.empty((count + extra, size + extra))
        rows[:count, :size], rows[:count, size:] = step.rows + through[:-1], loads[:-1, near]
        rows[count:, :size], rows[count:, size:] = -rates[near], np.eye(extra)
        far = np.full(extra, np.inf)
        found = solve_quadratic_program(
            hessian,
            np.concatenate([step.gradient + through[-1], loads[-1, near]]),
            rows,
            np.concatenate([step.lower[:size], -excess, step.lower[size:], needed[near] - excess]),
            np.concatenate([step.upper[:size], far, step.upper[size:], far]),
        )
        if found is None:
            return None
        d, of_rows = found[0][:size], found[1][size + extra :]
        change = rates @ d
        crossed = np.flatnonzero(~near & (np.where(open_, -1, 1) * (needed + change) > _CROSSED))
        if not len(crossed):
            of_excesses = open_ * (of_rows[:count] @ loads[:-1] + loads[-1])
            of_excesses[near] = -of_rows[count:]
            return d, of_rows[:count], of_excesses
        soonest = np.argsort(np.abs(needed[crossed] / change[crossed]))
        near[crossed[soonest[:extra]]] = True
