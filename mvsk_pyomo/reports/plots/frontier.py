"""A frontier's curves, the portfolios that are marked beside them, and the weights along it."""

from functools import partial
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mvsk_pyomo.output import charts
from mvsk_pyomo.output.figures import COLOURS, GREY, Plot
from mvsk_pyomo.output.text import for_plot
from mvsk_pyomo.output.yearly import annualized, basis
from mvsk_pyomo.reports.plots.weights import draw_stack, largest_assets
from mvsk_pyomo.studies.frontier import Frontier

_RISKS = ("volatility", "skewness", "excess_kurtosis")
_MARKS = {"current": ("D", "black", 7), "equal weights": ("P", GREY, 9)}


def curve_panels(frontier: Frontier) -> list[partial[None]]:
    """The mean against volatility, against skewness, and against kurtosis."""
    return [partial(_draw_curves, frontier, risk) for risk in _RISKS]


def weight_panels(frontier: Frontier) -> dict[str, partial[None]]:
    """By preference. An asset has the same colour in all."""
    efficient = frontier.table[~frontier.table["dominated"]]
    named = largest_assets(frontier.weights.loc[efficient.index])
    return {
        str(investor): partial(_draw_weights, frontier, rows, named)
        for investor, rows in efficient.groupby("preference", sort=False)
        if rows["mean"].notna().any()
    }


def frontier_figure(frontier: Frontier) -> Figure:
    stacks = weight_panels(frontier).values()
    figure = Plot(12.5, 4.2 + 3 * len(stacks))
    grid = figure.add_gridspec(1 + len(stacks), 3, height_ratios=[4.2] + [3] * len(stacks))
    for column, draw in enumerate(curve_panels(frontier)):
        draw(figure.add_subplot(grid[0, column]))
    for row, draw in enumerate(stacks, start=1):
        draw(figure.add_subplot(grid[row, :]))
    return figure


def _draw_curves(frontier: Frontier, risk: str, axes: Axes) -> None:
    per_year, name = frontier.periods_per_year, risk.replace("_", " ")
    table = annualized(frontier.table.dropna(subset="mean"), per_year)
    charts.draw_frontiers(table, risk, axes)
    draw_marks(axes, annualized(frontier.marks, per_year).reindex(columns=[risk, "mean"]))
    axes.set_title(f"Mean and {name.removeprefix('excess ')}, as estimated")
    axes.set_ylabel(f"mean, {basis(per_year)}")
    axes.set_xlabel(f"{name}, {basis(per_year if risk == 'volatility' else None)}")
    if table["dominated"].any():
        axes.plot([], [], ":", color=GREY, label="dominated")
    if risk == "volatility" and axes.lines:
        axes.legend(loc="best")


def draw_marks(axes: Axes, marks: pd.DataFrame) -> None:
    """Mark single portfolios. The one that an investor chose has the colour of their curve."""
    colours = cycle(COLOURS)
    for name, point in marks.iterrows():
        marker, colour, size = _MARKS.get(str(name)) or ("*", next(colours), 16)
        x = point.to_numpy()[:, None]
        axes.plot(*x, marker, color=colour, ms=size, mec="white", zorder=5, label=for_plot(name))


def _draw_weights(frontier: Frontier, rows: pd.DataFrame, named: pd.Index, axes: Axes) -> None:
    """A bar for each point, which reaches halfway to the next. One without a portfolio is empty."""
    solved = rows.index[rows["mean"].notna()]
    rows = rows.loc[solved[0] : solved[-1]]
    means = annualized(rows, frontier.periods_per_year)["target"].to_numpy()
    gaps = np.diff(means) if np.ptp(means) else np.full(max(len(means) - 1, 1), 1e-3)
    edges = np.append(means[0] - gaps[0] / 2, means + np.append(gaps, gaps[-1])[: len(means)] / 2)
    draw_stack(axes, edges, frontier.weights.loc[rows.index].fillna(0.0), named)
    charts.percent_axis(axes.xaxis)
    axes.margins(x=0)
    axes.set_title(f"Weights along the frontier of {for_plot(rows['preference'].iloc[0])}")
    axes.set_xlabel(f"mean, {basis(frontier.periods_per_year)}")
