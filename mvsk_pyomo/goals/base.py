"""What every goal is."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import ClassVar, Protocol

import pandas as pd

from mvsk_pyomo.estimates.base import Estimate
from mvsk_pyomo.models.box import Box
from mvsk_pyomo.models.builder import ModelBuilder
from mvsk_pyomo.polynomials.moment_sum import MomentSum
from mvsk_solvers.arrays import Array
from mvsk_solvers.program.external import SmoothFunction
from mvsk_solvers.pyomo_types import Expression

Risk = Callable[[float], dict[str, float]]
"""A portfolio's figures of risk, as in `Problem.risk`, at a given level."""


class Solves(Protocol):
    """What a goal may ask about its problem before it is written into a model."""

    estimate: Estimate
    box: Box
    per_year: float | None

    def cost(self, x: Array) -> float:
        """What it costs to trade to the weights x."""

    def best(self, goal: "Goal", costs: bool) -> tuple[Array, bool]:
        """The best weights under another goal, and whether the search converged."""

    def best_riskless(self) -> Array | None:
        """The riskless weights with the highest mean, if the constraints allow any."""

    def best_hedge(self) -> Array | None:
        """The same among all mixes without risk, such as an asset and its mirror image."""


class Goal(ABC):
    """An objective to minimize, in terms of any estimate.

    A goal needs only `name`, `write` and `score`. The other members answer what the rest of the
    package asks, and their defaults suit a goal that has nothing special about it.
    """

    start_count: ClassVar[int] = 12
    """How many single assets a search starts from, where the goal is not convex."""
    is_ratio: ClassVar[bool] = False
    """True if it is a ratio, which stays finite however large the positions grow."""
    users_own: ClassVar[bool] = False
    """True if it runs the user's code."""

    @property
    @abstractmethod
    def name(self) -> str: ...

    @abstractmethod
    def write(self, builder: ModelBuilder) -> Expression:
        """The objective's expression. The constraints are in the model already."""

    @abstractmethod
    def score(self, estimate: Estimate, x: Array, cost: float) -> float | None:
        """The objective at the weights x, which it takes `cost` to trade to. None if only the
        model can say."""

    @property
    def title(self) -> str:
        return f"Goal {self.name}"

    @property
    def preference(self) -> tuple[float, ...] | None:
        """The investor's weights on the moments, if the goal is a preference."""
        return None

    @property
    def moment_weights(self) -> tuple[float, ...]:
        """The weights c, if the objective is -c1 m1 + c2 m2 - ...; else zeros."""
        return (0.0, 0.0, 0.0, 0.0)

    @property
    def highest_order(self) -> int:
        """The order of the highest moment that has a weight."""
        return max((k for k, c in enumerate(self.moment_weights, start=1) if c), default=1)

    @property
    def uses_mean(self) -> bool:
        return True

    @property
    def ignores_costs(self) -> bool:
        """True if transaction costs are known to have no effect on the objective."""
        return False

    @property
    def annual_riskless_rate(self) -> float:
        """The rate from which Sharpe ratios are measured, in reports too."""
        return 0.0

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
        """A floor on the objective's scale at any weights, for relative tolerances.

        It matters when the goal's terms nearly cancel.
        """
        return None

    def odd_assets(self, estimate: Estimate) -> list[int]:
        """Assets to start from however they score alone, since other minima may lie near them."""
        return []

    def hints(self) -> list[Array]:
        """Weights that a search should start from too."""
        return []

    def local_is_global(self, objective: float) -> bool:
        """True if under convex constraints no portfolio beats a KKT point with this objective."""
        return False

    def placed(self, per_year: float | None, budget: float) -> "Goal":
        """The goal as a problem holds it, with any annual figure converted to one period."""
        return self

    @property
    def needs_solves(self) -> bool:
        """True until `prepare` has found what the goal must know, such as its ideals."""
        return False

    def prepare(self, solves: Solves) -> tuple["Goal", list[str]]:
        """The goal with what it must know of its problem, and any notes for the user."""
        return self, []

    def unprepared(self) -> "Goal":
        """The goal without what `prepare` found, for use in another problem."""
        return self

    def beaten(self, estimate: Estimate, x: Array, cost: float) -> bool:
        """True if the weights x show that what `prepare` found was only a local optimum."""
        return False

    @property
    def riskless_rival(self) -> Array | None:
        """Riskless weights that no solver can reach, and that the answer must be compared with."""
        return None

    def ideals_table(self, estimate: Estimate, x: Array, cost: float) -> pd.DataFrame | None:
        """For `Result.ideals`."""
        return None

    def warnings(self, estimate: Estimate, x: Array, cost: float, risk: Risk) -> Iterator[str]:
        """Reasons to think that the answer x is not what the user meant by this goal."""
        yield from ()
