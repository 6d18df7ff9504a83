"""Number formats that all the summaries share."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from mvsk_pyomo.data.phrases import shown
from mvsk_pyomo.estimates.moments import Moments
from mvsk_pyomo.output.numbers import percentage, ratio


def by_columns(columns: Mapping[str, Mapping[str, str]], corner: str) -> pd.DataFrame:
    """A table of each portfolio's cells, without the rows that would be empty."""
    table = pd.DataFrame(columns).fillna("")
    return table[(table != "").any(axis=1)].rename_axis(corner).reset_index(allow_duplicates=True)


def period_cell(period: Any) -> str:
    """A period's label, with no time zone. Empty if there is none."""
    if pd.isna(period):
        return ""
    return shown(period.tz_localize(None) if isinstance(period, pd.Timestamp) else period)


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
