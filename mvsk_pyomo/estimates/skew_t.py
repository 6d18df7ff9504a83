"""The skew-t of Wang, Zhou, Ying and Palomar (2023), fitted by maximum likelihood.

    r = mu + gamma W + sqrt(W) N(0, Sigma),    1 / W ~ Gamma(nu / 2, rate nu / 2).

With w = E W, its central moments w2, w3 and w4, g = gamma'x and q = x'Sigma x,

    m1 = mu'x + w g,    m2 = w q + w2 g^2,    m3 = w3 g^3 + 3 w2 g q,
    m4 = w4 g^4 + 6 (w3 + w w2) g^2 q + 3 (w2 + w^2) q^2.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import Bounds, minimize
from scipy.special import gammaln, kve

from mvsk_pyomo.errors import InputError
from mvsk_pyomo.estimates.base import Estimate, Estimator, Record
from mvsk_pyomo.estimates.history import History
from mvsk_pyomo.estimates.moments import RISKLESS
from mvsk_pyomo.estimates.sample import Sample
from mvsk_pyomo.polynomials.base import Polynomial
from mvsk_pyomo.polynomials.moment_sum import MomentSum
from mvsk_pyomo.polynomials.phi import Phi, Quartics
from mvsk_pyomo.polynomials.terms import Product, SquaredVariance, Total
from mvsk_solvers.arrays import Array
from mvsk_solvers.threads import one_blas_thread

_NU = (9.0, 100.0)  # the fourth moment is infinite at 8, and past 100 the tails are normal
_EM_ROUNDS, _MOST_STEPS = 10, 300
_STRETCH = 3.0  # scales gamma, whose standard error is about this many times the mean's
_FARTHEST = 30.0  # a scatter that shrinks by more than this is on its way to being singular
_AT_EDGE = (
    "The skew-t's likelihood has no clear maximum, so its skewness is fitted to noise. Give it "
    "more periods, or use the estimate 'shrinkage'."
)
_INSTEAD = "Use the estimate 'shrinkage', which needs no such thing."


@dataclass(frozen=True, eq=False, kw_only=True)
class SkewTLaw(Estimate):
    nu: float
    skew: Array
    """gamma, as one row."""
    root: Array
    """So that q = |root @ x|^2."""

    def combination(self, weights: Mapping[int, float]) -> MomentSum:
        c2, c3, c4 = self._up_to_fourth(weights)
        w, w2, w3, w4 = _mixing_moments(self.nu)
        none, q = np.zeros(len(self.means)), MomentSum.squares(self.root)
        by_row = np.zeros((3, 1 + len(self.root)))
        by_row[:, 0], by_row[0, 1:] = (c2 * w2, c3 * w3, c4 * w4), c2 * w
        terms: list[Polynomial] = []
        if c3 or c4:
            beside_q = Phi((0.0, 3 * c3 * w2, 6 * c4 * (w3 + w * w2)))
            terms.append(Product(1.0, MomentSum(self.skew, none, beside_q, known_convex=False), q))
        if c4:
            terms.append(SquaredVariance(3 * c4 * (w2 + w * w), q))
        rows = np.vstack([self.skew, self.root])
        return MomentSum(rows, none, Quartics.of(*by_row), self._convex(weights), Total.of(terms))


@dataclass(frozen=True)
class SkewT(Estimator):
    """An estimate from a multivariate skew-t distribution, fitted by maximum likelihood.

    `estimate="skew-t"` stands for `SkewT()`, which takes no arguments. The model is that of Wang,
    Zhou, Ying and Palomar (2023) and of R's highOrderPortfolios, with 9 to 100 degrees of freedom.
    Its means are as noisy as the sample's.

    It needs at least three more periods than risky assets, and no asset that is a mix of the
    others. Otherwise `Problem` raises `InputError`.

    Examples
    --------
    >>> import mvsk_pyomo as mvsk
    >>> returns = mvsk.example_returns()[["Equity A", "Bonds", "Gold"]]
    >>> problem = mvsk.Problem(returns, estimate=mvsk.SkewT())
    >>> round(problem.moments({"Equity A": 0.6, "Bonds": 0.4}).volatility, 3)
    0.014
    """

    name = "skew-t"

    def fit(self, history: History) -> SkewTLaw:
        sample = Sample().fit(history)
        risky = sample.variances > RISKLESS  # cash stays outside the fit
        sizes = sample.variances[risky] ** 0.5
        periods, n = sample.centred[:, risky].shape
        if not 0 < n <= periods - 3:
            raise InputError(
                f"A skew-t needs at least three more periods than risky assets, and there are "
                f"{periods:,} periods of {n:,}. {_INSTEAD}"
            )
        with one_blas_thread():
            law = _fit(sample.centred[:, risky] / sizes)
        means, rows = sample.means.copy(), np.zeros((1 + n, len(risky)))
        means[risky] += (law.mu + _mixing_moments(law.nu)[0] * law.gamma) * sizes
        rows[:, risky] = np.vstack([law.gamma, law.root.T]) * sizes
        ends = {
            _NU[0]: ", the fewest allowed: the tails may be fatter than it says",
            _NU[1]: ", the most allowed",
        }
        description = (
            f"A skew-t is fitted, with {law.nu:.3g} degrees of freedom{ends.get(law.nu, '')}."
        )
        return SkewTLaw(
            assets=sample.assets,
            means=means,
            record=Record(self.name, description, warnings=(_AT_EDGE,) * law.at_edge),
            nu=law.nu,
            skew=rows[:1],
            root=rows[1:],
        )


def _mixing_moments(nu: float) -> tuple[float, float, float, float]:
    """w, w2, w3 and w4, from E W^j = the product of nu / (nu - 2i) over i = 1..j."""
    w, second, third, fourth = np.cumprod(nu / (nu - 2 * np.arange(1, 5))).tolist()
    return (
        w,
        second - w**2,
        third - 3 * w * second + 2 * w**3,
        fourth - 4 * w * third + 6 * w**2 * second - 3 * w**4,
    )


class _Law(NamedTuple):
    mu: Array
    gamma: Array
    root: Array
    """Sigma's lower Cholesky factor."""
    nu: float
    at_edge: bool
    """True if the fit found no clear maximum, as when Sigma drifts toward being singular."""


