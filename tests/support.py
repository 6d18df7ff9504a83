"""Data, and routes to expected values that share no code with the package."""

import itertools

import numpy as np
import pandas as pd
from scipy.optimize import minimize

SKEW_HEAVY = (1, 5, 100, 100)


def simulated(assets=6, periods=60, seed=0, size=0.04):
    """Skewed, correlated returns."""
    rng = np.random.default_rng(seed)
    jumps = rng.exponential(1.0, (periods, assets)) * rng.uniform(-1, 1, assets)
    noise = 0.6 * rng.standard_normal((periods, assets)) + 0.3 * rng.standard_normal((periods, 1))
    values = size * (noise + jumps - jumps.mean(axis=0) + rng.uniform(0.0, 0.3, assets))
    return pd.DataFrame(values, columns=[f"A{i}" for i in range(assets)])


def tensors(returns):
    """Equations (1)-(4), entry by entry."""
    r = np.asarray(returns)
    a, periods = r - r.mean(axis=0), len(r)
    return (
        r.mean(axis=0),
        np.einsum("ti,tj->ij", a, a) / (periods - 1),
        np.einsum("ti,tj,tk->ijk", a, a, a) / periods,
        np.einsum("ti,tj,tk,tl->ijkl", a, a, a, a) / periods,
    )


def moments(returns, weights, highest=4):
    """m1, m2, ... of one portfolio, or of each row of an array of them."""
    earned = np.asarray(weights) @ np.asarray(returns).T
    deviations = earned - earned.mean(axis=-1, keepdims=True)
    higher = [(deviations**k).mean(axis=-1) for k in range(3, highest + 1)]
    return [earned.mean(axis=-1), earned.var(axis=-1, ddof=1), *higher]


def objective(returns, weights, preference):
    found = moments(returns, weights, len(preference))
    return sum((-1) ** k * c * m for k, (c, m) in enumerate(zip(preference, found, strict=True), 1))


def slsqp(f, start, bounds, constraints=(), unit=None):
    """The minimum by SciPy alone, with numerical derivatives."""
    unit = unit or abs(f(start))
    found = minimize(
        lambda x: f(x) / unit,
        start,
        jac="3-point",
        method="SLSQP",
        bounds=bounds,
        constraints=constraints,
        options={"ftol": 1e-13, "maxiter": 1000},
    )
    for constraint in constraints:
        values = np.atleast_1d(constraint["fun"](found.x))
        assert (np.abs(values) if constraint["type"] == "eq" else -values).max() < 1e-8
    return found.fun * unit


def simplex_minimum(returns, preference):
    r, n = np.asarray(returns), returns.shape[1]
    budget = {"type": "eq", "fun": lambda x: x.sum() - 1}
    return slsqp(lambda x: objective(r, x, preference), np.full(n, 1 / n), [(0, 1)] * n, [budget])


def simplex_grid(assets, steps):
    cuts = np.array(list(itertools.combinations(range(steps + assets - 1), assets - 1)))
    return (np.diff(cuts, prepend=-1, append=steps + assets - 1) - 1) / steps


def numeric_jacobian(f, x, step=1e-6):
    columns = [(np.asarray(f(x + d)) - f(x - d)) / (2 * step) for d in step * np.eye(len(x))]
    return np.stack(columns, axis=-1)


def above(value, reference):
    return (value - reference) / abs(reference)
