"""What a strategy decides at one rebalance."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mvsk_pyomo.constraints.moments import annual_hint, annual_warnings, as_meant
from mvsk_pyomo.constraints.trading import from_the_book, trades
from mvsk_pyomo.data.phrases import withheld
from mvsk_pyomo.errors import InfeasibleError, InputError, MVSKError, SolverError, UnboundedError
from mvsk_pyomo.goals.preference import mean_variance
from mvsk_pyomo.instance import Instance
from mvsk_pyomo.methods.options import SolveOptions
from mvsk_pyomo.methods.plan import CompiledProblem
from mvsk_pyomo.methods.solver_use import solving
from mvsk_pyomo.methods.starts.search import unexplained
from mvsk_pyomo.result import Result
from mvsk_pyomo.solving.checked_result import checked_result
from mvsk_pyomo.solving.solve import solve_once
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
    instance: Instance
    options: SolveOptions

    def __call__(self, task: tuple[str, Sequence[Rebalance]]) -> list[Decision]:
        """Decide rebalances that do not depend on the holdings, each from the last answer."""
        strategy, steps = task
        decisions, last = [], None
        for step in steps:
            decisions.append(self.decide(strategy, step, last))
            last = decisions[-1].weights
        return decisions

    def decide(self, strategy: str, step: Rebalance, held: Array | None) -> Decision:
        """Decide one rebalance. `held` is None before the first purchase.

        Warnings go into the decision and are not issued, so that the backtest can give each once.
        """
        with withheld():
            return self._decide(strategy, step, held)

    def _decide(self, strategy: str, step: Rebalance, held: Array | None) -> Decision:
        instance = self.instance
        if not step.usable.any():
            return NOTHING_USABLE
        book = np.zeros(len(step.usable)) if held is None else held
        needs_book = trades(instance.constraints) or instance.setting.book
        rules = from_the_book(instance.constraints, first=held is None)
        if strategy != MVSK:
            instance = instance.with_goal(mean_variance(instance.preference))
        try:
            past = instance.in_window(step.rows, step.columns, rules, book if needs_book else None)
        except InputError as error:  # an estimate that this window cannot support
            return Decision(None, FAILED, str(error))
        meant = past.with_constraints(as_meant(past.constraints))
        try:
            with unexplained():
                result = self._solve(meant, None if held is None else held[step.usable])
        except (InfeasibleError, SolverError, UnboundedError) as error:
            return self._without_answer(strategy, meant, step, book, error)
        x = result.weights.to_numpy()
        return replace(
            solved(result, step),
            annual_warnings=tuple(annual_warnings(past.constraints, past.estimate, x)),
            warnings=result.notes[len(past.notes) :],
        )

    def _without_answer(
        self, strategy: str, instance: Instance, step: Rebalance, held: Array, error: MVSKError
    ) -> Decision:
        """After a failed solve: a partial trade if one is possible, and otherwise the reason.

        Naming the constraints that conflict takes more solves, so that is done only for MVSK.
        """
        with unexplained():
            mended = partial_trade(instance, self.options, step, held)
        if mended:
            return mended
        if not isinstance(error, InfeasibleError):
            return Decision(None, FAILED, str(error))
        if strategy == MVSK:
            # A cap on turnover is not to blame, or there would have been a partial trade.
            rules = [rule for rule in instance.constraints if not rule.trades]
            try:
                solve_once(instance.with_constraints(rules), self.options)
            except MVSKError as conflict:
                hint = annual_hint(self.instance.constraints, instance.estimate)
                return Decision(None, INFEASIBLE, f"{conflict} {hint}".rstrip())
        return Decision(None, INFEASIBLE, str(error))

    def _solve(self, instance: Instance, near: Array | None) -> Result:
        """Solve, from `near` if the problem is convex. Elsewhere a start may change the answer."""
        if near is None or self.options.method != "auto" or not starts_warm(instance):
            return solve_once(instance, self.options)
        with solving():
            solver = self.options.start_solver()
            compiled = CompiledProblem.of(instance, self.options, solver)
            convex = compiled.program.convex and not compiled.program.compiled.integer.any()
            state = compiled.solve(near if convex else None, solver)
            result = checked_result(state, self.options, solver)
        stalled = convex and result.status in (Status.SMALL_STEP, Status.FAILED)
        return solve_once(instance, self.options) if stalled else result


def starts_warm(instance: Instance) -> bool:
    """True if the goal is convex, so that a start can save time and cannot change the optimum."""
    if instance.goal.preference is None or instance.holding_limits or instance.takes_rounds:
        return False
    polynomial = instance.goal.polynomial(instance.estimate)
    return polynomial is not None and polynomial.convex
