"""Figures 3 to 6 of arXiv:1906.01509."""

import math
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyomo.core as pyo

import mvsk_pyomo as mvsk
from experiments.common import timed
from mvsk_pyomo.methods.dc.method import DCMethod
from mvsk_pyomo.methods.options import SolveOptions
from mvsk_pyomo.models.program import Program
from mvsk_pyomo.output.figures import Plot, render, styled
from mvsk_solvers.clock import Clock


def _expanded(problem: mvsk.Problem) -> Any:
    """m3 and m4 written monomial by monomial, as the paper's modelling tools do."""
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(problem.returns.columns.tolist())
    model.objective = pyo.Objective(
        expr=sum(
            math.factorial(len(index))
            / math.prod(map(math.factorial, Counter(index).values()))
            * entry
            * math.prod(x[i] for i in index)
            for comoments in (mvsk.coskewness, mvsk.cokurtosis)
            for index, entry in comoments(problem.returns, independent=True).items()
        )
    )
    return model


def _subproblem(formulation: str, problem: mvsk.Problem) -> Any:
    options = SolveOptions("dca", formulation=formulation)
    method = DCMethod(Program(problem.instance), options)
    method.set_up(Clock())
    return method


def building_times(largest: int) -> pd.DataFrame:
    builders: dict[str, Callable[..., Any]] = {
        "monomial by monomial": _expanded,
        "lifted DC-SOS": partial(_subproblem, "lifted"),
        "compact DC-SOS": partial(_subproblem, "compact"),
        "build_model": mvsk.build_model,
    }
    rows = []
    for n in range(4, largest * 3 // 2 + 1, 2):
        problem = mvsk.Problem(np.random.default_rng(n).uniform(-0.1, 0.4, (30, n)))
        times = {name: timed(partial(build, problem), 0.3)[1] for name, build in builders.items()}
        rows.append({"n": n, **times})
    return pd.DataFrame(rows)


def _lines(axes: Any, table: pd.DataFrame, title: str, labels: tuple[str, str], log: bool) -> None:
    for k, (name, column) in enumerate(table.items()):
        axes.plot(
            column.index, column, marker="o^sxd+v*"[k % 8], ms=4.5, mfc="none", lw=1.2, label=name
        )
    axes.set(title=title, xlabel=labels[0], ylabel=labels[1], yscale="log" if log else "linear")
    axes.xaxis.get_major_locator().set_params(integer=True)


def _mean_times(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.pivot_table("solve_seconds", "n", "name", sort=False)


def _differences(rows: pd.DataFrame, base: str) -> pd.DataFrame:
    table = rows.pivot_table("objective", "case", "name", sort=False)
    return table.sub(table[base], axis=0).set_axis(table.index + 1)


def draw(folder: Path, building: pd.DataFrame, dc: pd.DataFrame, direct: pd.DataFrame) -> None:
    both = pd.concat([dc[dc["name"].isin(["BDCA", "UBDCA"])], direct])
    times, gaps, built = ("assets", "seconds"), ("model", "difference"), building.set_index("n")
    figures = {
        3: [
            (built, "Figure 3(a): time to build a model", times, False),
            (built, "(b): on a log scale", times, True),
        ],
        4: [
            (_mean_times(dc), "Figure 4(a): mean solve time", times, False),
            (_mean_times(dc), "(b): on a log scale", times, True),
        ],
        5: [(_differences(dc, "BDCA"), "Figure 5: objective less BDCA's", gaps, False)],
        6: [
            (_mean_times(both), "Figure 6(a): mean solve time", times, True),
            (_differences(both, "ipopt"), "(b): objective less IPOPT's", gaps, False),
        ],
    }
    for number, panels in figures.items():
        with styled():
            figure = Plot(4.6 * len(panels) + 2, 4)
            for axes, panel in zip(
                figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True
            ):
                _lines(axes, *panel)
            figure.legend(*axes.get_legend_handles_labels(), loc="outside right center")
        (folder / f"figure{number}.png").write_bytes(render(figure, "png"))
