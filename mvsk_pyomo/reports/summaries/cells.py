"""Figures as text, alike in every summary."""

import numpy as np

from mvsk_pyomo.estimates.moments import Moments


def percentage(share: float, digits: int = 2) -> str:
    """Never 0.00% for something that is not zero."""
    if np.isnan(share):
        return ""
    if 0 < abs(share) < 0.5 * 10 ** -(digits + 2):
        return f"{100 * share:.1g}%"
    return f"{share:.{digits}%}"


def ratio(value: float) -> str:
    return "" if np.isnan(value) else f"{value:.2f}"


def moment_cells(moments: Moments, per_year: float | None) -> dict[str, str]:
    cells = {"mean": percentage(moments.mean, 3), "volatility": percentage(moments.volatility, 3)}
    if per_year:
        cells["mean, annualized"] = percentage(moments.mean * per_year)
        cells["volatility, annualized"] = percentage(moments.volatility * per_year**0.5)
    shapes = {"skewness": moments.skewness, "excess kurtosis": moments.excess_kurtosis}
    return cells | {name: ratio(value) for name, value in shapes.items()}
