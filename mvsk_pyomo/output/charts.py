"""Charts of plain tables, which both reports and notebooks draw."""

from collections.abc import Iterable
from itertools import cycle, product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.container import BarContainer
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from mvsk_pyomo.output.figures import COLOURS, GREY, PALE, asset_labels, percent_tick
from mvsk_pyomo.output.numbers import percentage

MOST_BARS = 18
_YARDSTICKS = {"equal weights": GREY, "reference": GREY, "benchmark": "black"}
_MOST_NAMED = 8  # points in a scatter


def percent_axis(axis: Axis, most: int = 7) -> None:
    axis.set_major_formatter(percent_tick)
    axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10]))


def plain_log_ticks(axis: Axis, dense: bool) -> None:
    """Label a log axis with plain numbers: at 1, 2 and 5 if `dense`, and else at powers of 10."""
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if dense else (1,)))
    axis.set_major_formatter(StrMethodFormatter("{x:,g}"))
    axis.set_minor_formatter(NullFormatter())


def shares_by_asset(axes: Axes, assets: pd.Index) -> None:
    """Set up axes for horizontal bars: the assets down the side, and percentages along."""
    axes.set_yticks(range(len(assets)), asset_labels(assets))
    axes.set_ylim(max(len(assets), 4) - 0.4, -0.6)
    axes.grid(axis="y", visible=False)
    percent_axis(axes.xaxis, most=5)


def draw_holdings(
    weights: pd.Series, reference: pd.Series | None, axes: Axes, most: int = MOST_BARS
) -> None:
    shown, held = weights.head(most), np.count_nonzero(weights)
    bars = axes.barh(range(len(shown)), shown, 0.7, color=np.where(shown > 0, *COLOURS[:2]))
    texts = axes.bar_label(bars, [percentage(w, 1) for w in shown], padding=3, fontsize=8.5)
    if reference is not None:
        before = reference.loc[shown.index]
        axes.barh(range(len(shown)), before, 0.16, color=COLOURS[1], label="reference")
        axes.legend(loc="lower right")
        for text, weight, other in zip(texts, shown, before, strict=True):
            text.xy = (max(weight, other) if weight >= 0 else min(weight, other), text.xy[1])
    shares_by_asset(axes, shown.index)
    axes.margins(x=0.18)
    whole = len(shown) >= held
    axes.set_title("Holdings" if whole else f"The {len(shown)} largest of {held:,} holdings")


def mix_layers(held: pd.DataFrame) -> pd.DataFrame:
    """The layers of stacked bars, by label, from weights with the largest assets first.

    The assets for which there is no colour left share a layer, or two if any is short.
    """
    held = held.fillna(0.0)
    named, rest = held.iloc[: len(COLOURS)], held.iloc[len(COLOURS) :]
    if len(rest) <= 1:
        return held.set_axis(asset_labels(held.index))
    more = f"{len(rest):,} more"
    sides = {more: rest.clip(lower=0).sum(), f"{more}, short": rest.clip(upper=0).sum()}
    others = pd.DataFrame({label: side for label, side in sides.items() if side.any()}).T
    return pd.concat([named.set_axis(asset_labels(named.index)), others])


def stack_bars(layers: pd.DataFrame, axes: Axes) -> list[BarContainer]:
    """Draw a bar for each column, and return each layer's parts. Short ones go left of zero."""
    (long, short), drawn = np.zeros((2, layers.shape[1])), []
    for i, (label, shares) in enumerate(zip(layers.index, layers.to_numpy(), strict=True)):
        left, colour = np.where(shares < 0, short, long), COLOURS[i] if i < len(COLOURS) else PALE
        style: dict[str, Any] = {"color": colour, "label": label, "ec": "white", "lw": 0.5}
        drawn.append(axes.barh(range(len(shares)), shares, 0.74, left, **style))
        long, short = long + shares.clip(min=0), short + shares.clip(max=0)
    axes.set_xlim(short.min(), long.max() or 1.0)
    return drawn


def draw_mixes(held: pd.DataFrame, axes: Axes) -> None:
    """A small chart of stacked bars, from weights with the largest assets first."""
    layers = mix_layers(held)
    bars, labels = stack_bars(layers, axes), [label[:16] for label in layers.index]
    shares_by_asset(axes, held.columns)
    if bars:
        axes.legend(bars, labels, loc="upper left", bbox_to_anchor=(1, 1), fontsize=7)


def time_axis(axes: Axes, periods: pd.Index, most: int = 8) -> pd.Index:
    """Set up the x axis, with at `most` so many dates, and return the periods' places on it."""
    if isinstance(periods, pd.PeriodIndex):
        periods = periods.end_time
    if isinstance(periods, pd.DatetimeIndex):
        locator = AutoDateLocator(minticks=3, maxticks=most)
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
        return periods.tz_localize(None)
    axes.set_xlabel("period")
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    numeric = pd.api.types.is_numeric_dtype(periods)
    return periods if numeric else pd.RangeIndex(1, len(periods) + 1)


