"""The points from which a search descends, where minima are local."""

from collections.abc import Callable, Iterator

import numpy as np

from mvsk_pyomo.methods.proof.cells import Cells
from mvsk_pyomo.methods.proof.relaxation import RELAXATION, Relaxation
from mvsk_pyomo.methods.starts.sparse import sparse_start
from mvsk_pyomo.models.program import Program
from mvsk_solvers.arrays import Array
from mvsk_solvers.branch_and_bound.gaps import cutoff
from mvsk_solvers.kkt.local import Solver

_MIXED = 10  # the assets in a random start
FEW_ASSETS = 100
"""Up to this many, a start that holds them all is quick enough to try."""
FINALISTS = 4
"""How many of a race's ends are finished."""
APART = 0.1
"""The turnover between two ends that are not the same minimum."""
CLOSE = 0.02
"""Ends this near the best, relatively, are finished too, since a race's objective is rounded."""


class Candidates:
    """Feasible starts. One comes from the convex relaxation, which also bounds the objective."""

    def __init__(self, program: Program, cells: Callable[[], Cells], solver: Solver) -> None:
        self._program, self._cells, self._solver = program, cells, solver
        self.bound = -np.inf

    def prove(self, objective: float) -> bool:
        """True if the bound shows that no other start can lead below this objective."""
        return self.bound >= cutoff(objective)

    def besides(self, x: Array, count: int) -> Iterator[Array]:
        """The relaxation's minimizer, the goal's hints, `count` single assets, and equal weights.

        There are none if the relaxation proves the point x the best.
        """
        program, solver, favourites = self._program, self._solver, []
        if Relaxation.covers(program):
            with solver.steps.engine(RELAXATION):
                roots = self._cells().roots(x, program.nlp.value(x))
            self.bound, relaxed = roots[-1].bound, roots[0]
            if self.prove(program.nlp.value(x)):
                return
            points = (program.point(self._cells().portfolio(root)) for root in reversed(roots))
            yield from filter(program.nlp.feasible, points)
            favourites = relaxed.support[np.argsort(-relaxed.weights)][: count // 3].tolist()
        for hint in map(program.point, program.instance.goal.hints()):
            if program.nlp.feasible(hint) and np.isfinite(program.nlp.value(hint)):
                yield hint
        ranked = np.argsort(program.alone, kind="stable")[:count].tolist()
        favourites += self._best_purchases(ranked[0])[: (count + 1) // 2] if ranked else []
        odd = program.instance.goal.odd_assets(program.estimate)[: count // 2]
        for asset in dict.fromkeys(list(dict.fromkeys([*favourites, *ranked]))[:count] + odd):
            if solver.clock.expired:
                return
            vertex = sparse_start(program, solver, first=asset).x
            if vertex is None:
                continue
            if program.polynomial or np.isfinite(program.nlp.value(vertex)):
                yield vertex
        if program.on_simplex and program.n <= FEW_ASSETS:
            yield program.equal_weights()

    def random_mixes(self, count: int) -> Iterator[Array]:
        """Weights of a few assets, the same on every run. They meet only the budget."""
        n, rng = self._program.n, np.random.default_rng(0)
        for _ in range(count):
            x, shares = np.zeros(n), rng.dirichlet(np.ones(min(n, _MIXED)))
            x[rng.choice(n, len(shares), replace=False)] = self._program.box.budget * shares
            yield x

    def _best_purchases(self, first: int) -> list[int]:
        """Under a limit on trading, the assets that do best when bought with all that it allows.

        What is best alone says little about what is best beside hundreds of other holdings.
        """
        program, book = self._program, self._program.instance.book
        if book is None or (vertex := sparse_start(program, self._solver, first=first).x) is None:
            return []
        bought, budget = vertex[first] - book.weights[first], program.box.budget
        if not 0 < bought < budget / 2:
            return []
        rest = (1 - bought / budget) * book.weights
        scores = program.instance.goal.alone(program.estimate, bought, rest)
        return [] if scores is None else np.argsort(scores, kind="stable").tolist()
