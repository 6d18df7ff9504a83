"""The commands that solve. Each calls the library function of the same name."""

import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import mvsk_pyomo as mvsk
from mvsk_pyomo.cli.case_options import CaseOptions
from mvsk_pyomo.cli.data_options import DataOptions
from mvsk_pyomo.cli.estimate_options import EstimateOptions
from mvsk_pyomo.cli.groups import with_groups
from mvsk_pyomo.cli.method_options import (
    METHODS,
    SOLVERS,
    Formulation,
    Method,
    PaperOptions,
    ParallelOptions,
    Solver,
    SolverOptions,
    Start,
    TimeLimit,
    WorkingSet,
    method_option,
)
from mvsk_pyomo.cli.order_options import OrderOptions
from mvsk_pyomo.cli.output_options import OutputOptions
from mvsk_pyomo.cli.problem_options import (
    PREFERENCE_HELP,
    Goal,
    Preference,
    ProblemOptions,
    problem_option,
)
from mvsk_pyomo.cli.walk_options import WINDOW_HELP, Cost, Expanding, Rebalance, read_rebalance
from mvsk_pyomo.goals.investors import DEFAULT
from mvsk_pyomo.output.files import check_destination

if TYPE_CHECKING:
    from mvsk_pyomo.reports.kinds.table import Reportable


def _split(items: list[str] | None) -> list[str] | None:
    """An option may be repeated, or list its values with commas."""
    return [part.strip() for item in items for part in item.split(",")] if items else None


def _numbers(text: str | None, flag: str) -> list[float] | None:
    try:
        return None if text is None else [float(part) for part in text.split(",")]
    except ValueError:
        raise mvsk.InputError(f"{flag} takes numbers with commas between, not {text!r}.") from None


@with_groups
def solve(
    *,
    preference: Preference = DEFAULT,
    goal: Goal = None,
    problem: ProblemOptions,
    trading: OrderOptions,
    estimation: EstimateOptions,
    method: Method = "auto",
    working_set: WorkingSet = None,
    solver: Solver = "ipopt",
    formulation: Formulation = None,
    certify: Annotated[
        bool,
        method_option(
            "Try to prove that no portfolio is better, within --time-limit or 60 s.",
            "",
            "--certify",
        ),
    ] = False,
    time_limit: TimeLimit = None,
    max_iterations: Annotated[
        int | None, method_option("Stop after this many iterations.", "N")
    ] = None,
    tolerance: Annotated[
        float, method_option("The largest KKT residual that counts as converged.", "NUMBER")
    ] = 1e-6,
    start: Start = None,
    tuning: SolverOptions,
    out: OutputOptions,
    data: DataOptions,
    paper: PaperOptions,
) -> None:
    """Find the best portfolio for a file of returns or prices, and the orders that buy it."""
    inputs = [
        *data.inputs,
        *problem.paths,
        *estimation.paths,
        *trading.paths,
        *filter(None, [start]),
    ]
    trading.check(problem.current, inputs, out.paths)

    def work() -> "Reportable":
        source = estimation.source(data)
        result = mvsk.solve(
            problem.problem(source, preference, goal, trading.account(problem.current, source)),
            method,
            solver=solver,
            formulation=formulation,
            start=source.weights(start),
            time_limit=time_limit,
            certify=certify,
            working_set=working_set,
            tolerance=tolerance,
            max_iterations=max_iterations,
            dca=paper.build(),
            progress=True,
            **tuning.arguments(),
        )
        tables = [path for path in out.paths if path.suffix.lower() == ".csv"]
        if tables and result.trades is not None and not trading.orders:
            print(
                f"Note: {tables[0]} gets the target weights, and no trades. For orders in whole "
                "shares, give --orders FILE.",
                file=sys.stderr,
            )
        return trading.outcome(result, source, out.title)

    out.deliver(work, inputs, unwritten=trading.orders)


@with_groups
def compare(
    *,
    cases: CaseOptions,
    problem: ProblemOptions,
    estimation: EstimateOptions,
    method: Annotated[
        list[str] | None,
        method_option(f"The methods to run; all by default. {METHODS}.", "NAME,..."),
    ] = None,
    solver: Annotated[
        list[str] | None,
        method_option(
            f"Run every method on each of these: {SOLVERS}. By default the methods use ipopt, and "
            "direct uses every installed solver.",
            "NAME,...",
        ),
    ] = None,
    formulation: Formulation = None,
    working_set: WorkingSet = None,
    cross_working_set: Annotated[
        bool,
        method_option("Run each method with a working set and without.", "", "--cross-working-set"),
    ] = False,
    runs: Annotated[
        bool,
        method_option("Save every run in a .tex or .md, in place of the standings.", "", "--runs"),
    ] = False,
    time_limit: TimeLimit = 10.0,
    start: Start = None,
    parallel: ParallelOptions,
    tuning: SolverOptions,
    out: OutputOptions,
    data: DataOptions,
    paper: PaperOptions,
) -> None:
    """Benchmark the DC methods against IPOPT and other solvers, from the same starts."""
    if cross_working_set and working_set is not None:
        raise mvsk.InputError("--cross-working-set runs both ways. Leave out --[no-]working-set.")
    out.deliver(
        lambda: mvsk.compare(
            cases.problems(problem, estimation, data),
            _split(method),
            _split(solver),
            formulation=formulation,
            start=data.side_files(None).numbers(start) if start else None,
            time_limit=time_limit,
            dca=paper.build(),
            progress=True,
            **tuning.arguments(),
            starts=cases.starts,
            seed=cases.seed,
            within=cases.within,
            working_set=(False, True) if cross_working_set else working_set,
            **asdict(parallel),
        ),
        [*data.inputs, *problem.paths, *estimation.paths, start],
        runs,
    )


