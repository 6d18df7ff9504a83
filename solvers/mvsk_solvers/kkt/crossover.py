"""From a point near a face of the feasible set to a point exactly on it."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from mvsk_solvers.arrays import Array, Indices, Mask
from mvsk_solvers.program.nlp import NLP

_REGULARIZER = 1e-11  # keeps the system solvable when rows or columns are duplicates
_LARGEST_DENSE = 400
_MOST_STEPS = 40


class Face:
    """The bounds and rows that lie within `threshold` of a point, held as equalities."""

    def __init__(
        self, nlp: NLP, x: Array, threshold: float, multipliers: Array | None = None
    ) -> None:
        self._nlp = nlp
        x = np.clip(x, nlp.lower, nlp.upper)
        self._sizes = nlp.row_sizes(x)
        self._bounds = _sides(x - nlp.lower, nlp.upper - x, threshold)
        self.x = np.where(self._bounds < 0, nlp.lower, np.where(self._bounds > 0, nlp.upper, x))
        values = nlp.constraints.value(x)
        self._rows = _sides(
            (values - nlp.row_lower) / self._sizes,
            (nlp.row_upper - values) / self._sizes,
            threshold,
        )
        self.multipliers = np.abs(self._rows) * (0.0 if multipliers is None else multipliers)

    def project(self, steps: int = _MOST_STEPS) -> Array:
        """The nearest point of the face."""
        for _ in range(steps):
            if np.abs(self._shortfall()).max(initial=0.0) < 2e-16 or self._step(None) < 1e-14:
                break
        return self.x

    def descend(self, scale: float, steps: int = _MOST_STEPS) -> Array:
        """Newton's method on the face, leaving it wherever a multiplier has the wrong sign."""
        for _ in range(steps):
            if self._step(scale) < 1e-10 and not self._release(scale):
                break
        return self.x

    def step(self, scale: float) -> Array:
        """One step of `descend`."""
        self._release(scale)
        self._step(scale)
        return self.x

    def _shortfall(self) -> Array:
        nlp, active = self._nlp, self._rows != 0
        target = np.where(self._rows < 0, nlp.row_lower, nlp.row_upper)
        return (target - nlp.constraints.value(self.x))[active] / self._sizes[active]

    def _step(self, scale: float | None) -> float:
        """Solve [H J'; J 0] [d; y] = [-g; shortfall], with H = I and g = 0 if `scale` is None.

        Returns the length of the step, or infinity if it met a new bound or row.
        """
        nlp, free, active = self._nlp, self._bounds == 0, self._rows != 0
        count = int(free.sum())
        if count == 0:
            return 0.0
        pattern, slopes = nlp.constraints.pattern, nlp.constraints.jacobian(self.x)
        used = active[pattern.rows] & free[pattern.cols]
        rows = [count + (np.cumsum(active) - 1)[pattern.rows[used]]]
        cols = [(np.cumsum(free) - 1)[pattern.cols[used]]]
        values = [slopes[used] / self._sizes[pattern.rows[used]]]
        diagonal = np.repeat([1.0, -_REGULARIZER], [count, active.sum()])
        right = np.concatenate([np.zeros(count), self._shortfall()])
        if scale is not None:
            small = nlp.restrict(free, self.x)
            rows.append(small.hessian_pattern.rows)
            cols.append(small.hessian_pattern.cols)
            values.append(small.hessian(self.x[free], 1 / scale, self.multipliers / scale))
            diagonal[:count] = _REGULARIZER
            pull = small.constraints.gradient(self.x[free], self.multipliers)
            right[:count] = -(small.gradient(self.x[free]) + pull) / scale
        entries = np.concatenate(rows), np.concatenate(cols), np.concatenate(values)
        solution = _solve_symmetric(*entries, diagonal, right)
        if solution is None:
            return 0.0
        if scale is not None:
            self.multipliers[active] += solution[count:] * scale / self._sizes[active]
        direction = np.zeros(len(free))
        direction[free] = solution[:count]
        change = np.bincount(pattern.rows, slopes * direction[pattern.cols], len(active))
        return self._advance(direction, np.where(active, 0.0, change))

    def _advance(self, direction: Array, change: Array) -> float:
        """Move along the direction, at most to the first new bound or row, which becomes active."""
        nlp, values = self._nlp, self._nlp.constraints.value(self.x)
        to_bound = _room(nlp.lower - self.x, nlp.upper - self.x, direction)
        to_row = _room(nlp.row_lower - values, nlp.row_upper - values, change)
        length = min(1.0, to_bound.min(initial=1.0), to_row.min(initial=1.0))
        met, met_rows = to_bound <= length, to_row <= length
        edge = np.where(direction < 0, nlp.lower, nlp.upper)
        self.x = np.where(met, edge, self.x + length * direction)
        self._bounds[met], self._rows[met_rows] = np.sign(direction[met]), np.sign(change[met_rows])
        return np.inf if length < 1 else float(np.abs(direction).max())

    def _release(self, scale: float) -> bool:
        """Free the bound or row whose multiplier has the most wrong sign. False if none has."""
        nlp = self._nlp
        reduced = nlp.gradient(self.x) + nlp.constraints.gradient(self.x, self.multipliers)
        movable = (self._bounds != 0) & (nlp.lower < nlp.upper)  # another's slope may be infinite
        wrong = np.concatenate(
            [
                self._bounds * np.where(movable, reduced, 0.0),
                -self._rows * self.multipliers * self._sizes * (nlp.row_lower < nlp.row_upper),
            ]
        )
        worst = int(wrong.argmax())
        if not wrong[worst] > 1e-10 * scale:
            return False
        if worst < len(reduced):
            self._bounds[worst] = 0
        else:
            self._rows[worst - len(reduced)] = self.multipliers[worst - len(reduced)] = 0
        return True


def _sides(above_lower: Array, below_upper: Array, threshold: float) -> Array:
    """-1 at a lower limit, 1 at an upper one, 0 between."""
    near: Mask = np.minimum(above_lower, below_upper) <= threshold
    return np.where(near, np.where(above_lower <= below_upper, -1.0, 1.0), 0.0)


def _room(down: Array, up: Array, direction: Array) -> Array:
    """For each entry, the longest step along the direction that stays within its limits."""
    room = np.full(len(direction), np.inf)
    with np.errstate(over="ignore"):
        np.divide(np.where(direction < 0, down, up), direction, out=room, where=direction != 0)
    return np.maximum(room, 0.0)


def _solve_symmetric(
    rows: Indices, cols: Indices, values: Array, diagonal: Array, right: Array
) -> Array | None:
    """Solve with the matrix whose lower triangle is given, plus a diagonal. None if singular."""
    size, values = len(right), np.where(rows == cols, values / 2, values)
    try:
        if size <= _LARGEST_DENSE or len(values) > size * size / 10:
            lower = np.zeros((size, size))
            lower[rows, cols] = values
            solution = np.linalg.solve(lower + lower.T + np.diag(diagonal), right)
        else:
            half = sparse.csc_array((values, (rows, cols)), (size, size))
            solution = splu((half + half.T + sparse.diags_array(diagonal)).tocsc()).solve(right)
    except (np.linalg.LinAlgError, RuntimeError):
        return None
    return solution if np.isfinite(solution).all() else None
