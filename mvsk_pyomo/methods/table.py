"""Methods by name."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from mvsk_pyomo.methods.auto import Auto
from mvsk_pyomo.methods.base import Method
from mvsk_pyomo.methods.dc.method import DCMethod
from mvsk_pyomo.methods.descent.direct import Direct
from mvsk_pyomo.models.program import Program
from mvsk_solvers.kkt.local import Solver

if TYPE_CHECKING:
    from mvsk_pyomo.methods.options import SolveOptions

SetUp = Callable[[Program, "SolveOptions", Solver], Method]


def _auto(program: Program, options: "SolveOptions", solver: Solver) -> Method:
    # A solver that reads the model itself cannot be given a working set.
    return Direct(program) if solver.backend.algebraic else Auto(program)


def _dc(decomposition: str, boosted: bool) -> SetUp:
    def set_up(program: Program, options: "SolveOptions", solver: Solver) -> Method:
        kind = options.formulation_for(program) or decomposition
        return DCMethod(program, options.method, kind, boosted, options.dca, solver.clock)

    return set_up


METHODS: dict[str, SetUp] = {
    "auto": _auto,
    "dca": _dc("dc-sos", boosted=False),
    "bdca": _dc("dc-sos", boosted=True),
    "udca": _dc("universal", boosted=False),
    "ubdca": _dc("universal", boosted=True),
    "sdca": _dc("scenario", boosted=False),
    "sbdca": _dc("scenario", boosted=True),
    "direct": lambda program, options, solver: Direct(program),
}
