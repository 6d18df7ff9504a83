"""Uses what is known in advance about the variables that lift G, such as y >= (x_i + x_j)^2.

G rises with each of them, so each has one row that holds with equality at the minimum. That fixes
its value, and the row's multiplier, at any x. An NLP solver is told both things. As an inequality
each row would have a barrier term, which cuts Newton's steps short, and from a warm start can send
IPOPT into its restoration phase.

The answer is checked on the convex subproblem itself, and that is solved if the check fails.
"""

from dataclasses import replace

import numpy as np

from mvsk_solvers.arrays import Array, Mask
from mvsk_solvers.backends.base import Request
from mvsk_solvers.program.nlp import NLP

_DEPTH = 3  # a lifting variable may rest on another, as in u, v >= u^2 and t >= v^2 / u


class Lifting:
    """The lifting variables are those from number `size` on. Each has one of `rows`."""

    def __init__(self, nlp: NLP, rows: Mask, size: int, first_guess: Array) -> None:
        self._nlp, self._rows, self._size = nlp, np.flatnonzero(rows), size
        self._first_guess, lifted = first_guess, np.arange(len(nlp.lower)) >= size
        # Variables are numbered as they are met, so the last entry of such a row is its own.
        self._entries = np.searchsorted(nlp.constraints.pattern.rows, self._rows, "right") - 1
        self._own = nlp.constraints.pattern.cols[self._entries]
        self._others = nlp.without_rows(rows).restrict(~lifted, first_guess)
        self._tight = replace(
            nlp,
            lower=np.where(lifted, -np.inf, nlp.lower),
            upper=np.where(lifted, np.inf, nlp.upper),
            row_lower=np.where(rows, nlp.row_upper, nlp.row_lower),
            source=None,
        )

    def eased(self, request: Request, x: Array) -> Request:
        """The request with the lifting rows as equalities, and a start and multipliers to match.

        It starts from the iterate x if that is feasible.
        """
        nlp, rows, own, point = self._nlp, self._rows, self._own, self._first_guess.copy()
        if self._others.feasible(x):
            point[: self._size] = x
        multipliers = np.zeros(nlp.constraints.size)
        multipliers += 0.0 if request.multipliers is None else request.multipliers
        for _ in range(_DEPTH):  # each row is linear in its own variable, so these steps are exact
            slopes = nlp.constraints.jacobian(point)[self._entries]
            if not slopes.all():  # at the apex of a cone, a row does not determine its variable
                return request
            point[own] += (nlp.row_upper - nlp.constraints.value(point))[rows] / slopes
        gradient = nlp.gradient(point)
        for _ in range(_DEPTH):
            reduced = gradient + nlp.constraints.gradient(point, multipliers)
            multipliers[rows] -= reduced[own] / slopes
        return replace(request, nlp=self._tight, start=point, multipliers=multipliers, lifted=True)
