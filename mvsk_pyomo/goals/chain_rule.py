"""A formula in a portfolio's four moments, as a function of its weights."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mvsk_pyomo.polynomials.four_moments import FourMoments
from mvsk_solvers.arrays import Array, Mask
from mvsk_solvers.program.external import SmoothFunction
from mvsk_solvers.pyomo_types import Operand

Formula = Callable[[Operand, Operand, Operand, Operand], Operand]
"""A function of m1, m2, m3 and m4. It must take arrays of complex numbers too."""

_STEP = 1e-5  # for second derivatives, which are then good to about nine digits


@dataclass(frozen=True, eq=False)
class OfMoments(SmoothFunction):
    """formula(m1(x), ..., m4(x)), which is NaN where it would be 0 / 0.

    The formula's first derivatives come from the complex-step method, and are exact. Its second
    derivatives are central differences of those.
    """

    formula: Formula
    moments: FourMoments

    def _slopes(self, points: Array, sizes: Array) -> Array:
        """A row of four derivatives for each row of four moments."""
        steps = 1e-20 * sizes
        with np.errstate(all="ignore"):
            return np.imag(self.formula(*(points[:, None] + 1j * np.diag(steps)).T)).T / steps

    def value(self, x: Array) -> float:
        with np.errstate(all="ignore"):
            return float(self.formula(*self.moments.values(x)))

    def gradient(self, x: Array) -> Array:
        at = self.moments.values(x)
        return self.moments.gradients(x, self._slopes(at[None], _sizes(at)))[0]

    def hessian(self, x: Array) -> Array:
        at = self.moments.values(x)
        steps = np.diag(_STEP * _sizes(at))
        found = self._slopes(np.vstack([at, at + steps, at - steps]), _sizes(at))
        with np.errstate(all="ignore"):
            curves = (found[1:5] - found[5:]) / (2 * steps.diagonal()[:, None])
        gradients = self.moments.gradients(x, np.eye(4))
        return gradients.T @ (curves + curves.T) @ gradients / 2 + self.moments.hessian(x, found[0])

    def restrict(self, free: Mask, x: Array) -> "OfMoments":
        return replace(self, moments=self.moments.restrict(free, x))


def _sizes(moments: Array) -> Array:
    """The natural size of each moment m_k, which is the volatility to the power k."""
    return np.abs(moments[1]) ** (np.arange(1, 5) / 2)
