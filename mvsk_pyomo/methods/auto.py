"""The default method: a working set of assets, from several starts where f is not convex."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from mvsk_pyomo.methods.base import Method, Solution, Start
from mvsk_pyomo.methods.proof.branch import cutoff, root_bound
from mvsk_pyomo.methods.proof.relaxation import WHOLE, Relaxation
from mvsk_pyomo.methods.starts import sparse_start
from mvsk_pyomo.models.program import Program
from mvsk_solvers.arrays import Array
from mvsk_solvers.kkt.local import Solver, solve_nlp
from mvsk_solvers.large.simplex_newton import Remainder, minimize_on_simplex
from mvsk_solvers.large.working_set import solve_on_working_set
from mvsk_solvers.outcome import Outcome, Status

_STARTS = 12
_LARGEST_WHOLE = 100
_LARGEST_START = 600  # independent residuals reward many small holdings
_RANKING_GAP = 1e-4  # the objective is then good to about its square
_CONSTRAINED_STARTS = 6


class Auto(Method):
    """The answer always comes from the solver, on the Pyomo model cut down to a working set.

    On the plain simplex, Newton steps in NumPy choose that set and rank the starts beforehand.
    """

    name = "auto"

    def __init__(self, program: Program) -> None:
        super().__init__(program)
        self._by_newton = program.on_simplex and program.polynomial is not None
        self._bound = -np.inf
        """A lower bound from the last search, if it needed one."""

    @cached_property
    def relaxation(self) -> Relaxation:
        return Relaxation(self.program)

    @cached_property
    def _rest(self) -> Remainder | None:
        rest, n = self.program.f.rest, self.program.n
        vertices = self.program.box.budget * sparse.eye_array(n, format="csc")
        return Remainder(rest, np.zeros(n), vertices) if rest else None

    def solve(self, start: Start, solver: Solver) -> Solution:
        self._bound = -np.inf
        if start.local or self.program.convex:
            return self._solution(self.descend(start.feasible, solver), start, solver)
        search = self._search_simplex if self._by_newton else self._search
        outcome = search(start.feasible, solver)
        if solver.clock.expired:
            outcome = replace(outcome, status=Status.TIME_LIMIT)
        return self._solution(outcome, start, solver, self._bound)

    def _search_simplex(self, start: Array, solver: Solver) -> Outcome:
        value, best = self.program.nlp.value, self._newton(start)
        for other in self._other_starts(best, solver, _STARTS):
            best = min(best, self._newton(other, _RANKING_GAP), key=value)
            if self._bound >= cutoff(value(best)):
                break
        return self.descend(best, solver)

    def _search(self, start: Array, solver: Solver) -> Outcome:
        program, best = self.program, self.descend(start, solver)

        def others() -> Iterator[Outcome]:
            # Among hundreds of holdings, favouring one asset hardly makes another start.
            few = np.count_nonzero(best.x[: program.n]) <= 2 * _LARGEST_WHOLE
            for other in self._other_starts(best.x, solver, _CONSTRAINED_STARTS if few else 0):
                yield self.descend(other, solver)
            if program.n <= _LARGEST_WHOLE and self._bound < cutoff(best.objective):
                # An interior path through the whole model can end where no vertex leads.
                yield solve_nlp(program.nlp, program.equal_weights(), program.scale, solver)

        for found in others():
            gain = best.objective - found.objective
            if found.status is Status.UNBOUNDED:
                return found
            if found.kkt_residual < np.inf and gain > solver.tolerance * program.scale(found.x):
                best = found
            if self._bound >= cutoff(best.objective):
                break
        return best

    def descend(self, start: Array, solver: Solver) -> Outcome:
        """A local solve from a feasible start."""
        program = self.program
        start = self._newton(start) if self._by_newton else start
        return solve_on_working_set(program.nlp, start, program.n, program.scale, solver)

    def _newton(self, start: Array, precision: float = 1e-12) -> Array:
        program, budget = self.program, self.program.box.budget
        most = _LARGEST_START if program.f.rest else _LARGEST_WHOLE
        support = np.argsort(-start, kind="stable")[: min(np.count_nonzero(start), most)]
        matrix = program.f.rows if budget == 1 else budget * program.f.rows
        found = minimize_on_simplex(
            matrix=matrix,
            cost=budget * program.f.linear,
            psi=program.f.phi,
            support=support,
            weights=start[support] / start[support].sum(),
            rest=self._rest,
            done=lambda value, gap: gap <= precision * abs(value),
        )
        x = np.zeros(program.n)
        x[found.support] = budget * found.weights
        return x

    def _other_starts(self, x: Array, solver: Solver, count: int) -> Iterator[Array]:
        """The minimizer of the convex relaxation, each of the best assets, and equal weights."""
        program, favourites = self.program, []
        if Relaxation.covers(program):
            relaxed = root_bound(self.relaxation, x, program.nlp.value(x))
            self._bound = relaxed.bound
            if self._bound >= cutoff(program.nlp.value(x)):
                return
            point = program.point(self.relaxation.portfolio(WHOLE, relaxed))
            if program.nlp.feasible(point):
                yield point
            favourites = relaxed.support[np.argsort(-relaxed.weights)][: count // 3].tolist()
        ranked = np.argsort(program.alone, kind="stable")[:count].tolist()
        for asset in list(dict.fromkeys([*favourites, *ranked]))[:count]:
            if solver.clock.expired:
                return
            if (vertex := sparse_start(program, solver, first=asset).x) is not None:
                yield vertex
        if program.on_simplex and program.n <= _LARGEST_WHOLE:
            yield program.equal_weights()
