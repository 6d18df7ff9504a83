"""A backtest's wealth, drawdowns, rolling volatility and weights."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mvsk_pyomo.output import charts
from mvsk_pyomo.output.figures import Plot
from mvsk_pyomo.output.text import for_plot
from mvsk_pyomo.output.yearly import basis
from mvsk_pyomo.reports.plots.weights import draw_stack, largest_assets
from mvsk_pyomo.studies.backtest import Backtest
from mvsk_pyomo.studies.walk_forward.performance import drawdowns


def panels(backtest: Backtest) -> dict[str, partial[None]]:
    """A function that draws each panel. The plot stacks them, and the page gives each a section."""
    returns = backtest.returns.rename(columns=backtest.labels)
    title = "Growth of 1, out of sample and after costs"
    return {
        "growth": partial(charts.draw_growth, returns, title),
        "drawdown": partial(_draw_drawdowns, returns),
        "weights": partial(_draw_weights, backtest),
        "volatility": partial(_draw_volatility, backtest),
    }


def backtest_figure(backtest: Backtest) -> Figure:
    figure = Plot(10, 10)
    column = figure.subplots(4, 1, sharex=True, height_ratios=[2, 1, 1.7, 1])
    for axes, draw in zip(column, panels(backtest).values(), strict=True):
        draw(axes)
        axes.label_outer()
    return figure


def _draw_drawdowns(returns: pd.DataFrame, axes: Axes) -> None:
    losses = pd.DataFrame(-drawdowns(returns.to_numpy()), returns.index, returns.columns)
    charts.draw_lines(losses, axes)
    charts.percent_axis(axes.yaxis)
    axes.set_title("Drawdown")


def _draw_volatility(backtest: Backtest, axes: Axes) -> None:
    charts.draw_lines(backtest.rolling_volatility.rename(columns=backtest.labels), axes)
    charts.percent_axis(axes.yaxis)
    axes.set_ylim(bottom=0)
    per_year, window = backtest.periods_per_year, backtest.rolling_window
    axes.set_title(f"Volatility over the last {window:,} periods, {basis(per_year)}")


def _draw_weights(backtest: Backtest, axes: Axes) -> None:
    periods = backtest.returns.index
    times = charts.time_axis(axes, periods)
    if not len(periods):
        return
    weights = pd.DataFrame(backtest.weights.xs(backtest.subject))
    starts = np.flatnonzero(periods.isin(weights.index))
    if len(starts) != len(weights):  # the periods' labels repeat
        starts = np.linspace(0, len(periods), len(weights), endpoint=False, dtype=int)
    draw_stack(axes, times[[*starts, len(periods) - 1]], weights, largest_assets(weights))
    axes.set_title(f"Weights of {for_plot(backtest.labels[backtest.subject])}")
