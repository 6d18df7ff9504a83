"""The reports on portfolios side by side."""

from collections.abc import Iterator

import pandas as pd

from mvsk_pyomo.reports.kinds.base import Block, Figure, Paragraph, Report, Table
from mvsk_pyomo.reports.kinds.joint_backtest import JointBacktestReport
from mvsk_pyomo.reports.summaries import joint_backtest, side_by_side as summary
from mvsk_pyomo.studies.side_by_side.outcome import SideBySide
from mvsk_pyomo.studies.walk_forward.decision import FIXED

_MOST_ASSETS = 20  # in a table for people; the rest share a row


class SideBySideReport(Report):
    template = "side_by_side.html"

    def __init__(self, shown: SideBySide) -> None:
        self.shown, self.notes, self.mandate = shown, shown.notes, tuple(summary.mandates(shown))
        self.walk = JointBacktestReport(shown.backtest) if shown.backtest else None

    def statuses(self) -> set[str]:
        return set(self.shown.summary["status"]) - {FIXED}

    def record(self) -> dict[str, object]:
        shown, walk = self.shown, self.walk
        return {
            "kind": "side-by-side",
            "weights": dict(shown.weights.items()),
            "summary": shown.summary.reset_index(),
            "distances": dict(shown.distances.items()),
            "details": shown.details.reset_index(),
            "backtest": {**walk.record(), "notes": walk.notes} if walk else None,
            "measured_by": shown.measured_by,
            "level": shown.level,
            "periods_per_year": shown.periods_per_year,
            "riskless_rate": shown.riskless_rate,
            "mandate": self.mandate,
        }

    def main_table(self, whole: bool) -> pd.DataFrame:
        """If `whole`, a row of numbers for each portfolio. Otherwise the tables as on screen."""
        shown, walk = self.shown, self.shown.backtest
        if whole:
            walked = [walk.summary.add_prefix("walked ")] if walk else []
            parts = [shown.summary, *walked, shown.weights.T.add_prefix("weight of ")]
            return pd.concat(parts, axis=1).rename_axis("portfolio").reset_index()
        tables = [summary.weights_table(shown, _MOST_ASSETS), summary.figures_table(shown)]
        if walk and not walk.summary.empty:
            tables.append(joint_backtest.table(walk))
        rows = tables[0].to_numpy().tolist()
        for table in tables[1:]:
            rows += [[f"{table.columns[0]}:", *[""] * len(shown.summary)], *table.to_numpy()]
        if (reasons := shown.summary["message"]).any():
            rows.append(["reason", *reasons])
        return pd.DataFrame(map(list, rows), columns=tables[0].columns)

    def sheets(self) -> dict[str, pd.DataFrame]:
        shown, walked = self.shown, self.walk.sheets() if self.walk else {}
        weights = shown.weights.rename(index=str).rename_axis("asset")
        return {
            "weights": weights.reset_index(allow_duplicates=True),
            "summary": shown.summary.reset_index(),
            "distances": shown.distances.reset_index(allow_duplicates=True),
            **{f"walked {name}": table for name, table in walked.items()},
            "details": shown.details.reset_index(),
        }

    def workbook_notes(self) -> list[str]:
        return [*self.notes, summary.basis(self.shown), *(self.walk.notes[1:] if self.walk else ())]

    def terminal(self) -> Iterator[Block]:
        shown = self.shown
        yield Paragraph(list(self.mandate))
        yield Table(summary.weights_table(shown, _MOST_ASSETS))
        yield Table(summary.figures_table(shown))
        yield Paragraph([summary.basis(shown), *summary.floors(shown)])
        yield Paragraph([*summary.reasons(shown), *self.notes[1:]])
        if len(distances := summary.distances_table(shown)):
            yield Table(distances)
            yield Paragraph([summary.DISTANCE])
        if self.walk:
            yield from self.walk.terminal()

    def page(self) -> dict[str, object]:
        from mvsk_pyomo.reports.plots.side_by_side import pictures

        shown = self.shown
        return {
            "reasons": summary.reasons(shown),
            "pictures": pictures(shown, None),
            "weights": summary.weights_table(shown, _MOST_ASSETS),
            "all_weights": summary.weights_table(shown),
            "figures": summary.figures_table(shown),
            "basis": [summary.basis(shown), *summary.floors(shown)],
            "distances": summary.distances_table(shown),
            "distance": summary.DISTANCE,
            "solves": summary.solver_table(shown),
            **(self.walk.page() if self.walk else {"walk": None}),
        }

    def figure(self) -> Figure:
        from mvsk_pyomo.reports.plots.side_by_side import side_by_side_figure

        return side_by_side_figure(self.shown, self.shown.backtest)
