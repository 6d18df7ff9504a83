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
    """A polynomial as g - h, where g and h are convex sums of squares. `decompose` returns one.

    Call `g` and `h` with anything that can be indexed by the variables' numbers: a NumPy vector,
    SymPy symbols or a Pyomo variable. The product of two of these objects is another, by rule (8)
    of arXiv:1906.01509.

    Attributes
    ----------
    plus
        A convex sum of squares. The polynomial is `factor * (plus - minus)`.
    minus
        The convex sum of squares that is subtracted.
    factor
        A number of either sign, which stays outside products as it does in the paper.

    Examples
    --------
    The product x0 x1 is (x0 + x1)^2 / 4 - (x0 - x1)^2 / 4.

    >>> from mvsk_solvers import decompose
    >>> split = decompose({(0, 1): 1.0})
    >>> split.g([3, 5]), split.h([3, 5])
    (16.0, 1.0)
    """

    plus: CSOS
    minus: CSOS = CSOS()
    factor: float = 1.0

    @property
    def g(self) -> CSOS:
        """The convex part that is added, as a function of the variables."""
        return (self.plus if self.factor > 0 else self.minus).times(abs(self.factor))

    @property
    def h(self) -> CSOS:
        """The convex part that is subtracted, as a function of the variables."""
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
    """Write any polynomial as a difference of convex sums of squares.

    This is the DC-SOS decomposition of arXiv:1906.01509, section 3.1.

    Parameters
    ----------
    polynomial
        A mapping from each monomial to its coefficient. A monomial is a tuple of the numbers of
        its variables: `(0, 0, 2)` is x0^2 x2, and `()` is the constant.

    Returns
    -------
    DCSOS
        Its `g` and `h` are convex, and `g(x) - h(x)` is the polynomial.

    Examples
    --------
    >>> from mvsk_solvers import decompose
    >>> split = decompose({(0, 0, 1): 3.0, (1,): -1.0})  # 3 x0^2 x1 - x1
    >>> split.g([2, 5]) - split.h([2, 5])
    55.0
    """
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