def _fit(r: Array) -> _Law:
    """Maximum likelihood on standardized returns: EM rounds, and then quasi-Newton steps.

    EM alone is slow where the tails are near normal, since gamma is then hard to tell from mu.
    """
    periods, n = r.shape
    mu, gamma, nu = np.zeros(n), 0.1 * (r**3).mean(axis=0).clip(-1, 1), 12.0
    root = _cholesky(r.T @ r / periods)
    for _ in range(_EM_ROUNDS):
        white, skew = (solve_triangular(root, v.T, lower=True).T for v in (r - mu, gamma))
        _, d, e = _likelihood(white, skew, nu)
        weighted, scale = d @ r / periods, d.mean()
        gamma = -weighted / (scale * e - 1)
        mu = (weighted - gamma) / scale
        scatter = ((r - mu).T * d) @ (r - mu) / periods - e * np.outer(gamma, gamma)
        gamma, root = gamma / scale, _cholesky(scatter / scale)  # so that E 1/W stays 1

    # From here on Sigma is near the identity, and the variables are near uncorrelated.
    z, lower = solve_triangular(root, (r - mu).T, lower=True).T, np.tril_indices(n)

    def unpacked(v: Array) -> tuple[Array, Array, Array, float]:
        """mu + gamma and gamma, both whitened; the matrix that whitens; and nu."""
        matrix = np.zeros((n, n))
        matrix[lower] = v[2 * n : -1]
        return v[:n], v[n : 2 * n] * _STRETCH, matrix, 1 / v[-1]

    def loss(v: Array) -> tuple[float, Array]:
        centre, skew, matrix, nu = unpacked(v)
        white, diagonal = z @ matrix.T - centre + skew, matrix.diagonal()
        value, d, e = _likelihood(white, skew, nu)
        pull = skew - d[:, None] * white  # the derivative by `white`
        by_matrix = pull.T @ z / periods + np.diag(1 / diagonal)
        by_skew = white.mean(axis=0) - e * skew + pull.mean(axis=0)
        up, down = (_likelihood(white, skew, 1 / (1 / nu + step))[0] for step in (1e-5, -1e-5))
        slopes = [-pull.mean(axis=0), by_skew * _STRETCH, by_matrix[lower], [(up - down) / 2e-5]]
        return -value - np.log(diagonal).sum(), -np.concatenate(slopes)

    skew = solve_triangular(root, gamma, lower=True)
    start = np.concatenate([skew, skew / _STRETCH, np.eye(n)[lower], [1 / nu]])
    low, high = np.full(len(start), -np.inf), np.full(len(start), np.inf)
    on_diagonal = 2 * n + np.flatnonzero(lower[0] == lower[1])
    low[on_diagonal], high[on_diagonal] = 1 / _FARTHEST, _FARTHEST
    low[-1], high[-1] = 1 / _NU[1], 1 / _NU[0]
    options = {"maxiter": _MOST_STEPS, "ftol": 1e-14, "gtol": 1e-8, "maxcor": 20}
    found = minimize(
        loss, start, jac=True, method="L-BFGS-B", bounds=Bounds(low, high), options=options
    )
    centre, skew, matrix, nu = unpacked(found.x)
    back = root @ np.linalg.inv(matrix)
    at_edge = np.abs(found.jac[:-1]).max() > 1e-4 or np.linalg.norm(skew) > _FARTHEST / 2
    return _Law(mu + back @ (centre - skew), back @ skew, back, round(nu, 9), bool(at_edge))


def _cholesky(scatter: Array) -> Array:
    with suppress(np.linalg.LinAlgError):
        if (root := np.linalg.cholesky(scatter)).diagonal().min() > 1e-6:
            return root
    raise InputError(
        "A skew-t needs a scatter of full rank, but some asset is a mix of the others, or the "
        f"periods are too few. {_INSTEAD}"
    )


def _likelihood(white: Array, skew: Array, nu: float) -> tuple[float, Array, float]:
    """The mean log-likelihood less a constant, each period's E 1/W, and the mean of their E W.

    The coordinates are those in which Sigma is the identity, and `white` is r - mu in them.
    """
    order, a, b = (nu + len(skew)) / 2, nu + (white**2).sum(axis=1), max(float(skew @ skew), 1e-16)
    log_k, below, above = _bessel(order, np.sqrt(a * b))
    terms = log_k + order / 2 * np.log(b / a) + white @ skew
    value = terms.mean() + nu / 2 * np.log(nu / 2) - gammaln(nu / 2)
    return float(value), np.sqrt(b / a) * above, float((np.sqrt(a / b) / below).mean())


def _bessel(order: float, z: Array) -> tuple[Array, Array, Array]:
    """log K_l(z), K_l / K_(l-1) and K_(l+1) / K_l, by recurrence, since K itself overflows."""
    level = order % 1
    first = kve(level, z)
    log, ratio = np.log(first) - z, kve(level + 1, z) / first
    for step in range(1, round(order - level) + 1):
        log += np.log(ratio)
        below, ratio = ratio, 2 * (level + step) / z + 1 / ratio
    return log, below, ratio
