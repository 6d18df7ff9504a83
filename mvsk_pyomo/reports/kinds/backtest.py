"""The reports on a backtest."""

from collections.abc import Iterator

import pandas as pd

from mvsk_pyomo.reports.kinds.base import Block, Figure, Paragraph, Report, Table
from mvsk_pyomo.reports.summaries import backtest as summary, track_record
from mvsk_pyomo.studies.backtest import Backtest

_SCREEN, _MOST_DRAWDOWNS = 80, 3  # a terminal's columns, and the drawdowns that it lists


class BacktestReport(Report):
    """A backtest that was stopped before its first rebalance has empty tables."""

    template = "backtest.html"

    def __init__(self, backtest: Backtest) -> None:
        self.backtest, self.notes = backtest, backtest.notes

    def statuses(self) -> set[str]:
        records = self.backtest.rebalances
        own = records.index.get_level_values("strategy") == self.backtest.subject
        return set(records.loc[own, "status"])

    def record(self) -> dict[str, object]:
        sheets = self.sheets()
        return {
            "kind": "backtest",
            **{name: sheets[name] for name in ("summary", "returns", "rebalances")},
            "weights": self.backtest.weights,
            "periods_per_year": self.backtest.periods_per_year,
            "risk_aversion": self.backtest.risk_aversion,
            "delistings": sheets["delistings"],
            "goal": self.backtest.goal,
            "riskless_rate": self.backtest.riskless_rate,
            "start": self.backtest.start,
            "calendar_returns": sheets["calendar returns"],
            "worst_drawdowns": sheets["worst drawdowns"],
            "rolling_window": self.backtest.rolling_window,
            "rolling_volatility": sheets["rolling volatility"],
            "tail_risk": sheets["tail risk"],
        }

    def main_table(self, whole: bool) -> pd.DataFrame:
        return self.backtest.summary.reset_index()

    def sheets(self) -> dict[str, pd.DataFrame]:
        years = self.backtest.calendar_returns
        years.insert(
            0, "part_year", years.index.isin(self.backtest.part_years), allow_duplicates=True
        )
        rolling = self.backtest.rolling_volatility.dropna(how="all")
        return {
            "summary": self.backtest.summary.reset_index(),
            "returns": self.backtest.returns.rename_axis("period").reset_index(),
            "rebalances": self.backtest.rebalances.reset_index(),
            "weights": self.backtest.weights.reset_index(allow_duplicates=True),
            "delistings": self.backtest.delistings.astype({"asset": str}),
            "calendar returns": years.reset_index(allow_duplicates=True),
            "worst drawdowns": self.backtest.worst_drawdowns.reset_index(),
            "rolling volatility": rolling.rename_axis("period").reset_index(),
            "tail risk": self.backtest.tail_risk.assign(level=self.backtest.level).reset_index(),
        }

    def workbook_notes(self) -> list[str]:
        labels = self.backtest.labels.items()
        renamed = [
            f"The strategy {name} is {label}." for name, label in labels if str(name) != label
        ]
        return [*self.notes, *renamed, summary.definitions(self.backtest)]

    def terminal(self) -> Iterator[Block]:
        backtest = self.backtest
        if backtest.summary.empty:
            yield "No rebalance was finished, so there is nothing to show."
            return
        yield Table(summary.table(backtest))
        if count := len(backtest.calendar_returns):
            years = track_record.years_across(backtest, _SCREEN)
            yield Table(years)
            marked = any(year.endswith(track_record.PART) for year in years.columns)
            said = track_record.years_note(backtest) * marked
            said += ["--report FILE.html has the earlier years."] * (years.shape[1] <= count)
            yield from [" ".join(said)] * bool(said)
        falls = track_record.drawdowns_table(backtest, backtest.subject).head(_MOST_DRAWDOWNS)
        if len(falls):
            title = f"drawdowns of {backtest.labels[backtest.subject]}"
            yield Table(falls.rename(columns={"drawdown": title}), text_columns=0)
        yield Paragraph([summary.verdict(backtest), *self.notes[1:], summary.span(backtest)])
        yield Paragraph(summary.failures(backtest))

    def page(self) -> dict[str, object]:
        from mvsk_pyomo.reports.plots.backtest import panels

        backtest = self.backtest
        # The last note has the settings and the constraints.
        values = {"settings": self.notes[1:][-1:], "notes": (*self.notes[:1], *self.notes[1:-1])}
        if backtest.summary.empty:
            return {**values, "failures": [], "performance": None}
        return {
            **values,
            "subject": backtest.labels[backtest.subject],
            "panels": panels(backtest),
            "failures": summary.failures(backtest),
            "verdict": summary.verdict(backtest),
            "span": summary.span(backtest),
            "performance": summary.table(backtest),
            "definitions": summary.definitions(backtest),
            "years": track_record.years_table(backtest),
            "years_note": track_record.years_note(backtest),
            "drawdowns": {
                label: track_record.drawdowns_table(backtest, name)
                for name, label in backtest.labels.items()
            },
            "rolls": len(backtest.returns) > backtest.rolling_window,
            "rebalances": summary.rebalances_table(backtest),
        }

    def figure(self) -> Figure:
        from mvsk_pyomo.reports.plots.backtest import backtest_figure

        return backtest_figure(self.backtest)
