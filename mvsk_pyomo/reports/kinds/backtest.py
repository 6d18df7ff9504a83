"""The reports on a backtest."""

from collections.abc import Iterator

import pandas as pd

from mvsk_pyomo.reports.kinds.base import Block, Figure, Paragraph, Report, Table
from mvsk_pyomo.reports.summaries import backtest as summary
from mvsk_pyomo.studies.backtest import Backtest
from mvsk_pyomo.studies.walk_forward.rebalancing import MVSK


class BacktestReport(Report):
    """A backtest that was stopped before its first rebalance has empty tables."""

    template = "backtest.html"

    def __init__(self, backtest: Backtest) -> None:
        self.backtest, self.notes = backtest, backtest.notes

    def statuses(self) -> set[str]:
        return set(self.backtest.rebalances.loc[MVSK]["status"])

    def record(self) -> dict[str, object]:
        sheets = self.sheets()
        return {
            "kind": "backtest",
            **{name: sheets[name] for name in ("summary", "returns", "rebalances")},
            "weights": self.backtest.weights,
            "periods_per_year": self.backtest.periods_per_year,
            "risk_aversion": self.backtest.risk_aversion,
            "delistings": sheets["delistings"],
        }

    def main_table(self, whole: bool) -> pd.DataFrame:
        return self.backtest.summary.reset_index()

    def sheets(self) -> dict[str, pd.DataFrame]:
        return {
            "summary": self.backtest.summary.reset_index(),
            "returns": self.backtest.returns.rename_axis("period").reset_index(),
            "rebalances": self.backtest.rebalances.reset_index(),
            "weights": self.backtest.weights.reset_index(allow_duplicates=True),
            "delistings": self.backtest.delistings.astype({"asset": str}),
        }

    def terminal(self) -> Iterator[Block]:
        backtest = self.backtest
        if not backtest.summary.empty:
            yield Table(summary.table(backtest))
            yield Paragraph([summary.verdict(backtest), *self.notes[1:], summary.span(backtest)])
            yield Paragraph(summary.failures(backtest))

    def page(self) -> dict[str, object]:
        if self.backtest.summary.empty:
            return {"failures": [], "performance": None}
        return {
            "failures": summary.failures(self.backtest),
            "verdict": summary.verdict(self.backtest),
            "span": summary.span(self.backtest),
            "performance": summary.table(self.backtest),
            "rebalances": summary.rebalances_table(self.backtest),
        }

    def figure(self) -> Figure:
        from mvsk_pyomo.reports.plots.backtest import backtest_figure

        return backtest_figure(self.backtest)
