"""Walk-forward backtests. Each rebalance sees only the periods before it."""

import warnings
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from mvsk_pyomo.constraints.book import scale_warnings
from mvsk_pyomo.constraints.custom import ConstraintLike, as_constraints
from mvsk_pyomo.constraints.moments import TrackingError, benchmark_weights
from mvsk_pyomo.constraints.trading import cost_rate, cost_warnings, trades
from mvsk_pyomo.data.labels import ByAsset
from mvsk_pyomo.data.phrases import counted, listed, shown, warn
from mvsk_pyomo.estimates.index_returns import index_returns, is_index
from mvsk_pyomo.goals.table import GoalLike, as_goal
from mvsk_pyomo.goals.variance import LeastTrackingError
from mvsk_pyomo.methods.options import SolveOptions
from mvsk_pyomo.output.cards import card, moment_rows
from mvsk_pyomo.output.numbers import percentage, ratio
from mvsk_pyomo.problem import Problem, require_problem
from mvsk_pyomo.risk import level_of
from mvsk_pyomo.solving.watching import Progress, reporter
from mvsk_pyomo.studies.parallel import Stop, Workers
from mvsk_pyomo.studies.walk_forward import losses, notes, years
from mvsk_pyomo.studies.walk_forward.decision import INFEASIBLE, Decision, fixed
from mvsk_pyomo.studies.walk_forward.ledger import DELISTINGS, Ledger, tabulated
from mvsk_pyomo.studies.walk_forward.performance import BENCHMARK, EQUAL, summarize
from mvsk_pyomo.studies.walk_forward.rebalancing import (
    MEAN_VARIANCE,
    MVSK,
    SOLVED,
    Decider,
    starts_warm,
)
from mvsk_pyomo.studies.walk_forward.schedule import Rebalance, schedule
from mvsk_pyomo.studies.walk_forward.utility import risk_aversion
from mvsk_solvers.arrays import Array
from mvsk_solvers.backends.base import Options
from mvsk_solvers.clock import Clock

