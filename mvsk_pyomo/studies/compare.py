"""Every method and solver on the same problems, from the same starts, scored by one harness."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import product
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mvsk_pyomo.constraints.base import positive
from mvsk_pyomo.data.labels import Weights
from mvsk_pyomo.errors import InputError, MVSKError, require_choice
from mvsk_pyomo.instance import Instance
from mvsk_pyomo.methods.dca_options import DCAOptions
from mvsk_pyomo.methods.options import DCSOS_METHODS, METHODS, SolveOptions
from mvsk_pyomo.methods.solver_use import solving
from mvsk_pyomo.methods.starts.search import feasible_start
from mvsk_pyomo.models.program import Program
from mvsk_pyomo.problem import Problem, require_problem
from mvsk_pyomo.result import Result
from mvsk_pyomo.solving.solve import solve_once
from mvsk_pyomo.solving.watching import Progress
from mvsk_pyomo.studies.environment import environment
from mvsk_pyomo.studies.parallel import Stop, Workers
from mvsk_pyomo.studies.standings import WITHIN, distance_from_best
from mvsk_solvers.arrays import Array
from mvsk_solvers.backends.base import Options
from mvsk_solvers.backends.registry import get_backend, installed_backends, require_known
from mvsk_solvers.errors import OptionError, SolverUnavailableError
from mvsk_solvers.kkt.local import TOLERANCE, check

COLUMNS = (
    "method",
    "solver",
    "formulation",
    "status",
    "iterations",
    "setup_seconds",
    "solve_seconds",
    "objective",
    "distance_from_best",
    "kkt_residual",
    "message",
    "own_steps",
    "working_set",
    "skipped_boosts",
)
_CURVE_POINTS = 300


class _Run(NamedTuple):
    problem: str
    start: int
    """The number of the start, counted from 1."""
    options: SolveOptions


@dataclass(frozen=True)
class _Job:
    instances: dict[str, Instance]
    starts: dict[str, list[Array]]

    def __call__(self, run: _Run) -> Result | MVSKError:
        start = self.starts[run.problem][run.start - 1]
        try:
            return solve_once(self.instances[run.problem], run.options, start)
        except MVSKError as error:
            return error


def compare(
    problem: Problem | Iterable[Problem] | Mapping[Any, Problem],
    methods: Iterable[str] | None = None,
    solvers: Iterable[str] | None = None,
    *,
    formulation: str | None = None,
    start: Weights | None = None,
    time_limit: float | None = 10.0,
    dca: DCAOptions | None = None,
    jobs: int = 1,
    scheduler: Any = None,
    progress: Progress = False,
    starts: int | None = None,
    seed: int = 0,
    within: float = WITHIN,
    working_set: bool | Iterable[bool] | None = None,
    solver_options: Options | Mapping[str, Options] | None = None,
    log: bool = False,
) -> pd.DataFrame:
    """Run several methods and solvers on the same problems, from the same starts.

    The objective and the KKT residual are recomputed from each run's weights, and that work is not
    timed. A run that fails, is refused or runs out of time keeps its row. `standings` and
    `performance_profile` sum the table up, and `save` and `plot` take it.

    Parameters
    ----------
    problem
        A `Problem`, a list of them, or a mapping from names to them.
    methods
        The names of the methods, as for `solve`. All of them by default.
    solvers
        The names of solvers, each of which runs every method. By default the methods use IPOPT,
        and "direct" also runs on every other solver that is installed.
    formulation
        "lifted" or "compact", for "dca" and "bdca". By default it is lifted up to 20 assets.
    start
        The weights that every run starts from, by asset or in the order of the columns. Equal
        weights by default.
    time_limit
        The most seconds for each run, or None for no limit. Default 10.
    dca
        `DCAOptions` for the DC methods. By default, `DCAOptions()`.
    jobs
        The number of worker processes, or -1 for one on each core. Default 1, which starts none.
    scheduler
        A Dask client, or the address of its scheduler, to use in place of `jobs`. Default None.
    progress
        True prints at most one line a second on stderr, and a function receives those lines.
        Default False.
    starts
        The number of starts for each problem. The first is `start`, and the others are random. By
        default there is one.
    seed
        The seed of the random starts. Default 0.
    within
        With several problems or starts, `standings` counts an answer as best if it is this near
        its problem's lowest objective, relative. Default 1e-4.
    working_set
        True or False, as for `solve`, or `[False, True]` to run each method both ways. By default
        each method decides.
    solver_options
        Options for every solver, or for some by name, as in `{"ipopt": {"tol": 1e-6}}`. The runs
        of a solver that does not take them are refused. Default None.
    log
        Whether to print each solver's own log on stdout. Default False.

    Returns
    -------
    DataFrame
        A row for each run, with these columns:

        - `method`, `solver`, `formulation` and `working_set`: what was run;
        - `status` and `message`: as in a `Result`, or "refused", "failed" or "interrupted";
        - `iterations`, `setup_seconds`, `solve_seconds`, `objective` and `kkt_residual`;
        - `distance_from_best`: how far the objective is above the problem's lowest, relative;
        - `own_steps`: whether an engine of this package, besides the named method and solver,
          moved the weights;
        - `skipped_boosts`: the number of iterations in which a boosted method took no boost.

        Its `attrs` hold the versions and the machine as "environment", the "notes", the
        constraints as "mandate", each run's reasons for "skipped_boosts" and, if there is one
        problem, each run's pairs of seconds and objective as "curves".

        With several problems, or with `starts`, there are also the columns `problem`, `start` and
        `assets`, and `attrs["starts"]` holds each problem's starts.

    Raises
    ------
    InputError
        If a method or a solver is unknown, no solver takes the `solver_options`, or another
        argument cannot be used.
    InfeasibleError
        If no portfolio meets a problem's constraints.
    Interrupted
        On Ctrl-C. Its `partial` is the result so far.
    WorkersLostError
        If a worker process or the Dask scheduler is lost. It has a `partial` too.

    Examples
    --------
    >>> import mvsk_pyomo as mvsk
    >>> problem = mvsk.Problem(mvsk.example_returns().iloc[:, :5])
    >>> table = mvsk.compare(problem, methods=["ubdca", "direct"], solvers=["ipopt"])
    >>> print(table[["method", "status", "objective"]].round(6))
       method     status  objective
    0   ubdca  converged  -0.000966
    1  direct  converged  -0.000966
    """
    problems, workers = _by_name(problem), Workers(jobs, scheduler, progress)
    several = starts is not None or not isinstance(problem, Problem)
    count = 1 if starts is None else _whole(starts, "starts", 1)
    seed, within = _whole(seed, "The seed", 0), positive(within, "`within`", zero=True)
    with solving():
        shared = SolveOptions(
            "dca", formulation=formulation, time_limit=time_limit, dca=dca or DCAOptions(), log=log
        )
        entrants = _entrants(methods, solvers, working_set, shared)
        entrants = _with_solver_options(entrants, solver_options)
    programs, points = {}, {}
    for name, one in problems.items():
        with _naming(name if len(problems) > 1 else None), solving():
            points[name] = _starts(one, start, count, seed)
            problems[name] = one.prepared  # once, so that every run has the same objective
            programs[name] = program = Program(problems[name].instance)
            feasible_start(
                program,
                SolveOptions(time_limit=time_limit).start_solver(),
                program.point(points[name][0]),
            )
    runs = [_Run(*run) for run in product(problems, range(1, count + 1), entrants)]
    instances = {name: one.instance for name, one in problems.items()}
    found, stop = workers.run(_Job(instances, points), runs, "runs")
    with solving():
        rows = [
            {"problem": run.problem, "start": run.start}
            | _row(programs[run.problem], run.options, found.get(i, stop or Stop()))
            for i, run in enumerate(runs)
        ]
    table = pd.DataFrame(rows, columns=["problem", "start", *COLUMNS])
    table = table.astype({"iterations": "Int64", "skipped_boosts": "Int64", "objective": float})
    table["own_steps"] = table["own_steps"].eq(True)
    table["distance_from_best"] = distance_from_best(table)
    results = {i: run for i, run in found.items() if isinstance(run, Result)}
    if several:
        table["assets"] = [len(problems[run.problem].assets) for run in runs]
        chosen = {name: [x.tolist() for x in own] for name, own in points.items()}
        table.attrs = {"starts": chosen, "within": within}
    else:
        table = table.drop(columns=["problem", "start"])
    table.attrs["curves"] = {i: _curve(run) for i, run in results.items() if len(problems) == 1}
    table.attrs["skipped_boosts"] = {i: run.skipped_boosts for i, run in results.items()}
    table.attrs["environment"] = environment(options.solver for options in entrants)
    table.attrs["notes"] = tuple(_notes(problems))
    table.attrs["mandate"] = tuple(_mandates(problems))
    if stop:
        raise stop.error(table)
    return table


def _by_name(given: object) -> dict[str, Problem]:
    """The problems by name. Those that have no names are numbered from 1."""
    if isinstance(given, pd.DataFrame | np.ndarray | str) or not isinstance(given, Iterable):
        return {"1": require_problem(given)}
    pairs = list(given.items() if isinstance(given, Mapping) else enumerate(given, start=1))
    problems = {str(name): require_problem(one) for name, one in pairs}
    if not problems:
        raise InputError("There is nothing to compare. Give at least one problem.")
    if len(problems) < len(pairs):
        raise InputError("Two problems have names that read the same. Rename one.")
    return problems


def _whole(number: object, what: str, least: int) -> int:
    if isinstance(number, bool) or not isinstance(number, Integral) or int(number) < least:
        raise InputError(f"{what} must be a whole number of {least} or more, not {number!r}.")
    return int(number)


@contextmanager
def _naming(name: str | None) -> Iterator[None]:
    """Put the problem's name in front of the message of any error in the block."""
    try:
        yield
    except MVSKError as error:
        if name is not None:
            error.args = (f"Problem {name}: {error}",)
        raise


