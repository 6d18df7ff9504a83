"""The default method: a working set of assets, from several starts where f is not convex."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, partial, reduce
from itertools import chain

import numpy as np

from mvsk_pyomo.methods.base import Method, Solution, Start
from mvsk_pyomo.methods.descent.newton import Newton
from mvsk_pyomo.methods.proof.branch import cells_of
from mvsk_pyomo.methods.proof.cells import Cells, cutoff
from mvsk_pyomo.methods.proof.relaxation import Relaxation
from mvsk_pyomo.methods.starts.pairs import long_short_starts
from mvsk_pyomo.methods.starts.sparse import sparse_start
from mvsk_pyomo.models.program import Program
from mvsk_solvers.arrays import Array
from mvsk_solvers.kkt.local import Solver, solve_nlp
from mvsk_solvers.outcome import Outcome, Status
from mvsk_solvers.working_sets.rounds import solve_on_working_set

_LARGEST_WHOLE = 100
_RANKING_GAP = 1e-4  # the objective is then good to about its square
_RACE_STEPS, _FINALISTS = 12, 4  # more of either finds rarer minima, and takes longer
_APART = 0.1  # the turnover between two ends that are not the same minimum
_CLOSE = 0.02  # how far behind, relatively, a stand-in for the objective can put the true best
_LONG_SHORT_STARTS = 4


class Auto(Method):
    """The answer always comes from the solver, on the Pyomo model cut down to a working set.

    On the plain simplex, Newton steps in NumPy choose that set and rank the starts beforehand.
    """

    name = "auto"

    def __init__(self, program: Program) -> None:
        super().__init__(program)
        self._bound = -np.inf
        """A lower bound from the last search, if it needed one."""

    @cached_property
    def cells(self) -> Cells:
        return cells_of(self.program)

    @cached_property
    def _newton(self) -> Newton:
        return Newton(self.program)

    def solve(self, start: Start, solver: Solver) -> Solution:
        self._bound = -np.inf
        if start.local or self.program.convex:
            return self._solution(
                self.descend(start.feasible, solver, start.multipliers), start, solver
            )
        search: Callable[[Array, Solver], Outcome] = partial(
            self._search, multipliers=start.multipliers
        )
        if self.program.on_simplex:
            search = self._search_simplex if self.program.polynomial else self._race
        outcome = search(start.feasible, solver)
        if solver.clock.expired:
            outcome = replace(
                outcome,
                status=Status.TIME_LIMIT,
                message="The time limit passed before every start was tried.",
            )
        return self._solution(outcome, start, solver, self._bound)

    def _search_simplex(self, start: Array, solver: Solver) -> Outcome:
        value, best = self._newton.value, self._newton(start)
        for other in self._other_starts(best, solver, self.program.problem.goal.start_count):
            best = min(best, self._newton(other, _RANKING_GAP), key=value)
            if self._bound >= cutoff(value(best)):
                break
        return self.descend(best, solver)

    def _race(self, start: Array, solver: Solver) -> Outcome:
        """Without a relaxation: a few steps from many starts, then the solver from the best."""
        program, newton, count = self.program, self._newton, self.program.problem.goal.start_count
        ends = [newton(start, _RANKING_GAP)]
        if program.proves(newton.value(ends[0])):
            return self.descend(ends[0], solver)
        others = chain(self._other_starts(start, solver, count), newton.random_starts(count // 2))
        for other in others:
            if solver.clock.expired:
                break
            ends.append(newton(other, _RANKING_GAP, _RACE_STEPS))
        finalists: list[Array] = []
        for x in sorted(ends, key=newton.value):
            if len(finalists) == _FINALISTS:
                break
            if all(np.abs(x - y).sum() > _APART * program.box.budget for y in finalists):
                finalists.append(x)
        finalists = sorted((newton(x) for x in finalists), key=newton.value)
        lead = newton.value(finalists[0]) + _CLOSE * program.scale(program.point(finalists[0]))
        outcomes = (self.descend(x, solver) for x in finalists if newton.value(x) <= lead)
        return reduce(partial(self._better, solver), outcomes)

    def _better(self, solver: Solver, best: Outcome, found: Outcome) -> Outcome:
        """The later one only if it is clearly lower, or is as low and alone has converged."""
        gain = best.objective - found.objective
        noise = solver.tolerance * self.program.scale(found.x)
        mends = found.status is Status.CONVERGED and best.status is not Status.CONVERGED
        better = found.kkt_residual < np.inf and gain > (-noise if mends else noise)
        return found if better else best

    def _search(self, start: Array, solver: Solver, multipliers: Array | None) -> Outcome:
        program, best = self.program, self.descend(start, solver, multipliers)

        def others() -> Iterator[Outcome]:
            # Among hundreds of holdings, favouring one asset hardly makes another start.
            few = np.count_nonzero(best.x[: program.n]) <= 2 * _LARGEST_WHOLE
            # Each start costs the solver's time here. Under a budget of zero they hold nothing.
            worthwhile = few and program.box.budget > 0
            count = min(program.problem.goal.start_count // 2, 12) if worthwhile else 0
            for other in self._other_starts(best.x, solver, count):
                yield self.descend(other, solver)
            for other in long_short_starts(program, solver, _LONG_SHORT_STARTS):
                yield self.descend(other, solver)
            if program.n <= _LARGEST_WHOLE and self._bound < cutoff(best.objective):
                # An interior path through the whole model can end where no vertex leads.
                yield solve_nlp(program.nlp, program.equal_weights(), program.scale, solver)

        if best.status is Status.CONVERGED and program.proves(best.objective):
            return best
        for found in others():
            if found.status is Status.UNBOUNDED:
                return found
            best = self._better(solver, best, found)
            if self._bound >= cutoff(best.objective):
                break
        return best

    def descend(self, start: Array, solver: Solver, multipliers: Array | None = None) -> Outcome:
        """A local solve from a feasible start."""
        program = self.program
        if program.on_simplex and multipliers is None:
            start = program.point(self._newton(start))
        return solve_on_working_set(
            program.nlp, start, program.n, program.scale, solver, multipliers
        )

    def _other_starts(self, x: Array, solver: Solver, count: int) -> Iterator[Array]:
        """The minimizer of the convex relaxation, each of the best assets, and equal weights."""
        program, favourites = self.program, []
        if Relaxation.covers(program):
            roots = self.cells.roots(x, program.nlp.value(x))
            self._bound, relaxed = roots[-1].bound, roots[0]
            if self._bound >= cutoff(program.nlp.value(x)):
                return
            points = (program.point(self.cells.portfolio(root)) for root in reversed(roots))
            yield from filter(program.nlp.feasible, points)
            favourites = relaxed.support[np.argsort(-relaxed.weights)][: count // 3].tolist()
        for hint in map(program.point, program.problem.goal.hints()):
            if program.nlp.feasible(hint) and np.isfinite(program.nlp.value(hint)):
                yield hint
        ranked = np.argsort(program.alone, kind="stable")[:count].tolist()
        odd = program.problem.goal.odd_assets(program.estimate)[: count // 2]
        for asset in dict.fromkeys(list(dict.fromkeys([*favourites, *ranked]))[:count] + odd):
            if solver.clock.expired:
                return
            vertex = sparse_start(program, solver, first=asset).x
            if vertex is None:
                continue
            if program.polynomial or np.isfinite(program.nlp.value(vertex)):
                yield vertex
        if program.on_simplex and program.n <= _LARGEST_WHOLE:
            yield program.equal_weights()
