"""Rules (5)-(8) against the formulas printed in arXiv:1906.01509, symbolically."""

import numpy as np
import pytest
import sympy as sp

from mvsk_solvers import decompose
from mvsk_solvers.dc.polynomial import even_power, monomial, product, separable_product

X = i, j, k, m = sp.symbols("i j k m")
HALF, QUARTER = sp.Rational(1, 2), sp.Rational(1, 4)


def square_with_pair(a, b, c, s):
    return ((a**2 + (b + s * c) ** 2) ** 2 + (b - s * c) ** 4) / 8


def pair_with_pair(a, b, c, d, s):
    return (((a + b) ** 2 + (c + s * d) ** 2) ** 2 + ((a - b) ** 2 + (c - s * d) ** 2) ** 2) / 32


# For each monomial, s -> (the function, its gradient), where s = 1 gives g and s = -1 gives h.
PAPER = {
    "(11)-(14)": (
        (0, 0, 2),
        lambda s: square_with_pair(i, k, 1, s),
        lambda s: {
            i: HALF * i * (k**2 + 2 * s * k + i**2 + 1),
            k: HALF * (2 * k**3 + i**2 * k + 6 * k + s * i**2),
        },
    ),
    "(15)-(18)": (
        (0, 1, 2),
        lambda s: pair_with_pair(i, j, k, 1, s),
        lambda s: {
            i: QUARTER * (i * k**2 + 2 * s * j * k + 3 * i * j**2 + i**3 + i),
            j: QUARTER * (j * k**2 + 2 * s * i * k + j**3 + 3 * i**2 * j + j),
            k: QUARTER * (k**3 + j**2 * k + i**2 * k + 3 * k + 2 * s * i * j),
        },
    ),
    "(21)-(22)": ((0, 0, 0, 0), lambda s: int(s > 0) * i**4, lambda s: {i: int(s > 0) * 4 * i**3}),
    "(23)-(25)": (
        (0, 0, 2, 2),
        lambda s: (i**2 + k**2) ** 2 / 2 if s > 0 else (i**4 + k**4) / 2,
        lambda s: {v: 2 * (k**2 + i**2) * v if s > 0 else 2 * v**3 for v in (i, k)},
    ),
    "(26)-(29)": (
        (0, 0, 0, 2),
        lambda s: square_with_pair(i, i, k, s),
        lambda s: {
            i: HALF * i * (7 * k**2 + 3 * s * i * k + 5 * i**2),
            k: HALF * (2 * k**3 + 7 * i**2 * k + s * i**3),
        },
    ),
    "(30)-(33)": (
        (0, 0, 1, 2),
        lambda s: square_with_pair(i, j, k, s),
        lambda s: {
            i: HALF * i * (k**2 + 2 * s * j * k + j**2 + i**2),
            j: HALF * (6 * j * k**2 + s * i**2 * k + 2 * j**3 + i**2 * j),
            k: HALF * (2 * k**3 + 6 * j**2 * k + i**2 * k + s * i**2 * j),
        },
    ),
    "(34)-(37)": (
        (0, 1, 2, 3),
        lambda s: pair_with_pair(i, j, k, m, s),
        lambda s: {
            i: QUARTER * (i * m**2 + 2 * s * j * k * m + i * k**2 + 3 * i * j**2 + i**3),
            j: QUARTER * (j * m**2 + 2 * s * i * k * m + j * k**2 + j**3 + 3 * i**2 * j),
            k: QUARTER * (3 * k * m**2 + 2 * s * i * j * m + k**3 + j**2 * k + i**2 * k),
            m: QUARTER * (m**3 + 3 * k**2 * m + j**2 * m + i**2 * m + 2 * s * i * j * k),
        },
    ),
}


def same(a, b):
    return sp.expand(sp.nsimplify(sp.expand(a - b))) == 0


@pytest.mark.parametrize("equations", PAPER)
def test_each_g_h_and_gradient_is_the_papers(equations):
    indices, function, gradient = PAPER[equations]
    split = monomial(indices)
    for sign, ours in ((1, split.g(X)), (-1, split.h(X))):
        assert same(ours, function(sign))
        for variable, slope in gradient(sign).items():
            assert same(sp.diff(ours, variable), slope)


def test_the_elementary_rules():
    assert same(product(0, 1).g(X), (i + j) ** 2 / 4)
    assert same(product(0).h(X), (i - 1) ** 2 / 4)
    assert same(separable_product(0, 1).g(X), (i + j) ** 2 / 2)
    assert same(separable_product(0, 1).h(X), (i**2 + j**2) / 2)
    assert all(same(even_power(0, p).g(X), i**p) for p in (0, 2, 4, 6, 8))
    with pytest.raises(ValueError, match="even"):
        even_power(0, 3)


def test_any_polynomial_splits_into_convex_parts():
    split = decompose({(): -2, (1,): 3, (0, 0, 0): -1, (0, 1, 1, 2, 2): 2, (0,) * 6: -4})
    assert same(split.g(X) - split.h(X), -2 + 3 * j - i**3 + 2 * i * j**2 * k**2 - 4 * i**6)
    for part in (split.g, split.h):
        hessian = sp.lambdify(X[:3], sp.hessian(part(X), X[:3]))
        for point in np.random.default_rng(0).normal(size=(30, 3)):
            assert np.linalg.eigvalsh(hessian(*point)).min() >= -1e-9
