"""Adds a lower bound to any method's answer."""

from dataclasses import replace

import numpy as np

from mvsk_pyomo.errors import InputError
from mvsk_pyomo.methods.auto import Auto
from mvsk_pyomo.methods.base import Method, Solution, Start, own_search
from mvsk_pyomo.methods.proof.branch import branch_and_bound
from mvsk_pyomo.methods.proof.cells import relative_gap
from mvsk_pyomo.methods.proof.relaxation import Relaxation
from mvsk_pyomo.models.program import Program
from mvsk_solvers.clock import Clock
from mvsk_solvers.kkt.local import Solver
from mvsk_solvers.kkt.stationarity import stationarity
from mvsk_solvers.outcome import Outcome, Status


class WithProof(Method):
    """The best bound to be had quickly or, with `certify`, before the time is up."""

    def __init__(self, inner: Method, certify: bool = False) -> None:
        super().__init__(inner.program)
        self._inner, self._certify = inner, certify
        self._auto = inner if isinstance(inner, Auto) else Auto(inner.program)

    def solve(self, start: Start, solver: Solver) -> Solution:
        found = self._inner.solve(start, solver)
        outcome, bound = self._bounded(found.outcome, found.bound, solver)
        return replace(found, outcome=outcome, bound=bound)

    def _bounded(self, outcome: Outcome, bound: float, solver: Solver) -> tuple[Outcome, float]:
        program = self.program
        if program.convex:
            target = solver.tolerance * program.scale(outcome.x)
            found = stationarity(program.nlp, outcome.x, outcome.multipliers, target)
            if found.truncated > 1e-3 * target:
                found = stationarity(program.nlp, outcome.x)
            if found.truncated <= 1e-3 * target:
                return outcome, outcome.objective - max(found.gap, 0.0)
        if not Relaxation.covers(program):
            return outcome, bound
        if np.isinf(bound):
            bound = self._auto.cells.roots(outcome.x, outcome.objective)[-1].bound
        if not self._certify or program.convex:
            return outcome, bound
        unhurried = replace(own_search(solver), clock=Clock())
        proof = branch_and_bound(
            self._auto.cells, outcome, lambda x: self._auto.descend(x, unhurried), solver.clock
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


def require_provable(program: Program) -> None:
    if program.proves(-np.inf):
        return
    if found := Relaxation.obstacle(program):
        obstacle = found
    elif program.nonlinear_names:
        obstacle = f"nonlinear constraints ({program.nonlinear_names})"
    else:
        return
    raise InputError(
        "certify covers convex problems, the Sharpe ratio, and long-only ones with linear "
        f"constraints whose estimate is a sample, weighted or shrunk. This one has {obstacle}. "
        "Solve without certify for a local answer."
    )
