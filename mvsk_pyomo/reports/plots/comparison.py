"""A comparison on one problem: each run's convergence, and its time."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mvsk_pyomo.output.text import for_plot
from mvsk_pyomo.reports.plots.figures import COLOURS, FLOOR, Plot
from mvsk_pyomo.studies.standings import entrant_name


def comparison_figure(table: pd.DataFrame) -> Figure:
    figure = Plot(12, max(4.6, 0.3 * len(table)))
    curves, times = figure.subplots(1, 2, width_ratios=[3, 2])
    best, labels = table["objective"].min(), []
    for place, (i, row) in enumerate(table.iterrows()):
        labels.append(for_plot(entrant_name(row["method"], row["solver"])))
        colour = COLOURS[place % len(COLOURS)]
        if i in table.attrs["curves"]:
            seconds, values = np.array(table.attrs["curves"][i]).T
            distances = np.maximum(np.abs(values - best) / (abs(best) or 1.0), FLOOR)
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
