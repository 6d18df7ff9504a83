"""The choices that `solve` takes, checked before any work is done."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from numbers import Integral

from mvsk_pyomo.constraints.base import positive
from mvsk_pyomo.errors import InputError
from mvsk_solvers.backends.registry import BACKENDS, get_backend
from mvsk_solvers.clock import Clock
from mvsk_solvers.dca import Stopping
from mvsk_solvers.line_search import Armijo
from mvsk_solvers.local import TOLERANCE, Effort
from mvsk_solvers.names import unknown
from mvsk_solvers.projections import PROJECTIONS

DC_METHODS = {
    # name: (decomposition, boosted)
    "dca": ("dc-sos", False),
    "bdca": ("dc-sos", True),
    "udca": ("universal", False),
    "ubdca": ("universal", True),
    "sdca": ("scenario", False),
    "sbdca": ("scenario", True),
}
METHODS = ("auto", *DC_METHODS, "direct")
FORMULATIONS = ("lifted", "compact")

_LARGEST_LIFTED_BY_DEFAULT = 20
_DEFAULT_PROOF_SECONDS = 60.0


def _choose(kind: str, name: object, choices: tuple[str, ...]) -> None:
    if name not in choices:
        raise InputError(unknown(kind, name, choices))


@dataclass(frozen=True)
class DCAOptions:
    """Variants of the DC methods, from arXiv:1906.01509."""

    stopping: Stopping = "kkt"
    """"kkt", or "paper" to stop once the change in f or in x is small (section 4.1)."""
    line_search: Armijo = field(default_factory=Armijo)
    """The parameters of Algorithm 2, for the boosted methods."""
    projection: str = "direct"
    """How `udca` and `ubdca` project on the simplex: "direct" or "bpppa" (section 7)."""
    finite_difference: float | None = None
    """The step of central differences for the gradient of H (section 8.3); None is exact."""
    partial: bool = False
    """End a subproblem early, at a feasible point where f has fallen enough (section 9)."""

    def __post_init__(self) -> None:
        _choose("stopping rule", self.stopping, ("kkt", "paper"))
        _choose("projection", self.projection, tuple(PROJECTIONS))
        if self.finite_difference is not None:
            positive(self.finite_difference, "The finite-difference step")


@dataclass(frozen=True)
class Settings:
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
        _choose("method", self.method, METHODS)
        if not isinstance(self.dca, DCAOptions):
            raise InputError(f"dca must be DCAOptions(...), not a {type(self.dca).__name__}.")
        if self.formulation is not None:
            _choose("formulation", self.formulation, FORMULATIONS)
            if not self.uses_dcsos:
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

    @property
    def uses_dcsos(self) -> bool:
        return self.method in ("dca", "bdca")

    def formulation_for(self, assets: int, algebraic: bool) -> str | None:
        if not self.uses_dcsos:
            return None
        small = algebraic or assets <= _LARGEST_LIFTED_BY_DEFAULT
        return self.formulation or ("lifted" if small else "compact")

    def effort(self, progress: Callable[[str], None] | None = None) -> Effort:
        """The solver and the limits. This starts the clock."""
        backend = get_backend(self.solver)
        limit = self.time_limit or (_DEFAULT_PROOF_SECONDS if self.certify else None)
        return Effort(backend, Clock(limit, progress), self.tolerance, self.max_iterations)
