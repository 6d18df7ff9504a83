"""Sequential quadratic programming on a `Structure`, for searches that solve hundreds of times.

Each step moves a few variables, each within one linear piece of its hinges. Others join by their
reduced costs. The rows are elastic, so any start will do. On a convex program the Lagrangian's
tangent gives a bound, which holds however roughly the point was found. On any other, steps are
shortened until they descend, and end at a local minimum.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mvsk_solvers.active_set.excesses import Excesses, Step, solve_with_excesses
from mvsk_solvers.active_set.quadratic_program import positive_definite
from mvsk_solvers.arrays import Array, Mask, accumulate
from mvsk_solvers.program.structure import OBJECTIVE, Structure
from mvsk_solvers.working_sets.pricing import entering

MOST_STEPS, PRECISION = 40, 1e-8
_ENTERING = 8
_FEW = 60  # up to this many nonzero variables all take part in every step
_PENALTY = 1e3  # on a violation of 1, relative to the objective
_STIFF = 0.01  # how far a linear row gives, where a curved one gives 1
_FAR = 1e3  # stands in for an infinite bound, over which rounding is all that a slope may be
_MET, _TIE = 1e-11, 1e-9
_MARGIN = 1.5  # by which a line search's penalty on a violation exceeds the multipliers
_LENGTHS = 0.3 ** np.arange(8)  # of a step, in the order in which a line search tries them


@dataclass(frozen=True, eq=False)
class SqpAnswer:
    x: Array
    objective: float
    violation: float
    """Zero if the point is feasible."""
    merit: float
    """The objective, plus about what it would cost to remove the violation."""
    bound: float
    """Infinite if there is proof that no point is feasible."""
    y: Array
    """The general rows' multipliers."""
    rising: Array
    falling: Array
    """What the Lagrangian gains for each unit by which a variable rises, and falls."""
    steps: int


class _Point(NamedTuple):
    x: Array
    value: float
    rows: Array
    violation: float


