"""Meets `MaxAssets` and `MinHolding` with any method."""

from collections.abc import Callable
from dataclasses import replace

from mvsk_pyomo.constraints.holdings import HoldingLimits
from mvsk_pyomo.methods.auto import Auto
from mvsk_pyomo.methods.base import Method, Solution, Start, own_search
from mvsk_pyomo.methods.holdings.search import HoldingSearch
from mvsk_pyomo.methods.holdings.supports import box_of
from mvsk_pyomo.methods.proof.method import WithProof
from mvsk_pyomo.models.program import Program
from mvsk_solvers.kkt.local import Solver
from mvsk_solvers.outcome import Status


class WithHoldings(Method):
    """Solves without the limits, searches for holdings near that answer, and gives those to the
    user's method. The first solve's bound holds for the last."""

    def __init__(
        self, program: Program, limits: HoldingLimits, set_up: Callable[[Program, Solver], Method]
    ) -> None:
        super().__init__(program)
        self._limits, self._set_up, self._relaxed = limits, set_up, WithProof(Auto(program))

    def solve(self, start: Start, solver: Solver) -> Solution:
        whole, own = self.program, own_search(solver)
        relaxed = self._relaxed.solve(start, own)
        support, x = HoldingSearch(whole, self._limits, relaxed.outcome.x, own).run()
        cut_short = solver.clock.expired
        box = box_of(self._limits, whole.box, support)
        program = Program(whole.problem, solver.backend.algebraic, box)
        x = program.point(x[: program.n])
        found = self._set_up(program, solver).solve(Start(x, x, local=True), solver)
        outcome = found.outcome
        if solver.clock.expired:
            words = "The time limit passed before the search for holdings ended."
            message = words if cut_short else "Reached the time limit."
            outcome = replace(outcome, status=Status.TIME_LIMIT, message=message)
        return replace(found, outcome=outcome, bound=relaxed.bound)
