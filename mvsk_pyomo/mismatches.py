"""Warnings of a problem whose parts can each be used, and do not go together."""

from collections.abc import Iterable, Iterator

from mvsk_pyomo.constraints.base import Constraint
from mvsk_pyomo.constraints.book import Book
from mvsk_pyomo.constraints.moments import TrackingError
from mvsk_pyomo.constraints.trading import Trading, TransactionCosts
from mvsk_pyomo.estimates.base import Estimator
from mvsk_pyomo.estimates.sample import Sample, Weighted
from mvsk_pyomo.goals.base import Goal
from mvsk_pyomo.goals.investors import DEFAULT, parse_preference
from mvsk_pyomo.goals.preference import Preference
from mvsk_pyomo.goals.standardized import StandardizedGoal


def at_odds(rules: Iterable[Constraint], book: Book | None, estimator: Estimator) -> Iterator[str]:
    """Warnings of constraints that rest on something else than the result's other figures."""
    for rule in rules:
        if isinstance(rule, Trading) and rule.current is not None:
            book = book or rule.book
            if not book.same_as(rule.book):
                yield (
                    f"{rule.whose} are its own, and differ from those that the trades are listed "
                    "from. Give the holdings once, as the problem's `current`."
                )
        indexed = isinstance(rule, TrackingError) and rule.tracks_index
        if indexed and not isinstance(estimator, Sample | Weighted):
            yield (
                "The tracking error against an index is that of the past returns themselves: the "
                f"estimate {estimator.name!r} covers the assets only."
            )


def unused(goal: Goal, preference: tuple[float, ...], rules: Iterable[Constraint]) -> Iterator[str]:
    """Warnings of what was given, and the goal has no use for."""
    if not isinstance(goal, Preference) and preference != parse_preference(DEFAULT):
        yield (
            f"The goal, {goal.name}, takes the preference's place. The preference only sets the "
            "mean-variance portfolio that results are compared with."
        )
    costly = any(isinstance(rule, TransactionCosts) for rule in rules)
    if costly and isinstance(goal, StandardizedGoal) and not goal.uses_mean:
        yield (
            f"TransactionCosts come out of the mean, which the goal {goal.name} ignores. To limit "
            "trading, cap Turnover."
        )
