"""A convex preference as one convex QCQP, which any conic or mixed-integer solver reads.

On the sample or on weighted periods, f is linear plus sum_t phi_t(z_t), for the deviations z = Ax
and phi = a z^2 + b z^3 + q z^4. With s = -b / 4q and y = z^2 - 2 s z,

    phi = q y^2 + 2 q s^2 y + (a - 6 q s^2) z^2 + 4 q s^3 z.

phi is convex exactly if a >= 6 q s^2, and then so is each term in y and z. The first two rise with
y wherever y >= z^2 - 2 s z >= -s^2, so that convex inequality is tight at the minimum.
"""

from dataclasses import dataclass

import numpy as np
import pyomo.core as pyo

from mvsk_pyomo.goals.preference import Preference
from mvsk_pyomo.instance import Instance
from mvsk_pyomo.models.builder import ModelBuilder
from mvsk_pyomo.models.portfolio import write_model
from mvsk_solvers.pyomo_types import Expression, Model


def convex_qcqp(instance: Instance) -> Model | None:
    """The whole problem in that form, or None if its objective is no such quartic."""
    goal = instance.goal
    f = goal.polynomial(instance.estimate) if goal.preference else None
    if not (f and goal.highest_order == 4 and f.rest is None and not f.phi.concave_intervals):
        return None
    lifted = instance.with_goal(_Lifted(instance.preference))
    return write_model(lifted, lifted.constraints, algebraic=True).model


@dataclass(frozen=True)
class _Lifted(Preference):
    def write(self, builder: ModelBuilder) -> Expression:
        """The objective may be as small as 1e-4, of which a solver's tolerance leaves two digits.
        So it is its size times a variable `level`, which the row `epigraph` bounds from below."""
        f, unit, block = self.polynomial(builder.estimate), builder.unit, builder.new_block()
        z, periods = builder.deviations(f.rows), range(len(f.rows))
        # z is in units of a typical volatility, and so are these.
        a, b, q = (np.broadcast_to(f.phi.coefficients[k] * unit**k, len(z)) for k in (2, 3, 4))
        s = -b / (4 * q)
        block.y = pyo.Var(periods, bounds=lambda _, t: (-(float(s[t]) ** 2), None))
        y = list(block.y.values())
        block.square = pyo.Constraint(
            periods, rule=lambda _, t: z[t] ** 2 - 2 * float(s[t]) * z[t] - y[t] <= 0
        )
        squares = zip([*y, *z], [*q, *np.maximum(a - 6 * q * s**2, 0.0)], strict=True)
        objective = (
            builder.linear(f.linear)
            + builder.linear(np.append(2 * q * s**2, 4 * q * s**3), [*y, *z])
            + pyo.quicksum(float(weight) * variable**2 for variable, weight in squares)
            + self.trading_term(builder)
        )
        equal = np.full(len(builder.x), 1 / len(builder.x))
        size = max(abs(f.value(equal)), self.least_scale(builder.estimate)(equal))
        block.level = pyo.Var()
        block.epigraph = pyo.Constraint(expr=objective / size - block.level <= 0)
        return size * block.level
