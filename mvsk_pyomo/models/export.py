"""Writes the algebraic model for other systems."""

import os
from contextlib import ExitStack
from pathlib import Path

import pyomo.environ as pyo
from pyomo.common.errors import PyomoException
from pyomo.repn.plugins.nl_writer import NLWriter

from mvsk_pyomo.errors import InputError
from mvsk_pyomo.models.gams import write_gams
from mvsk_pyomo.models.portfolio import build_model
from mvsk_pyomo.output.files import atomic_path
from mvsk_pyomo.output.formats import suffix_among
from mvsk_pyomo.problem import Problem
from mvsk_solvers.compiler.model import require_algebraic
from mvsk_solvers.errors import ModelError

_NL_ONLY = (pyo.SOSConstraint,)
# So that each weight is in the file, under its own name and in its own unit.
_AS_WRITTEN = {"symbolic_solver_labels": True, "linear_presolve": False, "scale_model": False}


def export_model(problem: Problem, path: str | os.PathLike[str]) -> None:
    """Write the algebraic model for GAMS (.gms, with a key to the assets at its top), or for AMPL
    solvers (.nl, with its names in .col and .row files beside it)."""
    path = Path(path)
    suffix = suffix_among(path, (".nl", ".gms"))
    model, gams = build_model(problem), suffix == ".gms"
    try:
        require_algebraic(model, f"A {suffix} file", also=() if gams else _NL_ONLY)
    except ModelError as error:
        raise InputError(str(error)) from error
    with ExitStack() as stack:
        places = [stack.enter_context(atomic_path(name)) for name in export_paths(path)]
        streams = [stack.enter_context(p.open("w", encoding="utf-8", newline="")) for p in places]
        try:
            if gams:
                write_gams(model, *streams)
            else:
                NLWriter().write(model, *streams, **_AS_WRITTEN)
        except (RuntimeError, ValueError, PyomoException) as error:
            remedy = "Export the model as .nl instead." if gams else "Mend that custom constraint."
            raise InputError(f"{str(error).rstrip('.')}. {remedy}") from error


def export_paths(path: Path) -> list[Path]:
    """Every file that `export_model` writes."""
    names = (".row", ".col") if path.suffix.lower() == ".nl" else ()
    return [path, *map(path.with_suffix, names)]
