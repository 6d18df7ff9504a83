"""Portfolios side by side: their weights as stacked bars, their growth, and their leads."""

import textwrap
from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import MaxNLocator

from mvsk_pyomo.output import charts
from mvsk_pyomo.output.figures import COLOURS, GREY, Plot, asset_labels, in_base64, percent_tick
from mvsk_pyomo.output.text import for_plot
from mvsk_pyomo.reports.summaries.joint_backtest import leads
from mvsk_pyomo.studies.side_by_side.outcome import JointBacktest, SideBySide, largest_first

WIDE, NARROW = 9.5, 4.0  # in inches: for a page, and for a telephone
_LINE = 0.19  # the height of a legend's row, in inches


def side_by_side_figure(
    shown: SideBySide | None, walk: JointBacktest | None, width: float = WIDE
) -> Figure:
    """The weights of `shown`, and under them the growth and the leads of the `walk`."""
    panels = []
    if shown is not None:
        layers = charts.mix_layers(largest_first(shown.weights))
        height = 0.8 + 0.4 * layers.shape[1] + _legend_height(layers.index, width)
        panels.append((height, lambda part: _draw_weights(part, layers, shown, width)))
    if walk is not None and walk.returns.notna().any(axis=None):
        height = 3.2 + _legend_height(_curves(walk).columns, width)
        panels.append((height, lambda part: _draw_growth(part, walk, width)))
        if count := int(walk.summary["lead"].notna().sum()):
            panels.append((0.9 + 0.32 * count, lambda part: _draw_leads(part, walk, width)))
    heights = [height for height, _ in panels] or [1.0]
    figure = Plot(width, sum(heights))
    parts = figure.subfigures(len(heights), 1, height_ratios=heights, squeeze=False)[:, 0]
    for (_, draw), part in zip(panels, parts, strict=False):
        draw(part)
    return figure


def pictures(shown: SideBySide | None, walk: JointBacktest | None) -> list[str]:
    """That figure as SVG in base 64: once for a wide screen, and once for a narrow one."""
    return [in_base64(partial(side_by_side_figure, shown, walk, w)) for w in (WIDE, NARROW)]


def _draw_weights(part: SubFigure, layers: pd.DataFrame, shown: SideBySide, width: float) -> None:
    """A bar for each portfolio, with the share written on each part that has room for it."""
    axes = _titled(part, "What each portfolio holds")
    drawn = charts.stack_bars(layers, axes)
    least = 0.33 / (width - 1.5) * np.ptp(axes.get_xlim())  # a label takes 0.33 inches
    for bars, shares in zip(drawn, layers.to_numpy(), strict=True):
        texts = [percent_tick(round(s, 2), None) if abs(s) > least else "" for s in shares]
        light = np.dot(to_rgb(bars[0].get_facecolor()), (0.3, 0.59, 0.11)) > 0.55
        ink = "black" if light else "white"
        axes.bar_label(bars, texts, label_type="center", size=8, color=ink)
    for row in np.flatnonzero(shown.weights.isna().all()).tolist():
        axes.text(0, row, f" {shown.summary['status'].iloc[row]}", va="center", color=GREY)
    _name_rows(axes, layers.columns, width)
    _legend(part, layers.index, width)


def _curves(walk: JointBacktest) -> pd.DataFrame:
    """The growth of each portfolio that held anything, and of the baseline."""
    returns = walk.returns.copy()
    returns[walk.baseline] = walk.baseline_returns.to_numpy()
    return (1 + returns.dropna(axis=1)).cumprod()


def _colour(walk: JointBacktest, name: str) -> str:
    if name == walk.baseline:
        return GREY
    return COLOURS[list(walk.returns).index(name) % len(COLOURS)]


def _draw_growth(part: SubFigure, walk: JointBacktest, width: float) -> None:
    axes, growth = _titled(part, "Growth of 1, walked forward, after costs"), _curves(walk)
    index = charts.time_axis(axes, growth.index, most=int(width) + 2)
    labels = asset_labels(growth.columns)
    for i, name in enumerate(map(str, growth)):
        style = "--" if name in walk.fixed or name not in walk.returns else "-"
        style = ":" if i >= len(COLOURS) and style == "-" else style
        thickness = max(2.4 - 0.7 * i, 1.2)  # a preference may lie right on its mean-variance
        axes.plot(index, growth[name], style, c=_colour(walk, name), lw=thickness, label=labels[i])
    charts.growth_axis(axes, growth)
    _legend(part, labels, width)


def _draw_leads(part: SubFigure, walk: JointBacktest, width: float) -> None:
    title = f"Lead over {asset_labels(pd.Index([walk.baseline]))[0]}"
    axes, ahead = _titled(part, title), leads(walk).dropna(subset="lead")
    for row, (name, lead, low, high) in enumerate(ahead.itertuples()):
        axes.plot([low, high], [row, row], color=_colour(walk, name), linewidth=2)
        axes.plot(lead, row, "o", color=_colour(walk, name))
    axes.axvline(0, color=GREY, linewidth=1)
    basis = "a year" if walk.periods_per_year else "per period"
    gap = " " if width > NARROW else "\n"
    axes.set_xlabel(f"certainty equivalent {basis},{gap}with its 95% interval")
    _name_rows(axes, ahead.index, width)


def _titled(part: SubFigure, title: str) -> Axes:
    """The title starts at the figure's edge, where long names at the left cannot crowd it."""
    part.suptitle(title, x=0.005, ha="left", weight="bold", size=11)
    return part.subplots()


def _name_rows(axes: Axes, names: pd.Index, width: float) -> None:
    """Put the names down the side, from the top, and percentages along the bottom."""
    most = 30 if width > NARROW else 16
    lines = (textwrap.wrap(name, most, max_lines=2, placeholder="…") for name in names)
    axes.set_yticks(range(len(names)), ["\n".join(map(for_plot, parts)) for parts in lines])
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.grid(axis="y", visible=False)
    axes.xaxis.set_major_locator(MaxNLocator(int(width) + 1, steps=[1, 2, 2.5, 5, 10]))
    axes.xaxis.set_major_formatter(percent_tick)


def _legend_columns(labels: Sequence[str] | pd.Index, width: float) -> int:
    return max(int(width / (0.5 + 0.065 * min(max(map(len, labels), default=0), 28))), 1)


def _legend_height(labels: Sequence[str] | pd.Index, width: float) -> float:
    return _LINE * -(-len(labels) // _legend_columns(labels, width))


def _legend(part: SubFigure, labels: Sequence[str] | pd.Index, width: float) -> None:
    if len(labels):
        columns = _legend_columns(labels, width)
        part.legend(loc="outside lower center", ncols=columns, fontsize=8.5, columnspacing=1.0)
