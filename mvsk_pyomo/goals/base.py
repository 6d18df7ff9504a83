"""The base class of all goals, and what a goal is told about its problem."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Protocol

import pandas as pd

from mvsk_pyomo.estimates.base import Estimate, Estimator
from mvsk_pyomo.estimates.benchmark import Benchmark
from mvsk_pyomo.estimates.history import History
from mvsk_pyomo.models.box import Box
from mvsk_pyomo.models.builder import ModelBuilder
from mvsk_pyomo.output.reprs import Brief
from mvsk_pyomo.polynomials.moment_sum import MomentSum
from mvsk_solvers.arrays import Array
from mvsk_solvers.program.external import SmoothFunction
from mvsk_solvers.pyomo_types import Expression

Risk = Callable[[float], dict[str, float]]
"""A portfolio's figures of risk, as in `Problem.risk`, at a given level."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Context:
    """The parts of a problem, or of one window of a backtest, that `Goal.placed` may read."""

    estimate: Estimate
    box: Box
    history: History | None
    scenarios: Estimator
    """The estimator that gives each period of the history its probability."""
    per_year: float | None
    benchmark: Benchmark | None
    riskless_rate: float
    """The riskless rate, a year."""


class Domain(NamedTuple):
    """A goal has a value where rows @ x + offset > 0."""

    rows: Array
    offset: float
    refusal: str
    """The error message for when no feasible portfolio lies in the domain."""


class Solves(Protocol):
    """The auxiliary solves that `Goal.prepare` may ask for, before the model is written."""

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
        """Like `best_riskless`, but also among hedges, such as an asset and its mirror image."""

    def choose_sides(self, goal: "Goal") -> tuple["Goal", list[str]]:
        """Choose the assets that risk parity holds. Returns the prepared goal, and any notes."""


class Goal(Brief, ABC):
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
    squared: ClassVar[bool] = False
    """True if the model holds the square of the objective."""
    spreads: ClassVar[bool] = False
    """True if it is risk parity, which has no value unless it holds each of its assets."""

    @property
    @abstractmethod
    def name(self) -> str: ...

    @abstractmethod
    def write(self, builder: ModelBuilder) -> Expression:
        """The objective's expression. The constraints are in the model already."""

    @abstractmethod
    def score(self, estimate: Estimate, x: Array, cost: float) -> float | None:
        """The objective at the weights x, where `cost` is the cost of trading to them.

        None if the goal has no formula of its own, so that the model must be evaluated.
        """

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
    def annual_riskless_rate(self) -> float | None:
        """The goal's own riskless rate, if it has one. It overrules the problem's in reports."""
        return None

    @property
    def risk_aversion(self) -> float | None:
        """The relative risk aversion, if the goal is a power utility."""
        return None

    @property
    def tail_probability(self) -> float | None:
        """The probability of the tail, 1 - level, if the goal is a CVaR."""
        return None

    def polynomial(self, estimate: Estimate) -> MomentSum | None:
        """The objective's nonlinear part, if that is a sum of moments. DCA and proofs need it."""
        return None

    def smooth(self, estimate: Estimate) -> SmoothFunction | None:
        """The objective without costs, or a close stand-in, for quick searches by Newton steps."""
        return None

    def alone(
        self, estimate: Estimate, size: float = 1.0, beside: Array | None = None
    ) -> Array | None:
        """For each asset, the objective of holding `size` of it on top of the weights `beside`.

        Searches use it to rank the assets. None if the goal cannot compute it cheaply.
        """
        if (f := self.polynomial(estimate)) is None:
            return None
        return (f if beside is None else f.shifted(-beside)).alone(size)

    def least_scale(self, estimate: Estimate) -> Callable[[Array], float] | None:
        """A floor on the objective's scale at any weights, for relative tolerances.

        It matters when the goal's terms nearly cancel.
        """
        return None

    def odd_assets(self, estimate: Estimate) -> list[int]:
        """Assets that a search should start from even if they score badly when held alone."""
        return []

    def hints(self) -> list[Array]:
        """Weights that a search should start from too."""
        return []

    @property
    def unconstrained_best(self) -> Array | None:
        """Weights that are known to be the answer, if the constraints allow them."""
        return None

    def domain(self, estimate: Estimate) -> Domain | None:
        """Where the goal has a value, if linear inequalities say so."""
        return None

    def relaxed_for(self, estimate: Estimate, portfolios: Sequence[Array]) -> "Goal":
        """A relaxation of the goal that keeps only the periods in these portfolios' tails.

        If the goal is a relaxation already, it also keeps the periods that it has.
        """
        return self

    def covers(self, estimate: Estimate, x: Array) -> bool:
        """True if this relaxation has the goal's true value at the weights x."""
        return True

    def local_is_global(self, objective: float) -> bool:
        """True if under convex constraints no portfolio beats a KKT point with this objective."""
        return False

    def placed(self, context: Context) -> "Goal":
        """The goal adapted to one problem, with any annual figure converted to one period.

        Raises an error if the goal is not defined there. A backtest calls it for each window.
        """
        return self

    @property
    def needs_solves(self) -> bool:
        """True until `prepare` has found what the goal must know, such as its ideals."""
        return False

    def prepare(self, solves: Solves) -> tuple["Goal", list[str]]:
        """Run the auxiliary solves. Returns the goal with their results, and notes for the user."""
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
        """The table for `Result.ideals`, if the goal has ideals."""
        return None

    def warnings(self, estimate: Estimate, x: Array, cost: float, risk: Risk) -> Iterator[str]:
        """Reasons to think that the answer x is not what the user meant by this goal."""
        yield from ()
