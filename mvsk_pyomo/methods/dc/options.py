"""The variants of the DC methods."""

from dataclasses import dataclass, field

from mvsk_pyomo.constraints.base import positive
from mvsk_pyomo.errors import require_choice
from mvsk_solvers.dc.line_search import Armijo
from mvsk_solvers.dc.loop import Stopping
from mvsk_solvers.dc.projections import PROJECTIONS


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
        require_choice("stopping rule", self.stopping, ("kkt", "paper"))
        require_choice("projection", self.projection, tuple(PROJECTIONS))
        if self.finite_difference is not None:
            positive(self.finite_difference, "The finite-difference step")
