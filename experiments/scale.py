"""The paper's method on a whole market: what is due to the working set, and what to DCA."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import mvsk_pyomo as mvsk
from experiments.common import publish, timed
from mvsk_pyomo.output.figures import Plot, render, styled
from mvsk_pyomo.reports.plots.comparison import draw_scale

SIZES = (20, 40, 100, 300, 1000)
SECONDS = 60.0
FORMS = {
    "IPOPT": ("direct", None),
    "compact BDCA": ("bdca", "compact"),
    "lifted BDCA": ("bdca", "lifted"),
}


def runs(market: pd.DataFrame) -> pd.DataFrame:
    """Each form, whole and on a working set, on ever more of the assets, in a seeded order."""
    order = np.random.default_rng(0).permutation(market.shape[1])
    sizes = [*(n for n in SIZES if n < 0.8 * len(order)), len(order)]
    problems = {n: mvsk.Problem(market.iloc[:, np.sort(order[:n])]) for n in sizes}
    tables = []
    for name, (method, formulation) in FORMS.items():
        table = mvsk.compare(
            problems,
            [method],
            ["ipopt"],
            formulation=formulation,
            time_limit=SECONDS,
            working_set=[False, True],
            progress=True,
        )
        table.attrs.clear()
        tables.append(table.assign(name=name + np.where(table["working_set"], ", working set", "")))
    table = pd.concat(tables, ignore_index=True)
    best = table.groupby("assets")["objective"].transform("min")
    return table.assign(distance_from_best=(table["objective"] - best) / best.abs())


def publish_scale(folder: Path, market: pd.DataFrame) -> None:
    table = runs(market)
    seconds = (table["setup_seconds"] + table["solve_seconds"]).map("{:.3g}".format)
    cells = seconds.where(table["status"] == "converged", table["status"].str.replace("_", " "))
    wide = table.assign(cell=cells).pivot(index="assets", columns="name", values="cell")
    converged = table[table["status"] == "converged"]
    wide = wide[table["name"].unique()].assign(
        **{"worst distance": converged.groupby("assets")["distance_from_best"].max()}
    )
    publish(folder, "scale", wide.reset_index())
    with styled():
        figure = Plot(9, 4.6)
        draw_scale(axes := figure.subplots(), table, table["name"])
        figure.legend(*axes.get_legend_handles_labels(), loc="outside right center")
    (folder / "scale.png").write_bytes(render(figure, "png"))


def against_ipopt(market: pd.DataFrame) -> pd.DataFrame:
    """Each form on a working set, beside IPOPT on the whole market. Times include the models."""
    problem, rows = mvsk.Problem(market), []
    whole, slow = timed(partial(mvsk.solve, problem, "direct"))
    for name, (method, formulation) in FORMS.items():
        run = partial(mvsk.solve, problem, method, formulation=formulation, working_set=True)
        found, seconds = timed(run, 10.0, 3)
        rows.append(
            {"on a working set": name, "assets": market.shape[1], "status": str(found.status)}
            | {"seconds": round(seconds, 2), "whole IPOPT, s": round(slow, 1)}
            | {"times as fast": round(slow / seconds, 1)}
            | {"objective, relative": f"{found.objective / whole.objective - 1:.0e}"}
        )
    return pd.DataFrame(rows)
