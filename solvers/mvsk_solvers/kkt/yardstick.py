"""The size of an objective whose units are unknown. It depends on the point and on nothing else."""

from dataclasses import dataclass

import numpy as np

from mvsk_solvers.arrays import Array
from mvsk_solvers.program.nlp import NLP

_REACH = 1e-3  # at the usual tolerance, a point is then asked to be right to nine digits
_ROUNDING = 1e-14


@dataclass(frozen=True, eq=False)
class Yardstick:
    """A `Scale` for any model. It cannot be |f| alone, since a minimum may be zero."""

    nlp: NLP

    def __call__(self, x: Array) -> float:
        """The size of f or, if larger, what a small move of x changes in f or in its gap."""
        nlp = self.nlp
        with np.errstate(all="ignore"):
            size, slopes = self.size(x), np.abs(nlp.gradient(x))
            if not np.isfinite(size):
                return np.inf
            moves, pattern = np.abs(x) + _REACH, nlp.hessian_pattern
            curves = np.abs(nlp.hessian(x, 1.0, np.zeros(nlp.constraints.size)))
            bends = curves * (moves[pattern.rows] + moves[pattern.cols]) / 2
            changes = np.concatenate([slopes, bends])
            floor = _REACH * (1 + np.abs(x).max(initial=0.0)) * changes[np.isfinite(changes)].sum()
        return float(max(size, floor)) or 1.0

    def of_values(self, x: Array) -> float:
        """A smaller scale, for comparing values of f. An error in x moves f less than the gap."""
        return max(self.size(x), _REACH * self(x))

    def size(self, x: Array) -> float:
        """|f|, or |f| without its constant term if that is smaller."""
        value = self.nlp.value(x)
        return float(np.minimum(abs(value), abs(value - self.nlp.objective.constant[0])))

    def noise(self, x: Array) -> float:
        """A difference in f that rounding could explain."""
        goal = self.nlp.objective
        parts = [goal.constant, *(terms.value(x, 1) for terms in goal.terms)]
        return _ROUNDING * float(np.abs(parts).sum())