@with_groups
def frontier(
    *,
    preference: Annotated[
        list[str] | None,
        problem_option(f"{PREFERENCE_HELP} Repeat it for several investors.", "CHOICE"),
    ] = None,
    points: Annotated[
        int, problem_option("How many target means to spread over the attainable range.", "N")
    ] = 50,
    means: Annotated[
        str | None,
        problem_option("Your own target means, per period, in place of --points.", "MEAN,..."),
    ] = None,
    problem: ProblemOptions,
    estimation: EstimateOptions,
    method: Method = "auto",
    working_set: WorkingSet = None,
    solver: Solver = "ipopt",
    time_limit: TimeLimit = None,
    parallel: ParallelOptions,
    tuning: SolverOptions,
    out: OutputOptions,
    data: DataOptions,
) -> None:
    """Trace the best portfolio at each target mean."""
    out.deliver(
        lambda: mvsk.frontier(
            problem.problem(estimation.source(data)),
            points,
            means=_numbers(means, "--means"),
            preferences=preference or None,
            method=method,
            working_set=working_set,
            solver=solver,
            time_limit=time_limit,
            progress=True,
            **tuning.arguments(),
            **asdict(parallel),
        ),
        [*data.inputs, *problem.paths, *estimation.paths],
    )


@with_groups
def tilt(
    *,
    reference: Annotated[
        Path | None,
        problem_option(
            "The portfolio to improve: a CSV of asset,weight, or a saved result. Equal weights by "
            "default.",
            "FILE",
        ),
    ] = None,
    tracking_error: Annotated[
        float | None,
        problem_option(
            "Cap the tracking error to the reference, per period: 0.003 is 0.3%.", "LIMIT"
        ),
    ] = None,
    steps: Annotated[
        str | None,
        problem_option(
            "The units in which the gains in mean, variance, third and fourth moment are counted. "
            "The least gain is maximized. By default they are the reference's own moments.",
            "D,D,D,D",
        ),
    ] = None,
    problem: ProblemOptions,
    estimation: EstimateOptions,
    solver: Solver = "ipopt",
    time_limit: TimeLimit = None,
    tuning: SolverOptions,
    out: OutputOptions,
    data: DataOptions,
) -> None:
    """Improve all four moments of a reference portfolio at once."""

    def work() -> "Reportable":
        source = estimation.source(data)
        return mvsk.tilt(
            **problem.arguments(source),
            reference=source.weights(reference),
            tracking_error=tracking_error,
            steps=_numbers(steps, "--steps"),
            solver=solver,
            time_limit=time_limit,
            progress=True,
            **tuning.arguments(),
        )

    out.deliver(work, [*data.inputs, *problem.paths, *estimation.paths, reference])


@with_groups
def backtest(
    *,
    window: Annotated[int, problem_option(WINDOW_HELP, "N")],
    rebalance: Rebalance = "1",
    expanding: Expanding = False,
    cost: Cost = None,
    preference: Preference = DEFAULT,
    goal: Goal = None,
    problem: ProblemOptions,
    estimation: EstimateOptions,
    method: Method = "auto",
    working_set: WorkingSet = None,
    solver: Solver = "ipopt",
    time_limit: TimeLimit = None,
    parallel: ParallelOptions,
    tuning: SolverOptions,
    out: OutputOptions,
    data: DataOptions,
) -> None:
    """Walk forward, out of sample, beside mean-variance and equal weights."""

    def work() -> "Reportable":
        from mvsk_pyomo.studies.backtest import needs_benchmark

        stated = problem.arguments(estimation.source(data))
        benchmark = stated["benchmark"]
        if not needs_benchmark(goal, stated["constraints"]):
            del stated["benchmark"]  # an index then need cover only the periods walked
        return mvsk.backtest(
            mvsk.Problem(preference=preference, goal=goal, **stated),
            window,
            read_rebalance(rebalance),
            cost=cost,
            expanding=expanding,
            benchmark=benchmark,
            method=method,
            working_set=working_set,
            solver=solver,
            time_limit=time_limit,
            progress=True,
            **tuning.arguments(),
            **asdict(parallel),
        )

    out.deliver(work, [*data.inputs, *problem.paths, *estimation.paths])


@with_groups
def export(
    *,
    output: Annotated[
        Path,
        typer.Option(
            help="The file to write: .nl for AMPL solvers, with .row and .col beside it; .gms for "
            "GAMS; or .lp, for a model of degree 2 at most.",
            metavar="FILE",
        ),
    ],
    subproblem: Annotated[
        str | None,
        method_option(
            "Write DCA's convex subproblem: lifted, compact, universal or scenario.", "KIND"
        ),
    ] = None,
    start: Annotated[
        Path | None,
        method_option("The weights at which --subproblem is taken. Equal by default.", "FILE"),
    ] = None,
    preference: Preference = DEFAULT,
    goal: Goal = None,
    problem: ProblemOptions,
    estimation: EstimateOptions,
    data: DataOptions,
) -> None:
    """Write the algebraic model, or DCA's subproblem, for other solvers."""
    from mvsk_pyomo.exports.model import export_paths

    if start and subproblem is None:
        raise mvsk.InputError("--start is where a subproblem is taken. Add --subproblem lifted.")
    paths = export_paths(output)
    sources = [*data.inputs, *problem.paths, *estimation.paths, *filter(None, [start])]
    for path in paths:
        check_destination(path, sources)
    source = estimation.source(data)
    stated = problem.problem(source, preference, goal)
    if subproblem is None:
        mvsk.export_model(stated, output)
    else:
        mvsk.decomposition(stated, subproblem).export(output, source.weights(start))
    print(f"Wrote {', '.join(map(str, paths))}", file=sys.stderr)
