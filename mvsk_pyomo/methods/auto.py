"""The default method: a working set of assets, from several starts where f is not convex."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from mvsk_pyomo.methods.starts import sparse_start
from mvsk_pyomo.models.program import Program
from mvsk_pyomo.proof.branch import cutoff, root_bound
from mvsk_pyomo.proof.relaxation import WHOLE, Relaxation
from mvsk_solvers.arrays import Array
from mvsk_solvers.local import Effort, solve_nlp
from mvsk_solvers.outcome import Outcome, Status
from mvsk_solvers.simplex_newton import minimize_on_simplex
from mvsk_solvers.working_set import solve_on_working_set

_STARTS = 12
_LARGEST_WHOLE = 100
_RANKING_GAP = 1e-4  # the objective is then good to about its square
_CONSTRAINED_STARTS = 6


class Auto:
    """The answer always comes from the solver, on the Pyomo model cut down to a working set.

    On the plain simplex, Newton steps in NumPy choose that set and rank the starts beforehand.
    """

    def __init__(self, program: Program) -> None:
        self.program = program
        self.bound = -np.inf
        """A lower bound from the last search, if it needed one."""

    @cached_property
    def relaxation(self) -> Relaxation:
        return Relaxation(self.program)

    def __call__(self, start: Array, effort: Effort, local: bool) -> Outcome:
        """The best KKT point found from a feasible start and, unless `local`, from others."""
        self.bound = -np.inf
        if local or self.program.convex:
            return self.descend(start, effort)
        search = self._search_simplex if self.program.on_simplex else self._search
        outcome = search(start, effort)
        return replace(outcome, status=Status.TIME_LIMIT) if effort.clock.expired else outcome

    def _search_simplex(self, start: Array, effort: Effort) -> Outcome:
        value, best = self.program.nlp.value, self._newton(start)
        for other in self._other_starts(best, effort, _STARTS):
            best = min(best, self._newton(other, _RANKING_GAP), key=value)
            if self.bound >= cutoff(value(best)):
                break
        return self.descend(best, effort)

    def _search(self, start: Array, effort: Effort) -> Outcome:
        program, best = self.program, self.descend(start, effort)

        def others() -> Iterator[Outcome]:
            # Among hundreds of holdings, favouring one asset hardly makes another start.
            few = np.count_nonzero(best.x[: program.n]) <= 2 * _LARGEST_WHOLE
            for other in self._other_starts(best.x, effort, _CONSTRAINED_STARTS if few else 0):
                yield self.descend(other, effort)
            if program.n <= _LARGEST_WHOLE and self.bound < cutoff(best.objective):
                # An interior path through the whole model can end where no vertex leads.
                yield solve_nlp(program.nlp, program.equal_weights(), program.scale, effort)

        for found in others():
            gain = best.objective - found.objective
            if found.status is Status.UNBOUNDED:
                return found
            if found.kkt_residual < np.inf and gain > effort.tolerance * program.scale(found.x):
                best = found
            if self.bound >= cutoff(best.objective):
                break
        return best

    def descend(self, start: Array, effort: Effort) -> Outcome:
        """A local solve from a feasible start."""
        program = self.program
        start = self._newton(start) if program.on_simplex else start
        return solve_on_working_set(program.nlp, start, program.n, program.scale, effort)

    def _newton(self, start: Array, precision: float = 1e-12) -> Array:
        program, budget = self.program, self.program.box.budget
        support = np.argsort(-start, kind="stable")[: min(np.count_nonzero(start), _LARGEST_WHOLE)]
        matrix = program.sample.centred if budget == 1 else budget * program.sample.centred
        found = minimize_on_simplex(
            *(matrix, budget * program.f.linear, program.f.phi),
            *(support, start[support] / start[support].sum()),
            done=lambda value, gap: gap <= precision * abs(value),
        )
        x = np.zeros(program.n)
        x[found.support] = budget * found.weights
        return x

    def _other_starts(self, x: Array, effort: Effort, count: int) -> Iterator[Array]:
        """The minimizer of the convex relaxation, each of the best assets, and equal weights."""
        program, favourites = self.program, []
        if Relaxation.covers(program):
            relaxed = root_bound(self.relaxation, x, program.nlp.value(x))
            self.bound = relaxed.bound
            if self.bound >= cutoff(program.nlp.value(x)):
                return
            point = program.point(self.relaxation.portfolio(WHOLE, relaxed))
            if program.nlp.feasible(point):
                yield point
            favourites = relaxed.support[np.argsort(-relaxed.weights)][: count // 3].tolist()
        ranked = np.argsort(program.alone, kind="stable")[:count].tolist()
        for asset in list(dict.fromkeys([*favourites, *ranked]))[:count]:
            if effort.clock.expired:
                return
            if (vertex := sparse_start(program, effort, first=asset).x) is not None:
                yield vertex
        if program.on_simplex and program.n <= _LARGEST_WHOLE:
            yield program.equal_weights()
