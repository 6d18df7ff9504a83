"""The panels of one solve. Its plot has them in a row, and its page shows them one by one."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mvsk_pyomo.output.charts import MOST_BARS, percent_axis, shares_by_asset
from mvsk_pyomo.output.figures import COLOURS, GREY
from mvsk_pyomo.output.numbers import percentage
from mvsk_pyomo.problem import Problem
from mvsk_pyomo.reports.plots.figures import FLOOR
from mvsk_pyomo.reports.summaries.trades import orders
from mvsk_pyomo.result import Result
from mvsk_solvers.arrays import Array

_MOST_GROUPS = 10


def draw_trades(result: Result, axes: Axes) -> None:
    trades = orders(result)["trade"]
    shown = trades.head(MOST_BARS).sort_values(ascending=False)
    bars = axes.barh(range(len(shown)), shown, 0.7, color=np.where(shown > 0, *COLOURS[2:4]))
    axes.bar_label(bars, [percentage(w, 1) for w in shown], padding=3, fontsize=8.5)
    shares_by_asset(axes, shown.index)
    axes.use_sticky_edges = False
    axes.margins(x=0.3)
    whole = len(shown) == len(trades)
    axes.set_title("Trades" if whole else f"The {len(shown)} largest of {len(trades):,} trades")


def draw_contributions(result: Result, axes: Axes) -> None:
    """Each holding's share of the portfolio's weight, beside its shares of the risk."""
    assert result.contributions is not None
    parts = result.contributions[["volatility", "modified_es"]]
    shares = (parts / parts.sum().abs()).rename(columns={"modified_es": "modified ES"})
    shares.insert(0, "weight", result.weights / (result.weights.abs().sum() or 1.0))
    shown = shares.loc[result.holdings.index[:_MOST_GROUPS]].fillna(0.0)
    for k, (name, colour) in enumerate(zip(shown, (GREY, *COLOURS[:2]), strict=True)):
        places = np.arange(len(shown)) + 0.27 * (k - 1)
        axes.barh(places, shown[name], 0.25, color=colour, label=name)
    shares_by_asset(axes, shown.index)
    cut = f", {len(shown)} largest" * (len(shown) < len(result.holdings))
    axes.set_title(f"Shares of weight and of risk{cut}")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.08), ncols=3)


def draw_returns(result: Result, problem: Problem, name: str, weights: Array, axes: Axes) -> None:
    """A histogram of the result's past returns, over that of the portfolio `name`."""
    ours, theirs = (problem.returns.to_numpy() @ w for w in (result.weights.to_numpy(), weights))
    count = int(np.clip(2.2 * len(ours) ** 0.5, 10, 70))
    bins = np.histogram_bin_edges([ours, theirs], count).tolist()
    axes.hist(ours, bins, color=COLOURS[0], alpha=0.8, label="portfolio")
    axes.hist(theirs, bins, histtype="step", color=COLOURS[1], linewidth=1.4, label=name)
    percent_axis(axes.xaxis, most=6)
    axes.set(title="Returns in sample", xlabel="return in one period", ylabel="periods")
    axes.legend()


def draw_convergence(result: Result, axes: Axes) -> None:
    history = result.history
    values, label = history["kkt_residual"], "KKT residual"
    if values.isna().all():
        label = "relative distance from the final objective"
        values = (history["objective"] - result.objective).abs() / (abs(result.objective) or 1.0)
    marker = "o" if len(history) < 60 else ""
    axes.semilogy(history.index, values.clip(lower=FLOOR), marker=marker, ms=4)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.set(title="Convergence", xlabel="iteration", ylabel=label)
