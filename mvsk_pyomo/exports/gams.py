"""Writes a model for GAMS, with names that it accepts and a key from those to the assets."""

from typing import TextIO

from pyomo.repn.plugins.gams_writer import ProblemWriter_gams

from mvsk_pyomo.exports.labels import write_key
from mvsk_solvers.pyomo_types import Model

# GAMS's own words, the functions that Pyomo writes, and the names that its writer declares.
_RESERVED = """
    abort abs acronym acronyms alias all and arccos arcsin arctan assign binary break card ceil
    continue cos cosh diag display do else elseif endfor endif endloop endwhile eps eq eqv equation
    equations execute exp file files floor for free function functions ge gt if imp inf integer le
    log log10 logic loop lt max maximizing min minimizing model models na ne negative no nonnegative
    not option options or ord parameter parameters positive power procedure procedures prod put
    putclear putclose puthd putpage puttl repeat sameas sand scalar scalars semicont semiint set
    sets sin singleton sinh smax smin solve sor sos1 sos2 sqr sqrt sum system table tables tan tanh
    then undf until using variable variables while xor yes
    etsolve gams_model gams_objective modelstat numdvar numequ numnz numvar objest objval solvestat
"""
_LEGAL = r"^[a-zA-Z](?!.*_(?i:lo|hi)$)"  # the writer adds _lo and _hi to a constraint's name


def write_gams(model: Model, stream: TextIO) -> None:
    label = write_key(model, stream, longest=60, legal=_LEGAL, reserved=_RESERVED, comment="*")
    stream.write("\n")
    ProblemWriter_gams()(model, stream, lambda _: True, {"labeler": label})