def _starts(problem: Problem, first: Weights | None, count: int, seed: int) -> list[Array]:
    """The starts of one problem: `first` or equal weights, and then random ones.

    A random start is uniform on the simplex, less a second such draw if short positions are
    allowed. It meets the budget, and like any start it need not meet the other constraints.
    """
    n, box, rng = len(problem.assets), problem.instance.box, np.random.default_rng(seed)
    first = box.equal_weights() if first is None else first
    short = max(min(box.most_short, 1.0), -box.budget)
    draws = rng.dirichlet(np.ones(n), (count - 1, 2))
    others = (box.budget + short) * draws[:, 0] - short * draws[:, 1]
    return [problem.assets.in_order(first, "start"), *others]


def _notes(problems: dict[str, Problem]) -> Iterator[str]:
    for name, problem in problems.items():
        first, *warnings = problem.notes_with_estimate
        if len(problems) == 1:
            yield from (first, *warnings, f"{problem.goal.title}.")
        else:
            notes = [f"{first} {problem.goal.title}.", *warnings]
            yield from (f"Problem {name}: {note}" for note in notes)


def _mandates(problems: dict[str, Problem]) -> list[str]:
    """One line if all the problems have the same constraints, and else a line for each."""
    mandates = {name: problem.mandate for name, problem in problems.items()}
    if len(distinct := set(mandates.values())) == 1:
        return list(distinct)
    return [f"Problem {name}: {mandate}" for name, mandate in mandates.items()]


