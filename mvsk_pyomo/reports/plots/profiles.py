"""Performance profiles: the higher a method's curve, the better."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, PercentFormatter, StrMethodFormatter

from mvsk_pyomo.output.text import for_plot
from mvsk_pyomo.reports.plots.figures import COLOURS, Plot
from mvsk_pyomo.studies.standings import entrant_name, performance_profile

_PANELS = {
    "seconds": ("Performance profile, in time", "multiple of the least time, set-up included"),
    "iterations": ("In iterations", "multiple of the fewest iterations"),
}
_DASHES = ("-", "--", "-.", ":")  # curves often coincide


def profiles_figure(table: pd.DataFrame) -> Figure:
    figure = Plot(12, 4.6)
    names = dict.fromkeys(map(entrant_name, table["method"], table["solver"]))
    looks = {
        name: {"color": COLOURS[k % len(COLOURS)], "linestyle": _DASHES[k % len(_DASHES)]}
        for k, name in enumerate(names)
    }
    panels = figure.subplots(1, 2, sharey=True)
    for axes, (by, (title, label)) in zip(panels, _PANELS.items(), strict=True):
        _draw_profile(axes, performance_profile(table, by), looks)
        axes.set(title=title, xlabel=label)
    panels[0].set_ylabel("cases with the best answer, at no more cost")
    if panels[0].lines:
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center")
    return figure


def _draw_profile(axes: Any, profile: pd.DataFrame, looks: dict[str, dict[str, str]]) -> None:
    end = max(profile.index[-1] ** 1.08, 2.0)  # so that the last rise shows
    ratios = np.append(profile.index, end)
    for name, shares in profile.items():
        heights = np.append(shares, shares.iloc[-1])
        axes.step(ratios, heights, where="post", linewidth=1.7, label=for_plot(name), **looks[name])
    axes.set(xscale="log", xlim=(1, end), ylim=(-0.02, 1.02))
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if end < 1000 else (1,)))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.yaxis.set_major_formatter(PercentFormatter(1.0))
