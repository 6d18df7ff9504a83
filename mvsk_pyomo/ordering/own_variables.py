"""Whether a portfolio meets the user's rules that have variables of their own.

With the weights fixed, a linear program finds the values of those variables that miss the rules by
least. Rules that are curved in them are linearized, again and again. The miss that is reported is
always the true one at the values found, so a failure here can only raise a false alarm.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import OptimizeResult, linprog

from mvsk_pyomo.models.program import Program
from mvsk_solvers.arrays import Array, Indices, Mask

_MOST_STEPS = 12
_MET = 1e-9
_INERTIA = 1e-6  # the cost of moving a variable, which keeps a step near its linearization


def jacobian(program: Program, point: Array) -> sparse.csr_array:
    """The Jacobian of all the program's rows, with respect to all its variables."""
    rows = program.nlp.constraints
    slopes = np.nan_to_num(rows.jacobian(point), posinf=0.0, neginf=0.0)
    return sparse.csr_array(
        (slopes, (rows.pattern.rows, rows.pattern.cols)), (rows.size, len(point))
    )


@dataclass(frozen=True, eq=False)
class OwnRows:
    """lower <= on_weights @ x + on_own @ v <= upper, for some values v of the user's variables."""

    on_weights: sparse.csr_array
    on_own: sparse.csr_array
    lower: Array
    upper: Array
    floors: Array
    caps: Array
    integer: Mask


class LeastMiss:
    """The least total by which some rows of a program are missed, as a function of the weights."""

    def __init__(
        self, program: Program, rows: Indices, solved: Mapping[str, float | pd.Series]
    ) -> None:
        """`solved` is `Result.variables`, from which each search starts."""
        self._program, self._rows = program, rows
        self._lower, self._upper = program.nlp.row_lower[rows], program.nlp.row_upper[rows]
        self._start = np.nan_to_num(program.compiled.start())
        for variable in program.builder.own_variables:
            given = solved.get(variable.name, np.nan)
            values = given.to_dict() if isinstance(given, pd.Series) else {None: given}
            for index, part in variable.items():
                place, value = program.auxiliaries.get(part.name), values.get(index, np.nan)
                if place and np.isfinite(value):
                    self._start[place[0]] = value / place[1]
        self._last: tuple[bytes, float, Array] | None = None

    def value(self, x: Array) -> float:
        return self._at(x)[1]

    def gradient(self, x: Array) -> Array:
        return self._at(x)[2]

    def linearized(self, x: Array) -> OwnRows:
        """The rows themselves if they are linear, and else their tangents at the solved point x."""
        nlp, n, point = self._program.nlp, len(x), np.append(x, self._start[len(x) :])
        slopes, lower, upper = self._tangents(point)
        own = nlp.lower[n:], nlp.upper[n:], self._program.compiled.integer[n:]
        return OwnRows(slopes[:, :n], slopes[:, n:], lower, upper, *own)

    def _tangents(self, point: Array) -> tuple[sparse.csr_array, Array, Array]:
        """The rows' slopes at a point, and their limits less the tangents' constants."""
        slopes = jacobian(self._program, point)[self._rows]
        values = np.nan_to_num(self._program.nlp.constraints.value(point)[self._rows])
        constants = values - slopes @ point
        return slopes, self._lower - constants, self._upper - constants

    def _at(self, x: Array) -> tuple[bytes, float, Array]:
        if self._last is None or self._last[0] != x.tobytes():
            self._last = x.tobytes(), *self._least(x)
        return self._last

    def _least(self, x: Array) -> tuple[float, Array]:
        program, n = self._program, len(x)
        point, integer = np.append(x, self._start[n:]), program.compiled.integer[n:]
        least, gradient = self._miss(point), np.zeros(n)
        linear = program.nlp.constraints.linear[self._rows].all()
        for _ in range(1 if linear else _MOST_STEPS):
            if least <= _MET:
                break
            found = self._step(point, integer)
            if found.x is not None and integer.any():  # only a linear program has multipliers
                point[n:] = np.where(integer, found.x[n : len(point)].round(), point[n:])
                found = self._step(point, integer, fixed=True)
            if found.x is None:
                break
            point[n:] = found.x[n : len(point)]
            if (miss := self._miss(point)) <= least or not gradient.any():
                least = min(miss, least)
                gradient = (found.lower.marginals + found.upper.marginals)[:n]
        return least * (least > _MET), gradient

    def _miss(self, point: Array) -> float:
        values = self._program.nlp.constraints.value(point)[self._rows]
        total = np.maximum(np.maximum(self._lower - values, values - self._upper), 0.0).sum()
        return float(total) if np.isfinite(total) else np.inf

    def _step(self, point: Array, integer: Mask, fixed: bool = False) -> OptimizeResult:
        """Solve the linear program that minimizes the total miss of the rows' tangents.

        Its variables are the program's, each row's miss, and how far each of the user's variables
        moves. The weights are fixed, and with `fixed` so are the integers.
        """
        nlp, n, m = self._program.nlp, self._program.n, len(self._rows)
        own, (slopes, low, high) = len(point) - n, self._tangents(point)
        misses, moves = -sparse.eye_array(m), -sparse.eye_array(own)
        picks = sparse.eye_array(own, len(point), k=n)
        blocks = [[slopes, misses, None], [-slopes, misses, None]]
        matrix = sparse.block_array(
            [*blocks, [picks, None, moves], [-picks, None, moves]], format="csr"
        )
        caps = np.concatenate([high, -low, point[n:], -point[n:]])
        held = np.append(np.ones(n, bool), integer * fixed).astype(bool)
        lower = np.append(np.where(held, point, nlp.lower), np.zeros(m + own))
        upper = np.append(np.where(held, point, nlp.upper), np.full(m + own, np.inf))
        return linprog(
            np.concatenate([np.zeros(len(point)), np.ones(m), np.full(own, _INERTIA)]),
            matrix[np.isfinite(caps)],
            caps[np.isfinite(caps)],
            bounds=np.column_stack([lower, upper]),
            integrality=np.pad(integer * (not fixed), (n, m + own)),
            options={"primal_feasibility_tolerance": 1e-10, "time_limit": 5.0},
        )
