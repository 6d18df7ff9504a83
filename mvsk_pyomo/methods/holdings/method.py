"""Meets `MaxAssets` and `MinHolding` with any method."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mvsk_pyomo.constraints.holdings import HoldingLimits
from mvsk_pyomo.errors import InfeasibleError, InputError, SolverError
from mvsk_pyomo.methods.auto import Auto
from mvsk_pyomo.methods.base import Method, Solution, Start, own_search
from mvsk_pyomo.methods.holdings.branch import HoldingsProof, HoldingsTree
from mvsk_pyomo.methods.holdings.relaxations import Relaxations, Trial, quick_structure
from mvsk_pyomo.methods.holdings.search import HoldingSearch
from mvsk_pyomo.methods.holdings.supports import NO_HOLDINGS, box_of, meets, support_of
from mvsk_pyomo.methods.proof.cells import GLOBAL_GAP, relative_gap
from mvsk_pyomo.methods.proof.method import WithProof
from mvsk_pyomo.models.program import Program
from mvsk_solvers.clock import Clock
from mvsk_solvers.kkt.local import Solver
from mvsk_solvers.outcome import Status

_SHORT_PROOF = 150  # the nodes that follow a search without `certify`, which settle small cases
_SMALL = 60  # the most holdings without the limits at which that is worth trying


class WithHoldings(Method):
    """Solves without the limits, chooses holdings near that answer, and gives those to the user's
    method. With `certify`, branch and bound proves the choice."""

    def __init__(
        self,
        program: Program,
        limits: HoldingLimits,
        set_up: Callable[[Program, Solver], Method],
        certify: bool = False,
    ) -> None:
        super().__init__(program)
        self._limits, self._set_up, self._certify = limits, set_up, certify
        self._relaxed = WithProof(Auto(program))

    def solve(self, start: Start, solver: Solver) -> Solution:
        whole, own = self.program, own_search(solver)
        relaxed = self._relaxed.solve(start, own)
        choice = self._choose(relaxed, start, own)
        cut_short, bound = solver.clock.expired, max(relaxed.bound, choice.bound)
        if choice.best is None:
            raise _no_holdings(bound == np.inf, cut_short)
        weights = choice.best.x[: whole.n]
        box = box_of(self._limits, whole.box, support_of(weights))
        program = Program(whole.problem, solver.backend.algebraic, box)
        x = program.point(weights)
        # A proof that has used up the time still gets its portfolio checked.
        last = (
            replace(solver, clock=Clock())
            if self._certify and cut_short and not solver.backend.algebraic
            else solver
        )
        found = self._set_up(program, last).solve(Start(x, x, local=True), last)
        outcome, gap = found.outcome, relative_gap(found.outcome.objective, bound)
        if self._certify:
            words = (
                f"Branch and bound examined {choice.nodes:,} choices of holdings and left a gap "
                f"of {gap:.2g}."
            )
            short = Status.TIME_LIMIT if cut_short else Status.ITERATION_LIMIT
            outcome = replace(
                outcome,
                status=outcome.status if gap <= GLOBAL_GAP else short,
                message=f"{outcome.message} {words}",
            )
        elif solver.clock.expired:
            words = "The time limit passed before the search for holdings ended."
            message = words if cut_short else "Reached the time limit."
            outcome = replace(outcome, status=Status.TIME_LIMIT, message=message)
        return replace(
            found,
            outcome=outcome,
            bound=bound,
            finished=solver.clock.elapsed,
            certified=self._certify and gap <= GLOBAL_GAP,
        )

    def _choose(self, relaxed: Solution, start: Start, solver: Solver) -> HoldingsProof:
        program, limits, x = self.program, self._limits, relaxed.outcome.x
        root = Trial(x, relaxed.outcome.objective, multipliers=relaxed.outcome.multipliers)
        if meets(limits, x[: program.n]):
            return HoldingsProof(root, relaxed.bound, 1)
        relaxations = Relaxations(program, x, solver)
        proving = self._certify or (
            relaxations.quick and np.count_nonzero(x[: program.n]) <= _SMALL
        )
        found = HoldingSearch(relaxations, limits, root, solver.clock).run(start.given)
        best = found if not found.violation and program.nlp.feasible(found.x) else None
        if not proving:
            return HoldingsProof(best, -np.inf, 0)
        most = np.inf if self._certify else _SHORT_PROOF
        return HoldingsTree(relaxations, limits).prove(root, best, solver.clock, most)


def require_provable_holdings(program: Program) -> None:
    if quick_structure(program) is not None:
        return
    if not program.objective_convex:
        obstacle = "an objective that is not convex"
    elif program.nonlinear_names:
        obstacle = f"nonlinear constraints ({program.nonlinear_names})"
    else:
        obstacle = "a goal of your own, or hundreds of rows or variables"
    raise InputError(
        "Under MaxAssets or MinHolding, certify covers convex preferences, with linear "
        f"constraints and caps on volatility or tracking error. This problem has {obstacle}. "
        "Solve without certify for a local answer."
    )


def _no_holdings(proved: bool, cut_short: bool) -> Exception:
    if proved:
        return InfeasibleError(NO_HOLDINGS)
    if cut_short:
        return SolverError(
            "The time limit passed before the search found holdings that meet all the "
            "constraints. That is no proof that there are none. Allow more time."
        )
    return SolverError(
        "A local search found no holdings that meet all the constraints. That is no proof "
        "that there are none. Raise MaxAssets, loosen the other limits, or give a feasible `start`."
    )
