"""Each estimate beside its moments' tensors, found by a route that shares no code with it."""

import itertools

import numpy as np
from scipy import integrate, stats
from scipy.special import eval_hermitenorm

import mvsk_pyomo as mvsk
from support import tensors


def of_outcomes(outcomes, p, unbiasing):
    mean = p @ outcomes
    a = outcomes - mean
    return [
        mean,
        np.einsum("t,ti,tj->ij", p, a, a) * unbiasing,
        np.einsum("t,ti,tj,tk->ijk", p, a, a, a),
        np.einsum("t,ti,tj,tk,tl->ijkl", p, a, a, a, a, optimize=True),
    ]


def pairings(a, b):
    """a on two of four indices and b on the others, summed over the six ways."""
    half = sum(np.einsum(f"{s}->ijkl", a, b) for s in ("ij,kl", "ik,jl", "il,jk"))
    return half + sum(np.einsum(f"{s}->ijkl", b, a) for s in ("ij,kl", "ik,jl", "il,jk"))


def factor_blend(returns, factors, intensity):
    """Cumulants of independent parts add up."""
    r, (periods, n) = np.asarray(returns), returns.shape
    design = np.column_stack([np.ones(periods), factors])
    common = design @ np.linalg.lstsq(design, r)[0]
    parts = [common, *((r - common) * np.eye(n)[i] for i in range(n))]
    parts = [of_outcomes(part, np.full(periods, 1 / periods), 1) for part in parts]
    second, third = (sum(part[k] for part in parts) for k in (1, 2))
    fourth = sum(k - pairings(s, s) / 2 for _, s, _, k in parts) + pairings(second, second) / 2
    model = [r.mean(axis=0), second * periods / (periods - 1), third, fourth]
    return [(1 - intensity) * a + intensity * b for a, b in zip(tensors(r), model, strict=True)]


def skew_t(mean, gamma, scatter, nu):
    """Given W the returns are normal, with mean (W - E W) gamma about their own."""
    law = stats.invgamma(nu / 2, scale=nu / 2)

    def e(deviations, plain):
        return integrate.quad(
            lambda w: (w - law.mean()) ** deviations * w**plain * law.pdf(w),
            0,
            np.inf,
            epsabs=1e-13,
            epsrel=1e-12,
            limit=200,
        )[0]

    g2, crossed = np.outer(gamma, gamma), np.multiply.outer(gamma, scatter)
    return [
        mean,
        e(2, 0) * g2 + e(0, 1) * scatter,
        e(3, 0) * np.multiply.outer(gamma, g2)
        + e(1, 1) * sum(np.moveaxis(crossed, 0, k) for k in range(3)),
        e(4, 0) * np.multiply.outer(g2, g2)
        + e(2, 1) * pairings(g2, scatter)
        + e(0, 2) * pairings(scatter, scatter) / 2,
    ]


KINDS = ["half-life", "probabilities", "market", "two factors", "skew-t", "given"]


def estimated(kind, returns):
    """The arguments of a Problem, and the tensors that it must have."""
    r, (periods, n) = returns.to_numpy(), returns.shape
    if kind in ("half-life", "probabilities"):
        by_age = 2.0 ** (np.arange(periods) / 15)
        p = by_age if kind == "half-life" else np.arange(periods) % 4.0
        estimate = mvsk.Weighted(15) if kind == "half-life" else mvsk.Weighted(probabilities=p)
        p = p / p.sum()
        law = of_outcomes(r, p, 1 / (1 - p @ p))
    elif kind in ("market", "two factors"):
        factors = (
            None if kind == "market" else np.column_stack([r.mean(axis=1), r[:, 0] - r[:, 1] ** 2])
        )
        estimate = mvsk.Shrinkage(0.6, factors, means=False)
        law = factor_blend(returns, r.mean(axis=1) if factors is None else factors, 0.6)
    elif kind == "skew-t":
        estimate, fit = kind, mvsk.Problem(returns, estimate=kind).estimate
        law = skew_t(fit.means, fit.skew[0], fit.root.T @ fit.root, fit.nu)
    else:
        law = _, covariance, s, k = tensors(r)
        given = mvsk.CoMoments(returns.mean(), covariance, s.reshape(n, -1), k.reshape(n, -1))
        return {"returns": given}, list(law)
    return {"returns": returns, "estimate": estimate}, law


def moments_of(law, weights):
    """m1 to m4 of one portfolio, or of each row of an array of them."""
    power, found = np.asarray(weights, float), []
    weights = power
    for tensor in law:
        found.append(power @ tensor.ravel())
        power = (power[..., None] * weights[..., None, :]).reshape(*weights.shape[:-1], -1)
    return found


def objective_of(law, weights, preference):
    signs = itertools.cycle((-1, 1))
    return sum(
        next(signs) * c * m for c, m in zip(preference, moments_of(law, weights), strict=True)
    )


def modified(m1, m2, m3, m4, level):
    """Modified VaR; and ES, from the Edgeworth density's terms in the tail below it."""
    s, z = m2**0.5, stats.norm.ppf(1 - level)
    skew, kurt = m3 / s**3, m4 / s**4 - 3
    h = z + (z**2 - 1) * skew / 6 + (z**3 - 3 * z) * kurt / 24 - (2 * z**3 - 5 * z) * skew**2 / 36

    def tail(k):
        """The integral of u He_k(u) pdf(u) up to h, by u He_k = He_(k+1) + k He_(k-1)."""
        return -stats.norm.pdf(h) * (
            eval_hermitenorm(k, h) + k * eval_hermitenorm(max(k - 2, 0), h)
        )

    mean = (tail(0) + skew / 6 * tail(3) + kurt / 24 * tail(4) + skew**2 / 72 * tail(6)) / (
        1 - level
    )
    return -m1 - s * h, -m1 - s * np.minimum(mean, h)


def own(m):
    return m.volatility - 2 * m.mean + 0.001 * m.excess_kurtosis


def aims_of(w, law, unbiasing, cost=0.0):
    m1, m2, m3, m4 = moments_of(law, w)
    return np.array([m1 - cost, m2, m3 / (m2 / unbiasing) ** 1.5, m4 / (m2 / unbiasing) ** 2])


def goal_of(goal, w, law, unbiasing, cost=0.0, ideals=None):
    """For monthly returns."""
    m1, m2, skewness, kurtosis = found = aims_of(w, law, unbiasing, cost)
    if goal is own:
        return m2**0.5 - 2 * m1 + 0.001 * (kurtosis - 3)
    if isinstance(goal, tuple):
        return objective_of(law, w, goal) + goal[0] * cost
    name, _, number = goal.partition(":")
    if name == "pgp":
        powers = map(float, number.split(","))
        return sum(abs(g / best - 1) ** p for g, best, p in zip(found, ideals, powers, strict=True))
    if name.startswith("modified"):
        return modified(m1, *moments_of(law, w)[1:], float(number or 0.95))[name == "modified-es"]
    ratios = {"sharpe": (float(number or 0) / 12 - m1) / m2**0.5, "skewness": -skewness}
    return ratios.get(name, kurtosis - 3)
