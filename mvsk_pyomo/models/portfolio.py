"""The whole nonconvex model, (MVSK) of arXiv:1906.01509."""

from collections.abc import Sequence

import numpy as np
import pyomo.core as pyo

from mvsk_pyomo.constraints.base import Constraint
from mvsk_pyomo.errors import InputError
from mvsk_pyomo.instance import Instance
from mvsk_pyomo.models.box import Box
from mvsk_pyomo.models.builder import ModelBuilder

_LARGEST_ALGEBRAIC = 10_000_000


def write_model(
    instance: Instance,
    constraints: Sequence[Constraint],
    algebraic: bool,
    narrowed: Box | None = None,
) -> ModelBuilder:
    if algebraic and (size := instance.estimate.moment(2).rows.size) > _LARGEST_ALGEBRAIC:
        raise InputError(
            f"An algebraic model has a term for each return, and {size:,} are past "
            f"the limit of {_LARGEST_ALGEBRAIC:,}. Use the method 'auto' with the solver 'ipopt'."
        )
    builder = ModelBuilder(instance.estimate, instance.box, algebraic)
    ones, budget = np.ones(len(builder.x)), instance.box.budget
    builder.limit("budget", builder.linear(ones), (budget, budget), np.sum)
    # Custom constraints go first. They see the user's own bounds, and may move those on which the
    # built-in constraints rely.
    for constraint in (c for c in constraints if c.writes_first):
        constraint.add_to(builder)
    if narrowed is not None:
        builder.tighten(narrowed.lower, narrowed.upper)
    for constraint in (c for c in constraints if not c.writes_first):
        constraint.add_to(builder)
    if builder.model.component("objective") is not None:
        raise InputError("A custom constraint set m.objective, which is ours. Choose another name.")
    builder.model.objective = pyo.Objective(expr=instance.goal.write(builder))
    return builder
