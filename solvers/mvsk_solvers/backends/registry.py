"""Back ends by name."""

from mvsk_solvers.backends.base import Backend
from mvsk_solvers.backends.filtersqp import FilterSqp
from mvsk_solvers.backends.ipopt import Ipopt
from mvsk_solvers.backends.pyomo_solver import PyomoSolver
from mvsk_solvers.backends.slsqp import Slsqp
from mvsk_solvers.backends.trust_constr import TrustConstr
from mvsk_solvers.errors import SolverUnavailableError
from mvsk_solvers.names import unknown

BACKENDS: dict[str, Backend] = {
    backend.name: backend for backend in (Ipopt(), Slsqp(), TrustConstr(), FilterSqp())
}

_ELSEWHERE = {
    "knitro": "KNITRO needs a licence. With one, use 'pyomo:knitroampl'.",
    "scip": "Use 'pyomo:scip_direct' for SCIP.",
    "filtersd": "FILTERSD has no Python package. The nearest method is 'filtersqp'.",
    "fmincon": "fmincon needs MATLAB. The nearest method is 'trust-constr'.",
}


def get_backend(name: str) -> Backend:
    """The back end of that name, which is known to be installed."""
    backend = PyomoSolver(name) if str(name).startswith("pyomo:") else BACKENDS.get(name)
    if backend is None:
        choices = [*BACKENDS, "pyomo:NAME"]
        raise SolverUnavailableError(
            _ELSEWHERE.get(str(name).lower()) or unknown("solver", name, choices)
        )
    backend.version()
    return backend
