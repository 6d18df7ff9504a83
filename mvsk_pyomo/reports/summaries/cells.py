"""Number formats that all the summaries share."""

import numpy as np
import pandas as pd

from mvsk_pyomo.estimates.moments import Moments


def percentage(share: float, digits: int = 2) -> str:
    """A share in percent. A tiny one gets more digits, so that only zero reads as 0.00%."""
    if np.isnan(share):
        return ""
    if 0 < abs(share) < 0.5 * 10 ** -(digits + 2):
        return f"{100 * share:.1g}%"
    return f"{share:.{digits}%}"


def ratio(value: float) -> str:
    return "" if np.isnan(value) else f"{value:.2f}"


def largest_weights(portfolios: pd.DataFrame) -> list[str]:
    """The three largest holdings in each row, as in "A 50%, B 30%, C -10%"."""
    lines = []
    for _, weights in portfolios.iterrows():
        held = weights[weights.abs() > 0].sort_values(ascending=False, key=abs).head(3)
        lines.append(", ".join(f"{asset} {percentage(share, 0)}" for asset, share in held.items()))
    return lines


def moment_cells(moments: Moments | pd.Series, per_year: float | None) -> dict[str, str]:
    """The rows of a table of moments. Annualized ones are added if `per_year` is known."""
    cells = {name: percentage(moments[name], 3) for name in ("mean", "volatility")}
    if per_year:
        cells["mean, annualized"] = percentage(moments["mean"] * per_year)
        cells["volatility, annualized"] = percentage(moments["volatility"] * per_year**0.5)
    shapes = {"skewness": moments["skewness"], "excess kurtosis": moments["excess_kurtosis"]}
    return cells | {name: ratio(value) for name, value in shapes.items()}
