"""Portfolios side by side: their weights as stacked bars, their growth, and their leads."""

import base64
import textwrap
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from mvsk_pyomo.data.notation.dates import as_dates
from mvsk_pyomo.output.figures import (
    COLOURS,
    GREY,
    Plot,
    asset_labels,
    percent_tick,
    render,
    styled,
)
from mvsk_pyomo.output.text import for_plot
from mvsk_pyomo.reports.summaries.joint_backtest import leads
from mvsk_pyomo.reports.summaries.side_by_side import largest_first
from mvsk_pyomo.studies.side_by_side.outcome import JointBacktest, SideBySide

WIDE, NARROW = 9.5, 4.0  # in inches: for a page, and for a telephone
_REST = "#d5d9de"
_LINE = 0.19  # the height of a legend's row, in inches


def side_by_side_figure(
    shown: SideBySide | None, walk: JointBacktest | None, width: float = WIDE
) -> Figure:
    """The weights of `shown`, and under them the growth and the leads of the `walk`."""
    panels = []
    if shown is not None:
        layers = _layers(shown.weights)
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


def as_svg(shown: SideBySide | None, walk: JointBacktest | None, width: float = WIDE) -> str:
    """That figure in base 64, for a data URL."""
    with styled():
        return base64.b64encode(render(side_by_side_figure(shown, walk, width), "svg")).decode()


def _layers(weights: pd.DataFrame) -> pd.DataFrame:
    """The assets that get a colour, and then the rest as one: long, and if any is, short."""
    held = largest_first(weights).fillna(0.0)
    named, rest = held.iloc[: len(COLOURS)], held.iloc[len(COLOURS) :]
    if len(rest) <= 1:
        return held.set_axis(asset_labels(held.index))
    more = f"{len(rest):,} more"
    sides = {more: rest.clip(lower=0).sum(), f"{more}, short": rest.clip(upper=0).sum()}
    others = pd.DataFrame({label: side for label, side in sides.items() if side.any()}).T
    return pd.concat([named.set_axis(asset_labels(named.index)), others])


def _draw_weights(part: SubFigure, layers: pd.DataFrame, shown: SideBySide, width: float) -> None:
    """A bar for each portfolio. Short positions go left of zero."""
    axes, rows, values = (
        _titled(part, "What each portfolio holds"),
        np.arange(layers.shape[1]),
        layers.to_numpy(),
    )
    long, short = np.zeros(len(rows)), np.zeros(len(rows))
    reach = values.clip(min=0).sum(axis=0).max() - values.clip(max=0).sum(axis=0).min()
    for i, (label, shares) in enumerate(zip(layers.index, values, strict=True)):
        colour = COLOURS[i] if i < len(COLOURS) else _REST
        left = np.where(shares < 0, short, long)
        bars = axes.barh(rows, shares, 0.74, left, color=colour, label=label, ec="white", lw=0.5)
        fits = np.abs(shares) / reach * (width - 1.5) > 0.33  # the inches that a label takes
        texts = [
            percent_tick(round(s, 2), None) * bool(f) for s, f in zip(shares, fits, strict=True)
        ]
        light = np.dot(to_rgb(colour), (0.3, 0.59, 0.11)) > 0.55
        axes.bar_label(
            bars, texts, label_type="center", size=8, color="black" if light else "white"
        )
        long, short = long + shares.clip(min=0), short + shares.clip(max=0)
    for row in np.flatnonzero(shown.weights.isna().all()).tolist():
        axes.text(0, row, f" {shown.summary['status'].iloc[row]}", va="center", color=GREY)
    axes.set_xlim(short.min(), long.max() or 1.0)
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
    index = growth.index
    if isinstance(index, pd.PeriodIndex) and (dates := as_dates(index)) is not None:
        index = dates
    if not (isinstance(index, pd.DatetimeIndex) or pd.api.types.is_numeric_dtype(index)):
        index = pd.RangeIndex(1, len(index) + 1)
    labels = asset_labels(growth.columns)
    for i, name in enumerate(map(str, growth)):
        style = "--" if name in walk.fixed or name not in walk.returns else "-"
        style = ":" if i >= len(COLOURS) and style == "-" else style
        thickness = max(2.4 - 0.7 * i, 1.2)  # a preference may lie right on its mean-variance
        axes.plot(index, growth[name], style, c=_colour(walk, name), lw=thickness, label=labels[i])
    if (growth > 10).any(axis=None):
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.yaxis.set_minor_formatter(NullFormatter())
    if isinstance(index, pd.DatetimeIndex):
        locator = AutoDateLocator(minticks=3, maxticks=int(width) + 2)
        axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    else:
        axes.set_xlabel("period")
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
    """A row for each name, from the top, against shares."""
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
