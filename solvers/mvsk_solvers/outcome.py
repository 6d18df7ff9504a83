"""How a run ended."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from mvsk_solvers.arrays import Array


class Status(StrEnum):
    CONVERGED = "converged"
    """The point is feasible and its KKT residual, computed here, is within the tolerance."""
    SMALL_STEP = "small_step"
    """The iterates stopped moving before the KKT residual reached the tolerance."""
    ITERATION_LIMIT = "iteration_limit"
    TIME_LIMIT = "time_limit"
    FAILED = "failed"
    """The solver gave up. The message holds its own words."""
    UNBOUNDED = "unbounded"


class Iteration(NamedTuple):
    """One row of a history. A field that a method does not measure is NaN."""

    seconds: float
    objective: float
    kkt_residual: float = float("nan")
    step: float = float("nan")
    """Euclidean distance from the previous iterate."""
    boost: float = float("nan")
    """The alpha of equation (52), or 0 if the line search did not move."""


@dataclass(frozen=True)
class Outcome:
    """The last point of a run, and what is known about it."""

    x: Array
    objective: float
    status: Status
    message: str
    kkt_residual: float
    iterations: int
    history: tuple[Iteration, ...] = ()
    multipliers: Array | None = None
    """One for each constraint, for the Lagrangian f + multipliers' c."""
    refined: bool = field(default=False, kw_only=True)
    """True if our Newton steps supplied last digits that the solver had left."""
    skipped_boosts: Mapping[str, int] = field(default_factory=dict, kw_only=True)
    """For a boosted DC method: each reason for which it took no boost, and how often."""