def _entrants(
    methods: Iterable[str] | None,
    solvers: Iterable[str] | None,
    working_set: bool | Iterable[bool] | None,
    shared: SolveOptions,
) -> list[SolveOptions]:
    if methods is None:
        methods = METHODS
    methods = [methods] if isinstance(methods, str) else list(methods)
    if solvers is None:
        pairs = [(method, "ipopt") for method in methods]
        pairs += [("direct", name) for name in installed_backends() if "direct" in methods]
    else:
        solvers = [solvers] if isinstance(solvers, str) else solvers
        pairs = list(product(methods, map(require_known, solvers)))
    if not pairs:
        raise InputError("There is nothing to compare. Name at least one method and one solver.")
    ways = list(working_set) if isinstance(working_set, Iterable) else [working_set]
    if not ways:
        raise InputError("working_set is empty. Give True, False or both.")
    return [
        replace(
            shared,
            method=method,
            solver=solver,
            formulation=shared.formulation if method in DCSOS_METHODS else None,
            working_set=way,
        )
        for method, solver in dict.fromkeys(pairs)
        # Without its working set, "auto" is "direct".
        for way in ([None] if method == "auto" else dict.fromkeys(ways))
    ]


def _with_solver_options(
    entrants: list[SolveOptions], given: Options | Mapping[str, Options] | None
) -> list[SolveOptions]:
    if not given:
        return entrants
    own: dict[str, Any] = dict.fromkeys((entrant.solver for entrant in entrants), given)
    if isinstance(given, Mapping) and all(isinstance(part, Mapping) for part in given.values()):
        for name in given:
            require_choice("solver of this comparison", name, own)
        own = dict(given)
    refusals = []
    for name, options in own.items():
        try:
            get_backend(name, options)
        except (OptionError, SolverUnavailableError) as error:
            refusals.append(error)
    if len(refusals) == len(own):
        raise refusals[0]
    return [replace(entrant, solver_options=own.get(entrant.solver)) for entrant in entrants]


