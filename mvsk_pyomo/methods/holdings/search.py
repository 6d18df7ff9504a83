"""Chooses which assets to hold, under `MaxAssets` and `MinHolding`.

A nonsmooth DC loop drives the weight outside the K largest holdings to zero. Swaps then improve
on its choice. The rules hold exactly, and the choice is not proved best.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mvsk_pyomo.constraints.holdings import HoldingLimits
from mvsk_pyomo.errors import SolverError
from mvsk_pyomo.methods.holdings.supports import Support, any_support, box_of, rounded, support_of
from mvsk_pyomo.methods.starts import sparse_start
from mvsk_pyomo.models.program import Program
from mvsk_solvers.arrays import Array
from mvsk_solvers.dc.line_search import Armijo
from mvsk_solvers.dc.loop import DCProgram, run_dca
from mvsk_solvers.dc.model import subtract
from mvsk_solvers.kkt.crossover import Face
from mvsk_solvers.kkt.local import Solver, check
from mvsk_solvers.kkt.stationarity import stationarity
from mvsk_solvers.large.working_set import solve_on_working_set
from mvsk_solvers.program.functions import Linear, VectorFunction
from mvsk_solvers.program.nlp import FEASIBILITY, NLP

_PENALTIES = (0.03, 0.3, 3.0, 30.0)  # relative to the objective
_NEWCOMERS = 12
_MOST_SWAPS = 80
_RUNNERS_UP = 5


@dataclass(frozen=True)
class Choice:
    support: Support
    violation: float
    objective: float = np.inf
    x: Array | None = None
    multipliers: Array | None = None

    def score(self) -> tuple[float, float]:
        return self.violation, self.objective


class HoldingSearch:
    """`relaxed` is the best point without the rules."""

    def __init__(
        self, program: Program, limits: HoldingLimits, relaxed: Array, solver: Solver
    ) -> None:
        self._program, self._limits, self._relaxed, self._solver = program, limits, relaxed, solver
        self._seen: dict[Support, Choice] = {}

    def run(self) -> tuple[Support, Array]:
        """The best holdings found, and a feasible point with them."""
        program, limits, weights = self._program, self._limits, self._relaxed[: self._program.n]
        held = support_of(weights)
        if len(held) <= limits.count and all(abs(weights[i]) >= limits.size for i, _ in held):
            return held, self._relaxed
        points = [self._relaxed, *self._penalized()]
        seeds = {rounded(limits, program.box, x[: program.n]): x for x in points}
        choices = [self._evaluate(*seed) for seed in seeds.items()]
        if all(np.isinf(choice.violation) for choice in choices):
            self._evaluate(
                any_support(limits, program, weights, self._solver.clock.remaining), None
            )
        best = self._search()
        if best.x is None and self._solver.clock.expired:
            raise SolverError(
                "The time limit passed before the search found holdings that meet all the "
                "constraints. That is no proof that there are none. Allow more time."
            )
        if best.x is None:
            raise SolverError(
                "A local search found no holdings that meet all the constraints. That is no proof "
                "that there are none. Raise MaxAssets, or loosen the other limits."
            )
        return best.support, best.x

    def _penalized(self) -> Iterator[Array]:
        """min f + rho (|x|_1 - the sum of the K largest |x_i|), by BDCA, as rho grows.

        Each weight keeps the sign that it has without the rules, so |x|_1 is linear.
        """
        program, box, x = self._program, self._program.box, self._relaxed
        short = x[: program.n] < -1e-12
        signed = program.within(
            np.where(short, box.lower, np.maximum(box.lower, 0.0)),
            np.where(short, np.minimum(box.upper, 0.0), box.upper),
        )
        for penalty in _PENALTIES:
            if len(support_of(x[: program.n])) <= self._limits.count or self._solver.clock.expired:
                return
            rho = penalty * program.scale(self._relaxed)
            x = self._with_penalty(signed, np.where(short, -rho, rho), x)
            yield x

    def _with_penalty(self, nlp: NLP, charges: Array, start: Array) -> Array:
        program, n, goal = self._program, self._program.n, nlp.objective

        def charged(slope: Array) -> NLP:
            terms = [*goal.terms, Linear(np.zeros(n, np.intp), np.arange(n), slope)]
            return replace(nlp, objective=VectorFunction(goal.constant, terms, goal.width))

        def subgradient(weights: Array) -> Array:
            slope = np.zeros(n)
            largest = np.argsort(-np.abs(weights), kind="stable")[: self._limits.count]
            slope[largest] = charges[largest]
            return slope

        def step(x: Array) -> Array:
            linearized = charged(charges - subgradient(x[:n]))
            return solve_on_working_set(linearized, x, n, program.scale, self._solver).x

        whole = subtract(charged(charges), n, lambda w: float(subgradient(w) @ w), subgradient)
        brief = replace(self._solver, max_iterations=10)
        return run_dca(DCProgram(whole, step, program.scale), start, brief, Armijo()).x

    def _evaluate(self, support: Support, near: Array | None) -> Choice:
        if support not in self._seen:
            self._seen[support] = self._solve(support, near)
        return self._seen[support]

    def _solve(self, support: Support, near: Array | None) -> Choice:
        program, solver = self._program, self._solver
        box = box_of(self._limits, program.box, support)
        slack = min(box.upper.sum() - box.budget, box.budget - box.lower.sum())
        if (box.lower > box.upper).any() or slack < -FEASIBILITY:
            return Choice(support, np.inf)
        nlp = program.within(box.lower, box.upper)
        x = (
            None
            if near is None
            else program.completed(Face(program.without_goal(nlp), near, 0.0).project())
        )
        if x is None or not nlp.feasible(x):
            found = sparse_start(program, solver, nlp)
            if (x := found.x) is None:
                return Choice(support, found.violation)
        # Newton steps settle most of these small problems in a tenth of the solver's time.
        face, scale = Face(nlp, x, 1e-10), program.scale(x)
        quick = check(nlp, face.descend(scale), scale, solver.tolerance, face.multipliers)
        if (
            quick.residual <= solver.tolerance
            and nlp.value(quick.x) <= nlp.value(x) + 1e-12 * scale
        ):
            return Choice(support, 0.0, nlp.value(quick.x), quick.x, quick.multipliers)
        outcome = solve_on_working_set(nlp, x, program.n, program.scale, solver)
        return Choice(support, 0.0, outcome.objective, outcome.x, outcome.multipliers)

    def _search(self) -> Choice:
        """Try the moves from the best choice, and take the first that helps.

        When none does, try those from the runners-up, which reach what is two swaps away.
        """
        margin, clock = 1e-9 * self._program.scale(self._relaxed), self._solver.clock
        best, idle = min(self._seen.values(), key=Choice.score), 0
        tried: set[Support] = set()
        while idle <= _RUNNERS_UP and len(tried) < len(self._seen):
            choice = min(
                (c for c in self._seen.values() if c.support not in tried), key=Choice.score
            )
            tried.add(choice.support)
            idle += 1
            for support, near in self._moves(choice):
                if clock.expired:
                    return best
                clock.report(f"choosing holdings: objective {best.objective:.8g}")
                other = self._evaluate(support, near)
                if other.score() < (best.violation, best.objective - margin):
                    best, idle = other, 0
                    break
        return best

    def _moves(self, choice: Choice) -> list[tuple[Support, Array]]:
        """Additions, swaps and removals, the most promising first, each with a point near it."""
        program, limits, support = self._program, self._limits, choice.support
        x = self._relaxed if choice.x is None else choice.x
        newcomers = self._newcomers(choice, x)
        swaps = []
        for old in sorted(support):
            for new in newcomers:
                moved = x.copy()
                moved[new[0]], moved[old[0]] = x[new[0]] + x[old[0]], 0.0
                swaps.append((support - {old} | {new}, moved))
        swaps.sort(key=lambda swap: program.rough_value(swap[1]))
        additions = [(support | {new}, x) for new in newcomers if len(support) < limits.count]
        removals = [(support - {old}, x) for old in sorted(support) if limits.size]
        return [*additions, *swaps[:_MOST_SWAPS], *removals]

    def _newcomers(self, choice: Choice, x: Array) -> list[tuple[int, int]]:
        """The assets that are priced best here, and those that are held without the rules."""
        program, relaxed, held = self._program, self._relaxed, {i for i, _ in choice.support}
        reduced = stationarity(program.nlp, x, choice.multipliers, np.inf).reduced[: program.n]
        sides = np.where((reduced > 0) & (program.box.lower < 0), -1, 1)
        priced = [(i, int(sides[i])) for i in np.argsort(sides * reduced, kind="stable").tolist()]
        liked = sorted(support_of(relaxed[: program.n]), key=lambda new: -abs(relaxed[new[0]]))
        lists = ([new for new in found if new[0] not in held] for found in (priced, liked))
        return list(dict.fromkeys(new for found in lists for new in found[:_NEWCOMERS]))
