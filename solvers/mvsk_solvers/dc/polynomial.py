"""Any polynomial as a difference of convex sums of squares (arXiv:1906.01509, section 3.1).

Variables are numbered. A decomposition is called with anything that can be indexed by those
numbers and supports arithmetic: a NumPy vector, SymPy symbols, a Pyomo variable.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from mvsk_solvers.pyomo_types import Operand


@dataclass(frozen=True)
class Affine:
    """x[i] + sign * x[j]. In place of j, None stands for the constant 1."""

    i: int
    sign: int = 0
    j: int | None = None

    def __call__(self, x: Operand) -> Operand:
        return x[self.i] + self.sign * (1 if self.j is None else x[self.j])


@dataclass(frozen=True)
class Power:
    """x[i] ** exponent."""

    i: int
    exponent: int

    def __call__(self, x: Operand) -> Operand:
        return x[self.i] ** self.exponent


@dataclass(frozen=True)
class CSOS:
    """The sum of weight * base^2, with positive weights, known to be convex."""

    squares: "tuple[tuple[float, Affine | Power | CSOS], ...]" = ()

    def __call__(self, x: Operand) -> Operand:
        return sum(weight * base(x) ** 2 for weight, base in self.squares)

    def __add__(self, other: "CSOS") -> "CSOS":
        return CSOS(self.squares + other.squares)

    def times(self, factor: float) -> "CSOS":
        return CSOS(tuple((factor * weight, base) for weight, base in self.squares))


def _squares(*bases: Affine | Power | CSOS) -> CSOS:
    """The square of an affine function is convex, as is that of a nonnegative convex one."""
    return CSOS(tuple((1.0, base) for base in bases if base != CSOS()))


@dataclass(frozen=True)
class DCSOS:
    """factor * (plus - minus). The factor stays outside products, as it does in the paper."""

    plus: CSOS
    minus: CSOS = CSOS()
    factor: float = 1.0

    @property
    def g(self) -> CSOS:
        return (self.plus if self.factor > 0 else self.minus).times(abs(self.factor))

    @property
    def h(self) -> CSOS:
        return (self.minus if self.factor > 0 else self.plus).times(abs(self.factor))

    def __mul__(self, other: "DCSOS") -> "DCSOS":
        """Rule (8)."""
        p1, p2, q1, q2 = self.plus, self.minus, other.plus, other.minus
        factor = self.factor * other.factor / 2
        return DCSOS(_squares(p1 + q1, p2 + q2), _squares(p1 + q2, p2 + q1), factor)


def product(i: int, j: int | None = None) -> DCSOS:
    """x[i] x[j] by rule (5); without j, x[i] alone."""
    return DCSOS(_squares(Affine(i, 1, j)), _squares(Affine(i, -1, j)), 1 / 4)


def separable_product(i: int, j: int) -> DCSOS:
    """x[i] x[j] by rule (6), whose h is separable."""
    return DCSOS(_squares(Affine(i, 1, j)), _squares(Affine(i), Affine(j)), 1 / 2)


def even_power(i: int, exponent: int) -> DCSOS:
    """x[i] ** exponent by rule (7)."""
    if exponent < 0 or exponent % 2:
        raise ValueError(f"Rule (7) takes an even exponent, not {exponent}. Use `monomial`.")
    if exponent == 2:
        return DCSOS(_squares(Affine(i)))
    if exponent and exponent % 4 == 0:
        return DCSOS(_squares(even_power(i, exponent // 2).plus))
    return DCSOS(_squares(Power(i, exponent // 2)))


def monomial(indices: Sequence[int]) -> DCSOS:
    """The product of x[i] over the indices: (0, 0, 2) is x[0]^2 x[2].

    Even powers come first, and the variables left over are paired in the order given.
    """
    powers = Counter(indices)
    odd = [i for i, power in powers.items() if power % 2]
    factors = [even_power(i, power - power % 2) for i, power in powers.items() if power > 1]
    factors += [product(*odd[k : k + 2]) for k in range(0, len(odd), 2)]
    if not factors:
        return even_power(0, 0)
    while len(factors) > 1:  # multiplying like with like keeps the degree low
        factors = [*factors[2:], factors[0] * factors[1]]
    return factors[0]


def decompose(polynomial: Mapping[tuple[int, ...], float]) -> DCSOS:
    """Split a polynomial, given as {indices of a monomial: coefficient}, into g - h."""
    parts = [
        DCSOS(split.plus, split.minus, split.factor * coefficient)
        for indices, coefficient in polynomial.items()
        if coefficient
        for split in [monomial(indices)]
    ]
    return DCSOS(
        CSOS(tuple(square for part in parts for square in part.g.squares)),
        CSOS(tuple(square for part in parts for square in part.h.squares)),
    )
