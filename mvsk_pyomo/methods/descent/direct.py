"""The baseline: the whole nonconvex model, in one call to the solver."""

from mvsk_pyomo.methods.base import LocalMethod
from mvsk_solvers.arrays import Array
from mvsk_solvers.kkt.local import Solver, solve_nlp
from mvsk_solvers.outcome import Outcome


class Direct(LocalMethod):
    name = "direct"

    def run(self, x: Array, solver: Solver) -> Outcome:
        return solve_nlp(self.program.nlp, x, self.program.scale, solver)
