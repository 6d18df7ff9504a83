"""How a run ended."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from mvsk_solvers.arrays import Array


class Status(StrEnum):
    """How a run ended. Each member is a string, and compares equal to its name in lower case.

    Attributes
    ----------
    CONVERGED
        The point is feasible, and its KKT residual is within the tolerance. That is checked here,
        and not taken from the solver.
    SMALL_STEP
        The iterates stopped moving, or met the paper's stopping rule, before the KKT residual
        reached the tolerance.
    ITERATION_LIMIT
        The limit on iterations came first.
    TIME_LIMIT
        The time limit came first. With `certify`, the proof was not finished.
    FAILED
        The solver gave up. The message holds its own words.
    UNBOUNDED
        The objective improves without limit. For a portfolio, `solve` raises `UnboundedError`
        instead.
    INTERRUPTED
        Ctrl-C came first. Such a result is the `partial` of the exception `Interrupted`.

    Examples
    --------
    >>> import mvsk_pyomo as mvsk
    >>> result = mvsk.solve(mvsk.Problem(mvsk.example_returns()), "udca", max_iterations=2)
    >>> result.status is mvsk.Status.ITERATION_LIMIT, result.status == "iteration_limit"
    (True, True)
    """

    CONVERGED = "converged"
    SMALL_STEP = "small_step"
    ITERATION_LIMIT = "iteration_limit"
    TIME_LIMIT = "time_limit"
    FAILED = "failed"
    UNBOUNDED = "unbounded"
    INTERRUPTED = "interrupted"


STOPS = (Status.ITERATION_LIMIT, Status.TIME_LIMIT, Status.UNBOUNDED)
"""The endings after which it is no use to run again."""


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
    """The last point of a run, and what is known about it.

    `solve_model` and `solve_dc` return one.

    Attributes
    ----------
    x
        The point, as an array. The model's variables hold the same values, and are the easier way
        to read them. A fixed variable has no place in it, unless H takes it.
    objective
        The objective at `x`. For `solve_dc` it is G - H.
    status
        How the run ended, as a `Status`.
    message
        A sentence on how the run ended.
    kkt_residual
        How far `x` is from meeting the first-order (KKT) conditions, relative to the size of the
        objective. It is infinite if `x` is not feasible.
    iterations
        The number of iterations.
    history
        A named tuple for each iteration: `seconds`, `objective`, `kkt_residual`, `step` (the
        distance moved) and `boost` (the step size of the line search). A figure that the method
        does not measure is NaN.
    multipliers
        One for each constraint c, for the Lagrangian f + multipliers' c, where f is minimized.
        None if there are none.
    refined
        True if the solver stopped just short, and Newton steps supplied the last digits.
    skipped_boosts
        For a boosted DC method: each reason for which it took no boost, and how often.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> from mvsk_solvers import solve_model
    >>> m = pyo.ConcreteModel()
    >>> m.x = pyo.Var(bounds=(0, 2), initialize=1.0)
    >>> m.f = pyo.Objective(expr=(m.x - 3) ** 2)
    >>> outcome = solve_model(m)
    >>> print(outcome.status, outcome.x, outcome.objective)
    converged [2.] 1.0
    """

    x: Array
    objective: float
    status: Status
    message: str
    kkt_residual: float
    iterations: int
    history: tuple[Iteration, ...] = ()
    multipliers: Array | None = None
    refined: bool = field(default=False, kw_only=True)
    skipped_boosts: Mapping[str, int] = field(default_factory=dict, kw_only=True)
