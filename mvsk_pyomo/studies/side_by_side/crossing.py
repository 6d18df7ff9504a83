"""The problems that come of crossing preferences and goals with estimates."""

from collections.abc import Mapping, Sequence
from typing import Any

from mvsk_pyomo.errors import InputError, MVSKError
from mvsk_pyomo.estimates.table import EstimateLike
from mvsk_pyomo.goals.investors import DEFAULT, parse_preference
from mvsk_pyomo.goals.preference import mean_variance
from mvsk_pyomo.goals.table import as_goal
from mvsk_pyomo.problem import Problem

MEAN_VARIANCE = "mean-variance"
# Two pairs. In each, the first stops at the variance and the second adds the higher moments.
_PREFERENCES, _GOALS = (MEAN_VARIANCE, DEFAULT), ("variance", "modified-es")


def crossed(
    preferences: Sequence[str],
    goals: Sequence[str],
    estimates: Mapping[str, EstimateLike],
    **arguments: Any,
) -> dict[str, Problem | MVSKError]:
    """A problem for each preference or goal under each estimate, or the error that refused it.

    A misspelt name is raised at once. `arguments` are those that the problems share.
    """
    if not (preferences or goals):
        preferences, goals = _PREFERENCES, _GOALS
    aims: dict[str, dict[str, Any]] = {}
    for text in map(str.strip, preferences):
        aims[text] = {"preference": _plain(text, preferences) or parse_preference(text)}
    for text in map(str.strip, goals):
        plain = _plain(text, preferences)
        aims[text] = {"preference": plain} if plain else {"goal": as_goal(text)}
    found: dict[str, Problem | MVSKError] = {}
    for aim, stated in aims.items():
        for name, estimate in estimates.items():
            column = f"{aim} / {name}" if len(estimates) > 1 else aim
            try:
                found[column] = Problem(estimate=estimate, **stated, **arguments)
            except MVSKError as error:
                found[column] = error
    return found


def _plain(text: str, preferences: Sequence[str]) -> tuple[float, ...] | None:
    """The weights of "mean-variance[:GAMMA]", or None for any other name.

    Without GAMMA they are the first two weights of the first other preference, or of the default.
    """
    if not _says_mean_variance(text):
        return None
    _, colon, aversion = text.partition(":")
    if not colon:
        other = next((p for p in preferences if not _says_mean_variance(p)), DEFAULT)
        return mean_variance(parse_preference(other)).weights
    try:
        return mean_variance(parse_preference(f"crra:{float(aversion)}")).weights
    except ValueError:
        raise InputError(
            f"Cannot use {text!r}. Write mean-variance:GAMMA with a risk aversion of 0 or more, as "
            "in mean-variance:6."
        ) from None


def _says_mean_variance(text: str) -> bool:
    return text.partition(":")[0].strip().lower().replace("_", "-") == MEAN_VARIANCE
