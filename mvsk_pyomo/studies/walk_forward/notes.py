"""What a backtest says of itself: its settings, and whatever deserves a look."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from mvsk_pyomo.constraints.moments import raised_by_all
from mvsk_pyomo.data.phrases import counted, listed, shown, when
from mvsk_pyomo.problem import Problem
from mvsk_pyomo.studies.walk_forward.decision import PARTIAL, TRADED, Decision
from mvsk_pyomo.studies.walk_forward.ledger import Ledger
from mvsk_pyomo.studies.walk_forward.performance import BENCHMARK, EQUAL
from mvsk_pyomo.studies.walk_forward.rebalancing import MEAN_VARIANCE, MVSK
from mvsk_pyomo.studies.walk_forward.schedule import Rebalance


def label(goal: str) -> str:
    """What people call the strategy that is stored as "MVSK", given its goal's name."""
    if goal in (MEAN_VARIANCE, EQUAL, BENCHMARK):  # the name of a user's function
        return f"goal {goal}"
    return f"preference {goal}" if goal[:1].isdigit() else goal or MVSK


def warnings_of_walk(
    problem: Problem, steps: list[Rebalance], ledgers: dict[str, Ledger], ours: list[Decision]
) -> Iterator[str]:
    if problem.instance.setting.book is not None:
        yield "A backtest starts in cash, in the past, so the current holdings play no part."
    if given := problem.instance.foresight:
        yield (
            f"Every window uses {' and '.join(given)}, which may come from later data. If so, the "
            "results flatter the strategy."
        )
    if len(unused := problem.assets.index[~np.any([step.usable for step in steps], axis=0)]):
        yield f"Never had a full window at a rebalance, and so were never held: {listed(unused)}."
    gone = {
        f"{shown(row['asset'])[:30]} {when(row['period'])}": None
        for ledger in ledgers.values()
        for row in ledger.delistings
    }
    if gone:
        yield (
            f"Delisted or suspended while held, and turned into cash at the last value: "
            f"{listed(gone)}. Any loss on delisting is left out."
        )
    if paused := sorted({asset for ledger in ledgers.values() for asset in ledger.paused}, key=str):
        yield f"Held through a gap, in which they earned nothing: {listed(paused)}."
    statuses = [record["status"] for record in ledgers[MVSK].records]
    if partial := statuses.count(PARTIAL):
        yield (
            f"At {partial:,} of {counted(len(statuses), 'rebalance')} the cap on turnover kept the "
            f"other limits out of reach, and {label(problem.goal.name)} traded toward them as far "
            "as it allows."
        )
    yield from _of_decisions(ours)


def _of_decisions(decisions: list[Decision]) -> Iterator[str]:
    """A cap that binds at any rebalance was meant. Other warnings are counted by kind."""
    solved = [d for d in decisions if d.weights is not None and d.status != PARTIAL]
    yield from raised_by_all([d.annual_warnings for d in solved])
    kinds: dict[str, list[str]] = {}
    for text in (text for decision in solved for text in decision.warnings):
        kinds.setdefault(re.split(r"\d", text)[0], []).append(text)  # alike but for figures
    for first, *later in kinds.values():
        count = f"{1 + len(later):,} of {counted(len(decisions), 'rebalance')}"
        yield f"A warning at {count}. At the first: {first}"


def failures(records: pd.DataFrame, goal: str = "") -> Iterator[str]:
    failed = records[~records["status"].isin(TRADED)]
    for strategy, rows in failed.groupby("strategy", sort=False):
        count = counted(len(records.loc[strategy]), "rebalance")
        name = label(goal) if strategy == MVSK else str(strategy)
        yield (
            f"{len(rows):,} of {count} of {name} failed, and kept the holdings. The first, "
            f"{when(rows.index[0][1])}: {rows['message'].iloc[0]}"
        )


def settings(
    problem: Problem, window: int, rebalance: int | str, expanding: bool, rate: float
) -> str:
    name = problem.instance.setting.estimator.name
    estimate = f", estimate {name}" * (name != "sample")
    seen = "an expanding window of at least" if expanding else "a window of"
    often = rebalance if isinstance(rebalance, str) else f"every {counted(rebalance, 'period')}"
    return (
        f"{problem.goal.title}{estimate}, with {seen} {counted(window, 'period')}, rebalanced "
        f"{often}, at a cost of {1e4 * rate:.3g} bp a trade. {problem.mandate}"
    )
