"""What can go wrong. Every message names a cause and a remedy."""

from collections.abc import Iterable

from mvsk_solvers.names import unknown


class MVSKError(Exception):
    """The base class of the errors that this package raises on purpose.

    Each message names a cause and a remedy. A solve that stops at a limit on time or iterations
    with a feasible portfolio raises nothing, so check `Result.status` too.

    Examples
    --------
    >>> import mvsk_pyomo as mvsk
    >>> try:
    ...     mvsk.solve(mvsk.Problem(mvsk.example_returns(), constraints=[mvsk.Bounds(upper=0.05)]))
    ... except mvsk.MVSKError as error:
    ...     print(type(error).__name__)
    InfeasibleError
    """


class InputError(MVSKError, ValueError):
    """A preference, constraint, option or output file cannot be used as given.

    It is also a `ValueError`. The command exits with code 2.

    Examples
    --------
    >>> import mvsk_pyomo as mvsk
    >>> try:
    ...     mvsk.MaxAssets(2.5)
    ... except mvsk.InputError as error:
    ...     print(error)
    MaxAssets needs a whole number of 1 or more, not 2.5.
    """


class DataError(InputError):
    """Returns or prices cannot be read, or can be read in more than one way.

    It is an `InputError`. Where an option or a `Layout` would settle the matter, the message names
    it.

    Examples
    --------
    >>> import mvsk_pyomo as mvsk
    >>> try:
    ...     mvsk.read_returns("absent.csv")
    ... except mvsk.DataError as error:
    ...     print(error)
    absent.csv: no such file. Check the name and the folder.
    """


class InfeasibleError(MVSKError):
    """No portfolio meets the constraints.

    The message says which limit is out of reach, or which constraints conflict. The command exits
    with code 3.

    Examples
    --------
    >>> import mvsk_pyomo as mvsk
    >>> floors = mvsk.Bounds(lower={"Bonds": 0.6, "Gold": 0.5})
    >>> try:
    ...     mvsk.solve(mvsk.Problem(mvsk.example_returns(), constraints=[floors]))
    ... except mvsk.InfeasibleError as error:
    ...     print(error)
    The floors total 110% of a 100% budget. Lower them.
    """


class UnboundedError(InputError):
    """No portfolio is best, because the objective improves without limit or nothing sets the scale.

    It is an `InputError`. The usual causes are unlimited short positions, and a Sharpe ratio when
    cash earns more than the riskless rate.

    Examples
    --------
    >>> import mvsk_pyomo as mvsk
    >>> returns = mvsk.example_returns().assign(Cash=0.0005)
    >>> try:
    ...     mvsk.solve(mvsk.Problem(returns, goal="sharpe"))
    ... except mvsk.UnboundedError as error:
    ...     print(error)
    Cash earns more than the riskless rate, so the Sharpe ratio rises without end ...
    """


class SolverError(MVSKError):
    """No feasible portfolio was found, though one may exist.

    Unlike `InfeasibleError`, this proves nothing about the problem. It comes from a local search
    under nonconvex constraints, or from a time limit. Loosen the limits, allow more time, or give
    `solve` a feasible `start`. The command exits with code 4.

    Examples
    --------
    >>> import mvsk_pyomo as mvsk
    >>> returns = mvsk.example_returns()[["Equity A", "Bonds"]]
    >>> try:
    ...     mvsk.solve(mvsk.Problem(returns, constraints=[mvsk.Skewness(lower=3)]))
    ... except mvsk.SolverError as error:
    ...     print(error)
    A local search ended before it found a portfolio that meets skewness. That is no proof ...
    """


class WorkersLostError(SolverError):
    """A parallel study lost a worker process or its scheduler, as when memory runs out.

    It is a `SolverError`.

    Parameters
    ----------
    message
        What was lost, and what to do about it.
    partial
        What the study would have returned, with only the rows that were finished. It is kept as the
        attribute `partial`. Default None.

    Examples
    --------
    Keep what was finished, if a worker dies:

    >>> import mvsk_pyomo as mvsk
    >>> try:  # with jobs=4, say, the points are solved by four workers
    ...     frontier = mvsk.frontier(mvsk.Problem(mvsk.example_returns()), points=2)
    ... except mvsk.WorkersLostError as loss:
    ...     frontier = loss.partial
    >>> len(frontier.table)
    2
    """

    def __init__(self, message: str, partial: object = None) -> None:
        super().__init__(message)
        self.partial = partial


class DataWarning(UserWarning):
    """The data or a limit can be used, but deserve a look.

    It is a `UserWarning`, so Python's `warnings` module can silence it or make it an error. A
    problem keeps the warnings that it raised in its `notes`, and its results repeat them.

    Examples
    --------
    >>> import warnings
    >>> import mvsk_pyomo as mvsk
    >>> with warnings.catch_warnings(action="ignore", category=mvsk.DataWarning):
    ...     problem = mvsk.Problem(mvsk.example_returns(), constraints=[mvsk.Bounds(upper=25)])
    >>> problem.notes[-1]
    'No portfolio comes near the limit of 25 in Bounds. Write 20% as 0.2.'
    """


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a solve or a study.

    It is a `KeyboardInterrupt` and not an `MVSKError`, so a program that does not catch it stops as
    usual.

    Parameters
    ----------
    partial
        The `Result` of a solve, with the best portfolio so far; or what a study would have
        returned, with only the rows that were finished. It is kept as the attribute `partial`.

    Examples
    --------
    Keep what was finished, if the user presses Ctrl-C:

    >>> import mvsk_pyomo as mvsk
    >>> try:
    ...     frontier = mvsk.frontier(mvsk.Problem(mvsk.example_returns()), points=2)
    ... except mvsk.Interrupted as stop:
    ...     frontier = stop.partial
    >>> len(frontier.table)
    2
    """

    def __init__(self, partial: object) -> None:
        super().__init__("Interrupted. What was found so far is in this exception's `partial`.")
        self.partial = partial


def require_choice(kind: str, name: object, choices: Iterable[str]) -> None:
    if name not in (known := list(choices)):
        raise InputError(unknown(kind, name, known))