# How many rebalances make one task, in which each solve starts from the last answer. The number is
# fixed so that answers do not depend on the workers. More would save time, and lose more to Ctrl-C.
_RUN = 6
_ALONE = 8  # the first rebalances are a task each, so that a short backtest is shared out too


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """The record of a walk forward, out of sample and after costs. `backtest` returns one.

    The strategies are "MVSK", which is the problem's own whatever its goal; "mean-variance";
    "equal weights"; and "benchmark", if there is one. Properties give the calendar years, the
    drawdowns, the rolling volatility and the tails.

    Attributes
    ----------
    summary
        A row for each strategy, with these columns:

        - the moments of its returns, per period;
        - `total_return`, `annual_return` and `max_drawdown`, compounded, and `sharpe_ratio`,
          annualized;
        - `mean_turnover` (two-way, without the first purchase), `total_cost`, `failed_rebalances`
          and `partial_rebalances`;
        - `certainty_equivalent`, the sure return per period that power utility values as highly;
        - `lead`, which is that less the one of equal weights, with its 95% interval `lead_low` to
          `lead_high` and its `lead_p_value`, which need 20 periods;
        - with a benchmark, `tracking_error` per period and `information_ratio`, annualized.
    returns
        The return of each strategy in each period, after costs.
    rebalances
        A row for each strategy and rebalance: the two-way `turnover`, the `cost`, the `status`,
        the `message`, and the number of `assets` with a full window. A rebalance is dated by the
        first period in which its weights are held.
    weights
        For the same rows, the weights held just after the rebalance.
    notes
        A line on the data, any warnings, and last a line on the settings and the constraints.
    periods_per_year
        The number of periods in a year. If it is None, there are no annual figures.
    risk_aversion
        The risk aversion of the power utility behind the certainty equivalents.
    delistings
        A row for each holding that became cash: the `strategy`, the `asset`, its first `period`
        without a return, and its `weight` at the next rebalance.
    goal
        The name of the goal, or of the preference, of the strategy "MVSK".
    riskless_rate
        The annual rate from which the Sharpe ratios are measured. Cash still earns nothing.
    start
        The period before the first of `returns`. At its end each strategy has a wealth of 1.

    Examples
    --------
    >>> import mvsk_pyomo as mvsk
    >>> walk = mvsk.backtest(mvsk.Problem(mvsk.example_returns()), window=208, rebalance=26)
    >>> walk.returns.shape
    (52, 3)
    >>> walk.tail_risk["cvar"].round(3).to_dict()
    {'MVSK': 0.043, 'mean-variance': 0.047, 'equal weights': 0.04}
    """

    summary: pd.DataFrame
    returns: pd.DataFrame
    rebalances: pd.DataFrame
    weights: pd.DataFrame
    notes: tuple[str, ...]
    periods_per_year: float | None = field(default=None, kw_only=True)
    risk_aversion: float = field(default=6.0, kw_only=True)
    delistings: pd.DataFrame = field(
        default_factory=lambda: pd.DataFrame(columns=DELISTINGS), kw_only=True
    )
    goal: str = field(default="", kw_only=True)
    riskless_rate: float = field(default=0.0, kw_only=True)
    start: Hashable | None = field(default=None, kw_only=True)

    @property
    def labels(self) -> dict[Hashable, str]:
        """The name that summaries, plots and pages show for each column of `returns`."""
        return {
            name: notes.label(self.goal) if name == MVSK else str(name) for name in self.returns
        }

    @property
    def subject(self) -> Hashable:
        """The strategy whose weights and rebalances the reports show: the first."""
        return self.returns.columns[0]

    @property
    def calendar_returns(self) -> pd.DataFrame:
        """Each strategy's compounded return in each calendar year. Empty without dates."""
        return years.calendar_returns(self.returns)

    @property
    def part_years(self) -> tuple[int, ...]:
        """The years of `calendar_returns` that the backtest covers only in part."""
        return years.part_years(self.returns.index, self.start)

    @property
    def worst_drawdowns(self) -> pd.DataFrame:
        """Each strategy's five deepest drawdowns, by `rank`.

        A row has the `depth`; the periods of the `peak`, the `trough` and any `recovery`; and
        the number of `periods` from the peak to the recovery, or else to the end.
        """
        return losses.worst_drawdowns(self.returns, self.start)

    @property
    def rolling_window(self) -> int:
        """The number of periods over which `rolling_volatility` is measured.

        It is a year, or 20 periods if the length of a year is unknown. A backtest that is no
        longer than that uses half of its periods. The least is 4.
        """
        return losses.rolling_window(len(self.returns), self.periods_per_year)

    @property
    def rolling_volatility(self) -> pd.DataFrame:
        """Each strategy's volatility over the last `rolling_window`, annualized if it can be."""
        return self.returns.rolling(self.rolling_window).std() * (self.periods_per_year or 1) ** 0.5

    @property
    def level(self) -> float:
        """The confidence level of `tail_risk`: the goal's own, or else 0.95."""
        return level_of(self.goal)

    @property
    def tail_risk(self) -> pd.DataFrame:
        """For each strategy, the realized `var` and `cvar` (ES): losses in one period."""
        return losses.tail_risk(self.returns, self.level)

    def __repr__(self) -> str:
        return f"Backtest({listed(self.labels.values(), 4)}; {self._extent()})"

    def _extent(self) -> str:
        periods = self.returns.index
        span = f", {shown(periods[0])} to {shown(periods[-1])}" if len(periods) else ""
        return counted(len(periods), "period") + span

    def _repr_html_(self) -> str:
        from mvsk_pyomo.output.charts import draw_growth  # Matplotlib is slow to load

        heading, summary = f"Backtest: {self._extent()}", self.summary
        lines = [*notes.failures(self.rebalances, self.goal), *self.notes[:0:-1], *self.notes[:1]]
        if summary.empty:
            return card(heading, [], lines)
        rows = {
            "compounded, a year": summary["annual_return"].map(percentage),
            f"Sharpe ratio, over {100 * self.riskless_rate:g}%": summary["sharpe_ratio"].map(ratio),
            f"{100 * self.level:g}% ES, one period": self.tail_risk["cvar"].map(percentage),
            "max drawdown": summary["max_drawdown"].map(percentage),
            "mean turnover": summary["mean_turnover"].map(percentage),
        }
        table = pd.concat([moment_rows(summary, self.periods_per_year), pd.DataFrame(rows).T])
        table = table[(table != "").any(axis=1)].rename(columns=self.labels)
        title = "Growth of 1, after costs"
        draw = partial(draw_growth, self.returns.rename(columns=self.labels), title)
        return card(heading, [table.rename_axis("out of sample")], lines, draw)


