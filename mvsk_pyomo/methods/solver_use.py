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
    """The solver with IPOPT as its back end, for the auxiliary searches around a method.

    Those use working sets, which the user's solver may be unable to take.
    """
    return replace(solver, backend=Ipopt(), max_iterations=None)
