"""Annualizes figures that are per period, if the length of a year is known."""

import pandas as pd

from mvsk_pyomo.output.numbers import percentage, ratio


def annualized(table: pd.DataFrame, per_year: float | None) -> pd.DataFrame:
    """Annualize means and volatilities, if `per_year` is known. The rest stay per period."""
    years = per_year or 1.0
    factors = {"target": years, "mean": years, "volatility": years**0.5}
    return table.assign(**{k: table[k] * factor for k, factor in factors.items() if k in table})


def annual_cells(moments: pd.Series, per_year: float | None) -> dict[str, str]:
    """One portfolio's four moments as text. The first two are annualized if `per_year` is known."""
    years, digits = (per_year, 2) if per_year else (1.0, 3)
    return {
        f"mean, {basis(per_year)}": percentage(moments["mean"] * years, digits),
        f"volatility, {basis(per_year)}": percentage(moments["volatility"] * years**0.5, digits),
        "skewness": ratio(moments["skewness"]),
        "excess kurtosis": ratio(moments["excess_kurtosis"]),
    }


def basis(per_year: float | None) -> str:
    return "annualized" if per_year else "per period"
