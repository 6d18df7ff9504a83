"""Chooses which assets to hold, under `MaxAssets` and `MinHolding`.

A nonsmooth DC loop drives the weight outside the K largest holdings to zero. Swaps then improve
on its choice. The rules hold exactly, and the choice is not proved best.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from mvsk_pyomo.constraints.holdings import MaxAssets, MinHolding
from mvsk_pyomo.errors import InfeasibleError, SolverError
from mvsk_pyomo.methods.diagnosis import percent
from mvsk_pyomo.methods.starts import sparse_start
from mvsk_pyomo.models.builder import Box
from mvsk_pyomo.models.program import Program
from mvsk_pyomo.problem import Problem
from mvsk_solvers.arrays import Array
from mvsk_solvers.crossover import Face
from mvsk_solvers.dc_model import subtract
from mvsk_solvers.dca import DCProgram, run_dca
from mvsk_solvers.feasibility import linear_part
from mvsk_solvers.functions import Linear, VectorFunction
from mvsk_solvers.line_search import Armijo
from mvsk_solvers.local import Effort, check
from mvsk_solvers.nlp import FEASIBILITY, NLP
from mvsk_solvers.stationarity import stationarity
from mvsk_solvers.working_set import solve_on_working_set

Support = frozenset[tuple[int, int]]
"""The assets held, each with its side: 1 for long, -1 for short."""

_PENALTIES = (0.03, 0.3, 3.0, 30.0)  # relative to the objective
_NEWCOMERS = 12
_MOST_MOVES = 80


@dataclass(frozen=True)
class Rules:
    count: int
    size: float

    @classmethod
    def of(cls, problem: Problem) -> "Rules | None":
        counts = [int(c.count) for c in problem.constraints if isinstance(c, MaxAssets)]
        sizes = [float(c.size) for c in problem.constraints if isinstance(c, MinHolding)]
        if not counts and not sizes:
            return None
        return cls(min(counts, default=len(problem.sample.assets)), max(sizes, default=0.0))

    def listed(self, table: pd.DataFrame, weights: Array) -> pd.DataFrame:
        """The table of constraints, with a row for each rule."""
        held, table = np.abs(weights[weights != 0]), table.copy()
        if self.count < len(weights):
            table.loc["assets held"] = [
                len(held),
                -np.inf,
                self.count,
                len(held) == self.count,
                np.nan,
            ]
        if self.size and len(held):
            binds = bool(held.min() <= self.size + FEASIBILITY)
            table.loc["smallest holding"] = [held.min(), self.size, np.inf, binds, np.nan]
        return table

    def box(self, box: Box, support: Support) -> Box:
        """The bounds under which only `support` is held, each on its side."""
        lower, upper = np.zeros(len(box.lower)), np.zeros(len(box.lower))
        for i, side in support:
            lower[i], upper[i] = (self.size, np.inf) if side > 0 else (-np.inf, -self.size)
        return replace(box, lower=np.maximum(box.lower, lower), upper=np.minimum(box.upper, upper))

    def check(self, box: Box) -> None:
        """Refuse what plain arithmetic rules out."""
        forced = np.count_nonzero((box.lower > 0) | (box.upper < 0))
        if forced > self.count:
            raise InfeasibleError(
                f"The bounds force {forced} assets to be held, and at most {self.count} may be. "
                "Raise MaxAssets, or drop some floors."
            )
        most = np.sort(np.maximum(box.upper, 0.0))[-self.count :].sum()
        if most < box.budget - FEASIBILITY:
            raise InfeasibleError(
                f"With at most {self.count} assets the caps total {percent(most)} of a "
                f"{percent(box.budget)} budget. Raise MaxAssets or the caps."
            )


@dataclass(frozen=True)
class Choice:
    support: Support
    x: Array | None
    score: tuple[float, float]
    """The violation of the constraints, and then the objective."""
    multipliers: Array | None = None


class HoldingSearch:
    def __init__(self, program: Program, rules: Rules, relaxed: Array, effort: Effort) -> None:
        self._program, self._rules, self._relaxed = program, rules, relaxed
        self._effort = replace(effort, max_iterations=None)
        self._seen: dict[Support, Choice] = {}

    def run(self) -> tuple[Support, Array]:
        """The best holdings found, and a feasible point with them."""
        seeds = [self._largest(self._relaxed), *map(self._largest, self._penalized())]
        choices = [self._evaluate(support) for support in dict.fromkeys(seeds)]
        if all(np.isinf(choice.score[0]) for choice in choices):
            choices = [self._evaluate(self._any_support())]
        choices.sort(key=lambda choice: choice.score)
        best = min(map(self._improve, choices[:2]), key=lambda choice: choice.score)
        if best.x is None:
            raise SolverError(
                "A local search found no holdings that meet all the constraints. That is no proof "
                "that there are none. Raise MaxAssets, or loosen the other limits."
            )
        return best.support, best.x

    def _largest(self, x: Array) -> Support:
        box, weights = self._program.box, x[: self._program.n]
        sizes = np.where((box.lower > 0) | (box.upper < 0), np.inf, np.abs(weights))
        room = abs(box.budget) + 2 * box.most_short
        count = int(
            min(self._rules.count, room / self._rules.size + 1e-9 if self._rules.size else np.inf)
        )
        order = np.argsort(-sizes, kind="stable")[:count].tolist()
        kept = [i for i in order if sizes[i] > self._rules.size / 2] or order[:1]
        return frozenset((i, -1 if weights[i] < 0 else 1) for i in kept)

    def _penalized(self) -> Iterator[Array]:
        """min f + rho (|x|_1 - the sum of the K largest |x_i|), by BDCA, as rho grows.

        Each weight keeps the sign that it has without the rules, so |x|_1 is linear.
        """
        program, n, count, x = self._program, self._program.n, self._rules.count, self._relaxed
        nlp, signs = program.nlp, np.where(x[:n] < 0, -1.0, 1.0)
        signed = replace(
            nlp,
            lower=np.concatenate(
                [np.where(signs > 0, np.maximum(nlp.lower[:n], 0), nlp.lower[:n]), nlp.lower[n:]]
            ),
            upper=np.concatenate(
                [np.where(signs < 0, np.minimum(nlp.upper[:n], 0), nlp.upper[:n]), nlp.upper[n:]]
            ),
        )
        for penalty in _PENALTIES:
            if np.count_nonzero(np.abs(x[:n]) > 1e-9) <= count or self._effort.clock.expired:
                return
            x = self._with_penalty(signed, signs * penalty * program.scale(self._relaxed), x)
            yield x

    def _with_penalty(self, nlp: NLP, charges: Array, start: Array) -> Array:
        program, n, goal = self._program, self._program.n, nlp.objective

        def charged(slope: Array) -> NLP:
            terms = [*goal.terms, Linear(np.zeros(n, np.intp), np.arange(n), slope)]
            return replace(nlp, objective=VectorFunction(goal.constant, terms, goal.width))

        def subgradient(weights: Array) -> Array:
            slope, largest = np.zeros(n), np.argsort(-np.abs(weights), kind="stable")
            slope[largest[: self._rules.count]] = charges[largest[: self._rules.count]]
            return slope

        def step(x: Array) -> Array:
            linearized = charged(charges - subgradient(x[:n]))
            return solve_on_working_set(linearized, x, n, program.scale, self._effort).x

        whole = subtract(charged(charges), n, lambda w: float(subgradient(w) @ w), subgradient)
        short = replace(self._effort, max_iterations=10)
        return run_dca(DCProgram(whole, step, program.scale), start, short, Armijo()).x

    def _evaluate(self, support: Support, near: Array | None = None) -> Choice:
        if support not in self._seen:
            self._seen[support] = self._solve(support, near)
        return self._seen[support]

    def _solve(self, support: Support, near: Array | None) -> Choice:
        program, n, effort = self._program, self._program.n, self._effort
        box, nlp = self._rules.box(program.box, support), program.nlp
        slack = min(box.upper.sum() - box.budget, box.budget - box.lower.sum())
        if (box.lower > box.upper).any() or not slack >= -FEASIBILITY:
            return Choice(support, None, (np.inf, np.inf))
        nlp = replace(
            nlp,
            lower=np.concatenate([box.lower, nlp.lower[n:]]),
            upper=np.concatenate([box.upper, nlp.upper[n:]]),
        )
        x = near
        if x is None or not nlp.feasible(x):
            found = sparse_start(program, effort, nlp)
            if (x := found.x) is None:
                return Choice(support, None, (found.violation, np.inf))
        # Newton steps settle most of these small problems in a tenth of the solver's time.
        face, scale = Face(nlp, x, 1e-10), program.scale(x)
        quick = check(nlp, face.descend(scale), scale, effort.tolerance, face.multipliers)
        if quick.residual <= effort.tolerance and nlp.value(quick.x) <= nlp.value(x):
            return Choice(support, quick.x, (0.0, nlp.value(quick.x)), quick.multipliers)
        outcome = solve_on_working_set(nlp, x, n, program.scale, effort)
        return Choice(support, outcome.x, (0.0, outcome.objective), outcome.multipliers)

    def _improve(self, choice: Choice) -> Choice:
        """Take the first move that helps, until none does."""
        while True:
            margin = 1e-9 * self._program.scale(self._relaxed)
            for support, near in self._moves(choice):
                if self._effort.clock.expired:
                    return choice
                other = self._evaluate(support, near)
                if (
                    other.score < (choice.score[0], choice.score[1] - margin)
                    and other.score != choice.score
                ):
                    choice = other
                    self._effort.clock.report(f"swapping holdings: objective {choice.score[1]:.8g}")
                    break
            else:
                return choice

    def _moves(self, choice: Choice) -> list[tuple[Support, Array | None]]:
        """Additions, swaps and removals, the most promising first."""
        program, n, support = self._program, self._program.n, choice.support
        x = self._relaxed if choice.x is None else choice.x
        reduced = stationarity(program.nlp, x, choice.multipliers, np.inf).reduced[:n]
        sides = np.where((reduced > 0) & (program.box.lower < 0), -1, 1)
        held = [i for i, _ in support]
        priced = [i for i in np.argsort(sides * reduced, kind="stable").tolist() if i not in held]
        liked = [move for move in sorted(self._all_of(self._relaxed)) if move[0] not in held]
        liked.sort(key=lambda move: -abs(self._relaxed[move[0]]))
        newcomers = list(
            dict.fromkeys([*((i, int(sides[i])) for i in priced[:_NEWCOMERS]), *liked[:_NEWCOMERS]])
        )
        additions = [
            (support | {new}, choice.x) for new in newcomers if len(support) < self._rules.count
        ]
        removals = [
            (support - {old}, None)
            for old in sorted(support)
            if self._rules.size and len(support) > 1
        ]
        swaps = []
        for old in sorted(support):
            for new in newcomers:
                moved = x.copy()
                moved[new[0]], moved[old[0]] = x[new[0]] + x[old[0]], 0.0
                swaps.append((program.f.value(moved[:n]), support - {old} | {new}, moved))
        swaps.sort(key=lambda swap: swap[0])
        return [*additions, *((swap[1], swap[2]) for swap in swaps[:_MOST_MOVES]), *removals]

    def _all_of(self, x: Array) -> Support:
        return frozenset(
            (i, int(np.sign(x[i]))) for i in np.flatnonzero(x[: self._program.n]).tolist()
        )

    def _any_support(self) -> Support:
        """Holdings that meet the linear constraints, from a mixed-integer program."""
        from scipy.optimize import Bounds, LinearConstraint, milp

        program, n, nlp, size = self._program, self._program.n, self._program.nlp, self._rules.size
        low, high = program.box.implied()
        bounded = np.isfinite(low).all() and np.isfinite(high).all()
        low, high = np.maximum(low, -1e3), np.minimum(high, 1e3)
        matrix, limits = linear_part(nlp)
        weights, d, ones = sparse.eye_array(n, len(nlp.lower)), sparse.diags_array, np.ones((1, n))
        # After the program's variables come n indicators of a long position, and n of a short one.
        rows = sparse.block_array(
            [
                [matrix, None, None],
                [weights, d(-high), d(np.full(n, size))],
                [weights, d(np.full(n, -size)), d(-low)],
                [None, d(ones[0]), d(ones[0])],
                [None, ones, ones],
            ]
        )
        lower = np.concatenate([limits[0], np.repeat([-np.inf, 0.0, 0.0], n), [0.0]])
        upper = np.concatenate([limits[1], np.repeat([0.0, np.inf, 1.0], n), [self._rules.count]])
        found = milp(
            np.zeros(rows.shape[1]),
            constraints=LinearConstraint(rows, lower, upper),
            integrality=np.arange(rows.shape[1]) >= len(nlp.lower),
            bounds=Bounds(
                np.append(nlp.lower, np.zeros(2 * n)),
                np.concatenate([nlp.upper, high > 0, low < 0]),
            ),
            options={"time_limit": float(np.clip(self._effort.clock.remaining, 0.1, 30.0))},
        )
        if found.status == 2 and bounded:
            raise InfeasibleError(
                "No choice of holdings meets both MaxAssets or MinHolding and the other "
                "constraints. Loosen one of them."
            )
        if found.x is None:
            return frozenset()
        long, short = found.x[len(nlp.lower) :].reshape(2, n) > 0.5
        return self._all_of(long.astype(float) - short)
