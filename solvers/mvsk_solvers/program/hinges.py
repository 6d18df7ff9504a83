"""Auxiliary variables that exist only to give one other variable a kink, as s >= max(c - x, 0).

A working set leaves such a variable out whenever it leaves out x. The row between them then has
no multiplier from the solver, and gets the best one in closed form.
"""

import numpy as np

from mvsk_solvers.arrays import Array, Mask
from mvsk_solvers.program.nlp import NLP

_ACTIVE = 1e-11


class Hinges:
    """The hinges of a program, each of which is a linear row in two variables.

    One is among the first `count` variables. The other is auxiliary, and in no other such row.
    """

    def __init__(self, nlp: NLP, count: int) -> None:
        self._nlp, rows, cols = nlp, nlp.constraints.pattern.rows, nlp.constraints.pattern.cols
        short = (np.bincount(rows, minlength=nlp.constraints.size) == 2) & nlp.constraints.linear
        first, second = np.flatnonzero(short[rows]).reshape(-1, 2).T
        sole = np.bincount(cols[short[rows]], minlength=len(nlp.lower))[cols[second]] == 1
        slopes: Array = np.zeros(len(rows))
        if len(first):
            slopes = nlp.constraints.jacobian(np.clip(0.0, nlp.lower, nlp.upper))
        kept = (cols[first] < count) & (cols[second] >= count) & sole
        kept &= slopes[first] * slopes[second] != 0
        first, second = first[kept], second[kept]
        self.rows, self.main, self.auxiliary = rows[first], cols[first], cols[second]
        self.main_slopes, self.auxiliary_slopes = slopes[first], slopes[second]

    def only_cost(self) -> Mask:
        """Which hinges have the form s >= max(0, linear), where nothing gains from a larger s."""
        nlp, pattern = self._nlp, self._nlp.constraints.pattern
        somewhere = np.clip(0.0, nlp.lower, nlp.upper)
        slopes = nlp.constraints.jacobian(somewhere)
        floored, capped = np.isfinite(nlp.row_lower), np.isfinite(nlp.row_upper)
        helps = np.where(slopes > 0, floored[pattern.rows], capped[pattern.rows]) & (slopes != 0)
        only_here = np.bincount(pattern.cols[helps], minlength=len(somewhere))[self.auxiliary] == 1
        up, at = self.auxiliary_slopes > 0, self.auxiliary
        one_sided = (floored[self.rows] == up) & (capped[self.rows] != up)
        from_zero = (nlp.lower[at] == 0) & np.isinf(nlp.upper[at])
        return np.asarray(only_here & one_sided & from_zero & (nlp.gradient(somewhere)[at] >= 0))

    def _state(self, x: Array) -> tuple[Mask, Mask]:
        """Whether each row is active, and whether its auxiliary variable is on a bound."""
        nlp, rows, at = self._nlp, self.rows, self.auxiliary
        if not len(rows):
            return np.zeros(0, bool), np.zeros(0, bool)
        values = nlp.constraints.value(x)[rows]
        room = np.minimum(values - nlp.row_lower[rows], nlp.row_upper[rows] - values)
        on_bound = np.minimum(x[at] - nlp.lower[at], nlp.upper[at] - x[at]) <= _ACTIVE
        return room <= _ACTIVE * np.abs(self.main_slopes), on_bound

    def at_kink(self, x: Array) -> Mask:
        """The variables that rest on a kink."""
        active, on_bound = self._state(x)
        resting = np.zeros(len(x), bool)
        resting[self.main[active & on_bound]] = True
        return resting

    def follow(self, free: Mask, x: Array) -> Mask:
        """`free`, with each hinge's variable set to follow its main variable in or out.

        A hinge's variable that is above both its row and its bound stays free.
        """
        active, on_bound = self._state(x)
        followed = free.copy()
        followed[self.auxiliary] = free[self.main] | ~(active | on_bound)
        return followed

    def complete(self, multipliers: Array, free: Mask, x: Array) -> Array:
        """The multipliers, with values for the rows that the solver did not see."""
        nlp, y, unseen = self._nlp, multipliers.copy(), ~free[self.auxiliary]
        if not unseen.any():
            return y
        active, on_bound = self._state(x)
        y[self.rows[unseen]] = 0.0
        gradient = nlp.gradient(x)
        reduced = gradient + nlp.constraints.gradient(x, y)
        whole = -reduced[self.auxiliary] / self.auxiliary_slopes  # takes on all of its cost
        pressed, kinked = unseen & active & ~on_bound, unseen & active & on_bound
        y[self.rows[pressed]] = whole[pressed]
        reduced = gradient + nlp.constraints.gradient(x, y)
        wanted = -reduced[self.main] / self.main_slopes
        y[self.rows[kinked]] = np.clip(wanted, np.minimum(whole, 0), np.maximum(whole, 0))[kinked]
        return y
