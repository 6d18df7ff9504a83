"""A backtest's notes: its settings, and its warnings."""

import re
from collections.abc import Iterator, Sequence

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
    """The name that reports show for the strategy "MVSK", given the name of its goal."""
    if goal in (MEAN_VARIANCE, EQUAL, BENCHMARK):  # a user's function may have any name
        return f"goal {goal}"
    return f"preference {goal}" if goal[:1].isdigit() else goal or MVSK


def look_ahead(problem: Problem) -> Iterator[str]:
    """A warning if every window gets inputs, such as views, that may come from later data."""
    if given := problem.instance.foresight:
        yield (
            f"Every window uses {' and '.join(given)}, which may come from later data. If so, the "
            "results flatter the strategy."
        )


def warnings_of_walk(
    name: str,
    assets: pd.Index,
    steps: list[Rebalance],
    ledgers: Sequence[Ledger],
    decisions: list[Decision],
) -> Iterator[str]:
    """Warnings of gaps in any of the `ledgers`, and on the rebalances of the strategy `name`.

    That strategy has the first ledger, and made the `decisions`.
    """
    if len(unused := assets[~np.any([step.usable for step in steps], axis=0)]):
        yield f"Never had a full window at a rebalance, and so were never held: {listed(unused)}."
    gone = {
        f"{shown(row['asset'])[:30]} {when(row['period'])}": None
        for ledger in ledgers
        for row in ledger.delistings
    }
    if gone:
        yield (
            f"Delisted or suspended while held, and turned into cash at the last value: "
            f"{listed(gone)}. Any loss on delisting is left out."
        )
    if paused := sorted({asset for ledger in ledgers for asset in ledger.paused}, key=str):
        yield f"Held through a gap, in which they earned nothing: {listed(paused)}."
    statuses = [record["status"] for record in ledgers[0].records]
    if partial := statuses.count(PARTIAL):
        yield (
            f"At {partial:,} of {counted(len(statuses), 'rebalance')} the cap on turnover kept the "
            f"other limits out of reach, and {name} traded toward them as far as it allows."
        )
    yield from _of_decisions(decisions)


def _of_decisions(decisions: list[Decision]) -> Iterator[str]:
    """The warnings of the solves, each kind once and with a count.

    A warning that a cap may have been meant as annual counts only if every solve raised it.
    """
    solved = [d for d in decisions if d.weights is not None and d.status != PARTIAL]
    yield from raised_by_all([d.annual_warnings for d in solved])
    kinds: dict[str, list[str]] = {}
    for text in (text for decision in solved for text in decision.warnings):
        kinds.setdefault(re.split(r"\d", text)[0], []).append(text)  # group by the opening words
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


def timetable(window: int, rebalance: int | str, expanding: bool, rate: float) -> str:
    """A phrase on the window, the rebalancing and the cost."""
    seen = "an expanding window of at least" if expanding else "a window of"
    often = rebalance if isinstance(rebalance, str) else f"every {counted(rebalance, 'period')}"
    return (
        f"{seen} {counted(window, 'period')}, rebalanced {often}, at a cost of {1e4 * rate:.3g} bp "
        "a trade"
    )


def settings(problem: Problem, timing: str) -> str:
    """A backtest's last note. `timing` is its `timetable`."""
    name = problem.instance.setting.estimator.name
    estimate = f", estimate {name}" * (name != "sample")
    return f"{problem.goal.title}{estimate}, with {timing}. {problem.mandate}"
