"""A plot for each kind of result."""

from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullFormatter, StrMethodFormatter

from mvsk_pyomo.errors import InputError
from mvsk_pyomo.output.text import for_plot
from mvsk_pyomo.problem import Problem
from mvsk_pyomo.reports.figures import COLOURS, GREY, Plot, styled
from mvsk_pyomo.reports.profile_plots import profiles_figure
from mvsk_pyomo.reports.records import Reportable
from mvsk_pyomo.reports.summary import (
    annualized,
    frontier_basis,
    percentage,
    shown_weights,
    yardstick,
)
from mvsk_pyomo.reports.trade_summary import orders
from mvsk_pyomo.result import Result, TiltResult
from mvsk_pyomo.studies.backtest import Backtest
from mvsk_pyomo.studies.frontier import Frontier
from mvsk_pyomo.studies.standings import has_several
from mvsk_pyomo.studies.walk_forward.performance import drawdowns
from mvsk_pyomo.studies.walk_forward.rebalancing import MVSK

_MOST_BARS, _MOST_GROUPS = 18, 10
_LONGEST_LABEL = 28
_FLOOR = 1e-13  # where differences between objectives are rounding
_VIEWS = {
    "Mean and volatility": ("volatility", "mean"),
    "Mean, volatility and third moment": ("volatility", "third_moment", "mean"),
    "Mean, volatility and fourth moment": ("volatility", "fourth_moment", "mean"),
    "Mean, third and fourth moments": ("third_moment", "fourth_moment", "mean"),
}


def _percent(share: float, _: object) -> str:
    return f"{round(100 * share, 8) + 0:g}%".replace("-", "\N{MINUS SIGN}")


def plot(outcome: Reportable) -> Figure:
    """A Matplotlib figure of a result, a comparison, a frontier or a backtest."""
    with styled():
        if isinstance(outcome, Result):
            return _result(outcome)
        if isinstance(outcome, Frontier):
            return _frontier(outcome)
        if isinstance(outcome, Backtest):
            return _backtest(outcome)
        if isinstance(outcome, pd.DataFrame) and "curves" in outcome.attrs:
            return profiles_figure(outcome) if has_several(outcome) else _comparison(outcome)
    raise InputError(
        "Only the result of solve, tilt, compare, frontier or backtest can be plotted."
    )


def _result(result: Result) -> Figure:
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


def _asset_labels(assets: pd.Index) -> list[str]:
    names = map(str, assets)
    return [
        for_plot(n if len(n) <= _LONGEST_LABEL else n[: _LONGEST_LABEL - 1] + "…") for n in names
    ]


def _shares_by_asset(axes: Any, assets: pd.Index) -> None:
    """The axes of horizontal bars."""
    axes.set_yticks(range(len(assets)), _asset_labels(assets))
    axes.set_ylim(max(len(assets), 4) - 0.4, -0.6)
    axes.grid(axis="y", visible=False)
    axes.xaxis.set_major_formatter(_percent)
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
    axes.xaxis.set_major_formatter(_percent)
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
        history.index, values.clip(lower=_FLOOR), marker="o" if len(history) < 60 else "", ms=4
    )
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.set(title="Convergence", xlabel="iteration", ylabel=label)


def _comparison(table: pd.DataFrame) -> Figure:
    figure = Plot(12, max(4.6, 0.3 * len(table)))
    curves, times = figure.subplots(1, 2, width_ratios=[3, 2])
    best, labels = table["objective"].min(), []
    for place, (i, row) in enumerate(table.iterrows()):
        labels.append(for_plot(f"{row['method']}, {row['solver']}"))
        colour = COLOURS[place % len(COLOURS)]
        if i in table.attrs["curves"]:
            seconds, values = np.array(table.attrs["curves"][i]).T
            distances = np.maximum(np.abs(values - best) / (abs(best) or 1.0), _FLOOR)
            curves.loglog(seconds, distances, color=colour, marker="o", markevery=[-1], ms=5)
            times.barh(place, row["setup_seconds"] + row["solve_seconds"], 0.65, color=colour)
        note = [] if row["status"] == "converged" else [row["status"].replace("_", " ")]
        steps = [] if pd.isna(row["iterations"]) else [f"{row['iterations']:,} iter."]
        times.text(
            1.01,
            place,
            ", ".join(steps + note),
            transform=times.get_yaxis_transform(),
            va="center",
            size=8.5,
        )
    curves.set(
        title="Convergence",
        xlabel="seconds of solving",
        ylabel="relative distance from the best objective",
    )
    times.set(title="Set-up and solve time", xlabel="seconds", ylim=(len(table) - 0.4, -0.6))
    times.set_yticks(range(len(table)), labels)
    times.grid(axis="y", visible=False)
    if table.attrs["curves"]:
        times.set_xscale("log")
        times.set_xlim(left=(table["setup_seconds"] + table["solve_seconds"]).min() / 3)
    return figure


