"""Makes Pyomo's `differentiate` work on the model's moments, or refuse where it cannot.

Pyomo asks an external function for its gradient at the variables' current values, even when it
differentiates symbolically. A constraint written from that would hold constants, not functions.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np
from pyomo.core.base.external import PythonCallbackFunction

from mvsk_pyomo.errors import InputError
from mvsk_solvers.arrays import Array
from mvsk_solvers.program.external import Callback, SmoothFunction
from mvsk_solvers.pyomo_types import Expression

_STEP = 1e-2  # a moment's Hessian is quadratic, so a central difference is exact at any step
_MOST_ASSETS = 200  # each partial derivative is a function of every weight, with a dense Hessian


@dataclass(frozen=True, eq=False)
class Partial(SmoothFunction):
    """The derivative of a polynomial of degree 4 at most, by the weight number `asset`."""

    whole: SmoothFunction
    asset: int

    def value(self, x: Array) -> float:
        return float(self.whole.gradient(x)[self.asset])

    def gradient(self, x: Array) -> Array:
        return self.whole.hessian(x)[self.asset]

    def hessian(self, x: Array) -> Array:
        step = _STEP * (np.arange(len(x)) == self.asset)
        return (self.whole.hessian(x + step) - self.whole.hessian(x - step)) / (2 * _STEP)


class Differentiable(PythonCallbackFunction):
    """An `ExternalFunction` whose derivatives are expressions, which `partials` makes."""

    def __init__(self, function: SmoothFunction, partials: Callable[[], list[Expression]]) -> None:
        super().__init__(fgh=Callback(function))
        self._partials = partials

    def evaluate_fgh(
        self, args: Sequence[object], fixed: object = None, fgh: int = 2
    ) -> tuple[None, list[Expression], None]:
        """Only `differentiate` calls this. The last argument is Pyomo's number for the function."""
        if all(isinstance(argument, Real) for argument in args):
            raise InputError(
                "differentiate gives a number here, the slope at the first guess of the weights. "
                "For a function of the weights, add mode='reverse_symbolic'."
            )
        if len(args) - 1 > _MOST_ASSETS:
            raise InputError(
                f"The moments can be differentiated for {_MOST_ASSETS} assets at most. Write the "
                "derivative out: that of the variance is twice the covariance times the weights."
            )
        return None, [*self._partials(), 0.0], None