def backtest(
    problem: Problem,
    window: int,
    rebalance: int | str = 1,
    *,
    cost: float | None = None,
    method: str = "auto",
    solver: str = "ipopt",
    time_limit: float | None = None,
    jobs: int = 1,
    scheduler: Any = None,
    progress: Progress = False,
    expanding: bool = False,
    benchmark: ByAsset | pd.DataFrame | None = None,
    working_set: bool | None = None,
    solver_options: Options | None = None,
    log: bool = False,
) -> Backtest:
    """Walk the problem's strategy forward out of sample, beside mean-variance and equal weights.

    At each rebalance the estimate is fitted afresh to the window before it, and the problem is
    solved. Mean-variance has the same weights on the mean and the variance, the same constraints
    and the same estimate. Each strategy starts in cash, which earns nothing, and drifts between
    rebalances. The problem's `current` plays no part.

    `Turnover` and `TransactionCosts` are measured from the drifted holdings, and a cap on
    turnover does not apply to the first purchase. If that cap keeps the other limits out of reach,
    the rebalance is "partial": it trades toward them. A rebalance that does not converge keeps
    the holdings. Both kinds draw a `DataWarning`.

    If the returns have gaps, a rebalance uses the assets that have a full window by then, and a
    holding whose returns have stopped becomes cash at its last value.

    Parameters
    ----------
    problem
        The `Problem`, with the whole history of returns.
    window
        The number of past periods that each rebalance sees, from 3 up.
    rebalance
        The number of periods from one rebalance to the next. Default 1. With dated returns,
        "weekly", "monthly", "quarterly" or "yearly" rebalances after the last period of each.
    cost
        The share of every purchase and sale that is paid: 0.001 is 10 basis points. By default it
        is the rate of the problem's `TransactionCosts`, or 0. The optimizer weighs costs only if
        the problem has that constraint.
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
    expanding
        Whether each rebalance sees all the past that its assets share, and at least `window`
        periods. Default False.
    benchmark
        An index's returns by date, which need cover only the periods after the first window; or
        weights by asset, which are restored at each rebalance. By default it is the problem's.
    working_set
        True runs the method on a few assets at a time, and False on all at once. By default the
        method decides, as in `solve`.
    solver_options
        Options to pass to the solver, such as `{"max_iter": 50}`. Default None.
    log
        Whether to print the solver's own log on stdout. Default False.

    Returns
    -------
    Backtest
        The returns, weights and summary of each strategy.

    Raises
    ------
    InputError
        If the window leaves fewer than two periods to test on, the problem has co-moments and no
        returns, or an argument cannot be used.
    Interrupted
        On Ctrl-C. Its `partial` is the result so far.
    WorkersLostError
        If a worker process or the Dask scheduler is lost. It has a `partial` too.

    Examples
    --------
    >>> import mvsk_pyomo as mvsk
    >>> problem = mvsk.Problem(mvsk.example_returns(), estimate="shrinkage")
    >>> walk = mvsk.backtest(problem, window=208, rebalance=26, cost=0.001)
    >>> walk.summary["max_drawdown"].round(2).to_dict()
    {'MVSK': 0.1, 'mean-variance': 0.1, 'equal weights': 0.09}
    """
    returns = require_problem(problem, gaps=True).returns
    steps = schedule(returns, window, rebalance, expanding)
    instance, own_rates = problem.instance, (c.rates(problem.assets) for c in problem.constraints)
    rates = sum(own_rates) if cost is None else cost_rate(cost, "The cost")
    if benchmark is None and instance.benchmark:
        benchmark = instance.benchmark.given
    mixes, index = _yardsticks(problem, benchmark, window)
    first = next(step for step in steps if step.usable.any())
    # This also refuses a window that is too short for the estimate.
    sampled = instance.in_window(first.rows, first.columns, instance.constraints)
    run = _RUN if starts_warm(sampled) else 1
    options = SolveOptions(
        method,
        solver,
        time_limit=time_limit,
        working_set=working_set,
        solver_options=solver_options,
        log=log,
    )
    decider = Decider(instance, options)
    workers, in_turn = Workers(jobs, scheduler, progress), trades(problem.constraints)

    stop: Stop | None = None
    ahead: dict[tuple[str, int], Decision] = {}
    if not in_turn:
        ahead, stop = _decided_ahead(decider, steps, run, workers)
    elif not workers.serial:
        message = (
            "With Turnover or TransactionCosts each rebalance needs the last, so they run in turn."
        )
        warnings.warn(message, stacklevel=2)
    each = np.broadcast_to(rates, returns.shape[1])
    ledgers = {strategy: Ledger(returns, each) for strategy in (*SOLVED, *mixes)}
    clock, ours = Clock(progress=reporter(progress)), []
    try:
        for step, end in zip(steps, [*(s.start for s in steps[1:]), len(returns)], strict=True):
            if not in_turn and any((s, step.start) not in ahead for s in SOLVED):
                break  # the walk ends where the solves were stopped
            decisions = {
                s: ahead.get((s, step.start)) or decider.decide(s, step, ledgers[s].held)
                for s in SOLVED
            } | {s: fixed(weights, step) for s, weights in mixes.items()}
            if all(decisions[s].status == INFEASIBLE for s in SOLVED):
                decisions[MEAN_VARIANCE] = decisions[MVSK]  # only its message names the conflict
            for strategy, decision in decisions.items():
                ledgers[strategy].advance(step, end, decision)
            ours.append(decisions[MVSK])
            clock.report(f"{len(ours)} of {len(steps)} rebalances done")
    except KeyboardInterrupt:
        stop = stop or Stop()

    warned = [*cost_warnings(cost or 0.0)]
    if instance.setting.book is not None:
        warned += ["A backtest starts in cash, in the past, so the current holdings play no part."]
    warned += notes.look_ahead(problem)
    name, rate = notes.label(problem.goal.name), float(np.mean(rates))
    warned += notes.warnings_of_walk(name, problem.assets.index, steps, [*ledgers.values()], ours)
    stated = notes.settings(problem, notes.timetable(window, rebalance, expanding, rate))
    result = _collected(problem, window, ledgers, index, (*problem.notes, *warned, stated))
    for text in [*warned, *notes.failures(result.rebalances, result.goal)]:
        warn(text)
    if stop:
        raise stop.error(result)
    return result


