"""What a strategy decides at one rebalance."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mvsk_pyomo.constraints.moments import annual_doubts, as_meant
from mvsk_pyomo.constraints.tail import CVaR
from mvsk_pyomo.constraints.trading import TransactionCosts, Turnover, from_the_book, trades
from mvsk_pyomo.errors import InfeasibleError, InputError, SolverError, UnboundedError
from mvsk_pyomo.estimates.base import Estimate
from mvsk_pyomo.goals.base import Goal
from mvsk_pyomo.goals.preference import Preference, mean_variance
from mvsk_pyomo.methods.options import SolveOptions
from mvsk_pyomo.methods.solve import CompiledProblem, solve_once, solving
from mvsk_pyomo.models.builder import ModelBuilder
from mvsk_pyomo.problem import Problem, variant
from mvsk_pyomo.result import Result
from mvsk_pyomo.studies.schedule import Rebalance
from mvsk_solvers.arrays import Array
from mvsk_solvers.outcome import Status

MVSK, MEAN_VARIANCE = SOLVED = ("MVSK", "mean-variance")
FIXED, PARTIAL = "fixed", "partial"
TRADED = (str(Status.CONVERGED), FIXED, PARTIAL)
"""The statuses of a rebalance that did not fail."""

_ROOM = 1e-7  # beyond the least turnover that meets the limits, so that a solver has an interior


@dataclass(frozen=True)
class Decision:
    weights: Array | None
    """One for each of all the assets. None keeps the holdings."""
    status: str
    message: str = ""
    doubts: tuple[str, ...] = ()


_NOTHING_USABLE = Decision(None, "failed", "No asset has a full window.")


def fixed(weights: Array, step: Rebalance) -> Decision:
    """These weights. The assets that have a full window share those of the rest."""
    kept = np.where(step.usable, weights, 0.0)
    if step.usable.all():
        return Decision(weights, FIXED)
    if not step.usable.any() or (weights.any() and not kept.any()):
        return _NOTHING_USABLE
    return Decision(kept * (weights.sum() / kept.sum() if kept.sum() else 1.0), FIXED)


@dataclass(frozen=True)
class Decider:
    problem: Problem
    options: SolveOptions

    def __call__(self, task: tuple[str, Sequence[Rebalance]]) -> list[Decision]:
        """A run of rebalances that ignore the holdings. Each starts from the answer before it."""
        (strategy, steps), decisions, last = task, [], None
        for step in steps:
            decisions.append(self.decide(strategy, step, last))
            last = decisions[-1].weights
        return decisions

    def decide(self, strategy: str, step: Rebalance, held: Array | None) -> Decision:
        """`held` is None before the first purchase."""
        problem = self.problem
        if not step.usable.any():
            return _NOTHING_USABLE
        book = np.zeros(len(step.usable)) if held is None else held
        try:
            past = variant(
                problem,
                goal=None if strategy == MVSK else mean_variance(problem.preference),
                constraints=from_the_book(problem.constraints, first=held is None),
                rows=step.rows,
                columns=step.columns,
                held=book if trades(problem.constraints) or problem.given_book else None,
            )
        except InputError as error:  # an estimate that this window cannot support
            return Decision(None, "failed", str(error))
        meant = variant(past, constraints=as_meant(past.constraints))
        try:
            result = self._solve(meant, None if held is None else held[step.usable])
        except (InfeasibleError, SolverError, UnboundedError) as error:
            status = "infeasible" if isinstance(error, InfeasibleError) else "failed"
            return self._mended(meant, step, book) or Decision(None, status, str(error))
        doubts = annual_doubts(past.constraints, past.estimate, result.weights.to_numpy())
        return replace(_decision(result, step), doubts=tuple(doubts))

    def _solve(self, problem: Problem, near: Array | None) -> Result:
        """Where minima are local the start is not used, since it would choose among them."""
        capped = any(isinstance(rule, CVaR) for rule in problem.constraints)  # solved in rounds
        if near is None or capped or not starts_warm(problem) or self.options.method != "auto":
            return solve_once(problem, self.options)
        with solving():
            solver = self.options.start_solver()
            compiled = CompiledProblem(problem, self.options, solver)
            convex = compiled.program.convex and not compiled.program.compiled.integer.any()
            result = compiled.solve(near if convex else None, solver)
        stalled = convex and result.status in (Status.SMALL_STEP, Status.FAILED)
        return solve_once(problem, self.options) if stalled else result

    def _mended(self, problem: Problem, step: Rebalance, held: Array) -> Decision | None:
        """Trade toward the other limits, if only the cap on turnover keeps them out of reach.

        Of the portfolios that meet them with the least trading, take the best, and go the share
        of the way that the cap allows. No trade of that size ends nearer to the limits, and a
        convex limit that held before still holds.
        """
        caps = [rule.two_way for rule in problem.constraints if isinstance(rule, Turnover)]
        if not caps:
            return None
        rules = [rule for rule in problem.constraints if not isinstance(rule, Turnover)]
        free = [rule for rule in rules if not isinstance(rule, TransactionCosts)]
        least = variant(problem, goal=_LeastTrading(held[step.usable]), constraints=free)
        try:
            nearest = solve_once(least, replace(self.options, method="auto"))
        except (InfeasibleError, SolverError):
            return None
        cap, needed = min(caps), nearest.turnover or 0.0
        eased = variant(problem, constraints=[*rules, Turnover(upper=max(cap, needed + _ROOM))])
        try:
            best = _decision(solve_once(eased, self.options, nearest.weights.to_numpy()), step)
        except (InfeasibleError, SolverError, UnboundedError):
            best = Decision(None, "failed")
        if needed + _ROOM <= cap:  # the first search had only missed the feasible set
            return best if best.weights is not None else None
        target = _spread(nearest, step) if best.weights is None else best.weights
        share = min(cap / np.abs(target - held).sum(), 1.0)
        message = (
            f"Meeting the limits takes a turnover of {needed:.2%}, and the cap allows {cap:.2%}. "
            f"Traded {share:.0%} of the way."
        )
        return Decision(held + share * (target - held), PARTIAL, message)


def starts_warm(problem: Problem) -> bool:
    """True if the goal is convex, so that a start can save time and cannot change the optimum."""
    if not isinstance(problem.goal, Preference) or problem.holding_limits:
        return False
    return problem.goal.polynomial(problem.estimate).convex


def _decision(result: Result, step: Rebalance) -> Decision:
    weights = _spread(result, step) if result.status is Status.CONVERGED else None
    return Decision(weights, str(result.status), result.message)


def _spread(result: Result, step: Rebalance) -> Array:
    weights = np.zeros(len(step.usable))
    weights[step.usable] = result.weights.to_numpy()
    return weights


@dataclass(frozen=True, eq=False)
class _LeastTrading(Goal):
    """1 + sum |x - held|. The 1 keeps tolerances, which are relative, on the scale of a weight."""

    held: Array

    @property
    def name(self) -> str:
        return "least trading"

    def write(self, builder: ModelBuilder) -> Any:
        return 1 + builder.distance(self.held, np.ones(len(self.held)))

    def score(self, estimate: Estimate, x: Array, cost: float) -> float:
        return 1 + float(np.abs(x - self.held).sum())
