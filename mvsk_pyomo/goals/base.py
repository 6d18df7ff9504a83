"""What every goal is."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from mvsk_pyomo.estimates.base import Estimate
from mvsk_pyomo.models.builder import ModelBuilder
from mvsk_pyomo.polynomials.moment_sum import MomentSum
from mvsk_solvers.arrays import Array


class Goal(ABC):
    """An objective to minimize, in terms of any estimate."""

    @abstractmethod
    def write(self, builder: ModelBuilder) -> Any:
        """The objective's expression. The constraints are in the model, with `builder.costs`."""

    @abstractmethod
    def score(self, estimate: Estimate, x: Array, cost: float) -> float:
        """The objective at the weights x, apart from the model. It takes `cost` to trade there."""

    @property
    def moment_weights(self) -> tuple[float, ...]:
        """The weights c, if the objective is -c1 m1 + c2 m2 - ...; else zeros."""
        return (0.0, 0.0, 0.0, 0.0)

    @property
    def uses_mean(self) -> bool:
        return True

    def polynomial(self, estimate: Estimate) -> MomentSum | None:
        """The objective's nonlinear part, if that is a sum of moments. DCA and proofs need it."""
        return None

    def alone(self, estimate: Estimate) -> Array:
        """A score for each asset held alone. Searches start from the lowest."""
        return np.zeros(len(estimate.assets))

    def least_scale(self, estimate: Estimate) -> Callable[[Array], float]:
        """weights -> the size that tolerances take for the objective's, where that is smaller."""
        return lambda _: 1.0
