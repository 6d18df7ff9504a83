"""Sequential quadratic programming on a convex `Structure`, for searches that solve thousands.

Each step takes a few variables, each within one linear piece of its hinges, and prices the rest.
The rows are elastic, so any start will do. The bound comes from the Lagrangian's tangent, and
holds however roughly the point was found.
"""

from dataclasses import dataclass

import numpy as np

from mvsk_solvers.active_set.quadratic_program import solve_quadratic_program
from mvsk_solvers.arrays import Array, Mask
from mvsk_solvers.program.structure import OBJECTIVE, Structure
from mvsk_solvers.working_sets.pricing import entering

_MOST_STEPS = 40
_ENTERING = 8
_FEW = 60  # up to this many nonzero variables all take part in every step
_PENALTY = 1e3  # on a violation of 1, relative to the objective
_STIFF = 0.01  # how far a linear row gives, where a curved one gives 1
_FAR = 1e3  # stands in for an infinite bound, over which rounding is all that a slope may be
_MET, _SOLVED, _TIE = 1e-11, 1e-8, 1e-9


@dataclass(frozen=True, eq=False)
class SqpAnswer:
    x: Array
    objective: float
    violation: float
    """Zero if the point is feasible."""
    bound: float
    """Infinite if there is proof that no point is feasible."""
    y: Array
    """The general rows' multipliers."""
    rising: Array
    falling: Array
    """What the Lagrangian gains for each unit by which a variable rises, and falls."""
    steps: int


