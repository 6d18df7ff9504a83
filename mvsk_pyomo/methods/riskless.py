"""Weighs a method's answer against holding no risk at all."""

from dataclasses import replace

from mvsk_pyomo.methods.base import Method, Solution, Start
from mvsk_solvers.arrays import Array
from mvsk_solvers.kkt.local import Solver


class WithRiskless(Method):
    """Tail risk comes to a point at zero volatility, like a cone, and no solver converges there.

    The goal keeps the solver just off that point. If the best that it finds is no better than the
    point itself, then no risky direction gains, and the point is the answer.
    """

    def __init__(self, inner: Method, weights: Array) -> None:
        super().__init__(inner.program)
        self._inner, self._weights = inner, weights

    def solve(self, start: Start, solver: Solver) -> Solution:
        found, program = self._inner.solve(start, solver), self.program
        riskless = program.problem.objective(self._weights)
        if program.problem.objective(found.outcome.x[: program.n]) < riskless:
            return found
        outcome = replace(
            found.outcome,
            x=program.point(self._weights),
            objective=riskless,
            message=f"{found.outcome.message} No risky portfolio was found that beats this one.",
            multipliers=None,
        )
        return replace(found, program=program, outcome=outcome)
