"""Back ends by name."""

from contextlib import suppress
from functools import cache

from mvsk_solvers.backends.base import Backend, Options
from mvsk_solvers.backends.filtersqp import FilterSqp
from mvsk_solvers.backends.ipopt import Ipopt
from mvsk_solvers.backends.options import configured
from mvsk_solvers.backends.pyomo_solver import PyomoSolver
from mvsk_solvers.backends.slsqp import Slsqp
from mvsk_solvers.backends.trust_constr import TrustConstr
from mvsk_solvers.errors import SolverUnavailableError
from mvsk_solvers.names import unknown

BACKENDS: dict[str, Backend] = {
    backend.name: backend for backend in (Ipopt(), Slsqp(), TrustConstr(), FilterSqp())
}
_pyomo_solver = cache(PyomoSolver)

_ELSEWHERE = {
    "knitro": "KNITRO needs a licence. With one, use 'pyomo:knitroampl'.",
    "scip": "Use 'pyomo:scip_direct' for SCIP.",
    "filtersd": "FILTERSD has no Python package. The nearest method is 'filtersqp'.",
    "fmincon": "fmincon needs MATLAB. The nearest method is 'trust-constr'.",
}


def require_known(name: str) -> str:
    """The name, if it names a back end, installed or not."""
    if name in BACKENDS or str(name).startswith("pyomo:"):
        return name
    hint = _ELSEWHERE.get(str(name).lower())
    raise SolverUnavailableError(hint or unknown("solver", name, [*BACKENDS, "pyomo:NAME"]))


def get_backend(name: str, options: Options | None = None, log: bool = False) -> Backend:
    """The back end of that name, which is known to be installed and to take the options."""
    backend = BACKENDS.get(require_known(name)) or _pyomo_solver(name)
    backend.version()
    return backend if options is None and not log else configured(backend, options, log)


def installed_backends() -> list[str]:
    """Those of the tested solvers that can run here."""
    names = []
    for name in [*BACKENDS, "pyomo:scip_direct"]:
        with suppress(SolverUnavailableError):
            names.append(get_backend(name).name)
    return names
