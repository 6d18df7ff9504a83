"""The boost of BDCA: the active-set test and the line searches (arXiv:1906.01509, section 5)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.polynomial import Chebyshev

from mvsk_solvers.arrays import Array, Mask
from mvsk_solvers.program.nlp import FEASIBILITY, NLP

_ACTIVE = 1e-8  # an interior-point solver leaves no exact zeros
_BISECTIONS = 40


@dataclass(frozen=True, eq=False)
class Ray:
    """The points y + alpha d, alpha >= 0, along which f falls at first."""

    nlp: NLP
    y: Array
    d: Array
    inside: Callable[[Array], bool]
    """True if a point is feasible."""
    held: Mask
    """The rows that d keeps at their limits."""
    unit: float
    """The scale of f. Armijo divides f by it, so that sigma means the same in every problem."""

    def point(self, alpha: float) -> Array:
        """y + alpha d, clipped so that the longest step ends exactly on its bound."""
        return np.clip(self.y + alpha * self.d, self.nlp.lower, self.nlp.upper)

    def to_linear_limit(self) -> float:
        """The alpha at which the ray meets a bound or a linear row. It may be infinite."""
        nlp, free = self.nlp, self.nlp.constraints.linear & ~self.held
        rows = nlp.constraints.value(self.y)
        values = np.append(self.y, rows[free])
        rates = np.append(self.d, (nlp.constraints.jacobian_matrix(self.y) @ self.d)[free])
        lower = np.append(nlp.lower, nlp.row_lower[free])
        upper = np.append(nlp.upper, nlp.row_upper[free])
        moving = rates != 0
        room = (np.where(rates > 0, upper, lower) - values)[moving]
        with np.errstate(over="ignore"):
            return max(float((room / rates[moving]).min(initial=np.inf)), 0.0)

    def last_inside(self, alpha: float) -> float:
        """alpha, or where the ray leaves a curved constraint before that."""
        if self.inside(self.point(alpha)):
            return alpha
        low, high = 0.0, alpha
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            low, high = (middle, high) if self.inside(self.point(middle)) else (low, middle)
        return low


@dataclass(frozen=True)
class Armijo:
    """The backtracking line search of boosted DCA (arXiv:1906.01509, Algorithm 2).

    After a DCA step from x to y, it goes on along y - x. It shortens its trial step until the
    point is feasible and the objective has fallen enough. The defaults are those of section 8.4.

    Parameters
    ----------
    reach
        The length of the first trial step, in the units of x. The default is the square root of 2,
        which is the diameter of the simplex.
    beta
        The factor that shortens a trial step which fails, between 0 and 1. Default 0.5.
    sigma
        The objective must fall by this times the square of the step's length, between 0 and 1.
        Default 1e-3.
    epsilon
        The search gives up when the step is no longer than this. Default 1e-8.

    Raises
    ------
    ValueError
        If `beta` or `sigma` is not between 0 and 1, or `epsilon` is not between 0 and `reach`.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> from mvsk_solvers import Armijo, solve_dc
    >>> m = pyo.ConcreteModel()
    >>> m.x = pyo.Var(initialize=0.2)
    >>> m.g = pyo.Objective(expr=m.x**4)  # with H = 2 x^2, the minima are at -1 and 1
    >>> search = Armijo(reach=0.5, beta=0.3)
    >>> outcome = solve_dc(m, [m.x], lambda x: 2 * x @ x, lambda x: 4 * x, line_search=search)
    >>> print(outcome.status, round(m.x.value, 2))
    converged 1.0
    """

    reach: float = math.sqrt(2)
    beta: float = 0.5
    sigma: float = 1e-3
    epsilon: float = 1e-8

    def __post_init__(self) -> None:
        shares = 0 < self.beta < 1 and 0 < self.sigma < 1
        if not (shares and 0 < self.epsilon < self.reach < np.inf):
            raise ValueError("Armijo needs beta and sigma in (0, 1), and 0 < epsilon < reach.")

    def step(self, ray: Ray) -> float:
        """The step size to take along a ray, or 0 for none. Internal."""
        return self.search(lambda x: ray.nlp.value(x) / ray.unit, ray.inside, ray.y, ray.d)

    def search(
        self, f: Callable[[Array], float], inside: Callable[[Array], bool], y: Array, d: Array
    ) -> float:
        """Find the first trial step size alpha that meets the condition (53).

        The point y + alpha d must be feasible, and::

            f(y + alpha d) <= f(y) - sigma alpha^2 |d|^2

        Parameters
        ----------
        f
            The objective, as a function of a NumPy vector.
        inside
            A function that says whether a point is feasible.
        y
            The point to start from.
        d
            The direction, which must not be zero.

        Returns
        -------
        float
            The step size alpha, or 0 if no trial passes.
        """
        norm, value = float(np.linalg.norm(d)), f(y)
        length = self.reach
        while length > self.epsilon:
            trial = y + length / norm * d
            if inside(trial) and f(trial) <= value - self.sigma * length**2:
                return length / norm
            length *= self.beta
        return 0.0


@dataclass(frozen=True)
class ExactSearch:
    """A line search for boosted DCA that takes the best feasible step, if f is a polynomial.

    Along the ray y + alpha d, the slope of such an f is a polynomial too, and `degree` gradients
    determine it. The best step is one of its roots, or the longest feasible step. For any other f
    these are only guesses: a secant step is tried too, and the best is taken if it lowers f.

    Parameters
    ----------
    degree
        The highest degree that f = G - H may have. Default 4.

    Raises
    ------
    ValueError
        If `degree` is not a whole number from 1 up.

    Examples
    --------
    On a quartic in one variable, the first boost lands on the minimum.

    >>> import pyomo.environ as pyo
    >>> from mvsk_solvers import ExactSearch, solve_dc
    >>> m = pyo.ConcreteModel()
    >>> m.x = pyo.Var(initialize=0.2)
    >>> m.g = pyo.Objective(expr=m.x**4)  # and H = 2 x^2
    >>> search = ExactSearch(degree=4)
    >>> outcome = solve_dc(m, [m.x], lambda x: 2 * x @ x, lambda x: 4 * x, line_search=search)
    >>> print(outcome.iterations, round(m.x.value, 4))
    1 1.0
    """

    degree: int = 4

    def __post_init__(self) -> None:
        if not (isinstance(self.degree, Integral) and self.degree >= 1):
            raise ValueError(f"The degree must be a whole number from 1 up, not {self.degree!r}.")

    def step(self, ray: Ray) -> float:
        """The step size to take along a ray, or 0 for none. Internal."""
        nlp, longest = ray.nlp, ray.to_linear_limit()
        # Farther than this, the large values of p would drown the digits of a root near zero.
        span = min(longest, (1 + float(np.linalg.norm(ray.y))) / float(np.linalg.norm(ray.d)))
        if (span := ray.last_inside(span)) == 0:
            return 0.0

        def slopes(alphas: Array) -> Array:
            return np.array([nlp.gradient(ray.point(alpha)) @ ray.d for alpha in alphas])

        p = Chebyshev.interpolate(slopes, self.degree - 1, domain=(0.0, span))
        if not np.isfinite(p.coef).all():
            return 0.0
        # If f has a lower degree, the leading coefficients are rounding, and their roots are noise.
        roots = p.trim(1e-12 * np.abs(p.coef).max()).roots().real
        trials = [*roots[(roots > 0) & (roots < longest)].tolist(), span]
        if span < longest < np.inf:
            trials.append(longest)
        near = min(span, 1.0)
        before, after = slopes(np.array([0.0, near])).tolist()
        if after > before:
            trials.append(min(near * before / (before - after), span))
        steps = [*(ray.last_inside(alpha) for alpha in trials), 0.0]
        return steps[int(np.nanargmin([nlp.value(ray.point(alpha)) for alpha in steps]))]


LineSearch: TypeAlias = Armijo | ExactSearch


class Boost(NamedTuple):
    """The point after a boost, and the step size alpha that led there."""

    point: Array
    alpha: float = 0.0
    skipped: str = ""
    """Why alpha is zero, if it is."""


def boost(nlp: NLP, x: Array, y: Array, search: LineSearch, unit: float) -> Boost:
    """Lines 5 to 11 of Algorithm 3: go on from y along y - x."""
    sizes = nlp.row_sizes(y)
    allowed = max(nlp.violation(y, sizes), 1e-13)
    if max(allowed, nlp.violation(x, sizes)) > FEASIBILITY:
        return Boost(y, skipped="the step began outside the constraints")
    bounds, rows = _active(nlp, y, sizes, _ACTIVE)
    before = _active(nlp, x, sizes, 2 * _ACTIVE)  # wider, so that noise at the edge passes
    if (bounds & ~before[0]).any() or (rows & ~before[1]).any():
        return Boost(y, skipped="the step met a new bound or constraint")
    if (rows & ~nlp.constraints.linear).any():
        # y - x is a chord of that boundary, and leaves the set at y.
        return Boost(y, skipped="a curved constraint was active")
    held = rows[0] | rows[1]
    d = _along_face(nlp, y, y - x, bounds[0] | bounds[1], held)
    if not nlp.gradient(y) @ d < 0:
        return Boost(y, skipped="the objective did not fall beyond the step")

    def inside(point: Array) -> bool:
        within = (point >= nlp.lower).all() and (point <= nlp.upper).all()
        return bool(within) and nlp.violation(point, sizes) <= 2 * allowed

    ray = Ray(nlp, y, d, inside, held, unit)
    alpha = search.step(ray)
    return Boost(ray.point(alpha), alpha, "" if alpha else "the line search found no lower point")


def _active(nlp: NLP, x: Array, sizes: Array, tolerance: float) -> tuple[Mask, Mask]:
    """A(x): the lower and upper sides that x meets, of the bounds and of the rows."""
    values = nlp.constraints.value(x)
    return (
        np.array([x - nlp.lower, nlp.upper - x]) <= tolerance,
        np.array([values - nlp.row_lower, nlp.row_upper - values]) <= tolerance * sizes,
    )


def _along_face(nlp: NLP, y: Array, d: Array, bounds: Mask, rows: Mask) -> Array:
    """Project d on the active face. A long step would magnify any solver noise across it."""
    d, pattern = np.where(bounds, 0.0, d), nlp.constraints.pattern
    normals = np.zeros((np.count_nonzero(rows), len(d)))
    used = rows[pattern.rows] & ~bounds[pattern.cols]
    at = (np.cumsum(rows) - 1)[pattern.rows[used]], pattern.cols[used]
    normals[at] = nlp.constraints.jacobian(y)[used]
    return d - normals.T @ np.linalg.lstsq(normals.T, d)[0] if used.any() else d