class Sqp:
    def __init__(self, structure: Structure, scale: float) -> None:
        self.structure, self._scale = structure, scale
        s, width = structure, len(structure.cost)
        # The hinges, in as many layers as one variable has. An empty place has no slope.
        order = np.argsort(s.main, kind="stable")
        layer = np.arange(len(order)) - np.searchsorted(s.main[order], s.main[order])
        shape, at = (layer.max(initial=-1) + 1, width), (layer, s.main[order])
        self._kinks = np.zeros(shape)
        self._slopes = np.zeros(shape)
        self._auxiliary = np.zeros(shape, np.intp)
        self._kinks[at] = s.kink[order]
        self._slopes[at] = s.slope[order]
        self._auxiliary[at] = s.auxiliary[order]
        self._give = np.full(len(s.rows), _STIFF)
        self._give[[curve.row for curve in s.curves if curve.row != OBJECTIVE]] = 1.0
        self._others = s.ordinary & (np.arange(width) >= s.count)

    def solve(
        self, lower: Array, upper: Array, x: Array, y: Array, cutoff: float = np.inf
    ) -> SqpAnswer:
        """Within these bounds on the main variables, until solved or the bound passes `cutoff`."""
        s = self.structure
        lower = np.append(lower, s.nlp.lower[s.count :])
        upper = np.append(upper, s.nlp.upper[s.count :])
        x, bound, moved = s.pressed(np.clip(x, lower, upper)), -np.inf, np.inf
        sides: Array = np.ones(len(x))
        for step in range(_MOST_STEPS + 1):
            value, rows = s.values(x)
            gradient, jacobian = s.slopes(x)
            violation = float(
                (np.maximum(s.floors - rows, rows - s.caps) / self._give).max(initial=0.0)
            )
            paid = float(y[y != 0] @ (rows - np.where(y > 0, s.caps, s.floors))[y != 0])
            reduced = gradient + y @ jacobian
            fall = self._fall(reduced, x, lower, upper)
            bound = max(bound, value + paid - fall)
            rising = self._along(reduced[None], x, 1.0)[0]
            falling = -self._along(reduced[None], x, -1.0)[0]
            met = violation <= _MET / _STIFF
            if met:
                solved = value - bound <= _SOLVED * self._scale
            else:
                solved = moved <= 1e-7 and fall <= 1e-4 * (abs(paid) + self._scale)
            if solved or bound >= cutoff or step == _MOST_STEPS:
                break
            working, sides = self._working_set(x, lower, upper, rising, falling, sides)
            found = self._step(
                x, y, working, sides, (lower, upper), rows, np.vstack([jacobian, gradient])
            )
            if found is None:
                break
            moved = float(np.abs(found[0] - x).max())
            x, y = found
        if not met and paid - self._fall(y @ jacobian, x, lower, upper) > 1e-9 * np.abs(y).sum():
            bound = np.inf
        return SqpAnswer(x, value, 0.0 if met else violation, bound, y, rising, falling, step)

    def _fall(self, reduced: Array, x: Array, lower: Array, upper: Array) -> float:
        """How far a linear function can fall, with the hinges' variables pressed down."""
        lower, upper = np.maximum(lower, x - _FAR), np.minimum(upper, x + _FAR)
        if not len(self._kinks):
            return float(reduced @ (x - np.where(reduced > 0, lower, upper)))
        places = np.vstack([x, lower, upper, np.clip(self._kinks, lower, upper)])
        values = reduced * places
        hinges = zip(self._kinks, self._slopes, self._auxiliary, strict=True)
        for kinks, slopes, auxiliary in hinges:
            values += reduced[auxiliary] * np.maximum(slopes * (kinks - places), 0.0)
        return float((values[0] - values.min(axis=0))[self.structure.ordinary].sum())

    def _along(self, slopes: Array, x: Array, sides: Array | float) -> Array:
        """Rows of derivatives, as they are just above x or just below it, through the hinges."""
        for kinks, rates, auxiliary in zip(self._kinks, self._slopes, self._auxiliary, strict=True):
            open_ = np.where(x == kinks, rates * sides < 0, rates * (kinks - x) > 0)
            slopes = slopes - slopes[:, auxiliary] * (rates * open_)
        return slopes

    def _working_set(
        self, x: Array, lower: Array, upper: Array, rising: Array, falling: Array, sides: Array
    ) -> tuple[Mask, Array]:
        """The variables that may move, and for each whether rising (1) or falling (-1) pays.

        In a tie a variable keeps its last side. Otherwise, where all rest on kinks, rounding could
        turn them all at once, step after step, and none would ever move.
        """
        movable = self.structure.ordinary & (lower < upper)
        up = np.where(movable & (x < upper), rising, np.inf)
        down = np.where(movable & (x > lower), falling, np.inf)
        resting = (
            (x == lower) | (x == upper) | ((x == self._kinks) & (self._slopes != 0)).any(axis=0)
        )
        working = movable & (~resting | self._others)
        if np.count_nonzero(held := movable & (x != 0)) <= _FEW:
            working |= held
        count = max(_ENTERING, int(working.sum()) // 2) + 1
        for costs in (np.where(working, np.inf, up), np.where(working, np.inf, down)):
            working[entering(costs, count, count)] = True
        tie = _TIE * self._scale
        return working, np.where(up < down - tie, 1.0, np.where(down < up - tie, -1.0, sides))

    def _step(
        self,
        x: Array,
        y: Array,
        working: Mask,
        sides: Array,
        bounds: tuple[Array, Array],
        rows: Array,
        slopes: Array,
    ) -> tuple[Array, Array] | None:
        """The next point and multipliers. Its program's last variable is the rows' violation."""
        s, size, here = self.structure, int(working.sum()), x[working]
        slopes = self._along(slopes, x, sides)[:, working]
        low = bounds[0][working]
        high = bounds[1][working]
        for kinks, rates in zip(self._kinks[:, working], self._slopes[:, working], strict=True):
            below = np.where(here == kinks, sides[working] > 0, kinks < here)
            low = np.where((rates != 0) & below, np.maximum(low, kinks), low)
            high = np.where((rates != 0) & ~below, np.minimum(high, kinks), high)
        hessian = np.zeros((size + 1, size + 1))
        main = working[: s.count]
        count = int(working[: s.count].sum())
        for row, coef, function in s.curves:
            if weight := coef * (1.0 if row == OBJECTIVE else y[row]) / self._scale:
                restricted = function.restrict(main, x[: s.count])
                hessian[:count, :count] += weight * restricted.hessian(here[:count])
        gradient = np.append(slopes[OBJECTIVE] / self._scale, _PENALTY)
        damping = 1e-5 * np.abs(gradient[:size]).max(initial=0.0) + 1e-9
        added = np.append(np.full(size, damping), _PENALTY)
        np.fill_diagonal(hessian, hessian.diagonal() * (1 + 1e-10) + added)

        # Each general row appears twice, since the violation eases its floor and its cap alike.
        jacobian, give, far = slopes[:OBJECTIVE], self._give[:, None], np.full(len(rows), np.inf)
        found = solve_quadratic_program(
            hessian,
            gradient,
            np.block([[jacobian, give], [jacobian, -give]]),
            np.concatenate([low - here, [0.0], s.floors - rows, -far]),
            np.concatenate([high - here, [np.inf], far, s.caps - rows]),
        )
        if found is None:
            return None
        moved, step, of_rows = x.copy(), found[0][:size], found[1][size + 1 :]
        # Adding the step could round a variable to just beside its bound or kink.
        inside = np.where(step == high - here, high, np.clip(here + step, low, high))
        moved[working] = np.where(step == low - here, low, inside)
        return s.pressed(moved), of_rows.reshape(2, -1).sum(axis=0) * self._scale
