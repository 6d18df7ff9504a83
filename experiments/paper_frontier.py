"""Figure 7 of arXiv:1906.01509: the frontiers in three dimensions."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from mpl_toolkits.mplot3d import Axes3D  # type: ignore[import-untyped]

from mvsk_pyomo.output.figures import COLOURS, GREY, Plot, percent_tick, render, styled
from mvsk_pyomo.output.text import for_plot
from mvsk_pyomo.output.yearly import annualized
from mvsk_pyomo.reports.plots.frontier import draw_marks
from mvsk_pyomo.reports.summaries.frontier import frontier_basis
from mvsk_pyomo.studies.frontier import Frontier

_VIEWS = {
    "Mean and volatility": ("volatility", "mean"),
    "Mean, volatility and third moment": ("volatility", "third_moment", "mean"),
    "Mean, volatility and fourth moment": ("volatility", "fourth_moment", "mean"),
    "Mean, third and fourth moments": ("third_moment", "fourth_moment", "mean"),
}


def save(frontier: Frontier, path: Path) -> None:
    with styled():
        path.write_bytes(render(frontier_figure(frontier), "png"))


def frontier_figure(frontier: Frontier) -> Figure:
    """The paper's four views."""
    per_year, figure = frontier.periods_per_year, Plot(11.5, 9.5)
    table = annualized(frontier.table.dropna(subset="mean"), per_year)
    marks = annualized(frontier.marks, per_year)
    for place, (title, names) in enumerate(_VIEWS.items(), start=1):
        solid = len(names) == 3
        axes: Axes3D = figure.add_subplot(2, 2, place, projection="3d" if solid else None)
        sides = [getattr(axes, f"{xyz}axis") for xyz in "xyz"[: len(names)]]
        units = [_label_axis(side, table[name]) for side, name in zip(sides, names, strict=True)]
        for k, (investor, rows) in enumerate(table.groupby("preference", sort=False)):
            points, colour = rows[list(names)].to_numpy() / units, COLOURS[k % len(COLOURS)]
            axes.plot(*points.T, ":", color=colour, linewidth=1)
            # Investors' frontiers often coincide, so the markers are hollow and differ.
            style = {"marker": "o^sx"[k % 4], "markersize": 4.5, "markerfacecolor": "none"}
            efficient = np.where(rows[["dominated"]], np.nan, points)
            axes.plot(*efficient.T, color=colour, linewidth=1, label=for_plot(investor), **style)
            if solid:  # a shadow on the floor, to give depth
                axes.plot(*points.T[:2], table["mean"].min(), color=colour, alpha=0.18)
        draw_marks(axes, marks.reindex(columns=names) / units)
        axes.set_title(title, loc="center")
        if solid:
            axes.set_box_aspect((1.1, 1.1, 1), zoom=0.88)
            axes.view_init(20, -56)
            axes.tick_params(labelsize=8, pad=1)
            axes.zaxis.set_tick_params(pad=5)
            axes.zaxis.labelpad = 12
        else:
            axes.set_box_aspect(0.8)
            axes.plot([], [], ":", color=GREY, label="dominated")
            axes.legend(loc="best")
    figure.suptitle(f"Efficient frontier, {frontier_basis(per_year)}, as estimated", size=13)
    return figure


def _label_axis(axis: Axis, values: pd.Series) -> float:
    """Give the axis its ticks and label, and return the unit to divide the values by."""
    axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    if (name := str(values.name)) in ("mean", "volatility"):
        axis.set_major_formatter(percent_tick)
        axis.set_label_text(name)
        return 1.0
    largest = values.abs().max()
    power = int(np.floor(np.log10(largest))) if largest > 0 else 0
    axis.set_label_text(rf"{name.replace('_', ' ')} ($\times 10^{{{power}}}$)")
    return 10.0**power
