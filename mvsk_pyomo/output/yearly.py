"""Figures per period, as figures a year."""

import pandas as pd


def annualized(table: pd.DataFrame, per_year: float | None) -> pd.DataFrame:
    """Annualize means and volatilities, if `per_year` is known. The rest stay per period."""
    years = per_year or 1.0
    factors = {"target": years, "mean": years, "volatility": years**0.5}
    return table.assign(**{k: table[k] * factor for k, factor in factors.items() if k in table})


def basis(per_year: float | None) -> str:
    return "annualized" if per_year else "per period"
