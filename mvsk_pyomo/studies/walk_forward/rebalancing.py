"""What a strategy decides at one rebalance."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mvsk_pyomo.constraints.moments import annual_doubts, annual_hint, as_meant
from mvsk_pyomo.constraints.trading import Trading, from_the_book, trades
from mvsk_pyomo.data.phrases import withheld
from mvsk_pyomo.errors import InfeasibleError, InputError, MVSKError, SolverError, UnboundedError
from mvsk_pyomo.goals.preference import Preference, mean_variance
from mvsk_pyomo.methods.options import SolveOptions
from mvsk_pyomo.methods.starts.search import unexplained
from mvsk_pyomo.methods.tail_periods import takes_rounds
from mvsk_pyomo.problem import Problem, variant
from mvsk_pyomo.result import Result
from mvsk_pyomo.solving.solve import CompiledProblem, solve_once, solving
from mvsk_pyomo.studies.walk_forward.decision import (
    FAILED,
    INFEASIBLE,
    NOTHING_USABLE,
    Decision,
    solved,
)
from mvsk_pyomo.studies.walk_forward.partial_trade import partial_trade
from mvsk_pyomo.studies.walk_forward.schedule import Rebalance
from mvsk_solvers.arrays import Array
from mvsk_solvers.outcome import Status

MVSK, MEAN_VARIANCE = SOLVED = ("MVSK", "mean-variance")


@dataclass(frozen=True)
class Decider:
    problem: Problem
    options: SolveOptions

    def __call__(self, task: tuple[str, Sequence[Rebalance]]) -> list[Decision]:
        """A run of rebalances that ignore the holdings. Each starts from the answer before it."""
        strategy, steps = task
        decisions, last = [], None
        for step in steps:
            decisions.append(self.decide(strategy, step, last))
            last = decisions[-1].weights
        return decisions

    def decide(self, strategy: str, step: Rebalance, held: Array | None) -> Decision:
        """`held` is None before the first purchase. Doubts are returned, to be said once."""
        with withheld():
            return self._decide(strategy, step, held)

    def _decide(self, strategy: str, step: Rebalance, held: Array | None) -> Decision:
        problem = self.problem
        if not step.usable.any():
            return NOTHING_USABLE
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
            return Decision(None, FAILED, str(error))
        meant = variant(past, constraints=as_meant(past.constraints))
        try:
            with unexplained():
                result = self._solve(meant, None if held is None else held[step.usable])
        except (InfeasibleError, SolverError, UnboundedError) as error:
            return self._without_answer(strategy, meant, step, book, error)
        x = result.weights.to_numpy()
        return replace(
            solved(result, step),
            annual_doubts=tuple(annual_doubts(past.constraints, past.estimate, x)),
            doubts=result.notes[len(past.notes) :],
        )

    def _without_answer(
        self, strategy: str, problem: Problem, step: Rebalance, held: Array, error: MVSKError
    ) -> Decision:
        """A partial trade, or else the reason. That of a conflict is sought for MVSK alone."""
        with unexplained():
            mended = partial_trade(problem, self.options, step, held)
        if mended:
            return mended
        if not isinstance(error, InfeasibleError):
            return Decision(None, FAILED, str(error))
        if strategy == MVSK:
            # A cap on turnover is not to blame, or there would have been a partial trade.
            rules = [rule for rule in problem.constraints if not isinstance(rule, Trading)]
            try:
                solve_once(variant(problem, constraints=rules), self.options)
            except MVSKError as conflict:
                hint = annual_hint(self.problem.constraints, problem.estimate)
                return Decision(None, INFEASIBLE, f"{conflict} {hint}".rstrip())
        return Decision(None, INFEASIBLE, str(error))

    def _solve(self, problem: Problem, near: Array | None) -> Result:
        """Where minima are local the start is not used, since it would choose among them."""
        if near is None or self.options.method != "auto" or not starts_warm(problem):
            return solve_once(problem, self.options)
        with solving():
            solver = self.options.start_solver()
            compiled = CompiledProblem(problem, self.options, solver)
            convex = compiled.program.convex and not compiled.program.compiled.integer.any()
            result = compiled.solve(near if convex else None, solver)
        stalled = convex and result.status in (Status.SMALL_STEP, Status.FAILED)
        return solve_once(problem, self.options) if stalled else result


def starts_warm(problem: Problem) -> bool:
    """True if the goal is convex, so that a start can save time and cannot change the optimum."""
    if not isinstance(problem.goal, Preference) or problem.holding_limits or takes_rounds(problem):
        return False
    return problem.goal.polynomial(problem.estimate).convex
