"""What every goal is."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar

from mvsk_pyomo.estimates.base import Estimate
from mvsk_pyomo.models.builder import ModelBuilder
from mvsk_pyomo.polynomials.moment_sum import MomentSum
from mvsk_solvers.arrays import Array
from mvsk_solvers.program.external import SmoothFunction


class Goal(ABC):
    """An objective to minimize, in terms of any estimate."""

    start_count: ClassVar[int] = 12
    """How many single assets a search starts from, where the goal is not convex."""

    @property
    @abstractmethod
    def name(self) -> str: ...

    @abstractmethod
    def write(self, builder: ModelBuilder) -> Any:
        """The objective's expression. The constraints are in the model already."""

    @abstractmethod
    def score(self, estimate: Estimate, x: Array, cost: float) -> float | None:
        """The objective at the weights x, which it takes `cost` to trade to. None if only the
        model can say."""

    @property
    def title(self) -> str:
        return f"Goal {self.name}"

    @property
    def moment_weights(self) -> tuple[float, ...]:
        """The weights c, if the objective is -c1 m1 + c2 m2 - ...; else zeros."""
        return (0.0, 0.0, 0.0, 0.0)

    @property
    def highest_order(self) -> int:
        """Of the moments that have a weight."""
        return max((k for k, c in enumerate(self.moment_weights, start=1) if c), default=1)

    @property
    def uses_mean(self) -> bool:
        return True

    def polynomial(self, estimate: Estimate) -> MomentSum | None:
        """The objective's nonlinear part, if that is a sum of moments. DCA and proofs need it."""
        return None

    def smooth(self, estimate: Estimate) -> SmoothFunction | None:
        """The objective without costs, or a close stand-in, for quick searches by Newton steps."""
        return None

    def alone(
        self, estimate: Estimate, size: float = 1.0, beside: Array | None = None
    ) -> Array | None:
        """For each asset, the objective when it has this weight, and the rest is `beside`."""
        if (f := self.polynomial(estimate)) is None:
            return None
        return (f if beside is None else f.shifted(-beside)).alone(size)

    def least_scale(self, estimate: Estimate) -> Callable[[Array], float] | None:
        """weights -> the size that tolerances take for the objective's, where that is smaller."""
        return None

    def unprepared(self) -> "Goal":
        """Without what it has learnt of one problem."""
        return self

    def odd_assets(self, estimate: Estimate) -> list[int]:
        """Assets to start from however they score alone, since other minima may lie near them."""
        return []

    def hints(self) -> list[Array]:
        """Weights that a search should start from too."""
        return []

    def local_is_global(self, objective: float) -> bool:
        """True if under convex constraints no portfolio beats a KKT point with this objective."""
        return False
