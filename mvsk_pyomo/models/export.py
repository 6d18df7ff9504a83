"""Writes the algebraic model for other systems."""

import os
from contextlib import ExitStack
from pathlib import Path

import pyomo.environ  # noqa: F401 (registers the writers)
from pyomo.repn.plugins.nl_writer import NLWriter

from mvsk_pyomo.errors import InputError
from mvsk_pyomo.models.portfolio import build_model
from mvsk_pyomo.output.files import atomic_path
from mvsk_pyomo.output.formats import suffix_among
from mvsk_pyomo.problem import Problem


def export_model(problem: Problem, path: str | os.PathLike[str]) -> None:
    """Write the algebraic model for GAMS (.gms), or for AMPL solvers (.nl, with its names in
    .col and .row files beside it)."""
    path = Path(path)
    gams = suffix_among(path, (".nl", ".gms")) == ".gms"
    model = build_model(problem)
    if gams:
        with atomic_path(path) as temporary:
            try:
                model.write(str(temporary), "gams", io_options={"symbolic_solver_labels": True})
            except RuntimeError as error:
                raise InputError(f"{error}. Export the model as .nl instead.") from error
        return
    with ExitStack() as stack:
        places = [stack.enter_context(atomic_path(name)) for name in export_paths(path)]
        streams = [stack.enter_context(p.open("w", encoding="utf-8", newline="")) for p in places]
        NLWriter().write(model, *streams, symbolic_solver_labels=True, linear_presolve=False)


def export_paths(path: Path) -> list[Path]:
    """Every file that `export_model` writes."""
    names = (".row", ".col") if path.suffix.lower() == ".nl" else ()
    return [path, *map(path.with_suffix, names)]
