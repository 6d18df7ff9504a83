"""What a back end is given, and what it gives back."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from types import MappingProxyType

import numpy as np
from scipy import sparse

from mvsk_solvers.arrays import Array
from mvsk_solvers.clock import Clock
from mvsk_solvers.outcome import Iteration, Status
from mvsk_solvers.program.nlp import NLP

# Where the feasible set has no interior, multipliers grow for ever while the point stands still.
_STILL_ITERATIONS = 25

OptionValue = bool | int | float | str
Options = Mapping[str, OptionValue]


@dataclass(frozen=True)
class Request:
    """One call to a solver."""

    nlp: NLP
    start: Array
    scale: float
    """The magnitude of the objective near the answer."""
    clock: Clock = field(default_factory=Clock)
    max_iterations: int = 3000
    multipliers: Array | None = None
    """Given when the start is close to the answer, for solvers that can use a warm start."""
    accept: Callable[[Array], bool] | None = None
    """Ends the solve at the first iterate for which it is true."""
    lifted: bool = False
    """True if most rows are equalities that each set one variable, and the Hessian is dense."""


@dataclass(frozen=True)
class Answer:
    """What a solver says. Nothing here has been checked."""

    x: Array
    status: Status
    message: str
    history: tuple[Iteration, ...] = ()
    multipliers: Array | None = None
    bound: float = -np.inf
    """A lower bound on the objective, if the solver is a branch and bound."""
    infeasible: bool = False
    """True if the solver says that there is no feasible point."""


class Backend(ABC):
    """A solver. `options.configured` gives a copy with the user's options."""

    name: str
    algebraic = False
    """True if the solver reads the Pyomo model itself, and so can call no Python function."""
    options: Options = MappingProxyType({})
    """The user's options, which overrule whatever we set."""
    log = False
    """True if the solver should print its own log."""

    @property
    def integers(self) -> bool:
        """True if the solver keeps integer variables whole."""
        return False

    @abstractmethod
    def version(self) -> str:
        """The solver's name and version. Raises `SolverUnavailableError` if it is missing."""

    @abstractmethod
    def solve(self, request: Request) -> Answer: ...

    @abstractmethod
    def check_option(self, name: str, value: OptionValue) -> None:
        """Raise an exception that says why, unless the solver takes this option as it is."""


class ScaledProblem:
    """A request as a solver should see it: the objective and each constraint near 1 in size.

    Solvers have absolute tolerances and scale large numbers down, but never small ones up. Rows
    without limits or variables are left out. This also keeps the history, and decides when to stop.
    """

    def __init__(self, request: Request) -> None:
        self._request = request
        self._nlp = nlp = request.nlp
        self.start = np.clip(request.start, nlp.lower, nlp.upper)
        pattern = nlp.constraints.pattern
        varies = np.bincount(pattern.rows, minlength=nlp.constraints.size) > 0
        self._kept = varies & (np.isfinite(nlp.row_lower) | np.isfinite(nlp.row_upper))
        self._sizes = nlp.row_sizes(self.start)[self._kept]
        self.row_lower = nlp.row_lower[self._kept] / self._sizes
        self.row_upper = nlp.row_upper[self._kept] / self._sizes
        self._entries = self._kept[pattern.rows]
        self.rows = (np.cumsum(self._kept) - 1)[pattern.rows[self._entries]]
        self.cols = pattern.cols[self._entries]
        self._history: list[Iteration] = []
        self._latest, self._still = self.start, 0
        self._halt: tuple[Array, Status, str] | None = None

    def objective(self, x: Array) -> float:
        return self._nlp.value(x) / self._request.scale

    def gradient(self, x: Array) -> Array:
        return self._nlp.gradient(x) / self._request.scale

    def constraints(self, x: Array) -> Array:
        return self._nlp.constraints.value(x)[self._kept] / self._sizes

    def jacobian(self, x: Array) -> Array:
        return self._nlp.constraints.jacobian(x)[self._entries] / self._sizes[self.rows]

    def jacobian_matrix(self, x: Array) -> sparse.csr_array:
        shape = (len(self._sizes), len(x))
        return sparse.csr_array((self.jacobian(x), (self.rows, self.cols)), shape)

    def hessian(self, x: Array, multipliers: Array, weight: float) -> Array:
        return self._nlp.hessian(x, weight / self._request.scale, self._spread(multipliers))

    def hessian_matrix(self, x: Array, multipliers: Array, weight: float) -> sparse.csr_array:
        return self._nlp.hessian_matrix(x, weight / self._request.scale, self._spread(multipliers))

    def _spread(self, multipliers: Array) -> Array:
        spread = np.zeros(len(self._kept))
        spread[self._kept] = multipliers / self._sizes
        return spread

    def scaled_multipliers(self, multipliers: Array) -> Array:
        return multipliers[self._kept] * self._sizes / self._request.scale

    def proceed(self, x: Array, objective: float | None = None) -> bool:
        """Record the end of an iteration. False tells the solver to stop."""
        request = self._request
        value = self._nlp.value(x) if objective is None else objective * request.scale
        self._history.append(Iteration(request.clock.elapsed, value))
        request.clock.report(f"solver iteration {len(self._history)}: objective {value:.8g}")
        moved = np.abs(x - self._latest).max() > 1e-10
        self._latest, self._still = (x.copy(), 0) if moved else (self._latest, self._still + 1)
        if request.accept is not None and request.accept(x):
            self._halt = x.copy(), Status.SMALL_STEP, "Stopped at a point that was good enough."
        elif self._still >= _STILL_ITERATIONS:
            self._halt = x.copy(), Status.SMALL_STEP, "The solver's iterates stopped moving."
        elif request.clock.expired:
            self._halt = x.copy(), Status.TIME_LIMIT, "Reached the time limit."
        return self._halt is None

    def answer(
        self, x: Array, status: Status, message: str, multipliers: Array | None = None
    ) -> Answer:
        """The answer, unscaled. If `proceed` stopped the run, that point and reason are used."""
        if self._halt is not None:
            x, status, message = self._halt
        if multipliers is not None:
            multipliers = self._spread(multipliers) * self._request.scale
        return Answer(np.array(x, float), status, message, tuple(self._history), multipliers)
