"""What every constraint is."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from mvsk_pyomo.constraints.book import Book
from mvsk_pyomo.data.labels import Assets, number
from mvsk_pyomo.errors import InfeasibleError, InputError
from mvsk_pyomo.estimates.base import Estimator
from mvsk_pyomo.estimates.history import History
from mvsk_pyomo.models.builder import ModelBuilder
from mvsk_solvers.arrays import Array


@dataclass(frozen=True, eq=False)
class Setting:
    """What a constraint may need to know of its problem, beyond the estimate."""

    assets: Assets
    history: History | None
    """In a backtest, with the window of one rebalance."""
    per_year: float | None
    book: Book | None
    scenarios: Estimator
    """Weighs the history's own periods, as the problem's estimate does if it is of that kind."""

    def require_history(self, what: str) -> History:
        if self.history is None:
            raise InputError(
                f"{what} needs a history of returns, and the problem was made from CoMoments. "
                "Make it from the returns."
            )
        return self.history


class Constraint(ABC):
    @abstractmethod
    def add_to(self, builder: ModelBuilder) -> None:
        """Write the constraint into the model."""

    def cost(self, assets: Assets, x: Array) -> float:
        """What the constraint takes from the mean return of the weights x."""
        return 0.0

    def placed(self, setting: Setting) -> Self:
        """The constraint as a problem holds it."""
        return self

    def remarks(self, assets: Assets) -> Iterator[str]:
        """Warnings of what it lists, and the problem has no use for."""
        yield from ()


class Placed(Constraint):
    """A constraint that depends on its setting. Each problem holds a copy of its own."""

    setting: Setting

    def placed(self, setting: Setting) -> Self:
        twin = copy.copy(self)
        vars(twin)["setting"] = setting
        return twin


def interval(
    name: str, lower: float | None, upper: float | None, target: float | None = None
) -> tuple[float, float]:
    """Checked limits, infinite where there is none."""
    if target is not None:
        if lower is not None or upper is not None:
            raise InputError(f"{name} has both a target and limits. Give one or the other.")
        lower = upper = target
    low = -np.inf if lower is None else number(lower, f"The floor on {name}", infinite=True)
    high = np.inf if upper is None else number(upper, f"The cap on {name}", infinite=True)
    if np.isinf(low) and np.isinf(high):
        raise InputError(f"{name} limits nothing. Give it a finite `lower` or `upper`.")
    if low > high:
        raise InfeasibleError(
            f"The floor on {name}, {low:g}, is above its cap, {high:g}. Swap them."
        )
    return low, high


def positive(value: object, what: str, *, zero: bool = False) -> float:
    result = number(value, what)
    if result < 0 or (result == 0 and not zero):
        raise InputError(
            f"{what} must be {'zero or more' if zero else 'positive'}, not {result:g}."
        )
    return result
