"""Goals by name."""

import math
from collections.abc import Callable

from mvsk_pyomo.errors import InputError, require_choice
from mvsk_pyomo.goals.base import Goal
from mvsk_pyomo.goals.custom import CustomGoal
from mvsk_pyomo.goals.programming import GoalProgramming
from mvsk_pyomo.goals.ratios import HighestSharpe, HighestSkewness, LeastKurtosis
from mvsk_pyomo.goals.tail import ModifiedES, ModifiedVaR
from mvsk_solvers.pyomo_types import Expression, Model

GoalLike = str | Callable[[Model], Expression] | Goal

GOALS: dict[str, tuple[Callable[..., Goal], str]] = {
    # name: what makes it from the numbers after a colon, and an example of those
    "modified-var": (ModifiedVaR, ":0.99"),
    "modified-es": (ModifiedES, ":0.99"),
    "sharpe": (HighestSharpe, ":0.03"),
    "skewness": (HighestSkewness, ""),
    "kurtosis": (LeastKurtosis, ""),
    "pgp": (lambda *exponents: GoalProgramming(exponents or (1.0, 1.0, 1.0, 1.0)), ":1,1,1,1"),
}


def as_goal(goal: GoalLike) -> Goal:
    if isinstance(goal, Goal):
        return goal
    if callable(goal):
        return CustomGoal(goal)
    if not isinstance(goal, str):
        raise InputError(
            f"The goal must be a name such as 'modified-es', or a function of the Pyomo model, not "
            f"{goal!r}. Weights on the moments are the `preference`."
        )
    name, colon, text = goal.strip().lower().replace("_", "-").partition(":")
    require_choice("goal", name, GOALS)
    make, example = GOALS[name]
    try:
        numbers = [float(part) for part in text.split(",")] if colon else []
    except ValueError:
        numbers = [math.nan]
    expected = len(example.split(",")) if example else 0
    if numbers and not (len(numbers) == expected and all(map(math.isfinite, numbers))):
        raise InputError(f"Cannot read the goal {goal!r}. Write it as {name}{example}.")
    return make(*numbers)
