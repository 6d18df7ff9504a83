"""The choices that `solve` takes, checked before any work is done."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import NamedTuple

from mvsk_pyomo.constraints.base import positive
from mvsk_pyomo.errors import InputError, require_choice
from mvsk_pyomo.instance import Instance
from mvsk_pyomo.methods.dca_options import DCAOptions
from mvsk_solvers.backends.base import Options
from mvsk_solvers.backends.registry import BACKENDS, get_backend
from mvsk_solvers.clock import Clock
from mvsk_solvers.kkt.local import TOLERANCE, Solver


class Method(NamedTuple):
    decomposition: str | None = None
    """How a DC method writes f = G - H."""
    boosted: bool = False


METHODS = {
    "auto": Method(),
    "dca": Method("dc-sos"),
    "bdca": Method("dc-sos", boosted=True),
    "udca": Method("universal"),
    "ubdca": Method("universal", boosted=True),
    "sdca": Method("scenario"),
    "sbdca": Method("scenario", boosted=True),
    "direct": Method(),
}
DCSOS_METHODS = ("dca", "bdca")
FORMULATIONS = ("lifted", "compact")
"""The two ways to write the paper's DC-SOS decomposition, which those two methods use."""
MOST_ASSETS = {"lifted": 40, "compact": 300, "universal": 200}
"""The most assets that each form takes without a working set.

The limit of "universal" applies only to estimates whose moments are not sums over periods.
"""

_LARGEST_LIFTED_BY_DEFAULT = 20
_DEFAULT_PROOF_SECONDS = 60.0


@dataclass(frozen=True)
class SolveOptions:
    method: str = "auto"
    solver: str = "ipopt"
    formulation: str | None = None
    time_limit: float | None = None
    certify: bool = False
    tolerance: float = TOLERANCE
    max_iterations: int | None = None
    dca: DCAOptions = field(default_factory=DCAOptions)
    working_set: bool | None = None
    solver_options: Options | None = None
    log: bool = False

    def __post_init__(self) -> None:
        if self.method in list(BACKENDS):
            raise InputError(
                f"{self.method} is a solver. The method that gives it the whole model is 'direct'."
            )
        require_choice("method", self.method, METHODS)
        if not isinstance(self.dca, DCAOptions):
            raise InputError(f"dca must be DCAOptions(...), not a {type(self.dca).__name__}.")
        if self.formulation is not None:
            require_choice("formulation", self.formulation, FORMULATIONS)
            if self.method not in DCSOS_METHODS:
                message = f"Only 'dca' and 'bdca' have a formulation. {self.method!r} ignores it."
                warnings.warn(message, stacklevel=4)
        if self.time_limit is not None:
            positive(self.time_limit, "The time limit, in seconds,")
        if positive(self.tolerance, "The tolerance") > 1e-4:
            raise InputError(
                "A tolerance above 1e-4 cannot be called converged. Use a smaller one."
            )
        if not isinstance(self.working_set, bool | None):
            raise InputError(f"working_set must be True, False or None, not {self.working_set!r}.")
        count = self.max_iterations
        if count is not None and not (isinstance(count, Integral) and 1 <= count < 2**31):
            raise InputError(f"max_iterations must be a whole number of 1 or more, not {count!r}.")

    def resolved(self, instance: Instance, solver: Solver) -> "SolveOptions":
        """The options, with whatever the user left open decided for this problem and solver."""
        n, algebraic, method = len(instance.assets), solver.backend.algebraic, self.method
        if method == "auto" and (algebraic or self.working_set is False):
            method = "direct"  # "auto" is a working set of parts of one compiled model
        formulation = None
        if method in DCSOS_METHODS:
            small = algebraic or n <= _LARGEST_LIFTED_BY_DEFAULT
            formulation = self.formulation or ("lifted" if small else "compact")
        decided = replace(self, method=method, formulation=formulation)
        if decided.in_rounds and instance.goal.spreads:
            raise InputError(
                "Risk parity holds every asset, so a working set cannot leave any out. Leave out "
                "working_set."
            )
        if self.working_set is not None:
            return decided
        return replace(decided, working_set=method == "auto" or n > decided.most_assets(instance))

    @property
    def in_rounds(self) -> bool:
        """True if rounds on a working set wrap the method. "auto" has a working set of its own."""
        return bool(self.working_set) and self.method != "auto"

    def most_assets(self, instance: Instance) -> float:
        """How many assets the method of these resolved options takes at once."""
        if METHODS[self.method].decomposition == "universal":
            f = instance.goal.polynomial(instance.estimate)
            return MOST_ASSETS["universal"] if f and f.rest else math.inf
        return MOST_ASSETS[self.formulation] if self.formulation else math.inf

    def start_solver(self, progress: Callable[[str], None] | None = None) -> Solver:
        """The solver and the limits. This starts the clock."""
        backend = get_backend(self.solver, self.solver_options, self.log)
        limit = self.time_limit or (_DEFAULT_PROOF_SECONDS if self.certify else None)
        return Solver(backend, Clock(limit, progress), self.tolerance, self.max_iterations)