def _line_styles(names: Iterable[object]) -> list[dict[str, Any]]:
    """The first portfolio is on top, and a yardstick has the same colour in every chart."""
    own, styles = cycle(product(("-", "--", ":"), COLOURS)), []
    for place, name in enumerate(names):
        dashes, colour = ("-", _YARDSTICKS[name]) if name in _YARDSTICKS else next(own)
        styles.append({"color": colour, "linestyle": dashes, "zorder": 2 if place else 3})
    return styles


def draw_lines(table: pd.DataFrame, axes: Axes, width: float = 1.0) -> None:
    """A line through the periods for each column."""
    times, labels = time_axis(axes, table.index), asset_labels(table.columns)
    for (_, values), label, style in zip(table.items(), labels, _line_styles(table), strict=True):
        axes.plot(times, values.to_numpy(), label=label, linewidth=width, **style)
    if times.nunique() > 1:  # also where the first periods have no value
        axes.set_xlim(times.min(), times.max())


def draw_growth(returns: pd.DataFrame, title: str, axes: Axes) -> None:
    """What 1 grows to under each column of returns. A loss of everything is final."""
    growth = (1 + returns).clip(lower=0).cumprod()
    draw_lines(growth, axes, width=1.5)
    growth_axis(axes, growth)
    axes.set_title(title)
    axes.legend(ncols=1 + (returns.shape[1] > 6))


def growth_axis(axes: Axes, growth: pd.DataFrame) -> None:
    """Use a log scale if anything grows more than tenfold."""
    if (most := growth.to_numpy().max(initial=1.0)) > 10:
        axes.set_yscale("log")
        plain_log_ticks(axes.yaxis, dense=most < 1000)


def draw_assets(assets: pd.DataFrame, basis: str, axes: Axes) -> None:
    """Each asset's `mean` against its `volatility`. Those with a `weight` stand out."""
    weights = assets.get("weight", pd.Series(0.0, assets.index)).abs()
    held, rest = assets[weights > 0], assets[weights == 0]
    if len(rest):
        colour, size = GREY if len(held) else COLOURS[0], 10 if len(rest) > 50 else 22
        axes.scatter(rest["volatility"], rest["mean"], size, colour, lw=0, label="not held")
    if len(held):
        sizes = 14 + 130 * weights[weights > 0] / weights.max()
        style: dict[str, Any] = {"edgecolors": "white", "lw": 0.5, "label": "held, by weight"}
        axes.scatter(held["volatility"], held["mean"], sizes, COLOURS[0], **style)
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.18), ncols=2)
    axes.margins(0.12)
    percent_axis(axes.xaxis)
    percent_axis(axes.yaxis)
    axes.set(title=f"The assets, {basis}", xlabel="volatility", ylabel="mean")
    named = assets if len(assets) <= _MOST_NAMED else held.head(_MOST_NAMED)
    _name_points(axes, named[["volatility", "mean"]])


def _name_points(axes: Axes, points: pd.DataFrame) -> None:
    """Name each point, unless the name would run into an earlier one."""
    spans, taken = np.ptp([axes.get_xlim(), axes.get_ylim()], axis=1), np.empty((0, 2))
    for label, point in zip(asset_labels(points.index), points.to_numpy(), strict=True):
        room = spans * (0.03 + 0.017 * len(label), 0.07)
        if not (np.abs(taken - point) < room).all(axis=1).any():
            taken = np.vstack([taken, point])
            axes.annotate(
                label, tuple(point), (0, 7), textcoords="offset points", ha="center", size=8
            )


def draw_frontiers(table: pd.DataFrame, against: str, axes: Axes) -> None:
    """The `mean` against another column, for each `preference`. `dominated` points are dotted."""
    for k, (investor, rows) in enumerate(table.groupby("preference", sort=False)):
        points, colour = rows[[against, "mean"]].to_numpy(), COLOURS[k % len(COLOURS)]
        axes.plot(*points.T, ":", color=colour, linewidth=1)
        # Investors' frontiers often coincide, so the markers are hollow and differ.
        style: dict[str, Any] = {"marker": "o^sx"[k % 4], "markersize": 4.5, "mfc": "none"}
        efficient = np.where(rows[["dominated"]], np.nan, points)
        label = asset_labels(pd.Index([investor]))[0]
        axes.plot(*efficient.T, color=colour, linewidth=1, label=label, **style)
    percent_axis(axes.yaxis)
    if against == "volatility":
        percent_axis(axes.xaxis)
