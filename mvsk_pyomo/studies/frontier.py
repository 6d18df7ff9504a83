"""The efficient frontier (arXiv:1906.01509, section 8.5)."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields
from functools import partial
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mvsk_pyomo.constraints.moments import Mean, annual_warnings, as_meant, raised_by_all
from mvsk_pyomo.data.labels import listed_numbers
from mvsk_pyomo.data.phrases import counted, listed, warn
from mvsk_pyomo.errors import InfeasibleError, InputError, MVSKError, SolverError, UnboundedError
from mvsk_pyomo.estimates.moments import Moments
from mvsk_pyomo.goals.investors import PreferenceLike, parse_preference, preference_name
from mvsk_pyomo.goals.preference import Preference
from mvsk_pyomo.instance import Instance
from mvsk_pyomo.methods.options import SolveOptions
from mvsk_pyomo.methods.solver_use import own_search, solving
from mvsk_pyomo.methods.starts.search import feasible_start
from mvsk_pyomo.models.program import Program
from mvsk_pyomo.output.cards import MOST_ROWS, card, moment_rows
from mvsk_pyomo.output.yearly import annualized, basis
from mvsk_pyomo.problem import Problem, require_problem
from mvsk_pyomo.result import Result
from mvsk_pyomo.solving.solve import solve_once
from mvsk_pyomo.solving.watching import Progress
from mvsk_pyomo.studies.parallel import Stop, Workers
from mvsk_pyomo.studies.sweep import Sweep, Target, at_fixed_mean
from mvsk_solvers.backends.base import Options
from mvsk_solvers.outcome import Status
from mvsk_solvers.program.functions import linear_function
from mvsk_solvers.working_sets.feasibility import extreme_point

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_Investors = Iterable[PreferenceLike] | Mapping[str, PreferenceLike] | None

COLUMNS = (
    "preference",
    "target",
    "objective",
    *(moment.name for moment in fields(Moments)),
    "holdings",
    "status",
    "optimality",
    "dominated",
    "message",
)


@dataclass(frozen=True, eq=False, repr=False)
class Frontier:
    """The best portfolio at each target mean, for one or more investors. `frontier` returns one.

    Attributes
    ----------
    table
        A row for each `preference` and `target` mean, per period: the `objective`, which leaves
        out the mean's term; the moments; the number of `holdings`; the `status`, `optimality` and
        `message`; and whether the point is `dominated`.
    weights
        For the same rows, the weights by asset. NaN where there is no portfolio.
    notes
        A line on the data, and then any warnings.
    periods_per_year
        The number of periods in a year, by which reports annualize. None if it is unknown.
    marks
        The moments of the portfolios that the plot marks: any "current" holdings, "equal weights",
        and the one "chosen" at each preference when the mean is free.
    mandate
        A sentence that names every constraint and its limits.

    Examples
    --------
    >>> import mvsk_pyomo as mvsk
    >>> returns = mvsk.example_returns()[["Equity A", "Bonds", "Gold"]]
    >>> found = mvsk.frontier(mvsk.Problem(returns), points=3)
    >>> efficient = found.table.query("not dominated")
    >>> print(found.weights.loc[efficient.index].round(2))
           Equity A  Bonds  Gold
    point
    0          0.00   1.00  0.00
    1          0.41   0.38  0.21
    2          1.00   0.00  0.00
    """

    table: pd.DataFrame
    weights: pd.DataFrame
    notes: tuple[str, ...]
    periods_per_year: float | None = field(default=None, kw_only=True)
    marks: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)
    mandate: str = field(default="", kw_only=True)

    def __repr__(self) -> str:
        return f"Frontier({self._extent()})"

    def _extent(self) -> str:
        table = self.table
        return (
            f"{counted(len(table), 'point')} for {listed(table['preference'].unique(), 2)}; "
            f"{(table['status'] == 'converged').sum():,} converged, "
            f"{table['dominated'].sum():,} dominated; {counted(self.weights.shape[1], 'asset')}"
        )

    def _repr_html_(self) -> str:
        """A few efficient points, evenly spread along each curve."""
        efficient = self.table[~self.table["dominated"] & (self.table["status"] == "converged")]
        curves = [rows for _, rows in efficient.groupby("preference", sort=False)][:MOST_ROWS]
        heading, lines = f"Frontier: {self._extent()}", [self.mandate, *self.notes]
        if not curves:
            return card(heading, [], lines)
        each = max(MOST_ROWS // len(curves), 2)
        some = pd.concat(
            rows.iloc[np.unique(np.linspace(0, len(rows) - 1, each).round().astype(int))]
            for rows in curves
        )
        cells = moment_rows(some.set_index("preference"), self.periods_per_year).T
        cut = f"{len(some)} of the efficient points; .table has all." * (len(some) < len(efficient))
        return card(heading, [cells], [cut, *lines], self._draw)

    def _draw(self, axes: "Axes") -> None:
        from mvsk_pyomo.output.charts import draw_frontiers  # Matplotlib is slow to load

        per_year = self.periods_per_year
        draw_frontiers(annualized(self.table, per_year), "volatility", axes)
        axes.set(title=f"As estimated, {basis(per_year)}", xlabel="volatility", ylabel="mean")
        axes.legend()


def frontier(
    problem: Problem,
    points: int = 50,
    *,
    means: Iterable[float] | None = None,
    preferences: _Investors = None,
    method: str = "auto",
    solver: str = "ipopt",
    time_limit: float | None = None,
    jobs: int = 1,
    scheduler: Any = None,
    progress: Progress = False,
    working_set: bool | None = None,
    solver_options: Options | None = None,
    log: bool = False,
) -> Frontier:
    """Trace the efficient frontier: the portfolio of least risk at each target mean.

    With the preference (c1, c2, c3, c4) and the central moments m2, m3 and m4, each point solves
    this under the problem's constraints::

        min  c2 m2 - c3 m3 + c4 m4    subject to  mean = target

    A point is `dominated` if the same investor has another with a higher mean and an objective no
    higher. A target that cannot be met keeps its row, with the status "infeasible".

    Parameters
    ----------
    problem
        A `Problem` whose goal is a preference.
    points
        How many targets to spread evenly over the attainable means, from 2 up. Default 50.
    means
        The targets themselves, per period, in place of that grid. Default None.
    preferences
        Several investors, each of whom gets a curve: a list of preferences, or a mapping from
        names to them. By default there is one curve, for the problem's preference.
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
    Frontier
        The moments and the weights of each point.

    Raises
    ------
    InputError
        If the goal is not a preference, a preference weighs only the mean, the attainable means
        are unbounded, or an argument cannot be used.
    InfeasibleError
        If no portfolio meets the constraints, so that there is no grid of targets.
    SolverError
        If the time limit passes before the range of attainable means is found.
    Interrupted
        On Ctrl-C. Its `partial` is the result so far.
    WorkersLostError
        If a worker process or the Dask scheduler is lost. It has a `partial` too.

    Examples
    --------
    >>> import mvsk_pyomo as mvsk
    >>> found = mvsk.frontier(mvsk.Problem(mvsk.example_returns()), means=[0.0015, 0.002])
    >>> print(found.table[["target", "volatility", "holdings"]].round(4))
           target  volatility  holdings
    point
    0      0.0015      0.0059         8
    1      0.0020      0.0102         6
    """
    if require_problem(problem).goal.preference is None:
        raise InputError(
            f"A frontier traces a preference at each mean, and the goal is {problem.goal.name}. "
            "Leave the goal out, or call solve with Mean(target=...) for each point."
        )
    instance = problem.instance
    investors = _investors(instance, preferences)
    options = SolveOptions(
        method,
        solver,
        time_limit=time_limit,
        working_set=working_set,
        solver_options=solver_options,
        log=log,
    )
    workers = Workers(jobs, scheduler, progress)
    with solving():
        targets = _grid(instance, points, options) if means is None else _given(means)
    items = [Target(preference, target) for preference in investors.values() for target in targets]
    meant = instance.with_constraints(as_meant(instance.constraints))
    found, stop = _solved(meant, options, workers, items)
    chosen: dict[str, Moments] = {}
    try:
        chosen = {} if stop else _chosen(meant, investors, options)
    except KeyboardInterrupt:
        stop = Stop()
    names = [name for name in investors for _ in targets]
    table, weights = _collect(instance, names, items, found, stop or Stop())
    rules, portfolios = instance.constraints, weights.dropna().values
    warnings = raised_by_all([annual_warnings(rules, instance.estimate, x) for x in portfolios])
    for text in warnings:
        warn(text)
    result = Frontier(
        table,
        weights,
        (*instance.notes_with_estimate, *warnings),
        periods_per_year=problem.periods_per_year,
        marks=_marks(instance, chosen),
        mandate=problem.mandate,
    )
    if stop:
        raise stop.error(result)
    return result


def _solved(
    instance: Instance, options: SolveOptions, workers: Workers, items: list[Target]
) -> tuple[dict[int, Result | MVSKError], Stop | None]:
    if instance.takes_rounds:  # each point has a tail of its own
        return workers.run(partial(_solved_alone, instance, options), items, "points")
    sweep = Sweep(instance, options, workers, items)
    stop = sweep.run()
    return sweep.found, stop


def _solved_alone(instance: Instance, options: SolveOptions, point: Target) -> Result | MVSKError:
    mean = Mean(target=point.target, annual=False)
    try:
        return solve_once(at_fixed_mean(instance, point.preference, mean), options)
    except (InfeasibleError, SolverError) as error:
        return error


def _chosen(
    instance: Instance, investors: dict[str, tuple[float, ...]], options: SolveOptions
) -> dict[str, Moments]:
    """The moments of what `solve` gives each investor, for those whose solve converges."""
    chosen = {}
    for name, preference in investors.items():
        with suppress(InfeasibleError, SolverError, UnboundedError):
            result = solve_once(instance.with_goal(Preference(preference)), options)
            if result.status is Status.CONVERGED:
                chosen["chosen" + f" by {name}" * (len(investors) > 1)] = result.moments
    return chosen


def _marks(instance: Instance, chosen: dict[str, Moments]) -> pd.DataFrame:
    book, count = instance.book, len(instance.assets)
    weights = {"current": book.weights} if book and book.weights.any() else {}
    weights["equal weights"] = np.full(count, (instance.box.budget or 1.0) / count)
    marks = {name: instance.estimate.moments(x) for name, x in weights.items()} | chosen
    return pd.DataFrame(map(dict, marks.values()), pd.Index(marks, name="portfolio"))


def _investors(instance: Instance, preferences: _Investors) -> dict[str, tuple[float, ...]]:
    if isinstance(preferences, Mapping):
        investors = {str(name): parse_preference(one) for name, one in preferences.items()}
    else:
        given = [preferences] if isinstance(preferences, str) else preferences
        weights = [instance.preference] if given is None else map(parse_preference, given)
        investors = {preference_name(preference): preference for preference in weights}
    if not investors or not all(any(preference[1:]) for preference in investors.values()):
        raise InputError(
            "A frontier fixes the mean, so each preference needs weight on some other moment."
        )
    return investors


def _given(means: Iterable[float]) -> list[float]:
    if not (targets := sorted(listed_numbers(means, "`means`"))):
        raise InputError("`means` is empty. Give at least one target.")
    return targets


def _grid(instance: Instance, points: int, options: SolveOptions) -> list[float]:
    if not isinstance(points, Integral) or points < 2:
        raise InputError(f"A frontier needs a whole number of 2 or more points, not {points!r}.")
    solver = own_search(options.start_solver())
    # The risk is of no account here, and a linear objective could be unbounded.
    program = Program(instance.with_goal(Preference((1.0, 1.0, 0.0, 0.0), mean_is_fixed=True)))
    start = feasible_start(program, solver)
    direction = np.append(instance.estimate.means, np.zeros(len(start) - program.n))
    ends = [
        extreme_point(
            program.nlp, linear_function(sign * direction[None]), start, program.n, solver
        )
        for sign in (1, -1)
    ]
    if ends[0] is None or ends[1] is None:
        if solver.clock.expired:
            raise SolverError(
                "The time limit passed before the range of attainable means was found. Allow more "
                "time, or give the targets with `means` (--means)."
            )
        raise InputError(
            "The attainable means have no end that could be found. Limit the short positions, or "
            "give the targets with `means` (--means)."
        )
    return list(np.linspace(direction @ ends[0], direction @ ends[1], points).tolist())


def _collect(
    instance: Instance,
    names: list[str],
    items: list[Target],
    found: dict[int, Result | MVSKError],
    stop: Stop,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    rows, weights = [], np.full((len(items), len(instance.assets)), np.nan)
    for i, (name, item) in enumerate(zip(names, items, strict=True)):
        row, point = {"preference": name, "target": item.target}, found.get(i)
        if isinstance(point, Result):
            weights[i] = point.weights.to_numpy()
            row |= {**point.moments, "objective": point.objective, "message": point.message}
            row |= {"status": str(point.status), "optimality": point.optimality}
            row["holdings"] = np.count_nonzero(weights[i])
        elif point is None:
            row |= {"status": "interrupted", "message": stop.message}
        else:
            status = "infeasible" if isinstance(point, InfeasibleError) else "failed"
            row |= {"status": status, "message": str(point)}
        rows.append(row)
    table = pd.DataFrame(rows, columns=COLUMNS).astype({"holdings": "Int64"}).rename_axis("point")
    table["dominated"] = table.groupby("preference")["objective"].transform(_dominated).astype(bool)
    return table, pd.DataFrame(weights, table.index, instance.assets.index)


def _dominated(objective: pd.Series) -> pd.Series:
    """True where a later point has an objective no higher. The points are by rising mean."""
    best_above = objective.fillna(np.inf)[::-1].cummin()[::-1].shift(-1)
    return best_above <= objective
