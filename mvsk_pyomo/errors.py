"""What can go wrong. Every message names a cause and a remedy."""

from collections.abc import Iterable

from mvsk_solvers.names import unknown


class MVSKError(Exception):
    """Base of every error that this package raises on purpose."""


class InputError(MVSKError, ValueError):
    """A preference, constraint or option that cannot be used as given."""


class DataError(InputError):
    """Returns or prices that cannot be read, or can be read in more than one way."""


class InfeasibleError(MVSKError):
    """No portfolio meets the constraints."""


class UnboundedError(InputError):
    """The objective falls without limit, so no portfolio is best."""


class SolverError(MVSKError):
    """The solver ended without a feasible portfolio, though one may exist."""


class WorkersLostError(SolverError):
    """A study lost a worker or its scheduler. `partial` is its result, with the finished rows."""

    def __init__(self, message: str, partial: object = None) -> None:
        super().__init__(message)
        self.partial = partial


class DataWarning(UserWarning):
    """The data are usable, but something in them deserves a look."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a long study. `partial` is its result, with the rows that were finished."""

    def __init__(self, partial: object) -> None:
        super().__init__("Interrupted. The finished rows are in this exception's `partial`.")
        self.partial = partial


def require_choice(kind: str, name: object, choices: Iterable[str]) -> None:
    if name not in (known := list(choices)):
        raise InputError(unknown(kind, name, known))
