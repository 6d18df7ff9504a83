"""The options that say how to solve."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated

import mvsk_pyomo as mvsk
from mvsk_pyomo.cli.groups import options_under

method_option = options_under("The method")
_paper_option = options_under("Variants from the paper")

METHODS = (
    "auto, the fastest; direct, the solver alone on the whole model; the paper's dca and udca, and "
    "their boosted forms bdca and ubdca; sdca and sbdca"
)
SOLVERS = "ipopt, slsqp, trust-constr, filtersqp or pyomo:NAME"

Method = Annotated[str, method_option(f"{METHODS}.", "M")]
Solver = Annotated[str, method_option(f"{SOLVERS}.", "S")]
Formulation = Annotated[
    str | None,
    method_option("For dca and bdca: lifted (the default up to 20 assets) or compact.", "F"),
]
TimeLimit = Annotated[float | None, method_option("Stop each solve after this long.", "SECONDS")]
Start = Annotated[
    Path | None, method_option("Weights to start from: a CSV or a saved result.", "FILE")
]


@dataclass(frozen=True)
class PaperOptions:
    stopping: Annotated[
        str, _paper_option("kkt, or paper: stop on a small change in f or x.", "RULE")
    ] = "kkt"
    projection: Annotated[str, _paper_option("For udca and ubdca: direct or bpppa.", "P")] = (
        "direct"
    )
    finite_difference: Annotated[
        float | None, _paper_option("Linearize H by central differences.", "STEP")
    ] = None
    partial: Annotated[
        bool, _paper_option("End each subproblem once it descends.", "", "--partial")
    ] = False
    line_search: Annotated[
        str, _paper_option("For the boost: the paper's armijo, or exact.", "RULE")
    ] = "armijo"

    def build(self) -> "mvsk.DCAOptions":
        return mvsk.DCAOptions(**asdict(self))


@dataclass(frozen=True)
class ParallelOptions:
    jobs: Annotated[int, method_option("Worker processes; -1 is one for each core.", "N")] = 1
    scheduler: Annotated[str | None, method_option("Run on this Dask cluster.", "ADDRESS")] = None
