"""Reads back the variables that the user's own constraints and goal added to the model."""

import numpy as np
import pandas as pd

from mvsk_pyomo.models.program import Program
from mvsk_solvers.arrays import Array
from mvsk_solvers.pyomo_types import Variable


def own_variables(program: Program, x: Array) -> dict[str, float | pd.Series]:
    """By name, their values at the point x: a number, or a Series if the variable is indexed."""

    def value(variable: Variable) -> float:
        if found := program.auxiliaries.get(variable.name):
            return float(x[found[0]] * found[1])
        # Nothing uses it, so the solver never saw it.
        return float(variable.value) if variable.fixed and variable.value is not None else np.nan

    values: dict[str, float | pd.Series] = {}
    for variable in program.builder.own_variables:
        if variable.is_indexed():
            by_index = {index: value(part) for index, part in variable.items()}
            values[variable.name] = pd.Series(by_index, name=variable.name, dtype=float)
        else:
            values[variable.name] = value(variable)
    return values
