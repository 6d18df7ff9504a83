"""Mehrotra's interior-point steps on a `Structure`, for answers that keep every variable in play.

A step costs n r^2 for a Hessian of rank r, where a solver that is handed the dense Hessian needs
n^3. Negative curvature is dropped and there is no line search, so the run may fail. The answer
serves as a start for the solver.
"""

from typing import NamedTuple

import numpy as np

from mvsk_solvers.arrays import Array, accumulate
from mvsk_solvers.clock import Clock
from mvsk_solvers.interior_point.low_rank import LowRankSystem
from mvsk_solvers.kkt.local import Scale, Solver
from mvsk_solvers.program.structure import OBJECTIVE, Structure
from mvsk_solvers.steps import Tally

INTERIOR_POINT = "interior point"
_MOST_STEPS = 80
_GAP = 1e-10  # the relative gap at which active bounds can be told from inactive ones
# Added to the diagonal. With less, Woodbury's identity loses digits; with more, the end is slow.
_PROXIMAL = 1e-7


class Guess(NamedTuple):
    x: Array
    multipliers: Array | None = None


def interior_point(structure: Structure, scale: Scale, solver: Solver) -> Guess | None:
    """A feasible point very near a KKT point, exactly on its bounds and kinks; or None."""
    with np.errstate(all="ignore"), solver.steps.engine(INTERIOR_POINT) as tally:
        try:
            return _Path(structure).follow(scale, solver.clock, tally)
        except np.linalg.LinAlgError:
            return None


