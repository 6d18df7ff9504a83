"""The choices that `solve` takes, checked before any work is done."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from numbers import Integral
from typing import NamedTuple

from mvsk_pyomo.constraints.base import positive
from mvsk_pyomo.errors import InputError, require_choice
from mvsk_pyomo.methods.dca_options import DCAOptions
from mvsk_pyomo.models.program import Program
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
        count = self.max_iterations
        if count is not None and not (isinstance(count, Integral) and 1 <= count < 2**31):
            raise InputError(f"max_iterations must be a whole number of 1 or more, not {count!r}.")

    def formulation_for(self, program: Program) -> str | None:
        if self.method not in DCSOS_METHODS:
            return None
        small = program.builder.algebraic or program.n <= _LARGEST_LIFTED_BY_DEFAULT
        return self.formulation or ("lifted" if small else "compact")

    def start_solver(self, progress: Callable[[str], None] | None = None) -> Solver:
        """The solver and the limits. This starts the clock."""
        backend = get_backend(self.solver)
        limit = self.time_limit or (_DEFAULT_PROOF_SECONDS if self.certify else None)
        return Solver(backend, Clock(limit, progress), self.tolerance, self.max_iterations)
