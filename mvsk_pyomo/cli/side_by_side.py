"""The command `side-by-side`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import mvsk_pyomo as mvsk
from mvsk_pyomo.cli.data_options import DataOptions
from mvsk_pyomo.cli.estimate_options import SeveralEstimates
from mvsk_pyomo.cli.groups import with_groups
from mvsk_pyomo.cli.method_options import (
    Method,
    ParallelOptions,
    Solver,
    SolverOptions,
    TimeLimit,
    WorkingSet,
)
from mvsk_pyomo.cli.output_options import OutputOptions
from mvsk_pyomo.cli.problem_options import ProblemOptions, problem_option
from mvsk_pyomo.cli.walk_options import WINDOW_HELP, Cost, Expanding, Rebalance, read_rebalance


@with_groups
def side_by_side(
    *,
    preference: Annotated[
        list[str] | None,
        problem_option(
            "Add a column for this preference; see solve --help. Repeatable. There is also "
            "mean-variance, which is the first other preference without its higher moments, and "
            "mean-variance:GAMMA, for a given risk aversion.",
            "CHOICE",
        ),
    ] = None,
    goal: Annotated[
        list[str] | None,
        problem_option(
            "Add a column for this goal; see solve --help. Repeatable. With no preference or "
            "goal, the columns are mean-variance, crra:6, variance and modified-es.",
            "NAME",
        ),
    ] = None,
    portfolio: Annotated[
        list[Path] | None,
        problem_option("Add a column of fixed weights, from this file. Repeatable.", "FILE"),
    ] = None,
    level: Annotated[float, problem_option("The confidence level of VaR and ES.", "LEVEL")] = 0.95,
    window: Annotated[int | None, problem_option(f"Backtest too. {WINDOW_HELP}", "N")] = None,
    rebalance: Rebalance = "quarterly",
    expanding: Expanding = False,
    cost: Cost = None,
    baseline: Annotated[
        str, problem_option("The column that the backtest measures the others against.", "NAME")
    ] = "equal weights",
    problem: ProblemOptions,
    estimation: SeveralEstimates,
    method: Method = "auto",
    working_set: WorkingSet = None,
    solver: Solver = "ipopt",
    time_limit: TimeLimit = None,
    parallel: ParallelOptions,
    tuning: SolverOptions,
    out: OutputOptions,
    data: DataOptions,
) -> None:
    """Set preferences, goals and estimates side by side, in sample and walked forward."""
    files = list(dict.fromkeys(portfolio or []))

    def work() -> "mvsk.SideBySide":
        from mvsk_pyomo.studies.side_by_side.crossing import crossed

        source, estimates = estimation.source_and_estimates(data)
        shared = problem.arguments(source)
        del shared["estimate"]
        problems = crossed(preference or [], goal or [], estimates, **shared)
        distinct = len({path.name for path in files}) == len(files)
        given = {p.name if distinct else str(p): source.files.numbers(p) for p in files}
        if twice := given.keys() & problems.keys():
            raise mvsk.InputError(f"Two columns would be called {min(twice)}. Rename the file.")
        return mvsk.side_by_side(
            {**problems, **given},
            window,
            read_rebalance(rebalance),
            cost or 0.0,
            baseline=baseline,
            expanding=expanding,
            yardsticks=True,
            level=level,
            method=method,
            working_set=working_set,
            solver=solver,
            time_limit=time_limit,
            progress=True,
            **tuning.arguments(),
            **asdict(parallel),
        )

    out.deliver(work, [*data.inputs, *problem.paths, *estimation.paths, *files])
