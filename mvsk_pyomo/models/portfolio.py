"""The whole nonconvex model, (MVSK) of arXiv:1906.01509."""

from collections.abc import Sequence

import numpy as np
import pyomo.core as pyo

from mvsk_pyomo.constraints.base import Constraint
from mvsk_pyomo.errors import InputError
from mvsk_pyomo.instance import Instance
from mvsk_pyomo.models.box import Box
from mvsk_pyomo.models.builder import ModelBuilder
from mvsk_solvers.arrays import Mask

_LARGEST_ALGEBRAIC = 10_000_000


def write_model(
    instance: Instance,
    constraints: Sequence[Constraint],
    algebraic: bool,
    narrowed: Box | None = None,
    working_set: Mask | None = None,
) -> ModelBuilder:
    """Write the budget, these constraints and the instance's goal.

    `narrowed` gives tighter bounds than the instance's own. `working_set` marks the only assets
    that may be held, and `narrowed` must then hold the others at zero.
    """
    whole = algebraic and working_set is None
    if whole and (size := instance.estimate.moment(2).rows.size) > _LARGEST_ALGEBRAIC:
        raise InputError(
            f"An algebraic model has a term for each return, and {size:,} are past "
            f"the limit of {_LARGEST_ALGEBRAIC:,}. Use the method 'auto' with the solver 'ipopt'."
        )
    # Algebraic moments are sums over variables of their own, and so look constant in the weights.
    # Whether a rule differentiates them shows only in the other form.
    ruled = instance.goal.users_own or any(c.users_own for c in constraints)
    if algebraic and ruled and write_model(instance, constraints, algebraic=False).differentiated:
        raise InputError(
            "A rule of yours differentiates the model's moments, which a 'pyomo:' solver or a file "
            "cannot follow. Use the solver 'ipopt', or write the derivative out in the weights."
        )
    builder = ModelBuilder(instance.estimate, instance.box, algebraic, working_set)
    ones, budget = np.ones(len(builder.x)), instance.box.budget
    builder.limit("budget", builder.linear(ones), (budget, budget), np.sum)
    # Custom constraints go first. They see the user's own bounds, and may move those on which the
    # built-in constraints rely.
    for constraint in (c for c in constraints if c.users_own):
        constraint.add_to(builder)
    if narrowed is not None:
        builder.tighten(narrowed.lower, narrowed.upper)
    for constraint in (c for c in constraints if not c.users_own):
        constraint.add_to(builder)
    if builder.model.component("objective") is not None:
        raise InputError("A custom constraint set m.objective, which is ours. Choose another name.")
    builder.model.objective = pyo.Objective(expr=instance.goal.write(builder))
    builder.own_variables = [
        variable
        for variable in (builder.model.component_objects(pyo.Var) if ruled else ())
        if variable is not builder.model.x and not variable.name.startswith("mvsk.")
    ]
    builder.keep_working_set()
    return builder
