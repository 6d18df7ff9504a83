"""What a portfolio manager reads about a frontier."""

import pandas as pd

from mvsk_pyomo.data.phrases import counted
from mvsk_pyomo.output.numbers import percentage
from mvsk_pyomo.output.yearly import annualized
from mvsk_pyomo.reports.summaries.cells import moment_cells
from mvsk_pyomo.reports.tables import cell


def frontier_basis(per_year: float | None) -> str:
    return "mean and volatility annualized" if per_year else "per period"


def folded_points(table: pd.DataFrame) -> list[str]:
    """A line on the points that `points_table` leaves out."""
    if not (count := int(table["dominated"].sum())):
        return []
    return [
        f"Not shown: {counted(count, 'dominated point')}, where a higher mean costs no more risk. "
        "The saved table has them all."
    ]


def marks_table(marks: pd.DataFrame, per_year: float | None) -> pd.DataFrame:
    cells = {name: moment_cells(row, per_year) for name, row in marks.iterrows()}
    return pd.DataFrame(cells).rename_axis("").reset_index()


def points_table(table: pd.DataFrame, per_year: float | None) -> pd.DataFrame:
    """A row of text for each point of one curve, except the dominated ones."""
    table, digits = annualized(table[~table["dominated"]], per_year), 2 if per_year else 3
    cells = {
        "mean": table["target"].map(lambda mean: percentage(mean, digits)),
        "volatility": table["volatility"].map(lambda risk: percentage(risk, digits)),
        "skewness": table["skewness"].map("{:.2f}".format, na_action="ignore"),
        "excess kurtosis": table["excess_kurtosis"].map("{:.2f}".format, na_action="ignore"),
        "objective": table["objective"].map("{:.4e}".format, na_action="ignore"),
        "holdings": table["holdings"].astype(object).map(cell),
        "ending": table["optimality"].where(table["status"] == "converged", table["status"]),
    }
    return pd.DataFrame(cells).astype(object).fillna("")
