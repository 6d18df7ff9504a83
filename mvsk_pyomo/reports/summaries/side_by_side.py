"""What a committee reads about portfolios side by side. Each portfolio is a column."""

import numpy as np
import pandas as pd

from mvsk_pyomo.data.phrases import listed
from mvsk_pyomo.output.numbers import percentage, ratio
from mvsk_pyomo.output.yearly import annual_cells
from mvsk_pyomo.reports.summaries.cells import by_columns
from mvsk_pyomo.studies.side_by_side.notes import grouped
from mvsk_pyomo.studies.side_by_side.outcome import SideBySide, largest_first

_TAILS = {
    "var": "VaR, past",
    "modified_var": "VaR, modified",
    "cvar": "ES, past",
    "modified_es": "ES, modified",
}


def figures_table(shown: SideBySide) -> pd.DataFrame:
    per_year, columns = shown.periods_per_year, {}
    root, basis = (per_year**0.5, "annualized") if per_year else (1.0, "per period")
    troubled = (shown.summary["message"] != "").any()
    for name, row in shown.summary.iterrows():
        columns[str(name)] = {
            **annual_cells(row, per_year),
            f"Sharpe ratio, {basis}": ratio(row["sharpe"] * root),
            **{f"{100 * shown.level:g}% {text}": percentage(row[k]) for k, text in _TAILS.items()},
            "max drawdown": percentage(row["max_drawdown"]),
            f"tracking error, {basis}": percentage(row.get("tracking_error", np.nan) * root),
            "assets held": "" if np.isnan(row["holdings"]) else f"{row['holdings']:,.0f}",
            "status": row["status"] if troubled else "",
        }
    return by_columns(columns, "in sample")


def basis(shown: SideBySide) -> str:
    """A line on how the figures in sample were measured."""
    estimate = shown.details["estimate"][shown.measured_by]
    return (
        f"All are measured before costs, under the {estimate} estimate of {shown.measured_by}. "
        f"VaR and ES are losses in one period, and Sharpe ratios take cash at "
        f"{100 * shown.riskless_rate:g}%."
    )


def floors(shown: SideBySide) -> list[str]:
    """A line for the portfolios whose modified ES has fallen to its floor."""
    table = shown.summary[shown.summary["skewness"].notna()]
    names = table.index[np.isclose(table["modified_es"], table["modified_var"], 1e-6, 0)]
    text = "Modified ES is at its floor, modified VaR, so the expansion fails on the tails of "
    return [f"{text}{listed(names, len(names))}. Go by the past ES."] * bool(len(names))


def weights_table(shown: SideBySide, most: int | None = None) -> pd.DataFrame:
    """A row for each asset that is held. Those past the first `most` share one row."""
    held = largest_first(shown.weights).rename(index=str)
    if most is not None and len(held) > most + 1:
        rest = held.iloc[most:].sum(skipna=False).to_frame(f"{len(held) - most:,} more").T
        held = pd.concat([held.iloc[:most], rest])
    cells = held.map(lambda share: percentage(share) if share else "-")
    return cells.rename_axis("weights").reset_index(allow_duplicates=True)


def distances_table(shown: SideBySide) -> pd.DataFrame:
    """The distances between the portfolios that have weights. Empty if fewer than two do."""
    known = shown.weights.notna().all()
    known &= known.sum() > 1
    cells = shown.distances.loc[known, known].map(lambda d: percentage(round(d, 3), 1))
    cells = cells.mask(np.eye(len(cells), dtype=bool), "-")
    return cells.rename_axis("distance").reset_index(allow_duplicates=True)


DISTANCE = "A distance is the share of one portfolio that would be sold to buy the other."


def reasons(shown: SideBySide) -> list[str]:
    """A line for each reason why a portfolio has no figures, or a solve stopped short."""
    rows = shown.summary[["status", "message"]].itertuples()
    return grouped({str(name): [f"{status}. {why}"] if why else [] for name, status, why in rows})


def mandates(shown: SideBySide) -> list[str]:
    """A line for each mandate, and one that names the fixed weights, which have none."""
    details = shown.details
    lines = grouped({str(name): [text] for name, text in details["mandate"].items() if text})
    if len(free := details.index[details["given"] == "weights"]):
        lines.append(f"Taken as they are, whatever the constraints: {listed(free, len(free))}.")
    return lines


def solver_table(shown: SideBySide) -> pd.DataFrame:
    """A row for each portfolio that is not plain weights."""
    table = shown.details.join(shown.summary["status"]).query("given != 'weights'")
    words = ["goal", "estimate", "status", "optimality", "method", "solver"]
    cells = table[words].assign(
        iterations=table["iterations"].map("{:,.0f}".format, na_action="ignore"),
        seconds=table["seconds"].map("{:.2f}".format, na_action="ignore"),
    )
    return cells.astype(object).fillna("").reset_index()
