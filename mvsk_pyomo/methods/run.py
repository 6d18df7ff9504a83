"""One program and one method, set up once and then solved from any start."""

from dataclasses import replace

import numpy as np

from mvsk_pyomo.decompositions.base import SetUpTimeoutError
from mvsk_pyomo.errors import UnboundedError
from mvsk_pyomo.methods.auto import Auto
from mvsk_pyomo.methods.dc import DCMethod
from mvsk_pyomo.methods.diagnosis import UNBOUNDED
from mvsk_pyomo.methods.settings import DC_METHODS, Settings
from mvsk_pyomo.models.program import Program
from mvsk_pyomo.proof.branch import branch_and_bound, relative_gap, root_bound
from mvsk_pyomo.proof.relaxation import Relaxation
from mvsk_solvers.arrays import Array
from mvsk_solvers.backends.ipopt import Ipopt
from mvsk_solvers.clock import Clock
from mvsk_solvers.local import Effort, check, solve_nlp
from mvsk_solvers.outcome import Outcome, Status
from mvsk_solvers.stationarity import stationarity


def own_search(effort: Effort) -> Effort:
    """For the searches around a method, which need working sets whatever the user's solver."""
    return replace(effort, backend=Ipopt(), max_iterations=None)


class Runner:
    def __init__(self, program: Program, settings: Settings, effort: Effort) -> None:
        self.program, self._certify = program, settings.certify
        # A solver that reads the model itself cannot be given a working set.
        whole = settings.method == "auto" and effort.backend.algebraic
        self.method = "direct" if whole else settings.method
        self._auto = Auto(program)
        self._dc: DCMethod | None = None
        if self.method in DC_METHODS:
            try:
                self._dc = DCMethod(program, settings, effort)
            except SetUpTimeoutError:
                self._dc = None

    def __call__(
        self, feasible: Array, start: Array | None, effort: Effort, local: bool
    ) -> Outcome:
        """A feasible end point, from the user's start if there is one.

        If that start is feasible, it is `feasible`.
        The paper's methods start from equal weights, and need no feasible start.
        """
        program, nlp = self.program, self.program.nlp
        if self.method == "auto":
            outcome = self._auto(feasible, effort, local)
        else:
            if start is None:
                start = program.equal_weights()
            outcome = self._from(start, effort)
            if np.isinf(outcome.kkt_residual) and outcome.status is Status.FAILED:
                outcome = self._from(feasible, effort)
        if outcome.status is Status.UNBOUNDED and np.isinf(program.box.most_short):
            raise UnboundedError(UNBOUNDED)
        if nlp.feasible(outcome.x):
            return outcome
        return replace(
            outcome,
            x=feasible,
            objective=nlp.value(feasible),
            kkt_residual=check(nlp, feasible, program.scale(feasible), effort.tolerance).residual,
            message=f"{outcome.message} These weights meet the constraints, and are not optimized.",
        )

    def _from(self, start: Array, effort: Effort) -> Outcome:
        program = self.program
        if self.method == "direct":
            return solve_nlp(program.nlp, start, program.scale, effort)
        if self._dc is not None:
            return self._dc(start, effort)
        message = "Reached the time limit while building the decomposition."
        value, scale = program.nlp.value(start), program.scale(start)
        residual = check(program.nlp, start, scale, effort.tolerance).residual
        return Outcome(start, value, Status.TIME_LIMIT, message, residual, 0)

    def bounded(self, outcome: Outcome, effort: Effort) -> tuple[Outcome, float]:
        """The outcome with the best lower bound to be had quickly, or with `certify`, in time.

        The bound is minus infinity if none is known.
        """
        program, bound = self.program, self._auto.bound
        if program.convex:
            target = effort.tolerance * program.scale(outcome.x)
            found = stationarity(program.nlp, outcome.x, outcome.multipliers, target)
            if found.truncated > 1e-3 * target:
                found = stationarity(program.nlp, outcome.x)
            if found.truncated <= 1e-3 * target:
                return outcome, outcome.objective - max(found.gap, 0.0)
        if not Relaxation.covers(program):
            return outcome, bound
        if np.isinf(bound):
            bound = root_bound(self._auto.relaxation, outcome.x, outcome.objective).bound
        if not self._certify or program.convex:
            return outcome, bound
        unhurried = replace(own_search(effort), clock=Clock())
        proof = branch_and_bound(
            self._auto.relaxation, outcome, lambda x: self._auto.descend(x, unhurried), effort.clock
        )
        words = f"Branch and bound examined {proof.cells:,} cells"
        if proof.best is not outcome:
            words += ", found a better portfolio,"
        gap = relative_gap(proof.best.objective, max(bound, proof.bound))
        best = replace(
            proof.best,
            status=proof.best.status if proof.status is Status.CONVERGED else proof.status,
            message=f"{proof.best.message} {words} and left a gap of {gap:.2g}.",
            iterations=outcome.iterations,
            history=outcome.history,
        )
        return best, max(bound, proof.bound)
