"""The boost of BDCA: the active-set test and Armijo's rule (arXiv:1906.01509, section 5)."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mvsk_solvers.arrays import Array, Mask
from mvsk_solvers.program.nlp import FEASIBILITY, NLP

_ACTIVE = 1e-8  # an interior-point solver leaves no exact zeros


@dataclass(frozen=True)
class Armijo:
    """Algorithm 2, with the parameters of section 8.4."""

    reach: float = math.sqrt(2)
    """The length of the first trial step. The default is the diameter of the simplex."""
    beta: float = 0.5
    sigma: float = 1e-3
    epsilon: float = 1e-8

    def __post_init__(self) -> None:
        if not (
            0 < self.beta < 1 and 0 < self.sigma < 1 and 0 < self.epsilon < self.reach < np.inf
        ):
            raise ValueError("Armijo needs beta and sigma in (0, 1), and 0 < epsilon < reach.")

    def search(
        self, f: Callable[[Array], float], inside: Callable[[Array], bool], y: Array, d: Array
    ) -> float:
        """The first alpha with f(y + alpha d) <= f(y) - sigma alpha^2 |d|^2 (53), or 0."""
        norm, value = float(np.linalg.norm(d)), f(y)
        length = self.reach
        while length > self.epsilon:
            trial = y + length / norm * d
            if inside(trial) and f(trial) <= value - self.sigma * length**2:
                return length / norm
            length *= self.beta
        return 0.0


def boost(nlp: NLP, x: Array, y: Array, armijo: Armijo, unit: float) -> tuple[Array, float]:
    """Lines 5 to 11 of Algorithm 3: go on from y along y - x. Returns the point and alpha.

    The objective is measured in `unit`s, so that sigma means the same at every scale.
    """
    sizes = nlp.row_sizes(y)
    allowed = max(nlp.violation(y, sizes), 1e-13)
    if max(allowed, nlp.violation(x, sizes)) > FEASIBILITY:
        return y, 0.0
    bounds, rows = _active(nlp, y, sizes, _ACTIVE)
    before = _active(nlp, x, sizes, 2 * _ACTIVE)  # wider, so that noise at the edge passes
    if (bounds & ~before[0]).any() or (rows & ~before[1]).any():
        return y, 0.0
    if (rows & ~nlp.constraints.linear).any():
        return y, 0.0  # y - x is a chord of a curved boundary, and leaves the set at y
    d = _along_face(nlp, y, y - x, bounds[0] | bounds[1], rows[0] | rows[1])
    if not nlp.gradient(y) @ d < 0:
        return y, 0.0

    def inside(point: Array) -> bool:
        within = (point >= nlp.lower).all() and (point <= nlp.upper).all()
        return bool(within) and nlp.violation(point, sizes) <= 2 * allowed

    alpha = armijo.search(lambda point: nlp.value(point) / unit, inside, y, d)
    return y + alpha * d, alpha


def _active(nlp: NLP, x: Array, sizes: Array, tolerance: float) -> tuple[Mask, Mask]:
    """A(x): the lower and upper sides that x meets, of the bounds and of the rows."""
    values = nlp.constraints.value(x)
    return (
        np.array([x - nlp.lower, nlp.upper - x]) <= tolerance,
        np.array([values - nlp.row_lower, nlp.row_upper - values]) <= tolerance * sizes,
    )


def _along_face(nlp: NLP, y: Array, d: Array, bounds: Mask, rows: Mask) -> Array:
    """d without the solver's noise across the face, which alpha would magnify."""
    d, pattern = np.where(bounds, 0.0, d), nlp.constraints.pattern
    normals = np.zeros((np.count_nonzero(rows), len(d)))
    used = rows[pattern.rows] & ~bounds[pattern.cols]
    at = (np.cumsum(rows) - 1)[pattern.rows[used]], pattern.cols[used]
    normals[at] = nlp.constraints.jacobian(y)[used]
    return d - normals.T @ np.linalg.lstsq(normals.T, d)[0] if used.any() else d
