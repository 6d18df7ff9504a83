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
    """Variants of the DC methods, to pass as `dca` to `solve` or `compare`.

    Section and algorithm numbers are those of arXiv:1906.01509.

    Parameters
    ----------
    stopping
        "kkt" (the default) stops when the KKT residual meets the tolerance. "paper" stops once the
        change in the objective or in the weights is small (section 4.1), so its status is often
        "small_step".
    line_search
        The line search of the boosted methods. The default, "armijo", is Algorithm 2, and a
        `mvsk_solvers.Armijo` sets its parameters. "exact" takes the best feasible step, and None
        takes no boost.
    projection
        How "udca" and "ubdca" project on the simplex (section 7): "direct" (the default) by
        sorting, or "bpppa" by block pivoting.
    finite_difference
        The step, in weight, of central differences for the gradient of H (section 8.3). By default
        the gradient is exact.
    partial
        Whether to end each subproblem early, at a feasible point where the objective has fallen
        enough (section 9). Default False.

    Raises
    ------
    InputError
        If a name is unknown, or `finite_difference` is not positive.

    Examples
    --------
    >>> import mvsk_pyomo as mvsk
    >>> problem = mvsk.Problem(mvsk.example_returns().iloc[:, :5])
    >>> options = mvsk.DCAOptions(line_search="exact", projection="bpppa")
    >>> print(mvsk.solve(problem, "ubdca", dca=options).status)
    converged
    """

    stopping: Stopping = "kkt"
    line_search: LineSearch | str | None = field(default_factory=Armijo)
    projection: str = "direct"
    finite_difference: float | None = None
    partial: bool = False

    def __post_init__(self) -> None:
        require_choice("stopping rule", self.stopping, ("kkt", "paper"))
        require_choice("projection", self.projection, tuple(PROJECTIONS))
        if not isinstance(self.line_search, LineSearch | None):
            require_choice("line search", self.line_search, tuple(_SEARCHES))
        if self.finite_difference is not None:
            positive(self.finite_difference, "The finite-difference step")

    def search_for(self, program: Program) -> LineSearch | None:
        """The line search to use. An exact one gets the objective's degree. Internal."""
        given = self.line_search
        search = _SEARCHES[given] if isinstance(given, str) else given
        if isinstance(search, ExactSearch):
            degree = max(search.degree, len(program.instance.goal.moment_weights))
            return replace(search, degree=degree)
        return search
