"""What `side_by_side` returns."""

from dataclasses import dataclass, field
from functools import partial

import pandas as pd

from mvsk_pyomo.data.phrases import counted, listed, quoted
from mvsk_pyomo.output.cards import card, moment_rows
from mvsk_pyomo.output.numbers import percentage
from mvsk_pyomo.result import Result
from mvsk_pyomo.studies.backtest import Backtest


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class JointBacktest(Backtest):
    """A backtest whose strategies are the portfolios of a `SideBySide`.

    A strategy that never made a first purchase has NaN for its returns and their figures.
    """

    baseline: str
    """The name of what each `lead` in the summary is over."""
    baseline_returns: pd.Series
    """Its returns after costs, whether or not it is one of the strategies."""
    fixed: tuple[str, ...]
    """The strategies that were rebalanced to given weights. The others were solved each time."""
    mandates: tuple[str, ...]
    """Lines that name the constraints of the strategies that were solved."""

    def __repr__(self) -> str:
        return (
            f"Backtest({counted(len(self.returns), 'period')} of {listed(self.returns.columns, 3)}"
            f", leads over {quoted(self.baseline)})"
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SideBySide:
    """Several portfolios, measured alike. Every table keeps the order in which they were given."""

    weights: pd.DataFrame
    """Assets by names. A problem that failed has NaN throughout."""
    summary: pd.DataFrame
    """Names by figures, per period and before costs: the moments, the risk report, any
    `tracking_error`, the number of `holdings`, the `status`, and in `message` any reason."""
    distances: pd.DataFrame
    """Names by names: half the sum of the absolute differences between their weights."""
    backtest: JointBacktest | None
    """With a window: one walk forward, with a column of returns for each name."""
    details: pd.DataFrame
    """For each name: what was `given`; its `goal`, `estimate` and `mandate`; how it was solved."""
    results: dict[str, Result] = field(default_factory=dict)
    """By name, those that were given and those that were found."""
    measured_by: str
    """The name of the problem whose returns and estimate the summary uses."""
    level: float
    """The confidence level of the VaR and the ES."""
    periods_per_year: float | None
    riskless_rate: float
    """The annual rate from which the Sharpe ratios are measured."""
    notes: tuple[str, ...]
    """What data were used, and then any warnings. The walk forward has notes of its own."""

    def __repr__(self) -> str:
        names, failed = self.weights.columns, int(self.weights.isna().all().sum())
        walk = self.backtest
        return (
            f"SideBySide({listed(names, 3)}; {counted(len(self.weights), 'asset')}"
            + f"; {failed} without weights" * bool(failed)
            + (f"; walked {counted(len(walk.returns), 'period')} forward)" if walk else ")")
        )

    def _repr_html_(self) -> str:
        from mvsk_pyomo.output.charts import draw_mixes  # Matplotlib is slow to load

        summary = self.summary
        rows = {
            f"{100 * self.level:g}% modified ES, one period": summary["modified_es"].map(
                percentage
            ),
            "max drawdown": summary["max_drawdown"].map(percentage),
            "holdings": summary["holdings"].map(
                lambda count: "" if pd.isna(count) else f"{count:.0f}"
            ),
        }
        table = pd.concat([moment_rows(summary, self.periods_per_year), pd.DataFrame(rows).T])
        failed = summary["message"][self.weights.isna().all()]
        lines = [*(f"{name}: {reason}" for name, reason in failed.items()), *self.notes[::-1]]
        heading = f"Side by side, under the estimate of {quoted(self.measured_by)}"
        shown = card(
            heading, [table.rename_axis("in sample")], lines, partial(draw_mixes, self.weights)
        )
        return shown + (self.backtest._repr_html_() if self.backtest else "")
