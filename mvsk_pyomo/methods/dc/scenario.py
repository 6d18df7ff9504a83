"""The scenario decomposition: split phi, period by period, in place of the monomials.

H = sum_t rho_t z_t^2 / 2, where rho_t = max(0, -min phi'') over the range that z_t can take.
H vanishes when f is convex, and the moments may be of any order.
"""

import numpy as np

from mvsk_pyomo.errors import InputError
from mvsk_pyomo.methods.dc.decomposition import Decomposition, require_scenarios
from mvsk_pyomo.models.builder import ModelBuilder
from mvsk_pyomo.models.program import Program
from mvsk_pyomo.polynomials.moment_sum import MomentSum
from mvsk_solvers.clock import Clock
from mvsk_solvers.pyomo_types import Block, Expression


class Scenario(Decomposition):
    def __init__(self, program: Program, clock: Clock) -> None:
        require_scenarios(program, "The scenario decomposition")
        self.rho = np.maximum(-program.f.phi.curve_range(*program.deviation_range)[0], 0.0)
        if not np.isfinite(self.rho).all():
            raise InputError(
                "The scenario decomposition needs bounded weights when the highest moment is odd. "
                "Limit the short positions with Shorting or Bounds."
            )
        self.program = program
        rows = (program.f.rows * np.sqrt(self.rho)[:, None])[self.rho > 0]
        self.h = MomentSum.squares(rows, 0.5)

    def write_g(self, builder: ModelBuilder, block: Block, clock: Clock) -> Expression:
        f = builder.expression(self.program.f)
        if not builder.algebraic:
            return f + builder.call(self.h)
        weights = (self.rho * builder.unit**2 / 2).tolist()
        return f + sum(
            w * builder.deviations(self.program.f.rows)[t] ** 2 for t, w in enumerate(weights) if w
        )
