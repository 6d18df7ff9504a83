"""The reports on one walk forward of several portfolios."""

from collections.abc import Iterator

from mvsk_pyomo.reports.kinds.backtest import BacktestReport
from mvsk_pyomo.reports.kinds.base import Block, Figure, Paragraph, Table
from mvsk_pyomo.reports.summaries import joint_backtest as summary
from mvsk_pyomo.studies.side_by_side.outcome import JointBacktest


class JointBacktestReport(BacktestReport):
    """The files are a backtest's. The summary and the page show all the strategies as equals."""

    template = "joint_backtest.html"

    def __init__(self, walk: JointBacktest) -> None:
        super().__init__(walk)
        self.walk, self.mandate = walk, walk.mandates

    def statuses(self) -> set[str]:
        return set(self.walk.rebalances["status"])

    def record(self) -> dict[str, object]:
        walk = self.walk
        return super().record() | {
            "baseline": walk.baseline,
            "baseline_returns": walk.baseline_returns.tolist(),
            "fixed": walk.fixed,
        }

    def terminal(self) -> Iterator[Block]:
        walk = self.walk
        if not walk.summary.empty:
            yield Table(summary.table(walk))
            yield Paragraph(summary.verdict(walk))
            yield Paragraph([self.notes[-1], summary.span(walk)])
            yield Paragraph(list(self.notes[1:-1]))

    def page(self) -> dict[str, object]:
        from mvsk_pyomo.reports.plots.side_by_side import pictures

        walk = self.walk
        if walk.summary.empty:
            return {"walk": None}
        return {
            "walk": {
                "settings": f"{self.notes[-1]} {summary.span(walk)}",
                "pictures": pictures(None, walk),
                "table": summary.table(walk),
                "verdict": summary.verdict(walk),
                "notes": self.notes[1:-1],
            }
        }

    def figure(self) -> Figure:
        from mvsk_pyomo.reports.plots.side_by_side import side_by_side_figure

        return side_by_side_figure(None, self.walk)
