"""What every constraint is."""

from abc import ABC, abstractmethod

import numpy as np

from mvsk_pyomo.data.labels import Assets, number
from mvsk_pyomo.errors import InfeasibleError, InputError
from mvsk_pyomo.models.builder import ModelBuilder
from mvsk_solvers.arrays import Array


class Constraint(ABC):
    @abstractmethod
    def add_to(self, builder: ModelBuilder) -> None:
        """Write the constraint into the model."""

    def cost(self, assets: Assets, x: Array) -> float:
        """What the constraint takes from the mean return of the weights x."""
        return 0.0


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
