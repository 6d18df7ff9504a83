"""How this package calls into `mvsk_solvers`."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from mvsk_pyomo.errors import InputError
from mvsk_solvers.backends.ipopt import Ipopt
from mvsk_solvers.errors import ModelError, SolverUnavailableError
from mvsk_solvers.kkt.local import Solver
from mvsk_solvers.threads import one_blas_thread


@contextmanager
def solving() -> Iterator[None]:
    """Surrounds every use of the solvers' package, whose errors become an `MVSKError`."""
    try:
        with one_blas_thread():
            yield
    except (ModelError, SolverUnavailableError) as error:
        raise InputError(str(error)) from error


def own_search(solver: Solver) -> Solver:
    """IPOPT, for the searches around a method. They need working sets, whatever the solver."""
    return replace(solver, backend=Ipopt(), max_iterations=None)
