"""The scenario decomposition: split phi, period by period, in place of the monomials.

H = sum_t rho_t z_t^2 / 2, where rho_t = max(0, -min phi'') over the range that z_t can take.
H vanishes when f is convex, and the moments may be of any order.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from mvsk_pyomo.decompositions.base import Decomposition
from mvsk_pyomo.errors import InputError
from mvsk_pyomo.models.program import Program
from mvsk_pyomo.objective import Phi
from mvsk_solvers.clock import Clock


class Scenario(Decomposition):
    def __init__(self, program: Program, clock: Clock) -> None:
        self.rho = np.maximum(-program.f.phi.curve_range(*program.deviation_range)[0], 0.0)
        if not np.isfinite(self.rho).all():
            raise InputError(
                "The scenario decomposition needs bounded weights when the highest moment is odd. "
                "Limit the short positions with Shorting or Bounds."
            )
        self.program = program
        rows = (program.sample.centred * np.sqrt(self.rho)[:, None])[self.rho > 0]
        self.h = replace(program.f, centred=rows, linear=np.zeros(program.n), phi=Phi((0, 0, 0.5)))

    def write_g(self, block: Any) -> Any:
        builder = self.program.builder
        if not builder.algebraic:
            return builder.model.objective.expr + builder.call(self.h)
        weights = (self.rho * builder.sample.typical_volatility**2 / 2).tolist()
        h = sum(w * builder.deviations()[t] ** 2 for t, w in enumerate(weights) if w)
        return builder.model.objective.expr + h