class Sqp:
    """Where the program is not `convex`, a tangent is no bound. It is a fair guide near a minimum,
    so it is held against a cutoff all the same once `patience` steps have been taken."""

    def __init__(
        self, structure: Structure, scale: float, convex: bool = True, patience: int = 2
    ) -> None:
        self.structure, self._scale = structure, scale
        self._convex, self._patience = convex, patience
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
        fixed = (s.floors == s.caps) & (s.matrix >= 0).all(axis=1) & (self._give == _STIFF)
        self._sums = np.flatnonzero(fixed)
        self._excesses = Excesses(s)
        self._movable = s.ordinary.copy()
        self._movable[self._excesses.columns] = False
        self._others = self._movable & (np.arange(width) >= s.count)
        # In a step a row appears once for its floor and once for its cap: a violation eases both.
        limited = np.isfinite([s.floors, s.caps])
        limited[:, self._excesses.rows] = False
        self._capped, self._limited = np.nonzero(limited)

    def solve(
        self,
        lower: Array,
        upper: Array,
        x: Array,
        y: Array,
        cutoff: float = np.inf,
        precision: float = PRECISION,
        most_steps: int = MOST_STEPS,
    ) -> SqpAnswer:
        """Within these bounds on the main variables, until solved or the bound passes `cutoff`."""
        s = self.structure
        lower = np.append(lower, s.nlp.lower[s.count :])
        upper = np.append(upper, s.nlp.upper[s.count :])
        reach = self._reach(lower, upper)
        here, bound, moved = self._at(np.clip(x, lower, upper)), -np.inf, np.inf
        sides: Array = np.ones(len(x))
        values: list[float] = []
        for step in range(most_steps + 1):
            x, value, rows, violation = here
            gradient, jacobian = s.slopes(x)
            paid = float(y[y != 0] @ (rows - np.where(y > 0, s.caps, s.floors))[y != 0])
            reduced = gradient + y @ jacobian
            fall = self._fall(reduced, x, lower, reach)
            tangent = value + paid - fall
            bound = max(bound, tangent) if self._convex else bound
            rising = self._along(reduced[None], x, 1.0)[0]
            falling = -self._along(reduced[None], x, -1.0)[0]
            met = violation <= _MET / _STIFF
            if met:
                values.append(value)
                # Along a ray on which a ratio hardly changes, steps can creep on for ever.
                creeps = len(values) > 2 and values[-3] - value <= 0.01 * precision * self._scale
                closed = value - max(bound, tangent) <= precision * self._scale
                solved = closed or (creeps and not self._convex)
            else:
                solved = moved <= 1e-7 and fall <= 1e-4 * (abs(paid) + self._scale)
            behind = (bound if self._convex or step < self._patience else tangent) >= cutoff
            if solved or behind or step == most_steps or not np.isfinite(tangent):
                break
            working, sides = self._working_set(x, lower, upper, rising, falling, sides)
            found = self._step(
                x, y, working, sides, (lower, upper), rows, np.vstack([jacobian, gradient])
            )
            if found is None or (reached := self._toward(here, *found)) is None:
                break
            here, y, moved = reached, found[1], float(np.abs(reached.x - x).max())
        if not np.isfinite(value):
            value = violation = np.inf
        elif self._convex and not met:
            proved = paid - self._fall(y @ jacobian, x, lower, upper) > 1e-9 * np.abs(y).sum()
            bound = np.inf if proved else bound
        merit = value if met or np.isinf(value) else self._merit(here, y)
        violation = 0.0 if met and value < np.inf else violation
        return SqpAnswer(x, value, violation, merit, bound, y, rising, falling, step)

    def _reach(self, lower: Array, upper: Array) -> Array:
        """The upper bounds, tightened by any row that fixes a sum. That makes tangents closer."""
        s = self.structure
        for row in self._sums:
            used = s.matrix[row] > 0
            room = s.caps[row] - s.matrix[row, used] @ lower[used]
            if 0 <= room < np.inf:
                upper = upper.copy()
                upper[used] = np.minimum(upper[used], lower[used] + room / s.matrix[row, used])
        return upper

    def _at(self, x: Array) -> _Point:
        s = self.structure
        x = self._excesses.pressed(s.pressed(x))
        value, rows = s.values(x)
        beyond = np.maximum(s.floors - rows, rows - s.caps) / self._give
        return _Point(x, value, rows, float(beyond.max(initial=0.0)))

    def _merit(self, point: _Point, y: Array) -> float:
        rate = _MARGIN * np.abs(y[self._limited]) @ self._give[self._limited] + 1e-6 * self._scale
        return point.value + rate * point.violation

    def _toward(self, here: _Point, target: Array, y: Array) -> _Point | None:
        """The target or, if the program is not convex, the farthest point that lowers the merit."""
        if self._convex:
            return self._at(target)
        enough = self._merit(here, y) + 1e-13 * self._scale
        for length in _LENGTHS:
            # The whole step is the target itself, which lies exactly on its bounds.
            reached = self._at(target if length == 1 else here.x + length * (target - here.x))
            if self._merit(reached, y) <= enough:
                return reached
        return None

    def _fall(self, reduced: Array, x: Array, lower: Array, upper: Array) -> float:
        """How far a linear function can fall within the bounds, with each hinge at its least."""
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
        movable = self._movable & (lower < upper)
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
        excesses, limited = self._excesses, self._limited
        slopes[OBJECTIVE] /= self._scale
        loads = slopes[np.append(limited, OBJECTIVE)[:, None], excesses.columns]
        slopes = self._along(slopes, x, sides)[:, working]
        low = bounds[0][working]
        high = bounds[1][working]
        for kinks, rates in zip(self._kinks[:, working], self._slopes[:, working], strict=True):
            below = np.where(here == kinks, sides[working] > 0, kinks < here)
            low = np.where((rates != 0) & below, np.maximum(low, kinks), low)
            high = np.where((rates != 0) & ~below, np.minimum(high, kinks), high)

        hessian, main = np.zeros((size + 1, size + 1)), working[: s.count]
        curvature = s.hessian(x, main, y) / self._scale
        count = len(curvature)
        steepest = max(np.abs(slopes[OBJECTIVE]).max(initial=0.0), loads[-1].max(initial=0.0))
        damping = 1e-5 * steepest + 1e-9
        np.fill_diagonal(curvature, curvature.diagonal() * (1 + 1e-10) + damping)
        if not self._convex:
            normals = slopes[:OBJECTIVE][s.floors == s.caps, :count]
            resting = ((here == low) | (here == high))[:count]
            curvature = positive_definite(curvature, normals, resting, damping)
        np.fill_diagonal(hessian, np.append(np.full(size, damping), _PENALTY))
        hessian[:count, :count] = curvature

        capped = self._capped == 1
        ease = np.where(capped, -1.0, 1.0) * self._give[limited]
        floors = np.where(capped, -np.inf, (s.floors - rows)[limited])
        caps = np.where(capped, (s.caps - rows)[limited], np.inf)
        step = Step(
            hessian,
            np.append(slopes[OBJECTIVE], _PENALTY),
            np.column_stack([slopes[limited], ease]),
            np.concatenate([low - here, [0.0], floors]),
            np.concatenate([high - here, [np.inf], caps]),
        )
        rates = np.zeros((len(excesses.rows), size + 1))
        rates[:, :size] = -slopes[excesses.rows] / excesses.coefficients[:, None]
        for more in (0.0, 1e3, 1e5):  # DAQP can fail on a step that is all but a linear program
            hessian.flat[:: size + 2] += more * damping
            found = solve_with_excesses(
                step, excesses.needed(x), rates, loads, (1 + more) * damping
            )
            if found:
                break
        else:
            return None
        moved, d, y = x.copy(), found[0][:size], accumulate(limited, found[1], len(rows))
        y[excesses.rows] = -np.maximum(found[2], 0.0) / excesses.coefficients
        # Adding the step could round a variable to just beside its bound or kink.
        inside = np.where(d == high - here, high, np.clip(here + d, low, high))
        moved[working] = np.where(d == low - here, low, inside)
        return moved, y * self._scale
