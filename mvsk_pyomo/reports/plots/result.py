"""The panels of one solve, which a page also shows one by one."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mvsk_pyomo.problem import Problem
from mvsk_pyomo.reports.plots.figures import COLOURS, FLOOR, GREY, Plot, asset_labels, percent_tick
from mvsk_pyomo.reports.summaries.cells import percentage
from mvsk_pyomo.reports.summaries.result import shown_weights, yardstick
from mvsk_pyomo.reports.summaries.trades import orders
from mvsk_pyomo.result import Result, TiltResult

_MOST_BARS, _MOST_GROUPS = 18, 10


def result_figure(result: Result) -> Figure:
    problem = result.problem if result.problem and result.problem.history else None
    count = 1 + bool(result.turnover) + (problem is not None) + (len(result.history) > 1)
    figure = Plot(4.8 * count, 4.0)
    panels = iter(figure.subplots(1, count, squeeze=False)[0])
    draw_holdings(next(panels), result)
    if result.turnover:
        draw_trades(next(panels), result)
    if problem is not None:
        draw_distribution(next(panels), result, problem)
    if len(result.history) > 1:
        draw_convergence(next(panels), result)
    return figure


def _shares_by_asset(axes: Any, assets: pd.Index) -> None:
    """The axes of horizontal bars."""
    axes.set_yticks(range(len(assets)), asset_labels(assets))
    axes.set_ylim(max(len(assets), 4) - 0.4, -0.6)
    axes.grid(axis="y", visible=False)
    axes.xaxis.set_major_formatter(percent_tick)
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))


def draw_trades(axes: Any, result: Result) -> None:
    trades = orders(result)["trade"]
    shown = trades.head(_MOST_BARS).sort_values(ascending=False)
    bars = axes.barh(range(len(shown)), shown, 0.7, color=np.where(shown > 0, *COLOURS[2:4]))
    axes.bar_label(bars, [percentage(w, 1) for w in shown], padding=3, fontsize=8.5)
    _shares_by_asset(axes, shown.index)
    axes.use_sticky_edges = False
    axes.margins(x=0.3)
    whole = len(shown) == len(trades)
    axes.set_title("Trades" if whole else f"The {len(shown)} largest of {len(trades):,} trades")


def draw_contributions(axes: Any, result: Result) -> None:
    """A holding whose risk bars outrun its weight carries more than its share."""
    assert result.contributions is not None
    parts = result.contributions[["volatility", "modified_es"]].set_axis(
        ["volatility", "modified ES"], axis=1
    )
    shares = pd.concat(
        [result.weights / (result.weights.abs().sum() or 1.0), parts / parts.sum().abs()], axis=1
    )
    shown = shares.loc[result.holdings.index[:_MOST_GROUPS]].fillna(0.0)
    for k, (name, colour) in enumerate(zip(shown, (GREY, *COLOURS[:2]), strict=True)):
        axes.barh(
            np.arange(len(shown)) + 0.27 * (k - 1), shown[name], 0.25, color=colour, label=name
        )
    _shares_by_asset(axes, shown.index)
    cut = f", {len(shown)} largest" * (len(shown) < len(result.holdings))
    axes.set_title(f"Shares of weight and of risk{cut}")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.08), ncols=3)


def draw_holdings(axes: Any, result: Result) -> None:
    held = shown_weights(result)
    shown = held.head(_MOST_BARS)
    bars = axes.barh(range(len(shown)), shown, 0.7, color=np.where(shown > 0, *COLOURS[:2]))
    texts = axes.bar_label(bars, [percentage(w, 1) for w in shown], padding=3, fontsize=8.5)
    if isinstance(result, TiltResult):
        before = result.reference.loc[shown.index]
        axes.barh(range(len(shown)), before, 0.16, color=COLOURS[1], label="reference")
        axes.legend(loc="lower right")
        for text, weight, other in zip(texts, shown, before, strict=True):
            text.xy = (max(weight, other) if weight >= 0 else min(weight, other), text.xy[1])
    _shares_by_asset(axes, shown.index)
    axes.margins(x=0.18)
    axes.set_title(
        "Holdings"
        if len(shown) >= len(result.holdings)
        else f"The {len(shown)} largest of {len(result.holdings):,} holdings"
    )


def draw_distribution(axes: Any, result: Result, problem: Problem) -> None:
    name, weights = yardstick(result, problem)
    ours, theirs = (problem.returns.to_numpy() @ w for w in (result.weights.to_numpy(), weights))
    bins = np.histogram_bin_edges([ours, theirs], int(np.clip(2.2 * len(ours) ** 0.5, 10, 70)))
    axes.hist(ours, bins, color=COLOURS[0], alpha=0.8, label="portfolio")
    axes.hist(theirs, bins, histtype="step", color=COLOURS[1], linewidth=1.4, label=name)
    axes.xaxis.set_major_formatter(percent_tick)
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axes.set(title="Returns in sample", xlabel="return in one period", ylabel="periods")
    axes.legend()


def draw_convergence(axes: Any, result: Result) -> None:
    history = result.history
    values, label = history["kkt_residual"], "KKT residual"
    if values.isna().all():
        label = "relative distance from the final objective"
        values = (history["objective"] - result.objective).abs() / (abs(result.objective) or 1.0)
    axes.semilogy(
        history.index, values.clip(lower=FLOOR), marker="o" if len(history) < 60 else "", ms=4
    )
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.set(title="Convergence", xlabel="iteration", ylabel=label)