class _Path:
    """q is the variables, then a slack for each general row, then one for each hinge.

    Each limit on q has a gap and a multiplier z: row 0 is of the floors, and row 1 of the caps.
    The rows' multipliers are y.
    """

    def __init__(self, structure: Structure) -> None:
        self.s = s = structure
        nlp, self.width, hinges = s.nlp, len(s.nlp.lower), len(s.main)
        self.general = np.s_[self.width : self.width + len(s.rows)]
        self.hinged = np.s_[self.width + len(s.rows) :]
        lower = np.concatenate([nlp.lower, s.floors, s.slope * s.kink])
        upper = np.concatenate([nlp.upper, s.caps, np.full(hinges, np.inf)])
        self.limits, self.fixed = np.array([lower, upper]), lower == upper
        self.limited = np.isfinite(self.limits) & ~self.fixed

        self.size = size = 1.0 / s.count
        v = np.clip(np.where(np.arange(self.width) < s.count, size, 0.0), nlp.lower, nlp.upper)
        v = s.pressed(v) + size * ~s.ordinary
        q = np.concatenate([v, s.values(v)[1], s.slope * v[s.main] + v[s.auxiliary]])
        margin = np.full(len(q), size)
        margin[self.general] = 0.3
        margin = np.minimum(margin, (upper - lower) / 2)
        self.q = np.clip(q, lower + margin, upper - margin)
        gradient = s.slopes(self.q[: self.width])[0]
        self.unit = float(np.abs(gradient[gradient != 0]).mean()) if gradient.any() else 1.0
        self.z = self.limited * size / self._gaps()
        self.z[:, self.general] = self.limited[:, self.general]
        self.y = (self.z[1] - self.z[0])[self.width :]

    def _gaps(self) -> Array:
        return np.where(self.limited, [self.q - self.limits[0], self.limits[1] - self.q], 1.0)

    def follow(self, scale: Scale, clock: Clock, tally: Tally) -> Guess | None:
        for count in range(_MOST_STEPS):
            dual, primal = self._residuals()
            gaps, v = self._gaps(), self.q[: self.width]
            total = float((gaps * self.z).sum())
            stray = (
                np.abs(dual - self.z[0] + self.z[1])[~self.fixed]
                @ np.maximum(np.abs(self.q), self.size)[~self.fixed]
            )
            allowed = _GAP * scale(v) / self.unit
            if (
                total <= allowed
                and stray <= 100 * allowed
                and np.abs(primal).max(initial=0.0) <= 1e-9
            ):
                return self._on_bounds(gaps)
            if (
                clock.expired
                or not np.isfinite(total + stray)
                or np.abs(self.y).max(initial=0.0) > 1e12
            ):
                return None
            clock.report(f"interior step {count + 1}: gap {total / allowed * _GAP:.1e}")
            self._step(dual, primal, gaps, least=0.1 * allowed / total if total else 0.0)
            tally.iterations += 1
        return None

    def _residuals(self) -> tuple[Array, Array]:
        """The dual residual without the limits' multipliers z, and each row less its slack."""
        s, v, m = self.s, self.q[: self.width], len(self.s.rows)
        gradient, self.jacobian = s.slopes(v)
        dual = (
            gradient / self.unit
            + self.y[:m] @ self.jacobian
            + accumulate(s.main, s.slope * self.y[m:], self.width)
        )
        dual[s.auxiliary] += self.y[m:]
        rows = np.append(s.values(v)[1], s.slope * v[s.main] + v[s.auxiliary])
        return np.append(dual, -self.y), rows - self.q[self.width :]

    def _curvature(self) -> tuple[Array, list[tuple[Array, Array]]]:
        """The Lagrangian's Hessian as a diagonal and scaled rows, which curves may share."""
        s, diagonal = self.s, np.zeros(self.width)
        blocks: dict[int, tuple[Array, Array]] = {}
        for row, coef, function in s.curves:
            pieces = function.low_rank(self.q[: s.count])
            if pieces is None:
                raise np.linalg.LinAlgError
            factor = coef * (1 / self.unit if row == OBJECTIVE else self.y[row])
            for rows, weights in pieces:
                if rows is None:
                    diagonal[: s.count] += factor * weights
                else:
                    blocks[id(rows)] = rows, factor * weights + blocks.get(id(rows), (None, 0.0))[1]
        roots: list[tuple[Array, Array]]
        roots = [(rows, np.maximum(w, 0.0) ** 0.5) for rows, w in blocks.values()]
        return np.maximum(diagonal, 0.0), roots

    def _step(self, dual: Array, primal: Array, gaps: Array, least: float) -> None:
        """Take one predictor-corrector step. `least` is a floor on the centring parameter."""
        s, m, signs = self.s, len(self.s.rows), np.array([[1.0], [-1.0]])
        theta = np.where(self.fixed, np.inf, (self.z / gaps).sum(axis=0))
        diagonal, blocks = self._curvature()
        # Each hinge's variable and row are eliminated, which leaves a diagonal.
        on_row, own = theta[self.hinged], theta[s.auxiliary]
        both = on_row + own
        lean, beside = s.slope * on_row / both, self.jacobian[:, s.auxiliary]
        diagonal += (
            theta[: self.width] + _PROXIMAL + accumulate(s.main, s.slope * lean * own, self.width)
        )
        jacobian = self.jacobian.copy()
        for row in np.flatnonzero(beside.any(axis=1)):
            jacobian[row] -= accumulate(s.main, lean * beside[row], self.width)
        coupling = (beside / both) @ beside.T + np.diag(1 / theta[self.general])
        system = LowRankSystem(diagonal[s.ordinary], blocks, jacobian[:, s.ordinary], coupling)

        def direction(targets: Array | float, primal: Array) -> tuple[Array, Array, Array]:
            """The changes in q, y and z that bring each gap times its z to a target."""
            r = dual - (signs * self.limited * targets / gaps).sum(axis=0)
            pull = on_row * primal[m:] + r[self.hinged]
            at_hinge = -r[s.auxiliary] - pull
            from_hinges = accumulate(s.main, s.slope * pull + lean * at_hinge, self.width)
            first = -r[: self.width] - from_hinges
            second = (
                -primal[:m] - r[self.general] / theta[self.general] - beside @ (at_hinge / both)
            )
            dv = np.zeros(self.width)
            dv[s.ordinary], dy = system.solve(first[s.ordinary], second)
            dv[s.auxiliary] = (at_hinge - dy @ beside) / both - lean * dv[s.main]
            moved = s.slope * dv[s.main] + dv[s.auxiliary] + primal[m:]
            dq = np.concatenate([dv, (dy - r[self.general]) / theta[self.general], moved])
            dz = self.limited * ((targets - self.z * signs * dq) / gaps - self.z)
            return dq, np.append(dy, on_row * moved + r[self.hinged]), dz

        def lengths(dq: Array, dz: Array) -> tuple[float, float]:
            rates = (
                -(signs * dq * self.limited / gaps).min(),
                -(dz[self.limited] / self.z[self.limited]).min(initial=0.0),
            )
            return 1 / max(rates[0], 1e-3), 1 / max(rates[1], 1e-3)

        dq, _, dz = direction(0.0, primal)
        primal_step, dual_step = (min(length, 1.0) for length in lengths(dq, dz))
        total = (gaps * self.z).sum()
        left = ((gaps + primal_step * signs * dq) * (self.z + dual_step * dz)).sum() / (
            total or 1.0
        )
        target = max(left**3, least) * total / max(self.limited.sum(), 1)
        dq, dy, dz = direction(target - primal_step * dual_step * signs * dq * dz, primal)
        primal_step, dual_step = (min(0.995 * length, 1.0) for length in lengths(dq, dz))
        self.q = self.q + primal_step * dq
        self.y = self.y + dual_step * dy
        self.z = self.z + dual_step * dz

    def _on_bounds(self, gaps: Array) -> Guess | None:
        """Put the point exactly on its active bounds and kinks. None if it is then infeasible."""
        s, nlp, m = self.s, self.s.nlp, len(self.s.rows)
        holds = self.z > gaps / self.size
        holds[:, self.general] = (self.z > gaps)[:, self.general]
        held = holds.any(axis=0) | self.fixed
        q = np.where(holds[0], self.limits[0], np.where(holds[1], self.limits[1], self.q))
        v, free = q[: self.width], s.ordinary & ~held[: self.width]
        kinked = held[self.hinged] & held[s.auxiliary] & free[s.main]
        v[s.main[kinked]], free[s.main[kinked]] = s.kink[kinked], False
        v, active = s.pressed(v), held[self.general]
        for _ in range(2):  # the least change in the free variables that meets the rows again
            jacobian = s.slopes(v)[1][active]
            for row in jacobian:
                row -= accumulate(
                    s.main, s.slope * (v[s.auxiliary] > 0) * row[s.auxiliary], self.width
                )
            shortfall = (q[self.general] - s.values(v)[1])[active]
            v[free] += np.linalg.lstsq(jacobian[:, free], shortfall, rcond=1e-9)[0]
            v = s.pressed(np.clip(v, nlp.lower, nlp.upper))
        multipliers = np.zeros(nlp.constraints.size)
        multipliers[s.rows] = self.unit * active * self.y[:m] / s.sizes
        multipliers[s.hinge_rows] = self.unit * held[self.hinged] * self.y[m:] / s.hinge_sizes
        return Guess(v, multipliers) if nlp.feasible(v) else None
