"""A goal that the user writes in Pyomo."""

from collections.abc import Callable
from dataclasses import dataclass

import pyomo.core as pyo
from pyomo.core.expr.visitor import identify_variables, replace_expressions

from mvsk_pyomo.data.phrases import warn
from mvsk_pyomo.errors import InputError
from mvsk_pyomo.estimates.base import Estimate
from mvsk_pyomo.goals.base import Goal
from mvsk_pyomo.models.builder import ModelBuilder
from mvsk_solvers.arrays import Array
from mvsk_solvers.pyomo_types import Expression, Model

_HOW = (
    "Return one expression to minimize, such as m.variance - m.mean. A weight is m.x[asset], and "
    "sqrt, exp and log come from pyomo.environ."
)


@dataclass(frozen=True, eq=False)
class CustomGoal(Goal):
    """The user's `rule` takes the model and returns the objective. Its `m.mean` is net of costs."""

    rule: Callable[[Model], Expression]

    start_count = 24
    users_own = True
    uses_mean = False  # not as far as is known

    @property
    def name(self) -> str:
        name = getattr(self.rule, "__name__", "<lambda>")
        return "custom" if name == "<lambda>" else name

    def write(self, builder: ModelBuilder) -> Expression:
        model = builder.expose_moments()
        parts = dict(model.component_map().items())
        rows = {id(row) for row in model.component_data_objects(pyo.Constraint)}
        weights = [(x.fixed, x.bounds) for x in builder.x]
        try:
            expression = self.rule(model)
        except InputError:
            raise
        except Exception as error:
            raise InputError(
                f"The goal raised {type(error).__name__}: {str(error).rstrip('.')}. {_HOW}"
            ) from error
        objective = isinstance(expression, pyo.Objective)
        numeric = getattr(expression, "is_numeric_type", bool)() and not objective
        if not numeric or expression.is_indexed() or not expression.is_potentially_variable():
            raise InputError(
                f"The goal is {str(expression)[:60]}, which is no expression in the weights. {_HOW}"
            )
        replaced = any(model.component(name) is not part for name, part in parts.items())
        if replaced or weights != [(x.fixed, x.bounds) for x in builder.x]:
            raise InputError(
                "The goal replaces a part of the model, or moves a weight's bounds. Give its own "
                "parts new names, and put limits among the constraints."
            )
        for row in list(model.component_data_objects(pyo.Constraint, active=True)):
            if id(row) not in rows:
                builder.list_row(row.name, row, "the goal's own constraints")
                builder.own_goal_rows += 1
        return self._after_costs(expression, builder) if builder.trades else expression

    def _after_costs(self, expression: Expression, builder: ModelBuilder) -> Expression:
        """The expression, with the transaction costs subtracted wherever it uses `m.mean`."""
        mean, probe = builder.model.mean, pyo.Var()
        probe.construct()
        marked = replace_expressions(expression, {id(mean): probe})
        if not any(v is probe for v in identify_variables(marked)):
            warn(
                "TransactionCosts come out of m.mean, which the goal does not use. Cap Turnover "
                "instead."
            )
            return expression
        return replace_expressions(expression, {id(mean): mean.expr - builder.costs()})

    def score(self, estimate: Estimate, x: Array, cost: float) -> None:
        return None
