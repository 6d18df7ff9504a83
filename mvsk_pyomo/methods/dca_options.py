"""The variants of the DC methods."""

from dataclasses import dataclass, field, replace

from mvsk_pyomo.constraints.base import positive
from mvsk_pyomo.errors import require_choice
from mvsk_pyomo.models.program import Program
from mvsk_solvers.dc.line_search import Armijo, ExactSearch, LineSearch
from mvsk_solvers.dc.loop import Stopping
from mvsk_solvers.dc.projections import PROJECTIONS

_SEARCHES: dict[str, LineSearch] = {"armijo": Armijo(), "exact": ExactSearch()}


@dataclass(frozen=True)
class DCAOptions:
    """Variants of the DC methods, from arXiv:1906.01509."""

    stopping: Stopping = "kkt"
    """"kkt", or "paper" to stop once the change in f or in x is small (section 4.1)."""
    line_search: LineSearch | str | None = field(default_factory=Armijo)
    """For the boosted methods: "armijo" or `Armijo(...)`, which is Algorithm 2; or "exact"."""
    projection: str = "direct"
    """How `udca` and `ubdca` project on the simplex: "direct" or "bpppa" (section 7)."""
    finite_difference: float | None = None
    """The step of central differences for the gradient of H (section 8.3); None is exact."""
    partial: bool = False
    """End a subproblem early, at a feasible point where f has fallen enough (section 9)."""

    def __post_init__(self) -> None:
        require_choice("stopping rule", self.stopping, ("kkt", "paper"))
        require_choice("projection", self.projection, tuple(PROJECTIONS))
        if not isinstance(self.line_search, LineSearch | None):
            require_choice("line search", self.line_search, tuple(_SEARCHES))
        if self.finite_difference is not None:
            positive(self.finite_difference, "The finite-difference step")

    def search_for(self, program: Program) -> LineSearch | None:
        """The line search. An exact one gets the degree of the program's objective."""
        given = self.line_search
        search = _SEARCHES[given] if isinstance(given, str) else given
        if isinstance(search, ExactSearch):
            degree = max(search.degree, len(program.instance.goal.moment_weights))
            return replace(search, degree=degree)
        return search
