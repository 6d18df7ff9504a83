"""The solves of all the entries, in sample and at each rebalance, as one job for the workers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from mvsk_pyomo.constraints.moments import annual_hint
from mvsk_pyomo.constraints.trading import from_the_book, trades
from mvsk_pyomo.data.phrases import withheld
from mvsk_pyomo.errors import InfeasibleError, InputError, MVSKError, UnboundedError
from mvsk_pyomo.estimates.history import GAPS
from mvsk_pyomo.instance import Instance
from mvsk_pyomo.methods.options import SolveOptions
from mvsk_pyomo.result import Result
from mvsk_pyomo.solving.solve import solve_once
from mvsk_pyomo.studies.parallel import Stop, Workers
from mvsk_pyomo.studies.walk_forward.decision import FAILED, INFEASIBLE, Decision
from mvsk_pyomo.studies.walk_forward.rebalancing import MVSK, Decider
from mvsk_pyomo.studies.walk_forward.schedule import Rebalance
from mvsk_solvers.arrays import Array

_RUN = 4  # rebalances in one task. It is fixed, so that answers do not depend on the workers

Task = tuple[str, Sequence[Rebalance] | None]
"""An entry's name, and a run of its rebalances; or None for its solve in sample."""


@dataclass(frozen=True)
class Answer:
    """What came of one solve in sample: a `result`, or an `error`."""

    result: Result | None = None
    error: MVSKError | None = None
    warnings: tuple[str, ...] = ()


def status_of(error: MVSKError) -> str:
    kinds = {InfeasibleError: INFEASIBLE, UnboundedError: "unbounded", InputError: "refused"}
    return next((status for kind, status in kinds.items() if isinstance(error, kind)), FAILED)


def in_sample(instance: Instance, window: int | None) -> Instance:
    """The instance to solve in sample. If its returns have gaps, that is only its last window."""
    if instance.fitted is not None:
        return instance
    if window is None:
        raise InputError(f"{GAPS} Or give a window, to walk forward.")
    returns = instance.setting.require_history("A walk forward").whole
    usable = returns.iloc[-window:].notna().all().to_numpy()
    if not usable.any():
        raise InputError(
            f"No asset has a return in each of the last {window:,} periods. Shorten the window, "
            "or end the returns earlier."
        )
    last = Rebalance(len(returns), slice(len(returns) - window, len(returns)), usable)
    book = instance.book
    rules = from_the_book(instance.constraints, first=bool(book and book.first_purchase))
    return instance.in_window(last.rows, last.columns, rules, book.weights if book else None)


@dataclass(frozen=True)
class Solves:
    instances: Mapping[str, Instance]
    options: SolveOptions
    window: int | None

    def __call__(self, task: Task) -> Answer | list[Decision]:
        name, steps = task
        if steps is None:
            return self._answer(self.instances[name])
        decisions: list[Decision] = []
        for step in steps:
            decisions.append(self.decide(name, step, decisions[-1].weights if decisions else None))
        return decisions

    def _answer(self, instance: Instance) -> Answer:
        with withheld() as warnings:
            try:
                instance = in_sample(instance, self.window)
                return Answer(solve_once(instance, self.options), warnings=tuple(warnings))
            except InfeasibleError as error:
                hint = annual_hint(instance.constraints, instance.estimate)
                return Answer(error=InfeasibleError(f"{error} {hint}".rstrip()))
            except MVSKError as error:
                return Answer(error=error)

    def decide(self, name: str, step: Rebalance, held: Array | None) -> Decision:
        """As in a backtest, except that a refusal is one entry's failure and stops no other."""
        try:
            return Decider(self.instances[name], self.options).decide(MVSK, step, held)
        except MVSKError as error:
            return Decision(None, FAILED, str(error))

    def in_turn(self, name: str) -> bool:
        """True if each rebalance needs the holdings that the last one left."""
        return trades(self.instances[name].constraints)

    def run(
        self, unsolved: Sequence[str], schedules: Mapping[str, list[Rebalance]], workers: Workers
    ) -> tuple[dict[str, Answer], dict[tuple[str, int], Decision], Stop | None]:
        """Solve in sample, and make the decisions that do not depend on the holdings.

        Answers are keyed by the entry's name, and decisions by that and their first period.
        The tasks go in order of time, so that a run which is cut short leaves the start of a walk.
        """
        ahead = {name: steps for name, steps in schedules.items() if not self.in_turn(name)}
        count = max(map(len, ahead.values()), default=0)
        tasks: list[Task] = [(name, None) for name in unsolved]
        for start, end in pairwise([*range(0, count, _RUN), count]):
            tasks += [(name, steps[start:end]) for name, steps in ahead.items()]
        found, stop = workers.run(self, tasks, "batches of solves" if ahead else "solves")
        answers: dict[str, Answer] = {}
        decisions: dict[tuple[str, int], Decision] = {}
        for i, value in found.items():
            name, steps = tasks[i]
            if isinstance(value, Answer):
                answers[name] = value
            else:
                decisions |= {(name, s.start): d for s, d in zip(steps or (), value, strict=True)}
        return answers, decisions, stop
