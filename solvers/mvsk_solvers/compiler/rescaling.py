"""Brings a model's auxiliary variables to the size of its main ones.

Every tolerance assumes that variables are near 1. Beside weights, an amount of money of 1e9 has
coefficients that a linear program drops, and reduced costs that pass for zero.
"""

import numpy as np
import pyomo.core as pyo
from pyomo.common.modeling import unique_component_name
from pyomo.core.expr.visitor import replace_expressions

from mvsk_solvers.arrays import Array
from mvsk_solvers.compiler.model import CompiledModel
from mvsk_solvers.program.nlp import NLP
from mvsk_solvers.pyomo_types import Model, Variable

_NEAR_ENOUGH = 1e3


def compile_rescaled(model: Model, main: list[Variable]) -> CompiledModel:
    """Compile the model, after putting unit * v' in place of each variable v of another size.

    That changes the model: such a v no longer takes part in it. `main` are numbered first.
    Integer variables keep their units, and are relaxed.
    """
    compiled = CompiledModel(model, main, relax=True)
    if len(compiled.variables) == len(main):
        return compiled
    nlp, units = compiled.nlp, _units(compiled.nlp, len(main))
    units[compiled.integer] = 1.0
    far = np.flatnonzero(np.abs(np.log(units)) > np.log(_NEAR_ENOUGH)).tolist()
    if not far:
        return compiled
    lower, upper, start = (v / units for v in (nlp.lower, nlp.upper, compiled.start()))
    scaled = pyo.Var(
        far, bounds=lambda _, j: (lower[j], upper[j]), initialize=lambda _, j: start[j]
    )
    model.add_component(unique_component_name(model, "rescaled"), scaled)
    swaps = {id(compiled.variables[j]): float(units[j]) * scaled[j] for j in far}
    pattern = nlp.constraints.pattern
    rows = [compiled.constraints[i] for i in np.unique(pattern.rows[np.isin(pattern.cols, far)])]
    for part in [*rows, *model.component_data_objects(pyo.Objective, active=True)]:
        part.set_value(replace_expressions(part.expr, swaps))
    rescaled = CompiledModel(model, main, relax=True)
    rescaled.stand_ins = {id(scaled[j]): (compiled.variables[j], float(units[j])) for j in far}
    return rescaled


def _units(nlp: NLP, count: int) -> Array:
    """A unit for each variable: how far it must move to offset the others in its linear rows.

    The first `count` variables have the unit 1. Each pass gives a unit to those that share a row
    with a variable that has one.
    """
    rows, cols = nlp.constraints.pattern.rows, nlp.constraints.pattern.cols
    slopes = np.abs(nlp.constraints.jacobian(np.zeros(len(nlp.lower))))
    used = nlp.constraints.linear[rows] & (slopes > 0)
    rows, cols, slopes = rows[used], cols[used], slopes[used]
    units = (np.arange(len(nlp.lower)) < count).astype(float)
    while True:
        sizes, found = np.zeros(nlp.constraints.size), np.zeros(len(units))
        np.maximum.at(sizes, rows, slopes * units[cols])
        np.maximum.at(found, cols, sizes[rows] / slopes)
        if not found[units == 0].any():
            return np.where(units > 0, units, 1.0)
        units = np.where(units > 0, units, found)
