"""`side_by_side`: from problems, results and weights to one set of tables."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mvsk_pyomo.data.options import option
from mvsk_pyomo.data.phrases import counted, warn
from mvsk_pyomo.goals.tail import LEVEL, checked_level
from mvsk_pyomo.instance import Instance
from mvsk_pyomo.methods.options import SolveOptions
from mvsk_pyomo.methods.solver_use import solving
from mvsk_pyomo.problem import Problem
from mvsk_pyomo.solving.watching import Progress, reporter
from mvsk_pyomo.studies.parallel import Stop, Workers
from mvsk_pyomo.studies.side_by_side import scores
from mvsk_pyomo.studies.side_by_side.entries import (
    Entry,
    EntryLike,
    first_problem,
    matched,
    named,
    positions_of,
    yardsticks_of,
)
from mvsk_pyomo.studies.side_by_side.notes import grouped
from mvsk_pyomo.studies.side_by_side.outcome import SideBySide
from mvsk_pyomo.studies.side_by_side.solves import Answer, Solves, in_sample
from mvsk_pyomo.studies.side_by_side.walk import Walk, steps_of
from mvsk_pyomo.studies.walk_forward.performance import EQUAL
from mvsk_solvers.backends.base import Options
from mvsk_solvers.clock import Clock


def side_by_side(
    entries: Mapping[Any, EntryLike],
    window: int | None = None,
    rebalance: int | str = "quarterly",
    cost: float = 0.0,
    *,
    baseline: str = EQUAL,
    expanding: bool = False,
    yardsticks: bool = False,
    level: float = LEVEL,
    method: str = "auto",
    solver: str = "ipopt",
    time_limit: float | None = None,
    jobs: int = 1,
    scheduler: Any = None,
    progress: Progress = False,
    working_set: bool | None = None,
    solver_options: Options | None = None,
    log: bool = False,
) -> SideBySide:
    """Set portfolios side by side: their weights, moments and tails, and one walk forward.

    All are measured on the returns, estimate, benchmark and riskless rate of the first `Problem`,
    or if there is none, of the first result's problem. A problem that fails keeps its column, with
    NaN for its weights and the reason in `summary["message"]`.

    In a walk forward each problem is solved again in every window, and so is the problem of a
    result. Given weights are restored at each rebalance. So are those of a loaded result or a
    tilt, with a warning of look-ahead.

    Parameters
    ----------
    entries
        A mapping from each name to a `Problem`, a `Result`, or weights, which are by asset or in
        the order of the first problem's columns. An `MVSKError` in place of a problem that could
        not be made keeps its column too.
    window
        To walk forward, the number of past periods that each rebalance sees. By default there is
        no walk.
    rebalance
        The number of periods from one rebalance to the next; or "weekly", "monthly", "quarterly"
        (the default) or "yearly", which need dates.
    cost
        The share of every purchase and sale that each portfolio pays in the walk: 0.001 is 10
        basis points. Default 0.
    baseline
        The name of the entry that the walk's leads are measured against. The default is "equal
        weights", which need not be an entry.
    expanding
        Whether each rebalance sees all the past, and at least `window` periods. Default False.
    yardsticks
        Whether to add the columns "equal weights" and, if the first problem has any, "current
        holdings", as the command does. Default False.
    level
        The confidence level of the VaR and the ES. Default 0.95.
    method
        The method of each solve, as for `solve`. Default "auto".
    solver
        The solver: "ipopt" (the default), "slsqp", "trust-constr", "filtersqp" or "pyomo:NAME".
    time_limit
        The most seconds for each solve. By default there is no limit.
    jobs
        The number of worker processes, or -1 for one on each core. Default 1, which starts none.
    scheduler
        A Dask client, or the address of its scheduler, to use in place of `jobs`. Default None.
    progress
        True prints at most one line a second on stderr, and a function receives those lines.
        Default False.
    working_set
        True runs the method on a few assets at a time, and False on all at once. By default the
        method decides, as in `solve`.
    solver_options
        Options to pass to the solver, such as `{"max_iter": 50}`. Default None.
    log
        Whether to print the solver's own log on stdout. Default False.

    Returns
    -------
    SideBySide
        The `weights`, `summary` and `distances` and, given a window, the `backtest`.

    Raises
    ------
    InputError
        If no entry has a problem; if one has assets that the first problem lacks; or if, in a walk
        forward, the problems have different periods.
    Interrupted
        On Ctrl-C. Its `partial` is the result so far.
    WorkersLostError
        If a worker process or the Dask scheduler is lost. It has a `partial` too.

    Examples
    --------
    How much of the portfolio do skewness and kurtosis move?

    >>> import mvsk_pyomo as mvsk
    >>> returns = mvsk.example_returns()
    >>> problems = {"MVSK": mvsk.Problem(returns), "MV": mvsk.Problem(returns, (1, 3, 0, 0))}
    >>> shown = mvsk.side_by_side(problems)
    >>> print(f"{shown.distances.loc['MVSK', 'MV']:.0%}")
    1%
    """
    given, level = named(entries), checked_level(level)
    owner, first = first_problem(given)
    workers = Workers(jobs, scheduler, progress)
    options = SolveOptions(
        method,
        solver,
        time_limit=time_limit,
        working_set=working_set,
        solver_options=solver_options,
        log=log,
    )
    with solving():
        options.start_solver()  # an unknown solver or option is no failure of one entry
    if window is not None:
        steps_of(first, window, rebalance, expanding)  # checks the window before it is used
    elif cost or expanding or baseline != EQUAL or rebalance != "quarterly":
        warn(
            "The rebalancing, the cost, the baseline and an expanding window matter only in a "
            f"walk forward. For one, give {option('window')}."
        )
    basis = in_sample(first.instance, window)
    listed = [matched(name, it, first, walks=window is not None) for name, it in given.items()]
    added = yardsticks_of(first, basis, given) if yardsticks else []
    walk = None
    if window is not None:
        # Over time, equal weights are shared among whichever assets each window has.
        everywhere = first.instance.box.equal_weights()
        mixes = [replace(e, weights=everywhere) if e.name == EQUAL else e for e in added]
        walk = Walk([*listed, *mixes], first, window, rebalance, expanding, cost, str(baseline))

    solves = Solves({e.name: e.problem.instance for e in listed if e.problem}, options, window)
    schedules = walk.schedules if walk else {}
    if not workers.serial and any(map(solves.in_turn, schedules)):
        message = "With Turnover or TransactionCosts a problem's rebalances run in turn."
        warnings.warn(message, stacklevel=2)
    unsolved = [e.name for e in listed if e.problem and e.weights is None]
    answers, ahead, stop = solves.run(unsolved, schedules, workers)
    try:
        if walk:
            walk.go(solves, ahead, stop is not None, Clock(progress=reporter(progress)))
    except KeyboardInterrupt:
        stop = stop or Stop()

    for text in grouped({e.name: answers.get(e.name, Answer()).warnings for e in listed}):
        warn(text)
    listed = [_answered(e, answers.get(e.name), first, window) for e in listed] + added
    weights = scores.weights_table(listed, first.assets.index)
    own = {e.name: [text for text in e.notes if text not in first.notes] for e in listed}
    shown = SideBySide(
        weights=weights,
        summary=scores.summary_table(listed, basis, level),
        distances=scores.distances(weights),
        backtest=walk.backtest({e.name for e in listed if e.weights is None}) if walk else None,
        details=scores.details_table(listed),
        results={e.name: e.result for e in listed if e.result is not None},
        measured_by=owner,
        level=level,
        periods_per_year=first.periods_per_year,
        riskless_rate=first.riskless_rate,
        notes=(*basis.notes_with_estimate, *_on_gaps(first, basis, window), *grouped(own)),
    )
    if stop:
        raise stop.error(shown)
    return shown


def _answered(entry: Entry, answer: Answer | None, first: Problem, window: int | None) -> Entry:
    """The entry with the result or the error of its solve in sample, if it had one."""
    if answer is None or entry.problem is None:
        return entry
    if (result := answer.result) is None:
        return replace(entry, error=answer.error)
    solved = in_sample(entry.problem.instance, window)
    own = np.zeros(len(entry.problem.assets))
    own[positions_of(solved)] = result.weights.to_numpy()
    return replace(
        entry,
        weights=entry.spread(own, len(first.assets)),
        result=replace(result, problem=entry.problem.with_instance(solved)),
        notes=(*entry.notes, *result.notes[1:]),
    )


def _on_gaps(first: Problem, basis: Instance, window: int | None) -> Iterator[str]:
    if first.has_gaps and window:
        yield (
            "Returns with gaps have no estimate as a whole. So the weights and figures in sample "
            f"are those of the last {counted(window, 'period')}, and of the "
            f"{counted(len(basis.assets), 'asset')} with no gap there."
        )
