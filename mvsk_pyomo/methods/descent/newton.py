"""Quick local searches over the plain simplex, by Newton steps in NumPy."""

from dataclasses import dataclass

import numpy as np

from mvsk_pyomo.methods.stages import State
from mvsk_pyomo.models.program import Program
from mvsk_pyomo.polynomials.moment_sum import MomentSum
from mvsk_pyomo.polynomials.phi import Phi
from mvsk_solvers.active_set.simplex_newton import Remainder, minimize_on_simplex
from mvsk_solvers.arrays import Array, Mask
from mvsk_solvers.kkt.local import Solver
from mvsk_solvers.program.external import SmoothFunction
from mvsk_solvers.program.nlp import NLP

NEWTON = "simplex Newton"
RANKING_GAP = 1e-4
"""The relative gap at which minima can be ranked: the objective is good to about its square."""
_LARGEST_START = 100  # a sample's answers are sparse, so a dense start is cut down to this
_LARGEST_SPREAD_START = 600  # independent residuals reward many small holdings


@dataclass(frozen=True, eq=False)
class ModelObjective(SmoothFunction):
    """The objective of a program whose only variables are the weights."""

    nlp: NLP

    def value(self, x: Array) -> float:
        return self.nlp.value(x)

    def gradient(self, x: Array) -> Array:
        return self.nlp.gradient(x)

    def hessian(self, x: Array) -> Array:
        return np.asarray(
            self.nlp.hessian_matrix(x, 1.0, np.zeros(self.nlp.constraints.size)).toarray()
        )

    def restrict(self, free: Mask, x: Array) -> "ModelObjective":
        return ModelObjective(self.nlp.restrict(free, x))


class Newton:
    """A local search on the simplex. The solver always finishes and checks what it finds."""

    def __init__(self, program: Program, solver: Solver) -> None:
        self._record = solver.steps
        self._n, self._budget, f = program.n, program.box.budget, program.polynomial
        self.function = (
            f or program.instance.goal.smooth(program.estimate) or ModelObjective(program.nlp)
        )
        rest = f.rest if f else self.function
        f = f or MomentSum(np.zeros((0, self._n)), np.zeros(self._n), Phi((0.0,)), True)
        self._rows = f.rows if self._budget == 1 else self._budget * f.rows
        self._cost, self._phi = self._budget * f.linear, f.phi
        self._rest = Remainder(rest, np.zeros(self._n), self._budget) if rest else None

    def __call__(self, start: Array, precision: float = 1e-12, steps: int = 60) -> Array:
        """Descend from the weights of the point `start`, and return those at a local minimum."""
        start, most = start[: self._n], _LARGEST_SPREAD_START if self._rest else _LARGEST_START
        support = np.argsort(-start, kind="stable")[: min(np.count_nonzero(start > 0), most)]
        with self._record.engine(NEWTON) as tally:
            found = minimize_on_simplex(
                matrix=self._rows,
                cost=self._cost,
                psi=self._phi,
                support=support,
                weights=start[support] / start[support].sum(),
                rest=self._rest,
                max_steps=steps,
                done=lambda value, gap: gap <= precision * abs(value),
            )
            tally.iterations += found.steps
        x = np.zeros(self._n)
        x[found.support] = self._budget * found.weights
        return x

    def value(self, weights: Array) -> float:
        return float(np.nan_to_num(self.function.value(weights), nan=np.inf))


def descend(state: State, solver: Solver) -> State:
    """The stage of one search. It skips a point with multipliers, which is near a minimum."""
    program = state.program
    if state.outcome.multipliers is not None:
        return state
    return state.at(program.point(Newton(program, solver)(state.outcome.x)), NEWTON)