def needs_benchmark(
    goal: GoalLike | None, constraints: Iterable[ConstraintLike] | ConstraintLike
) -> bool:
    """True if the goal or a limit tracks the problem's benchmark, so that each window needs it."""
    limits = (rule for rule in as_constraints(constraints) if isinstance(rule, TrackingError))
    tracks = goal is not None and isinstance(as_goal(goal), LeastTrackingError)
    return tracks or any(limit.benchmark is None for limit in limits)


def _yardsticks(
    problem: Problem, benchmark: ByAsset | pd.DataFrame | None, window: int
) -> tuple[dict[str, Array], pd.Series | None]:
    """The strategies with fixed weights, and the returns of any index."""
    box, history = problem.instance.box, problem.instance.setting.require_history("A backtest")
    mixes = {EQUAL: box.equal_weights()}
    if benchmark is None:
        return mixes, None
    if isinstance(benchmark, pd.DataFrame) or is_index(benchmark, problem.assets, history):
        return mixes, index_returns(benchmark, history, first=window)
    mixes[BENCHMARK] = benchmark_weights(benchmark, problem.assets)
    for text in scale_warnings(mixes[BENCHMARK], "The benchmark", box):
        warn(text)
    return mixes, None


def _decided_ahead(
    decider: Decider, steps: list[Rebalance], run: int, workers: Workers
) -> tuple[dict[tuple[str, int], Decision], Stop | None]:
    """Make all the decisions in parallel, which works if none depends on the holdings.

    They are keyed by the strategy and the rebalance's first period.
    """
    cuts = [*range(min(_ALONE, len(steps))), *range(_ALONE, len(steps), run), len(steps)]
    tasks = [(s, steps[a:b]) for a, b in pairwise(cuts) for s in SOLVED]
    found, stop = workers.run(decider, tasks, "solves" if run == 1 else "batches of solves")
    decided = {
        (tasks[i][0], step.start): decision
        for i, decisions in found.items()
        for step, decision in zip(tasks[i][1], decisions, strict=True)
    }
    return decided, stop


def _collected(
    problem: Problem,
    window: int,
    ledgers: dict[str, Ledger],
    index: pd.Series | None,
    lines: tuple[str, ...],
) -> Backtest:
    # Ctrl-C may have come between two strategies' entries.
    periods = min(len(ledger.earned) for ledger in ledgers.values())
    done = min(len(ledger.records) for ledger in ledgers.values())
    earned = {strategy: ledger.earned[:periods] for strategy, ledger in ledgers.items()}
    returns = pd.DataFrame(earned, problem.returns.index[window : window + periods], dtype=float)
    if index is not None:
        returns[BENCHMARK] = index.to_numpy()[:periods]
    records, weights, delistings = tabulated(ledgers, done, problem.returns.columns)
    per_year, aversion = problem.periods_per_year, risk_aversion(problem)
    return Backtest(
        summary=summarize(returns, records, per_year, aversion, problem.riskless_rate),
        returns=returns,
        rebalances=records.drop(columns="first"),
        weights=weights,
        notes=lines,
        periods_per_year=per_year,
        risk_aversion=aversion,
        delistings=delistings,
        goal=problem.goal.name,
        riskless_rate=problem.riskless_rate,
        start=problem.returns.index[window - 1],
    )
