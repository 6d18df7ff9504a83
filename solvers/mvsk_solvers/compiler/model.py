"""Reads a whole Pyomo model, once."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.errors import PyomoException

from mvsk_solvers.arrays import Array
from mvsk_solvers.compiler.expressions import FunctionBuilder, Symbols
from mvsk_solvers.errors import ModelError
from mvsk_solvers.program.nlp import NLP

_UNDERSTOOD = {
    pyo.Block,
    pyo.Var,
    pyo.Param,
    pyo.Set,
    pyo.RangeSet,
    pyo.SetOf,
    pyo.Suffix,
    pyo.Expression,
    pyo.ExternalFunction,
    pyo.Objective,
    pyo.Constraint,
    pyo.BuildAction,
    pyo.BuildCheck,
}


class CompiledModel:
    """A Pyomo model as an `NLP`. A maximized objective is negated.

    Args:
        model: with one active objective, continuous variables and smooth expressions.
        first: variables to number 0, 1, ...; the others follow as they are met.
    """

    def __init__(self, model: Any, first: Iterable[Any] = ()) -> None:
        objective = _sole_objective(model)
        self._symbols = symbols = Symbols()
        for variable in first:
            symbols.column(variable)
        self.constraints = list(model.component_data_objects(pyo.Constraint, active=True))
        rows, goal = FunctionBuilder(symbols), FunctionBuilder(symbols)
        lower, upper = [], []
        for constraint in self.constraints:
            low, high = _add(rows, constraint)
            lower.append(-np.inf if low is None else low)
            upper.append(np.inf if high is None else high)
        _add(goal, objective)
        self.variables = symbols.variables
        self.kinked = symbols.kinked
        """True if the model uses abs, which has no derivative at zero."""
        self.nlp = NLP(
            goal.build(),
            rows.build(),
            *self._bounds(),
            symbols.numbers(lower),
            symbols.numbers(upper),
            source=(model, self.variables),
        )

    def _bounds(self) -> tuple[Array, Array]:
        limits: list[float | None] = []
        for variable in self.variables:
            if not (variable.fixed or variable.is_continuous()):
                raise ModelError(
                    f"Variable {variable.name} is integer, and these solvers take continuous "
                    "variables only. Relax it, fix it, or give the model to a MINLP solver."
                )
            limits += (variable.value,) * 2 if variable.fixed else variable.bounds
        lower, upper = np.array(limits, float).reshape(-1, 2).T
        return np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)

    def refresh(self) -> None:
        """Read the mutable parameters again, in place. The bounds on variables stay."""
        self._symbols.refresh()

    def start(self) -> Array:
        """The variables' current values, zero where there is none, moved inside their bounds."""
        values = np.array([variable.value or 0.0 for variable in self.variables], float)
        return np.clip(values, self.nlp.lower, self.nlp.upper)

    def load(self, x: Array) -> None:
        """Write a point into the model's variables."""
        for variable, number in zip(self.variables, x.tolist(), strict=True):
            variable.set_value(number, skip_validation=True)


def _sole_objective(model: Any) -> Any:
    suspect = model.collect_ctypes() - _UNDERSTOOD  # far quicker than asking what is active
    if foreign := suspect and model.collect_ctypes(active=True) & suspect:
        names = ", ".join(sorted(kind.__name__ for kind in foreign))
        raise ModelError(f"An NLP solver cannot honour {names}. Write plain Constraints instead.")
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        raise ModelError(f"The model has {len(objectives)} active objectives. Keep exactly one.")
    return objectives[0]


def _add(builder: FunctionBuilder, part: Any) -> tuple[Any, Any]:
    """Add a constraint, or an objective to be minimized. Returns its limits."""
    try:
        if part.ctype is pyo.Objective:
            low, body, high = None, part.expr if part.is_minimizing() else -part.expr, None
        else:
            low, body, high = part.to_bounded_expression()
        builder.add_row(body)
    except ModelError as error:
        raise ModelError(f"In {part.name}: {error}.") from None
    except (ValueError, ArithmeticError, PyomoException) as error:
        raise ModelError(f"Pyomo cannot read {part.name}: {error}") from error
    return low, high
