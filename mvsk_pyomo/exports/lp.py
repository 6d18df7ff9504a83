"""Writes a model of degree 2 in CPLEX's LP format, with a key from its names to the assets."""

import io
from typing import TextIO

import pyomo.core as pyo
from pyomo.repn.plugins.lp_writer import LPWriter

from mvsk_pyomo.errors import InputError
from mvsk_pyomo.exports.labels import write_key
from mvsk_solvers.pyomo_types import Model

# The format's own words, which a custom variable might be named.
_RESERVED = """
    bin binaries binary bound bounds end free gen general generals inf infinity int integer integers
    max maximize maximum min minimize minimum semi semis sos st subject such
"""
_LEGAL = r"^(?![eE][\deE]|[eE]$|(?i:inf|nan))[a-zA-Z]"  # no name may read as a number


def require_quadratic(model: Model) -> None:
    for part in model.component_data_objects((pyo.Objective, pyo.Constraint), active=True):
        objective = part.ctype is pyo.Objective
        if (part.expr if objective else part.body).polynomial_degree() in (0, 1, 2):
            continue
        if objective or part.local_name == "epigraph":
            raise InputError(
                "An .lp file holds terms of degree 2 at most, and this objective has others. Only "
                "a convex preference of four moments, on the sample or weighted periods, has such "
                "a form, and the goals variance, cvar and tracking-error. Use another format (.nl, "
                ".gms), or write the lifted subproblem: `--subproblem lifted`, or in Python "
                "decomposition(problem, 'lifted').export(path)."
            )
        raise InputError(
            f"An .lp file holds terms of degree 2 at most, and the constraint {part.name} has "
            "others, as do limits on the third and fourth moments. Write the model as .nl."
        )


def write_lp(model: Model, stream: TextIO) -> None:
    label = write_key(model, stream, longest=200, legal=_LEGAL, reserved=_RESERVED, comment="\\")
    text = io.StringIO()
    LPWriter().write(model, text, labeler=label)
    stream.write(text.getvalue().replace(" ^ 2\n", " ^2\n"))  # SCIP reads only the latter
