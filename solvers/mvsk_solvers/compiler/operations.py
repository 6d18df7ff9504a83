"""Elementary operations and their derivatives, on many terms at once."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mvsk_solvers.arrays import Array
from mvsk_solvers.program.external import SmoothFunction

Derivatives = tuple[Array, Array, Array]


@dataclass(frozen=True, eq=False)
class Operation:
    """A function of k arguments and one constant p, applied to each of s terms."""

    arity: int
    derivatives: Callable[[Array, Array], Derivatives]
    """(arguments (s, k), p (s,)) -> values (s,), gradients (s, k), Hessians (s, k, k)."""
    bend: Callable[[Array], Array] = np.zeros_like
    """p -> 1 where the operation is convex, -1 where concave, 0 where neither."""
    increasing: Callable[[Array], Array] = np.zeros_like
    """p -> nonzero where the operation never falls."""


def _unary(
    rule: Callable[[Array], Derivatives], bend: float = 0.0, increasing: bool = False
) -> Operation:
    def derivatives(arguments: Array, _: Array) -> Derivatives:
        value, slope, curve = rule(arguments[:, 0])
        return value, slope[:, None], curve[:, None, None]

    return Operation(
        1, derivatives, lambda p: np.full_like(p, bend), lambda p: np.full_like(p, increasing)
    )


def _binary(rule: Callable[[Array, Array], tuple[Array, ...]]) -> Operation:
    """The rule gives f, f_a, f_b, f_aa, f_ab and f_bb."""

    def derivatives(arguments: Array, _: Array) -> Derivatives:
        f, a, b, aa, ab, bb = rule(*arguments.T)
        return f, np.stack([a, b], 1), np.stack([aa, ab, ab, bb], 1).reshape(-1, 2, 2)

    return Operation(2, derivatives)


def _constant_power(arguments: Array, p: Array) -> Derivatives:
    z = arguments[:, 0]
    slope = np.where(p == 0, 0.0, p * z ** (p - 1))
    curve = np.where(p * (p - 1) == 0, 0.0, p * (p - 1) * z ** (p - 2))
    return z**p, slope[:, None], curve[:, None, None]


def _power_bend(p: Array) -> Array:
    # A fractional power exists only for z >= 0, so that side alone decides.
    return np.where((p % 1 != 0) | ((p > 0) & (p % 2 == 0)), np.sign(p * (p - 1)), 0.0)


def _power(a: Array, b: Array) -> tuple[Array, ...]:
    f, log = a**b, np.log(a)
    return f, f * b / a, f * log, f * b * (b - 1) / a**2, f * (1 + b * log) / a, f * log**2


CONSTANT_POWER = Operation(1, _constant_power, _power_bend, lambda p: p * (p > 0) * (p < 1))
POWER = _binary(_power)
PRODUCT = _binary(lambda a, b: (a * b, b, a, 0 * a, 1 + 0 * a, 0 * a))
QUOTIENT = _binary(lambda a, b: (a / b, 1 / b, -a / b**2, 0 * a, -1 / b**2, 2 * a / b**3))

_LN10 = np.log(10)

UNARY = {
    "exp": _unary(lambda z: (np.exp(z), np.exp(z), np.exp(z)), 1, increasing=True),
    "log": _unary(lambda z: (np.log(z), 1 / z, -1 / z**2), -1, increasing=True),
    "log10": _unary(lambda z: (np.log10(z), 1 / z / _LN10, -1 / z**2 / _LN10), -1, increasing=True),
    "sqrt": _unary(lambda z: (z**0.5, 0.5 * z**-0.5, -0.25 * z**-1.5), -1, increasing=True),
    "abs": _unary(lambda z: (np.abs(z), np.sign(z), 0 * z), 1),
    "sin": _unary(lambda z: (np.sin(z), np.cos(z), -np.sin(z))),
    "cos": _unary(lambda z: (np.cos(z), -np.sin(z), -np.cos(z))),
    "tan": _unary(lambda z: (np.tan(z), np.cos(z) ** -2, 2 * np.tan(z) / np.cos(z) ** 2)),
    "asin": _unary(lambda z: (np.arcsin(z), (1 - z * z) ** -0.5, z * (1 - z * z) ** -1.5)),
    "acos": _unary(lambda z: (np.arccos(z), -((1 - z * z) ** -0.5), -z * (1 - z * z) ** -1.5)),
    "atan": _unary(lambda z: (np.arctan(z), 1 / (1 + z * z), -2 * z / (1 + z * z) ** 2)),
    "sinh": _unary(lambda z: (np.sinh(z), np.cosh(z), np.sinh(z))),
    "cosh": _unary(lambda z: (np.cosh(z), np.sinh(z), np.cosh(z)), 1),
    "tanh": _unary(lambda z: (np.tanh(z), np.cosh(z) ** -2, -2 * np.tanh(z) / np.cosh(z) ** 2)),
    "asinh": _unary(lambda z: (np.arcsinh(z), (z * z + 1) ** -0.5, -z * (z * z + 1) ** -1.5)),
    "acosh": _unary(lambda z: (np.arccosh(z), (z * z - 1) ** -0.5, -z * (z * z - 1) ** -1.5)),
    "atanh": _unary(lambda z: (np.arctanh(z), 1 / (1 - z * z), 2 * z / (1 - z * z) ** 2)),
}


def calling(function: SmoothFunction, arity: int) -> Operation:
    """An external function whose arguments are expressions."""

    def derivatives(arguments: Array, _: Array) -> Derivatives:
        return (
            np.array([function.value(point) for point in arguments]),
            np.array([function.gradient(point) for point in arguments]),
            np.array([function.hessian(point) for point in arguments]),
        )

    return Operation(arity, derivatives, lambda p: np.full_like(p, function.convex))
