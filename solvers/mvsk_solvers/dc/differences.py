"""Numerical gradients (arXiv:1906.01509, section 8.3)."""

from collections.abc import Callable

import numpy as np

from mvsk_solvers.arrays import Array


def central_gradient(f: Callable[[Array], float], x: Array, delta: float) -> Array:
    """(f(x + delta e_i) - f(x - delta e_i)) / (2 delta), which errs by the order of delta^2."""
    gradient, step = np.zeros(len(x)), np.zeros(len(x))
    for i in range(len(x)):
        step[i] = delta
        gradient[i] = (f(x + step) - f(x - step)) / (2 * delta)
        step[i] = 0.0
    return gradient