def _row(
    program: Program, options: SolveOptions, run: Result | MVSKError | Stop
) -> dict[str, object]:
    row: dict[str, object] = {"method": options.method, "solver": options.solver}
    row["working_set"] = bool(options.working_set) or options.method == "auto"
    if isinstance(run, Stop):
        return row | {"status": "interrupted", "message": run.message}
    if isinstance(run, MVSKError):
        status = "refused" if isinstance(run, InputError) else "failed"
        return row | {"status": status, "message": str(run)}
    weights = run.weights.to_numpy()
    x, nlp = program.point(weights), program.nlp
    comparable = not (program.instance.holding_limits or program.compiled.integer.any())
    if not (comparable and nlp.feasible(x) and np.isfinite(nlp.value(x))):
        residual = run.kkt_residual  # it depends on holdings or on variables that only the run has
    else:
        residual = check(nlp, x, program.scale(x), TOLERANCE).residual
    score = program.instance.score(weights)
    return row | {
        "formulation": run.formulation,
        "status": str(run.status),
        "iterations": run.iterations or None,  # a solver that Pyomo drives reports none
        "setup_seconds": run.setup_seconds,
        "solve_seconds": run.solve_seconds,
        "objective": run.objective if score is None else score,
        "kkt_residual": residual,
        "message": " ".join([run.message, *_own_searches(program, run)]),
        "own_steps": _took_own_steps(run),
        "working_set": run.working_set,
        "skipped_boosts": sum(run.skipped_boosts.values()) if METHODS[run.method].boosted else None,
    }


def _took_own_steps(run: Result) -> bool:
    """True if an engine other than the named method and solver moved the weights."""
    steps = run.steps[run.steps["stage"].isin(["search", "polish"])]
    # A working set that the user asked for is part of the named method. That of "auto" is not.
    named = [run.method, run.solver, *["working set"] * (run.method != "auto")]
    return bool(steps["iterations"][~steps["engine"].isin(named)].any())


def _own_searches(program: Program, run: Result) -> list[str]:
    """A sentence on any search of ours that the run's own message does not mention."""
    if program.instance.holding_limits and not program.compiled.integer.any():
        return [f"A search of our own chose the holdings, and {run.solver} only their weights."]
    if run.method == "auto":
        return [
            f"Steps of our own chose the starts and the working sets that {run.solver} was given."
        ]
    return []


def _curve(run: Result) -> list[tuple[float, float]]:
    points = run.history[["seconds", "objective"]].to_numpy() - [run.setup_seconds, 0.0]
    if not len(points):
        return [(run.solve_seconds, run.objective)]
    kept = np.unique(np.geomspace(1, len(points), _CURVE_POINTS).round().astype(int)) - 1
    return list(map(tuple, points[kept].tolist()))