def _frontier(frontier: Frontier) -> Figure:
    """The four views of Figure 7 in arXiv:1906.01509."""
    per_year, figure = frontier.periods_per_year, Plot(11.5, 9.5)
    table = annualized(frontier.table.dropna(subset="mean"), per_year)
    marks = annualized(frontier.marks, per_year)
    for place, (title, names) in enumerate(_VIEWS.items(), start=1):
        solid = len(names) == 3
        axes: Any = figure.add_subplot(2, 2, place, projection="3d" if solid else None)
        sides = [getattr(axes, f"{xyz}axis") for xyz in "xyz"[: len(names)]]
        units = [_label_axis(side, table[name]) for side, name in zip(sides, names, strict=True)]
        for k, (investor, rows) in enumerate(table.groupby("preference", sort=False)):
            points, colour = rows[list(names)].to_numpy() / units, COLOURS[k % len(COLOURS)]
            axes.plot(*points.T, ":", color=colour, linewidth=1)
            # Investors' frontiers often coincide, so the markers are hollow and differ.
            axes.plot(
                *np.where(rows[["dominated"]], np.nan, points).T,
                color=colour,
                marker="o^sx"[k % 4],
                markersize=4.5,
                markerfacecolor="none",
                linewidth=1,
                label=for_plot(investor),
            )
            if solid:  # a shadow on the floor, to give depth
                axes.plot(*points.T[:2], table["mean"].min(), color=colour, alpha=0.18)
        _draw_marks(axes, marks.reindex(columns=names) / units)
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


def _draw_marks(axes: Any, marks: pd.DataFrame) -> None:
    """An investor's choice has the colour of that investor's curve."""
    looks = {"current": ("D", "black", 7), "equal weights": ("P", GREY, 9)}
    colours = cycle(COLOURS)
    for name, point in marks.iterrows():
        marker, colour, size = looks.get(name) or ("*", next(colours), 16)
        style = {"color": colour, "markersize": size, "markeredgecolor": "white", "zorder": 5}
        axes.plot(*point.to_numpy()[:, None], marker, label=for_plot(name), **style)


def _label_axis(axis: Any, values: pd.Series) -> float:
    """Returns the unit in which to plot."""
    axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    if values.name in ("mean", "volatility"):
        axis.set_major_formatter(_percent)
        axis.set_label_text(values.name)
        return 1.0
    largest = values.abs().max()
    power = int(np.floor(np.log10(largest))) if largest > 0 else 0
    axis.set_label_text(rf"{values.name.replace('_', ' ')} ($\times 10^{{{power}}}$)")
    return 10.0**power


def _backtest(backtest: Backtest) -> Figure:
    figure, returns = Plot(10, 8.5), backtest.returns
    wealth, losses, held = figure.subplots(3, 1, sharex=True, height_ratios=[2, 1, 1.7])
    index = (
        returns.index.to_timestamp() if isinstance(returns.index, pd.PeriodIndex) else returns.index
    )
    if not (isinstance(index, pd.DatetimeIndex) or pd.api.types.is_numeric_dtype(index)):
        index = pd.RangeIndex(1, len(index) + 1)
    for strategy, colour in zip(returns, (*COLOURS[:2], GREY, "black"), strict=False):
        style = {"color": colour, "linewidth": 1.5, "zorder": 3 if colour == COLOURS[0] else 2}
        wealth.plot(index, (1 + returns[strategy]).cumprod(), label=strategy, **style)
        losses.plot(index, -drawdowns(returns[strategy].to_numpy()), **style | {"linewidth": 1})
    if (1 + returns).cumprod().max(axis=None) > 10:
        wealth.set_yscale("log")
        wealth.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        wealth.yaxis.set_minor_formatter(NullFormatter())
    wealth.set_title("Growth of 1, out of sample and after costs")
    wealth.legend()
    losses.set_title("Drawdown")
    losses.yaxis.set_major_formatter(_percent)
    if len(returns):
        _draw_weights(held, backtest, index)
    held.set_xlabel("" if isinstance(index, pd.DatetimeIndex) else "period")
    return figure


def _draw_weights(axes: Any, backtest: Backtest, index: pd.Index) -> None:
    """The largest holdings by name and the rest as one, with short positions below zero."""
    weights = backtest.weights.loc[MVSK]
    starts = np.flatnonzero(backtest.returns.index.isin(weights.index))
    if len(starts) != len(weights):  # the periods' labels repeat
        starts = np.linspace(0, len(index), len(weights), endpoint=False, dtype=int)
    sizes = weights.abs().mean().sort_values(ascending=False, kind="stable")
    named, rest = np.split(sizes.index[sizes > 0].to_numpy(), [len(COLOURS)])
    labels = [*_asset_labels(pd.Index(named)), f"{len(rest):,} more"]
    colours, times = [*COLOURS[: len(named)], "#d5d9de"], index[[*starts, len(index) - 1]]
    for side in (weights.clip(lower=0), weights.clip(upper=0)):
        layers = [side[asset] for asset in named] + [side[rest].sum(axis=1)] * bool(len(rest))
        if side.to_numpy().any():
            steps = [np.append(layer, layer.iloc[-1]) for layer in layers]
            axes.stackplot(times, steps, labels=labels, colors=colours, step="post", linewidth=0)
            labels = []
    axes.yaxis.set_major_formatter(_percent)
    axes.set_title(f"Weights of {MVSK} after each rebalance")
    if len(named):
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1.04), fontsize=8, reverse=True)
