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
from mvsk_pyomo.errors import InputError, MVSKError
from mvsk_pyomo.instance import Instance
from mvsk_pyomo.methods.dca_options import DCAOptions
from mvsk_pyomo.methods.options import DCSOS_METHODS, METHODS, SolveOptions
from mvsk_pyomo.methods.solver_use import solving
from mvsk_pyomo.methods.starts.search import feasible_start
from mvsk_pyomo.models.program import Program
from mvsk_pyomo.problem import Problem, require_problem
from mvsk_pyomo.result import Result
from mvsk_pyomo.solving.solve import Progress, solve_once
from mvsk_pyomo.studies.environment import environment
from mvsk_pyomo.studies.parallel import Stop, Workers
from mvsk_pyomo.studies.standings import WITHIN, distance_from_best
from mvsk_solvers.arrays import Array
from mvsk_solvers.backends.registry import installed_backends, require_known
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
)
_CURVE_POINTS = 300


class _Run(NamedTuple):
    problem: str
    start: int
    """From 1."""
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
) -> pd.DataFrame:
    """A row for each method and solver. A run that fails, is refused or times out keeps its row.

    The objective and the KKT residual are recomputed from each run's weights, off the clock.
    `own_steps` is true where an engine of ours, beside the named method and solver, did some work.
    `attrs["environment"]` holds the versions and the machine, and `attrs["curves"]` each run's
    (seconds, objective) pairs.

    With several problems, or with `starts`, the table begins with the columns `problem` and
    `start`. `attrs["starts"]` then holds each problem's starts, and no curves are kept.
    `standings` and `performance_profile` sum such a table up.

    Args:
        problem: one, a list of them, or a mapping from their names.
        methods: all of them by default.
        solvers: each is crossed with every method. By default the methods use IPOPT, and "direct"
            also runs on every other solver that is installed.
        start: the same for every run; equal weights by default.
        time_limit: for each run, in seconds.
        starts: how many for each problem. The first is `start`, and `seed` draws the others.
        within: how near a problem's lowest objective, relatively, an answer counts as best.
    """
    problems, workers = _by_name(problem), Workers(jobs, scheduler, progress)
    several = starts is not None or not isinstance(problem, Problem)
    count = 1 if starts is None else _whole(starts, "starts", 1)
    seed, within = _whole(seed, "The seed", 0), positive(within, "`within`", zero=True)
    with solving():
        shared = SolveOptions(
            method="dca", formulation=formulation, time_limit=time_limit, dca=dca or DCAOptions()
        )
        entrants = _entrants(methods, solvers, shared)
    programs, points = {}, {}
    for name, one in problems.items():
        with _naming(name if len(problems) > 1 else None), solving():
            points[name] = _starts(one, start, count, seed)
            problems[name] = one.prepared  # once, so that every run has the same objective
            programs[name] = program = Program(problems[name].instance)
            feasible_start(program, shared.start_solver(), program.point(points[name][0]))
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
    table = table.astype({"iterations": "Int64", "objective": float})
    table["own_steps"] = table["own_steps"].eq(True)
    table["distance_from_best"] = distance_from_best(table)
    if several:
        chosen = {name: [x.tolist() for x in own] for name, own in points.items()}
        table.attrs = {"curves": {}, "starts": chosen, "within": within}
    else:
        table = table.drop(columns=["problem", "start"])
        table.attrs["curves"] = {i: _curve(r) for i, r in found.items() if isinstance(r, Result)}
    table.attrs["environment"] = environment(options.solver for options in entrants)
    table.attrs["notes"] = tuple(_notes(problems))
    if stop:
        raise stop.error(table)
    return table


def _by_name(given: object) -> dict[str, Problem]:
    """Those that have no names are numbered from 1."""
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
    """An error says which of several problems it is about."""
    try:
        yield
    except MVSKError as error:
        if name is not None:
            error.args = (f"Problem {name}: {error}",)
        raise


def _starts(problem: Problem, first: Weights | None, count: int, seed: int) -> list[Array]:
    """After the first, they are uniform on the simplex; less another such draw if there may be
    short positions. They meet the budget, and like any start need meet nothing else."""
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


def _entrants(
    methods: Iterable[str] | None, solvers: Iterable[str] | None, shared: SolveOptions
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
    return [
        replace(
            shared,
            method=method,
            solver=solver,
            formulation=shared.formulation if method in DCSOS_METHODS else None,
        )
        for method, solver in dict.fromkeys(pairs)
    ]


def _row(
    program: Program, options: SolveOptions, run: Result | MVSKError | Stop
) -> dict[str, object]:
    row: dict[str, object] = {"method": options.method, "solver": options.solver}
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
        "iterations": run.iterations or None,  # a solver that Pyomo drives tells of none
        "setup_seconds": run.setup_seconds,
        "solve_seconds": run.solve_seconds,
        "objective": run.objective if score is None else score,
        "kkt_residual": residual,
        "message": " ".join([run.message, *_own_searches(program, run)]),
        "own_steps": _took_own_steps(run),
    }


def _took_own_steps(run: Result) -> bool:
    """True if an engine other than the named method and solver moved the weights."""
    steps = run.steps[run.steps["stage"].isin(["search", "polish"])]
    return bool(steps["iterations"][~steps["engine"].isin([run.method, run.solver])].any())


def _own_searches(program: Program, run: Result) -> list[str]:
    """The DC methods count their own steps, in their message. These searches do not."""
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
