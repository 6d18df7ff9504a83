"""What `side_by_side` returns."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd

from mvsk_pyomo.data.phrases import counted, listed, quoted
from mvsk_pyomo.output.cards import card, moment_rows
from mvsk_pyomo.output.numbers import percentage
from mvsk_pyomo.result import Result
from mvsk_pyomo.studies.backtest import Backtest


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class JointBacktest(Backtest):
    """A `Backtest` whose strategies are the portfolios of a `SideBySide`.

    A strategy that never made a first purchase has NaN for its returns and their figures.

    Attributes
    ----------
    baseline
        The name of the portfolio that each `lead` in the summary is measured against.
    baseline_returns
        Its returns after costs, whether or not it is one of the strategies.
    fixed
        The strategies that were rebalanced to given weights. The others were solved each time.
    mandates
        Lines that name the constraints of the strategies that were solved.
    """

    baseline: str
    baseline_returns: pd.Series
    fixed: tuple[str, ...]
    mandates: tuple[str, ...]

    def __repr__(self) -> str:
        return (
            f"Backtest({counted(len(self.returns), 'period')} of {listed(self.returns.columns, 3)}"
            f", leads over {quoted(self.baseline)})"
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SideBySide:
    """Several portfolios, measured alike. `side_by_side` returns one.

    Every table keeps the order in which the portfolios were given.

    Attributes
    ----------
    weights
        A row for each asset and a column for each portfolio. A problem that failed has NaN.
    summary
        A row for each portfolio, per period and before costs: the moments, the figures of
        `Result.risk`, the `tracking_error` if there is a benchmark, the number of `holdings`, the
        `status`, and in `message` the reason for any failure.
    distances
        For each pair of portfolios, half the sum of the absolute differences between their
        weights. If both are fully invested, that is the share of one that is sold to buy the other.
    backtest
        The walk forward, or None without a window. It is a `Backtest` with a strategy for each
        portfolio. It also has the name of the `baseline`, the `baseline_returns`, the names of the
        portfolios with `fixed` weights, and the `mandates` of the others.
    details
        A row for each portfolio: whether a problem, a result or weights were `given`; its `goal`,
        `estimate` and `mandate`; and how it was solved.
    results
        Each `Result` by name, whether it was given or found.
    measured_by
        The name of the problem whose returns and estimate the summary uses.
    level
        The confidence level of the VaR and the ES.
    periods_per_year
        The number of periods in a year, by which reports annualize. None if it is unknown.
    riskless_rate
        The annual rate from which the Sharpe ratios are measured.
    notes
        A line on the data, and then any warnings. The walk forward has notes of its own.

    Examples
    --------
    >>> import mvsk_pyomo as mvsk
    >>> problem = mvsk.Problem(mvsk.example_returns())
    >>> shown = mvsk.side_by_side({"MVSK": problem, "mine": {"Equity A": 0.6, "Bonds": 0.4}})
    >>> print(shown.summary[["volatility", "cvar", "status"]].round(3))
               volatility   cvar     status
    portfolio
    MVSK            0.010  0.022  converged
    mine            0.014  0.027      fixed
    """

    weights: pd.DataFrame
    summary: pd.DataFrame
    distances: pd.DataFrame
    backtest: JointBacktest | None
    details: pd.DataFrame
    results: dict[str, Result] = field(default_factory=dict)
    measured_by: str
    level: float
    periods_per_year: float | None
    riskless_rate: float
    notes: tuple[str, ...]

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
        draw = partial(draw_mixes, largest_first(self.weights))
        shown = card(heading, [table.rename_axis("in sample")], lines, draw)
        return shown + (self.backtest._repr_html_() if self.backtest else "")


def largest_first(weights: pd.DataFrame) -> pd.DataFrame:
    """The assets that any portfolio holds, in order of their largest weight."""
    sizes = weights.abs().fillna(0.0).to_numpy().max(axis=1)
    return weights.iloc[np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]]
