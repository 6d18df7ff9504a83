"""Every method and solver on one problem, from one start, scored by one harness."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from mvsk_pyomo.errors import InputError, MVSKError
from mvsk_pyomo.goals.custom import CustomGoal
from mvsk_pyomo.methods.dc.options import DCAOptions
from mvsk_pyomo.methods.diagnosis import feasible_start
from mvsk_pyomo.methods.options import SolveOptions
from mvsk_pyomo.methods.solve import Progress, solve_once, solving
from mvsk_pyomo.methods.table import METHODS
from mvsk_pyomo.models.program import Program
from mvsk_pyomo.problem import Problem, require_problem
from mvsk_pyomo.result import Result
from mvsk_pyomo.studies.environment import environment
from mvsk_pyomo.studies.parallel import Stop, Workers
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
)
_CURVE_POINTS = 300


@dataclass(frozen=True)
class _Job:
    problem: Problem
    start: Any

    def __call__(self, options: SolveOptions) -> Result | MVSKError:
        try:
            result = solve_once(self.problem, options, self.start)
        except MVSKError as error:
            return error
        return replace(result, problem=None)


def compare(
    problem: Problem,
    methods: Iterable[str] | None = None,
    solvers: Iterable[str] | None = None,
    *,
    formulation: str | None = None,
    start: Any = None,
    time_limit: float | None = 10.0,
    dca: DCAOptions | None = None,
    jobs: int = 1,
    scheduler: Any = None,
    progress: Progress = False,
) -> pd.DataFrame:
    """A row for each method and solver. A run that fails, is refused or times out keeps its row.

    The objective and the KKT residual are recomputed from each run's weights, off the clock.
    `attrs["environment"]` holds the versions and the machine, and `attrs["curves"]` each run's
    (seconds, objective) pairs.

    Args:
        methods: all of them by default.
        solvers: each is crossed with every method. By default the methods use IPOPT, and "direct"
            also runs on every other solver that is installed.
        start: the same for every run; equal weights by default.
        time_limit: for each run, in seconds.
    """
    assets, workers = require_problem(problem).assets, Workers(jobs, scheduler, progress)
    count = len(assets)
    start = np.full(count, problem.box.budget / count) if start is None else start
    start = assets.in_order(start, "start")
    problem = problem.prepared  # once, so that every run has the same objective
    with solving():
        shared = SolveOptions("dca", "ipopt", formulation, time_limit, dca=dca or DCAOptions())
        runs = _runs(methods, solvers, shared)
        program = Program(problem)
        feasible_start(program, shared.start_solver(), program.point(start))
    found, stop = workers.run(_Job(problem, start), runs, "runs")
    with solving():
        rows = [
            _row(program, options, found.get(i, stop or Stop())) for i, options in enumerate(runs)
        ]
    table = pd.DataFrame(rows, columns=COLUMNS).astype({"iterations": "Int64"})
    best = table["objective"].min()
    table["distance_from_best"] = (table["objective"] - best) / (abs(best) or 1.0)
    table.attrs["environment"] = environment(options.solver for options in runs)
    table.attrs["notes"] = (
        *problem.notes_with_estimate,
        f"{problem.goal.title}.",
    )
    table.attrs["curves"] = {i: _curve(run) for i, run in found.items() if isinstance(run, Result)}
    if stop:
        raise stop.error(table)
    return table


def _runs(
    methods: Iterable[str] | None, solvers: Iterable[str] | None, shared: SolveOptions
) -> list[SolveOptions]:
    methods = METHODS if methods is None else [methods] if isinstance(methods, str) else [*methods]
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
            formulation=shared.formulation if method in ("dca", "bdca") else None,
        )
        for method, solver in dict.fromkeys(pairs)
    ]


def _row(program: Program, options: SolveOptions, run: Result | MVSKError | Stop) -> dict[str, Any]:
    row = {"method": options.method, "solver": options.solver}
    if isinstance(run, Stop):
        return row | {"status": "interrupted", "message": run.message}
    if isinstance(run, MVSKError):
        status = "refused" if isinstance(run, InputError) else "failed"
        return row | {"status": status, "message": str(run)}
    weights = run.weights.to_numpy()
    x, nlp = program.point(weights), program.nlp
    comparable = not (program.problem.holding_limits or program.compiled.integer.any())
    if not (comparable and nlp.feasible(x) and np.isfinite(nlp.value(x))):
        residual = run.kkt_residual  # it depends on holdings or on variables that only the run has
    else:
        residual = check(nlp, x, program.scale(x), TOLERANCE).residual
    return row | {
        "formulation": run.formulation,
        "status": str(run.status),
        "iterations": run.iterations or None,  # a solver that Pyomo drives tells of none
        "setup_seconds": run.setup_seconds,
        "solve_seconds": run.solve_seconds,
        "objective": run.objective
        if isinstance(program.problem.goal, CustomGoal)
        else program.problem.objective(weights),
        "kkt_residual": residual,
        "message": run.message,
    }


def _curve(run: Result) -> list[tuple[float, float]]:
    points = run.history[["seconds", "objective"]].to_numpy() - [run.setup_seconds, 0.0]
    if not len(points):
        return [(run.solve_seconds, run.objective)]
    kept = np.unique(np.geomspace(1, len(points), _CURVE_POINTS).round().astype(int)) - 1
    return list(map(tuple, points[kept].tolist()))
