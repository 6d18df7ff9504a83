"""What is set side by side: problems, results and weights, matched to one list of assets."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from mvsk_pyomo.constraints.book import Book, scale_warnings
from mvsk_pyomo.data.labels import Weights
from mvsk_pyomo.data.phrases import listed, quoted, shown, warn
from mvsk_pyomo.errors import InputError, MVSKError
from mvsk_pyomo.instance import Instance
from mvsk_pyomo.problem import Problem
from mvsk_pyomo.result import Result, TiltResult
from mvsk_pyomo.studies.walk_forward.performance import EQUAL
from mvsk_solvers.arrays import Array

EntryLike: TypeAlias = Problem | Result | Weights | MVSKError
CURRENT = "current holdings"
_OFF_BUDGET = 1e-3  # weights that were rounded for a file miss the budget by less


@dataclass(frozen=True, eq=False)
class Entry:
    """One column. It has `weights`, or a `problem` to solve for them, or both; or an `error`."""

    name: str
    given: str
    """What the user gave: "problem", "result" or "weights"."""
    weights: Array | None = None
    """One for each of the first problem's assets."""
    problem: Problem | None = None
    positions: np.ndarray | None = None
    """Where that problem's assets are among the first's."""
    result: Result | None = None
    error: MVSKError | None = None
    notes: tuple[str, ...] = ()

    def spread(self, weights: Array, size: int) -> Array:
        """Put weights on this entry's own assets into a vector over the first problem's."""
        whole = np.zeros(size)
        whole[self.positions] = weights
        return whole


def named(entries: Mapping[Any, EntryLike]) -> dict[str, EntryLike]:
    """The entries by their names as text, which must differ."""
    if not isinstance(entries, Mapping) or not entries:
        raise InputError(
            "Give the portfolios by name, in a dict such as "
            "{'MVSK': problem, 'tails': result, 'mine': weights}."
        )
    spelled = Counter(" ".join(str(name).split()) for name in entries)
    if "" in spelled:
        raise InputError("A portfolio has an empty name. Give it one, to head its column.")
    if twice := [name for name, count in spelled.items() if count > 1]:
        raise InputError(f"Two portfolios are both called {quoted(twice[0])}. Rename one.")
    if "period" in spelled:
        raise InputError("Saved returns have a column called 'period'. Rename that portfolio.")
    return {str(name): entry for name, entry in entries.items()}


def first_problem(entries: Mapping[str, EntryLike]) -> tuple[str, Problem]:
    """The first `Problem` and its name; or if there is none, that of the first result with one."""
    problems = [(name, it) for name, it in entries.items() if isinstance(it, Problem)]
    solved = [(n, it.problem) for n, it in entries.items() if isinstance(it, Result) and it.problem]
    if problems or solved:
        return (problems or solved)[0]
    for entry in entries.values():
        if isinstance(entry, MVSKError):
            raise entry
    raise InputError(
        "The portfolios are measured on the first problem's returns, and none of these has a "
        "problem: weights and loaded results hold no returns. Add one, as in "
        "{'MVSK': Problem(returns), ...}."
    )


def matched(name: str, given: EntryLike, first: Problem, walks: bool) -> Entry:
    """The entry over the first problem's assets. Its problem is kept if that is to be solved."""
    if isinstance(given, MVSKError):
        return Entry(name, "problem", error=given)
    if isinstance(given, Problem):
        return _with_problem(Entry(name, "problem", notes=given.notes[1:]), given, first, walks)
    if not isinstance(given, Result):
        return _of_weights(name, given, first.instance)
    weights = _vector(name, given.weights, first.instance)
    entry = Entry(name, "result", weights, result=given, notes=given.notes[1:])
    # A tilt's steps are sized on the whole history, so solving it again would look ahead too.
    if walks and given.problem is not None and not isinstance(given, TiltResult):
        return _with_problem(entry, given.problem, first, walks)
    return replace(entry, notes=(*entry.notes, *_on_other_data(given.problem, first)))


def yardsticks_of(first: Problem, basis: Instance, taken: Mapping[str, object]) -> list[Entry]:
    """Equal weights on the assets of the `basis`, and any current holdings."""
    equal = np.zeros(len(first.assets))
    equal[positions_of(basis)] = basis.box.equal_weights()
    found = [Entry(EQUAL, "weights", equal)]
    if (book := first.instance.book) is not None and not book.first_purchase:
        found.append(Entry(CURRENT, "weights", book.weights))
    if clash := [entry.name for entry in found if entry.name in taken]:
        raise InputError(f"A column called {quoted(clash[0])} is added already. Rename yours.")
    return found


