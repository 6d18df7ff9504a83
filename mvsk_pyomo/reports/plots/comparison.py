"""The plots of a comparison: of its runs on one problem, or its profiles over several."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, PercentFormatter

from mvsk_pyomo.output.charts import plain_log_ticks
from mvsk_pyomo.output.figures import COLOURS, Plot
from mvsk_pyomo.output.text import for_plot
from mvsk_pyomo.reports.plots.figures import FLOOR
from mvsk_pyomo.studies.standings import entrant_name, method_names, performance_profile

_PANELS = {
    "seconds": ("Performance profile, in time", "multiple of the least time, set-up included"),
    "iterations": ("In iterations", "multiple of the fewest iterations"),
}
_DASHES = ("-", "--", "-.", ":")  # to tell apart curves that coincide, as they often do


def comparison_figure(table: pd.DataFrame) -> Figure:
    """A comparison on one problem: each run's convergence, and its time."""
    table = table.assign(method=method_names(table))
    figure = Plot(12, max(4.6, 0.3 * len(table)))
    recorded = table.attrs.get("curves", {})
    seconds = table["setup_seconds"] + table["solve_seconds"]
    # Joined comparisons have lost their curves, and so have only the panel of times.
    ratios = [3, 2] if "curves" in table.attrs else [1]
    panels = figure.subplots(1, len(ratios), width_ratios=ratios, squeeze=False)[0]
    curves, times = panels[0], panels[-1]
    labels = []
    for place, (i, row) in enumerate(table.iterrows()):
        labels.append(for_plot(entrant_name(row["method"], row["solver"])))
        colour = COLOURS[place % len(COLOURS)]
        if i in recorded:
            _draw_curve(curves, table, i, colour)
        if pd.notna(row["solve_seconds"]):
            times.barh(place, row["setup_seconds"] + row["solve_seconds"], 0.65, color=colour)
        note = [] if row["status"] == "converged" else [row["status"].replace("_", " ")]
        steps = [] if pd.isna(row["iterations"]) else [f"{row['iterations']:,.0f} iter."]
        margin = times.get_yaxis_transform()  # x as a share of the width, and y as a place
        times.text(1.01, place, ", ".join(steps + note), transform=margin, va="center", size=8.5)
    times.set(title="Set-up and solve time", xlabel="seconds", ylim=(len(table) - 0.4, -0.6))
    times.set_yticks(range(len(table)), labels)
    times.grid(axis="y", visible=False)
    if seconds.notna().any():
        times.set_xscale("log")
        times.set_xlim(left=seconds.min() / 3)
        _tick_seconds(times)
    return figure


def _draw_curve(axes: Axes, table: pd.DataFrame, row: Hashable, colour: str) -> None:
    best, (seconds, values) = table["objective"].min(), np.array(table.attrs["curves"][row]).T
    distances = np.maximum(np.abs(values - best) / (abs(best) or 1.0), FLOOR)
    axes.loglog(seconds, distances, color=colour, marker="o", markevery=[-1], ms=5)
    axes.set(title="Convergence", xlabel="seconds of solving")
    axes.set_ylabel("relative distance from the best objective")
    _tick_seconds(axes)


def _tick_seconds(axes: Axes) -> None:
    """Over a decade or two, Matplotlib's own labels on a log axis run into each other."""
    low, high = axes.get_xlim()
    plain_log_ticks(axes.xaxis, dense=high < 100 * low)


def several_figure(table: pd.DataFrame) -> Figure:
    """Performance profiles, in which the higher curve is the better.

    A third panel has time against assets if the problems differ in size, or convergence if there
    is only one.
    """
    names = pd.Series(map(entrant_name, method_names(table), table["solver"]), table.index)
    entrants, sized = list(names.unique()), table.get("assets", pd.Series()).nunique() > 1
    third = sized or bool(table.attrs.get("curves"))
    figure = Plot(15 if third else 12, 4.6)
    panels = figure.subplots(1, 2 + third)
    panels[1].sharey(panels[0])
    for axes, (by, (title, label)) in zip(panels, _PANELS.items(), strict=False):
        _draw_profile(axes, performance_profile(table, by), entrants)
        axes.set(title=title, xlabel=label)
    panels[0].set_ylabel("cases with the best answer, at no more cost")
    if sized:
        draw_scale(panels[2], table, names)
    elif third:
        for row in table.index.intersection(list(table.attrs["curves"])):
            _draw_curve(panels[2], table, row, _style(entrants.index(names[row]))[0])
    if panels[0].lines:
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center")
    return figure


def draw_scale(axes: Axes, table: pd.DataFrame, names: pd.Series) -> None:
    """The median time of each of `names` at each size. A cross marks runs that did not converge."""
    runs = table.assign(seconds=table["setup_seconds"] + table["solve_seconds"])
    for k, (name, own) in enumerate(runs.groupby(names, sort=False)):
        (colour, dashes), converged = _style(k), own["status"] == "converged"
        medians = own[converged].groupby("assets")["seconds"].median()
        axes.plot(medians, c=colour, ls=dashes, marker="o", ms=4, label=for_plot(name))
        axes.plot(own["assets"][~converged], own["seconds"][~converged], "x", c=colour)
    axes.set(title="Time against size", xlabel="assets", xscale="log")
    short = (runs["seconds"].notna() & (runs["status"] != "converged")).any()
    axes.set_ylabel("seconds, set-up included" + " (x: did not converge)" * bool(short))
    if runs["seconds"].notna().any():
        axes.set_yscale("log")
    axes.set_xticks(sizes := np.unique(table["assets"].dropna()), [f"{n:,.0f}" for n in sizes])
    axes.xaxis.set_minor_formatter(NullFormatter())


def _style(place: int) -> tuple[str, str]:
    return COLOURS[place % len(COLOURS)], _DASHES[place % len(_DASHES)]


def _draw_profile(axes: Axes, profile: pd.DataFrame, entrants: list[str]) -> None:
    """An entrant's place in `entrants` picks its colour and dashes, the same in every panel."""
    end = max(profile.index[-1] ** 1.08, 2.0)  # so that the last rise shows
    ratios = np.append(profile.index, end)
    for name in profile.columns:
        heights = np.append(profile[name], profile[name].iloc[-1])
        colour, dashes = _style(entrants.index(name))
        axes.step(ratios, heights, where="post", lw=1.7, label=for_plot(name), c=colour, ls=dashes)
    axes.set(xscale="log", xlim=(1, end), ylim=(-0.02, 1.02))
    plain_log_ticks(axes.xaxis, dense=end < 1000)
    axes.yaxis.set_major_formatter(PercentFormatter(1.0))
