"""The program within other bounds on the weights, which is what choosing holdings solves."""

import numpy as np

from mvsk_pyomo.methods.descent.linear import LINEAR, is_linear
from mvsk_pyomo.methods.descent.newton import RANKING_GAP
from mvsk_pyomo.methods.descent.sqp import SqpSearch, Trial, unless_empty
from mvsk_pyomo.methods.starts.sparse import sparse_start
from mvsk_pyomo.models.program import Program
from mvsk_solvers.active_set.sqp import PRECISION
from mvsk_solvers.arrays import Array, Indices
from mvsk_solvers.kkt.crossover import Face
from mvsk_solvers.kkt.local import Solver
from mvsk_solvers.kkt.stationarity import stationarity
from mvsk_solvers.linear_programs.solve import dual_bound, solve_linear_program
from mvsk_solvers.program.nlp import FEASIBILITY
from mvsk_solvers.working_sets.feasibility import linear_part
from mvsk_solvers.working_sets.rounds import solve_on_working_set

_SPARE_ROWS = 100  # in the first linear program, beyond twice the rows that are tight


class Relaxations:
    """Solves by HiGHS if the program is linear, else by the SQP if it can, else by the solver."""

    def __init__(self, program: Program, relaxed: Array, solver: Solver) -> None:
        """`relaxed` is the best point without the limits, which sets the scales."""
        self.program, self.scale = program, program.scale(relaxed)
        if program.instance.goal.squared and (limits := program.instance.holding_limits):
            # The tracking variance may be zero there, and falls like one over the holdings' number.
            self.scale = max(self.scale, 0.1 * float(program.alone.min()) / limits.count)
        self._solver, self.count = solver, 0
        self._linear = linear_part(program.nlp) if is_linear(program) else None
        self._sqp = None if self._linear else SqpSearch.of(program, relaxed, solver, self.scale)

    @property
    def quick(self) -> bool:
        return self._sqp is not None

    @property
    def linear(self) -> bool:
        return self._linear is not None

    def solve(self, lower: Array, upper: Array, near: Trial, cutoff: float = np.inf) -> Trial:
        budget = self.program.box.budget
        if (lower > upper).any() or min(upper.sum() - budget, budget - lower.sum()) < -FEASIBILITY:
            return Trial(near.x, violation=np.inf, bound=np.inf)
        self.count += 1
        if self._linear:
            return self._by_linear_program(lower, upper, near.x, cutoff)
        if self._sqp is None:
            return unless_empty(self.program, self._by_solver(lower, upper, near.x))
        precision = PRECISION if self.program.convex else RANKING_GAP
        return self._sqp(near, (lower, upper), cutoff, precision)

    def slopes(self, trial: Trial) -> tuple[Array, Array]:
        if trial.slopes is not None:
            return trial.slopes
        return (gradient := self.gradient(trial)), -gradient

    def gradient(self, trial: Trial) -> Array:
        """The Lagrangian's, in the weights."""
        found = stationarity(self.program.nlp, trial.x, trial.multipliers, np.inf)
        return np.nan_to_num(found.reduced[: self.program.n])

    def hessian(self, trial: Trial, assets: Indices) -> Array:
        """The Lagrangian's, in the weights of these assets and in their order."""
        nlp, order = self.program.nlp, np.argsort(np.argsort(assets))
        free = np.isin(np.arange(len(trial.x)), assets)
        if self._sqp:
            hessian = self._sqp.hessian(trial, free[: self.program.n])
        else:
            y = np.zeros(nlp.constraints.size) if trial.multipliers is None else trial.multipliers
            hessian = nlp.restrict(free, trial.x).hessian_matrix(trial.x[free], 1.0, y).toarray()
        return np.nan_to_num(hessian, posinf=0.0, neginf=0.0)[np.ix_(order, order)]

    def _by_linear_program(self, lower: Array, upper: Array, near: Array, cutoff: float) -> Trial:
        """Most periods are far from the tail. So of many rows, begin with the tightest at `near`,
        and add any that the answer breaks."""
        assert self._linear is not None
        (matrix, (low, high)), nlp = self._linear, self.program.within(lower, upper)
        used, cost = (nlp.lower != 0) | (nlp.upper != 0), nlp.gradient(near)

        def slack(x: Array) -> Array:
            return np.asarray(np.minimum(matrix @ x - low, high - matrix @ x))

        room = slack(near)
        tight = int(np.count_nonzero(room <= FEASIBILITY))
        rows = (low == high) | (room <= np.sort(room)[min(2 * tight + _SPARE_ROWS, len(room) - 1)])
        while True:
            # A variable that is in none of these rows, and that costs, stays at its floor of zero.
            part, x = matrix[rows], np.zeros(len(near))
            idle = (
                (np.bincount(part.indices, minlength=len(x)) == 0) & (nlp.lower == 0) & (cost > 0)
            )
            free = used & ~idle
            parts = (
                cost[free],
                part[:, free],
                (low[rows], high[rows]),
                (nlp.lower[free], nlp.upper[free]),
            )
            with self._solver.steps.engine(LINEAR) as tally:
                found = solve_linear_program(*parts)
                tally.iterations += 1
            bound = dual_bound(*parts, found) + nlp.value(x)
            if found.x is None and (found.infeasible or rows.all()):
                return Trial(near, violation=np.inf, bound=bound)
            if bound >= cutoff:
                return Trial(near, bound=bound)
            x[free] = 0.0 if found.x is None else found.x
            broken = ~rows & ((slack(x) < 0) | (found.x is None))
            if not broken.any():
                multipliers = np.zeros(len(rows))
                multipliers[rows] = found.multipliers
                return Trial(x, nlp.value(x), multipliers=multipliers, bound=bound)
            rows |= broken

    def _by_solver(self, lower: Array, upper: Array, near: Array) -> Trial:
        program, solver = self.program, self._solver
        nlp = program.within(lower, upper)
        x = program.completed(Face(program.without_goal(nlp), near, 0.0).project())
        if not (nlp.feasible(x) and np.isfinite(nlp.value(x))):
            found = sparse_start(program, solver, nlp)
            if found.x is None or not np.isfinite(nlp.value(found.x)):
                return Trial(near, violation=found.violation or np.inf)
            x = found.x
        outcome = solve_on_working_set(nlp, x, program.n, program.scale, solver)
        return Trial(outcome.x, outcome.objective, multipliers=outcome.multipliers)