def positions_of(instance: Instance) -> np.ndarray:
    """Where the assets that an instance uses are among all those of its problem."""
    return instance.assets.select(np.arange(float(len(instance.assets.whole)))).astype(int)


def _with_problem(entry: Entry, problem: Problem, first: Problem, walks: bool) -> Entry:
    found = {label: first.assets.find(label) for label in problem.assets.labels}
    if others := [label for label, position in found.items() if position is None]:
        raise InputError(
            f"{quoted(entry.name)} has assets that the first problem lacks: {listed(others)}. "
            "Every portfolio is measured on the first problem's returns, so begin with a problem "
            "that has all the assets."
        )
    if len(set(found.values())) < len(found):
        raise InputError(
            f"Two assets of {quoted(entry.name)} match the same asset of the first problem. Spell "
            "the assets alike in both."
        )
    if walks:
        ours = first.instance.setting.require_history("A walk forward").whole.index
        history = problem.instance.setting.history
        if history is None or not history.whole.index.equals(ours):
            raise InputError(
                f"One walk forward needs the same periods throughout. The first problem has "
                f"{_span(first)}, and {quoted(entry.name)} has {_span(problem)}. Give both the "
                "same periods; or give its weights, to hold those fixed."
            )
    notes = (*entry.notes, *_on_other_data(problem, first))
    return replace(entry, problem=problem, positions=np.array([*found.values()]), notes=notes)


def _span(problem: Problem) -> str:
    if (history := problem.instance.setting.history) is None:
        return "only co-moments"
    index = history.whole.index
    return f"{len(index):,} periods, {shown(index[0])} to {shown(index[-1])}"


def _on_other_data(problem: Problem | None, first: Problem) -> Iterator[str]:
    """A note, if the problem has other returns than those on which it is measured."""
    if problem is None:
        return
    own, ours = problem.instance.setting.history, first.instance.setting.history
    if own is None and ours is None:
        return
    if own is None or ours is None or not own.whole.index.equals(ours.whole.index):
        yield f"Chosen on {_span(problem)}; measured on {_span(first)}."
        return
    found = [first.assets.find(label) for label in problem.assets.labels]
    shared = {i: position for i, position in enumerate(found) if position is not None}
    mine, theirs = own.whole.iloc[:, [*shared]], ours.whole.iloc[:, [*shared.values()]]
    if not np.allclose(mine, theirs, rtol=0, atol=1e-12, equal_nan=True):
        yield "Chosen on returns that differ from the first problem's, and measured on the first's."
    if len(shared) < len(first.assets):
        yield f"Chosen among {len(shared):,} of the {len(first.assets):,} assets."


def _of_weights(name: str, given: Weights, first: Instance) -> Entry:
    if not isinstance(given, Mapping | pd.Series | np.ndarray | list | tuple):
        raise InputError(
            f"{quoted(name)} must be a Problem, a Result or weights by asset, not a "
            f"{type(given).__name__}. For a file, use read_weights or load_result."
        )
    weights = _vector(name, given, first)
    for text in scale_warnings(weights, f"The weights of {quoted(name)}", first.box):
        warn(text)
    if abs(weights.sum() - first.box.budget) <= _OFF_BUDGET:
        return Entry(name, "weights", weights)
    note = f"The weights total {weights.sum():.2%}. The rest is cash, at no interest."
    return Entry(name, "weights", weights, notes=(note,))


def _vector(name: str, given: Weights, first: Instance) -> Array:
    """The weights in the first problem's order. Only cash or a zero may have an unknown name."""
    what, assets = f"The weights of {quoted(name)}", first.assets
    if not isinstance(given, Mapping | pd.Series):
        return assets.in_order(given, what).copy()
    book = Book.of(given, assets, what)
    if book.outside:
        raise InputError(
            f"{quoted(name)} holds assets that the first problem lacks: {listed(book.outside)}."
            f"{assets.misspelt(book.outside, among=book.weights == 0)} Every portfolio is measured "
            "on the first problem's returns, so add those assets to it, or leave them out here."
        )
    return book.weights
