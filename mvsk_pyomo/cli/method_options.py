"""The options that say how to solve."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from mvsk_pyomo.methods.dc.options import DCAOptions


def typer_option(text: str, metavar: str = "", *names: str, panel: str = "The method") -> Any:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel=panel)


METHODS = (
    "auto, the fastest; direct, the solver alone on the whole model; the paper's dca and udca, and "
    "their boosted forms bdca and ubdca; sdca and sbdca"
)
SOLVERS = "ipopt, slsqp, trust-constr, filtersqp or pyomo:NAME"

Method = Annotated[str, typer_option(f"{METHODS}.", "M")]
Solver = Annotated[str, typer_option(f"{SOLVERS}.", "S")]
Formulation = Annotated[
    str | None,
    typer_option("For dca and bdca: lifted (the default up to 20 assets) or compact.", "F"),
]
TimeLimit = Annotated[float | None, typer_option("Stop each solve after this long.", "SECONDS")]
Start = Annotated[
    Path | None, typer_option("Weights to start from: a CSV or a saved result.", "FILE")
]

_PAPER = "Variants from the paper"


@dataclass(frozen=True)
class PaperOptions:
    stopping: Annotated[
        str, typer_option("kkt, or paper: stop on a small change in f or x.", "RULE", panel=_PAPER)
    ] = "kkt"
    projection: Annotated[
        str, typer_option("For udca and ubdca: direct or bpppa.", "P", panel=_PAPER)
    ] = "direct"
    finite_difference: Annotated[
        float | None, typer_option("Linearize H by central differences.", "STEP", panel=_PAPER)
    ] = None
    partial: Annotated[
        bool, typer_option("End each subproblem once it descends.", "", "--partial", panel=_PAPER)
    ] = False
    line_search: Annotated[
        str, typer_option("For the boost: the paper's armijo, or exact.", "RULE", panel=_PAPER)
    ] = "armijo"

    def build(self) -> "DCAOptions":
        from mvsk_pyomo.methods.dc.options import DCAOptions

        return DCAOptions(**vars(self))


@dataclass(frozen=True)
class ParallelOptions:
    jobs: Annotated[int, typer_option("Worker processes; -1 is one for each core.", "N")] = 1
    scheduler: Annotated[str | None, typer_option("Run on this Dask cluster.", "ADDRESS")] = None
