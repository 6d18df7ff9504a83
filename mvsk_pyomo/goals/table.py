"""Goals by name."""

import math
from collections.abc import Callable

from mvsk_pyomo.errors import InputError
from mvsk_pyomo.goals.base import Goal
from mvsk_pyomo.goals.custom import CustomGoal
from mvsk_pyomo.goals.cvar import LeastCVaR
from mvsk_pyomo.goals.investors import INVESTORS
from mvsk_pyomo.goals.parity import RiskParity
from mvsk_pyomo.goals.programming import GoalProgramming
from mvsk_pyomo.goals.ratios import HighestSharpe, HighestSkewness, LeastKurtosis
from mvsk_pyomo.goals.spellings import NAMES, unknown_goal
from mvsk_pyomo.goals.tail import ModifiedES, ModifiedVaR
from mvsk_pyomo.goals.utility import PowerUtility
from mvsk_pyomo.goals.variance import LeastTrackingError, LeastVariance
from mvsk_solvers.pyomo_types import Expression, Model

GoalLike = str | Callable[[Model], Expression] | Goal

GOALS: dict[str, Callable[..., Goal]] = {
    # Each of the `NAMES`, and what makes the goal from the numbers or the word after a colon.
    "variance": LeastVariance,
    "cvar": LeastCVaR,
    "tracking-error": LeastTrackingError,
    "risk-parity": RiskParity,
    "utility": lambda aversion=math.nan: PowerUtility(aversion),
    "modified-var": ModifiedVaR,
    "modified-es": ModifiedES,
    "sharpe": HighestSharpe,
    "skewness": HighestSkewness,
    "kurtosis": LeastKurtosis,
    "pgp": lambda *exponents: GoalProgramming(exponents or (1.0, 1.0, 1.0, 1.0)),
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
    spelled = goal.strip().lower().replace("_", "-")
    name, colon, text = spelled.partition(":")
    if name == "crra" or name in INVESTORS:
        exact = f" For the exact utility, the goal is 'utility:{text or 6}'." * (name == "crra")
        raise InputError(f"{goal!r} is no goal. Give it as the `preference` (--preference).{exact}")
    if name not in GOALS:
        raise InputError(unknown_goal(name, spelled))
    make, example = GOALS[name], NAMES[name]
    if colon and example[1:2].isalpha():
        return make(text.strip())
    try:
        numbers = [float(part) for part in text.split(",")] if colon else []
    except ValueError:
        numbers = [math.nan]
    expected = len(example.split(",")) if example else 0
    if numbers and not (len(numbers) == expected and all(map(math.isfinite, numbers))):
        raise InputError(f"Cannot read the goal {goal!r}. Write it as {name}{example}.")
    return make(*numbers)
