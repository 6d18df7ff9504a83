"""The reports on an efficient frontier."""

from collections.abc import Iterator

import pandas as pd

from mvsk_pyomo.output.text import plain
from mvsk_pyomo.reports.kinds.base import Block, Figure, Paragraph, Report, Table
from mvsk_pyomo.reports.summaries import frontier as summary
from mvsk_pyomo.reports.summaries.cells import largest_weights
from mvsk_pyomo.studies.frontier import Frontier


class FrontierReport(Report):
    template = "frontier.html"

    def __init__(self, frontier: Frontier) -> None:
        self.frontier, self.notes = frontier, frontier.notes
        self.mandate = (frontier.mandate,) if frontier.mandate else ()

    def statuses(self) -> set[str]:
        return set(self.frontier.table["status"])

    def record(self) -> dict[str, object]:
        return {
            "kind": "frontier",
            "table": self.frontier.table,
            "weights": self.frontier.weights,
            "periods_per_year": self.frontier.periods_per_year,
            "marks": self.frontier.marks.reset_index(),
            "mandate": self.frontier.mandate,
        }

    def main_table(self, whole: bool) -> pd.DataFrame:
        table, weights = self.frontier.table, self.frontier.weights.add_prefix("weight of ")
        return table.join(weights) if whole else table.drop(columns="message")

    def sheets(self) -> dict[str, pd.DataFrame]:
        return {
            "frontier": self.frontier.table.reset_index(),
            "weights": self.frontier.weights.reset_index(allow_duplicates=True),
            "marks": self.frontier.marks.reset_index(),
        }

    def terminal(self) -> Iterator[Block]:
        yield Paragraph(list(self.mandate))
        frontier, per_year = self.frontier, self.frontier.periods_per_year
        finished = frontier.table[frontier.table["status"] != "interrupted"]
        for name, table in finished.groupby("preference", sort=False):
            yield f"\nPreference {plain(name)}; {summary.frontier_basis(per_year)}, as estimated"
            yield Table(summary.points_table(table, per_year), text_columns=0)
            yield Paragraph(summary.folded_points(table))
        if len(frontier.marks):
            yield Table(summary.marks_table(frontier.marks, per_year))
        short = finished[finished["status"] != "converged"]
        yield Paragraph([f"Mean {row.target:.4g}: {row.message}" for row in short.itertuples()])

    def page(self) -> dict[str, object]:
        from mvsk_pyomo.reports.plots import frontier as plots

        frontier, per_year = self.frontier, self.frontier.periods_per_year
        curves, details = {}, {}
        for name, table in frontier.table.groupby("preference", sort=False):
            points = summary.points_table(table, per_year)[::-1]
            details[name] = points[["mean", "objective", "ending"]]
            points = points.drop(columns=["objective", "ending"])
            points["largest weights"] = largest_weights(frontier.weights.loc[points.index])
            status = table.loc[points.index, "status"]
            if (short := status != "converged").any():
                points.insert(1, "status", status.where(short, "").str.replace("_", " "))
            curves[name] = points, summary.folded_points(table)
        return {
            "curves": curves,
            "details": details,
            "basis": summary.frontier_basis(per_year),
            "marks": summary.marks_table(frontier.marks, per_year),
            "views": plots.curve_panels(frontier),
            "stacks": plots.weight_panels(frontier),
        }

    def figure(self) -> Figure:
        from mvsk_pyomo.reports.plots.frontier import frontier_figure

        return frontier_figure(self.frontier)
