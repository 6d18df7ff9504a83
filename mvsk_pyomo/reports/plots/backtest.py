"""A backtest's wealth, drawdowns and weights."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from mvsk_pyomo.data.notation.dates import as_dates
from mvsk_pyomo.reports.plots.figures import COLOURS, GREY, Plot, asset_labels, percent_tick
from mvsk_pyomo.studies.backtest import Backtest
from mvsk_pyomo.studies.walk_forward.performance import drawdowns
from mvsk_pyomo.studies.walk_forward.rebalancing import MVSK


def backtest_figure(backtest: Backtest) -> Figure:
    figure, returns = Plot(10, 8.5), backtest.returns
    wealth, losses, held = figure.subplots(3, 1, sharex=True, height_ratios=[2, 1, 1.7])
    index, growth = returns.index, (1 + returns).cumprod()
    if isinstance(index, pd.PeriodIndex) and (dates := as_dates(index)) is not None:
        index = dates
    if not (isinstance(index, pd.DatetimeIndex) or pd.api.types.is_numeric_dtype(index)):
        index = pd.RangeIndex(1, len(index) + 1)
    for strategy, colour in zip(returns, (*COLOURS[:2], GREY, "black"), strict=False):
        style = {"color": colour, "linewidth": 1.5, "zorder": 3 if colour == COLOURS[0] else 2}
        wealth.plot(index, growth[strategy], label=strategy, **style)
        losses.plot(index, -drawdowns(returns[strategy].to_numpy()), **style | {"linewidth": 1})
    if (growth > 10).any(axis=None):
        wealth.set_yscale("log")
        wealth.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        wealth.yaxis.set_minor_formatter(NullFormatter())
    wealth.set_title("Growth of 1, out of sample and after costs")
    wealth.legend()
    losses.set_title("Drawdown")
    losses.yaxis.set_major_formatter(percent_tick)
    if len(returns):
        _draw_weights(held, backtest, index)
    held.set_xlabel("" if isinstance(index, pd.DatetimeIndex) else "period")
    return figure


def _draw_weights(axes: Axes, backtest: Backtest, index: pd.Index) -> None:
    """Stack the weights over time, short ones below zero. The small holdings share one band."""
    weights = pd.DataFrame(backtest.weights.loc[MVSK])
    starts = np.flatnonzero(backtest.returns.index.isin(weights.index))
    if len(starts) != len(weights):  # the periods' labels repeat
        starts = np.linspace(0, len(index), len(weights), endpoint=False, dtype=int)
    sizes = weights.abs().mean().sort_values(ascending=False, kind="stable")
    named, rest = np.split(sizes.index[sizes > 0].to_numpy(), [len(COLOURS)])
    labels = [*asset_labels(pd.Index(named)), f"{len(rest):,} more"]
    colours, times = [*COLOURS[: len(named)], "#d5d9de"], index[[*starts, len(index) - 1]]
    for side in (weights.clip(lower=0), weights.clip(upper=0)):
        layers = [side[asset] for asset in named] + [side[rest].sum(axis=1)] * bool(len(rest))
        if side.to_numpy().any():
            steps = [np.append(layer, layer.iloc[-1]) for layer in layers]
            axes.stackplot(times, steps, labels=labels, colors=colours, step="post", linewidth=0)
            labels = []
    axes.yaxis.set_major_formatter(percent_tick)
    axes.set_title(f"Weights of {MVSK} after each rebalance")
    if len(named):
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1.04), fontsize=8, reverse=True)
