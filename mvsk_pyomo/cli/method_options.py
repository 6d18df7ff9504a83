"""The options that say how to solve."""

from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any

import mvsk_pyomo as mvsk
from mvsk_pyomo.cli.groups import options_under

method_option = options_under("The method")
_paper_option = options_under("Variants from the paper")

METHODS = (
    "auto is the fastest; direct gives the whole model to the solver; dca and udca are the DC "
    "algorithms of arXiv:1906.01509, and bdca and ubdca their boosted forms; sdca and sbdca split "
    "the objective period by period"
)
SOLVERS = "ipopt, slsqp, trust-constr, filtersqp or pyomo:NAME"

Method = Annotated[str, method_option(f"{METHODS}.", "NAME")]
Solver = Annotated[str, method_option(f"{SOLVERS}.", "NAME")]
Formulation = Annotated[
    str | None,
    method_option("For dca and bdca: lifted (the default up to 20 assets) or compact.", "NAME"),
]
TimeLimit = Annotated[float | None, method_option("Stop each solve after this long.", "SECONDS")]
Start = Annotated[
    Path | None, method_option("Weights to start from: a CSV or a saved result.", "FILE")
]
WorkingSet = Annotated[
    bool | None,
    method_option(
        "Run the method on a few assets at a time, or on all at once. By default, auto does the "
        "first, and so does a method that cannot take them all."
    ),
]


@dataclass(frozen=True)
class SolverOptions:
    solver_option: Annotated[
        list[str] | None,
        method_option("Pass this to the solver, as in max_iter=50. Repeatable.", "KEY=VALUE"),
    ] = None
    log: Annotated[bool, method_option("Show the solver's own log, on stderr.", "", "--log")] = (
        False
    )

    def arguments(self) -> dict[str, Any]:
        """The keyword arguments that `solve` and every study take."""
        options: dict[str, bool | int | float | str] = {}
        for given in self.solver_option or []:
            key, equals, text = (part.strip() for part in given.partition("="))
            if not (key and equals):
                raise mvsk.InputError(
                    f"--solver-option takes KEY=VALUE, as in max_iter=50, not {given!r}."
                )
            if key in options:
                raise mvsk.InputError(f"--solver-option gives {key} twice. Keep one.")
            options[key] = _value(text)
        return {"solver_options": options or None, "log": self.log}


def _value(text: str) -> bool | int | float | str:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return {"true": True, "false": False}.get(text.lower(), text)


@dataclass(frozen=True)
class PaperOptions:
    stopping: Annotated[
        str,
        _paper_option(
            "Stop on a small KKT residual (kkt), or on a small step or gain (paper).", "RULE"
        ),
    ] = "kkt"
    projection: Annotated[
        str, _paper_option("How udca and ubdca project on the simplex: direct or bpppa.", "NAME")
    ] = "direct"
    finite_difference: Annotated[
        float | None,
        _paper_option("Take the gradient of H, in f = G - H, by central differences.", "STEP"),
    ] = None
    partial: Annotated[
        bool,
        _paper_option("End each subproblem once the objective has fallen enough.", "", "--partial"),
    ] = False
    line_search: Annotated[
        str,
        _paper_option("The boosted methods' line search: the paper's armijo, or exact.", "RULE"),
    ] = "armijo"

    def build(self) -> "mvsk.DCAOptions":
        return mvsk.DCAOptions(**asdict(self))


@dataclass(frozen=True)
class ParallelOptions:
    jobs: Annotated[int, method_option("Worker processes; -1 is one for each core.", "N")] = 1
    scheduler: Annotated[str | None, method_option("Run on this Dask cluster.", "ADDRESS")] = None
