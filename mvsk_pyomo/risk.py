"""A portfolio's risk figures, and each asset's contribution to them. Losses are positive."""

from functools import partial

import numpy as np
import pandas as pd

from mvsk_pyomo.estimates.base import Estimate
from mvsk_pyomo.estimates.moments import RISKLESS, Moments
from mvsk_pyomo.goals.chain_rule import OfMoments
from mvsk_pyomo.goals.tail import LEVEL, ModifiedES, ModifiedVaR
from mvsk_solvers.arrays import Array

RISKS = ("sharpe", "modified_var", "modified_es", "var", "cvar", "max_drawdown")
CONTRIBUTIONS = ("mean", "volatility", "third_moment", "fourth_moment", *RISKS)


def contributions(
    estimate: Estimate, returns: Array | None, x: Array, level: float, rate: float
) -> pd.DataFrame:
    """Each asset's contribution to each figure, so that a column sums to the portfolio's figure.

    Most are Euler contributions: the weight times the partial derivative, divided by the figure's
    degree of homogeneity. Without `returns` the historical figures are NaN. `rate` is the riskless
    rate for one period.
    """
    moments, degrees = estimate.four_moments, np.arange(1.0, 5.0)
    mean, second, third, fourth = x * moments.gradients(x, np.diag(1 / degrees))
    variance = float(moments.values(x)[1])
    volatility, risky = max(variance, 0.0) ** 0.5, variance > RISKLESS
    parts = {
        "mean": mean,
        "volatility": second / volatility if risky else 0 * x,
        "third_moment": third,
        "fourth_moment": fourth,
        "sharpe": (mean - rate * x) / (volatility if risky else np.nan),
    }
    for name, goal in (("modified_var", ModifiedVaR(level)), ("modified_es", ModifiedES(level))):
        parts[name] = (
            x * OfMoments(partial(goal.formula, estimate), moments).gradient(x) if risky else -mean
        )
    for name, weigh in (("var", _at_quantile), ("cvar", _in_tail), ("max_drawdown", _in_drawdown)):
        parts[name] = (
            np.nan * x if returns is None else -x * (weigh(returns @ x, 1 - level) @ returns)
        )
    return pd.DataFrame(parts, estimate.assets.index) + 0.0


def totals(parts: pd.DataFrame) -> dict[str, float]:
    """The portfolio's `RISKS`, from the assets' contributions."""
    return {name: float(parts[name].sum(skipna=False)) for name in RISKS}


def level_of(goal: str) -> float:
    """The confidence level in a goal's name, such as 0.99 for "cvar:0.99"; or else 0.95."""
    name, _, level = goal.partition(":")
    return float(level) if name in ("cvar", "modified-var", "modified-es") and level else LEVEL


def asset_moments(estimate: Estimate) -> pd.DataFrame:
    """A row of `Moments` for each asset, as if it were held alone."""
    central = (estimate.moment(order).alone().tolist() for order in (2, 3, 4))
    rows = [
        vars(Moments.from_central(mean, m2, m3, m4, m2 / estimate.unbiasing))
        for mean, m2, m3, m4 in zip(estimate.means, *central, strict=True)
    ]
    return pd.DataFrame(rows, estimate.assets.index)


def historical_tail(earned: Array, level: float) -> tuple[float, float]:
    """The VaR and the expected shortfall of one series of returns."""
    var, cvar = (0.0 - weigh(earned, 1 - level) @ earned for weigh in (_at_quantile, _in_tail))
    return float(var), float(cvar)


# Each historical figure is minus a weighted sum of the portfolio's returns over the periods. The
# functions below give those weights.


def _at_quantile(earned: Array, tail: float) -> Array:
    """Weights that interpolate between the two periods nearest the quantile, as R and NumPy do."""
    return np.maximum(1 - np.abs(_ranks(earned) - tail * (len(earned) - 1)), 0.0)


def _in_tail(earned: Array, tail: float) -> Array:
    """Equal weights on the worst periods, with a fraction of the next worst to fill the tail."""
    return np.clip(tail * len(earned) - _ranks(earned), 0.0, 1.0) / (tail * len(earned))


def _in_drawdown(earned: Array, _: float) -> Array:
    """Weights for the deepest drawdown: each period's starting wealth, relative to the peak."""
    wealth = np.cumprod(np.append(1.0, np.maximum(1 + earned, 0.0)))
    trough = int((wealth / np.maximum.accumulate(wealth)).argmin())
    peak, weights = int(wealth[: trough + 1].argmax()), np.zeros(len(earned))
    # A loss of more than everything counts as everything.
    weights[peak:trough] = (
        wealth[peak:trough] / wealth[peak] / np.maximum(-earned[peak:trough], 1.0)
    )
    return weights


def _ranks(values: Array) -> Array:
    return np.argsort(np.argsort(values, kind="stable")).astype(float)
