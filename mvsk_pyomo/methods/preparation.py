"""The solves that a goal asks for before it can be written, such as those for its ideals."""

from dataclasses import replace

import numpy as np

from mvsk_pyomo.errors import InfeasibleError, SolverError
from mvsk_pyomo.estimates.moments import RISKLESS
from mvsk_pyomo.goals.base import Goal
from mvsk_pyomo.goals.parity import RiskParity
from mvsk_pyomo.goals.preference import Preference
from mvsk_pyomo.goals.programming import AIMS
from mvsk_pyomo.goals.variance import LeastVariance
from mvsk_pyomo.instance import Instance
from mvsk_pyomo.methods.diagnosis import best_without_risk, check_bounded, has_hedges
from mvsk_pyomo.methods.holdings.parity import choose_sides
from mvsk_pyomo.methods.holdings.supports import meets
from mvsk_pyomo.methods.integers import whole_program
from mvsk_pyomo.methods.options import SolveOptions
from mvsk_pyomo.methods.plan import CompiledProblem
from mvsk_pyomo.methods.solver_use import own_search
from mvsk_pyomo.models.box import Box, without_dust
from mvsk_pyomo.models.program import Program
from mvsk_solvers.arrays import Array
from mvsk_solvers.backends.ipopt import Ipopt
from mvsk_solvers.kkt.local import Solver
from mvsk_solvers.outcome import Status


def prepare(
    instance: Instance, solver: Solver | None = None, hint: Array | None = None
) -> Instance:
    """The instance with its goal prepared, which may take auxiliary solves.

    With `hint`, the goal is prepared again even if it is ready, and the solves for its ideals start
    from those weights.
    """
    if not instance.goal.needs_solves and hint is None:
        return instance
    solver = solver or Solver(Ipopt())
    with solver.steps.stage("prepare"):
        goal, notes = instance.goal.prepare(_InnerSolves(instance, solver, hint))
    return replace(instance, goal=goal, notes=tuple(dict.fromkeys([*instance.notes, *notes])))


class _InnerSolves:
    """Implements `Solves`, by running the plan of "auto" for each request."""

    def __init__(self, instance: Instance, solver: Solver, hint: Array | None) -> None:
        self._instance, self._solver, self._hint = instance, solver, hint
        self.estimate, self.box = instance.estimate, instance.box
        self.per_year, self.cost = instance.setting.per_year, instance.cost

    def best(self, goal: Goal, costs: bool) -> tuple[Array, bool]:
        self._solver.clock.report(f"seeking an ideal, under the goal {goal.name}")
        rules = [c for c in self._instance.constraints if costs or not c.charges]
        alone = prepare(self._instance.with_constraints(rules).with_goal(goal), self._solver)
        return self._solved(Program(alone), self._hint)

    def best_riskless(self) -> Array | None:
        """Cash alone, or under a budget of zero nothing at all."""
        risky, box = self.estimate.variances > RISKLESS, self.box
        lower = np.where(risky, np.maximum(box.lower, 0.0), box.lower)
        upper = np.where(risky, np.minimum(box.upper, 0.0), box.upper)
        if (lower > upper).any() or not lower.sum() <= box.budget <= upper.sum():
            return None
        highest_mean = self._instance.with_goal(AIMS["mean"])
        program = Program(highest_mean, box=replace(box, lower=lower, upper=upper))
        try:
            return self._solved(program, None)[0]
        except (InfeasibleError, SolverError):
            return None

    def best_hedge(self) -> Array | None:
        """Raises `UnboundedError` if a riskless trade gains, and can be made without limit."""
        if not has_hedges(self.estimate):
            return None
        instance, limits = self._instance, self._instance.holding_limits
        smooth = instance.with_constraints(c for c in instance.constraints if not c.combinatorial)
        program = Program(smooth.with_goal(Preference((1.0, 1.0, 0.0, 0.0))))
        if program.compiled.integer.any():
            return None
        check_bounded(program)
        # The linear program has a dense row for each period. Least variance is far quicker, and
        # mostly shows that there is no such mix.
        free = smooth.with_constraints(c for c in smooth.constraints if not c.charges)
        try:
            calmest = self._solved(Program(free.with_goal(AIMS["variance"])), None)[0]
        except (InfeasibleError, SolverError):
            return None
        if self.estimate.moments(calmest).volatility > 1e-4 * self.estimate.typical_volatility:
            return None
        hedge = best_without_risk(program)
        return None if hedge is None or (limits and not meets(limits, hedge)) else hedge

    def choose_sides(self, goal: Goal) -> tuple[Goal, list[str]]:
        assert isinstance(goal, RiskParity)

        def solve(other: Goal, box: Box) -> Array:
            return self._solved(Program(self._instance.with_goal(other), box=box), None)[0]

        program = Program(self._instance.with_goal(LeastVariance()))
        return choose_sides(goal, program, solve, own_search(self._solver))

    def _solved(self, program: Program, start: Array | None) -> tuple[Array, bool]:
        """The best weights, and whether they converged. IPOPT solves unless there are integers."""
        options, solver = SolveOptions(), own_search(self._solver)
        if program.compiled.integer.any():
            program, solver = whole_program(program, options, self._solver), self._solver
        outcome = CompiledProblem(program, options).solve(start, solver).outcome
        return without_dust(outcome.x[: program.n]), outcome.status is Status.CONVERGED
