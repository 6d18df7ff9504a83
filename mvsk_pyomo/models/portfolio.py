"""The whole nonconvex model, (MVSK) of arXiv:1906.01509."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.core as pyo

from mvsk_pyomo.constraints.base import Constraint
from mvsk_pyomo.constraints.custom import Custom
from mvsk_pyomo.errors import InputError
from mvsk_pyomo.models.box import Box
from mvsk_pyomo.models.builder import ModelBuilder
from mvsk_pyomo.problem import Problem, require_problem

_LARGEST_ALGEBRAIC = 10_000_000


def write_model(
    problem: Problem,
    constraints: Sequence[Constraint],
    algebraic: bool,
    narrowed: Box | None = None,
) -> ModelBuilder:
    if algebraic and (size := problem.estimate.moment(2).rows.size) > _LARGEST_ALGEBRAIC:
        raise InputError(
            f"An algebraic model has a term for each return, and {size:,} are past "
            f"the limit of {_LARGEST_ALGEBRAIC:,}. Use the method 'auto' with the solver 'ipopt'."
        )
    builder = ModelBuilder(problem.estimate, problem.box, algebraic)
    ones, budget = np.ones(len(builder.x)), problem.box.budget
    builder.limit("budget", builder.linear(ones), (budget, budget), np.sum)
    # Custom constraints go first. They see the user's own bounds, and may move those on which the
    # built-in constraints rely.
    for custom in (c for c in constraints if isinstance(c, Custom)):
        custom.add_to(builder)
    if narrowed is not None:
        builder.tighten(narrowed.lower, narrowed.upper)
    for constraint in (c for c in constraints if not isinstance(c, Custom)):
        constraint.add_to(builder)
    if builder.model.component("objective") is not None:
        raise InputError("A custom constraint set m.objective, which is ours. Choose another name.")
    builder.model.objective = pyo.Objective(expr=problem.goal.write(builder))
    return builder


def build_model(problem: Problem) -> Any:
    """The problem as a plain algebraic `ConcreteModel`, for any Pyomo solver or writer.

    The weights are `x[asset]`, and `objective` is in the units of `Result.objective`. That may be
    as small as 1e-4, so tighten your solver's tolerances or scale it. `MaxAssets` and `MinHolding`
    bring binary variables.
    """
    return write_model(require_problem(problem).prepared, problem.constraints, algebraic=True).model
