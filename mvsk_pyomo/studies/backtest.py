"""Walk-forward backtests. Each rebalance sees only the periods before it."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from mvsk_pyomo.constraints.custom import Custom
from mvsk_pyomo.constraints.trading import TransactionCosts, cost_rate, starting_from, trades
from mvsk_pyomo.data.phrases import counted
from mvsk_pyomo.errors import (
    InfeasibleError,
    InputError,
    SolverError,
    UnboundedError,
)
from mvsk_pyomo.estimates.moments import Moments
from mvsk_pyomo.goals.preference import mean_variance
from mvsk_pyomo.methods.options import SolveOptions
from mvsk_pyomo.methods.solve import Progress, reporter, solve_once
from mvsk_pyomo.problem import Problem, require_problem, variant
from mvsk_pyomo.studies.parallel import Stop, Workers
from mvsk_pyomo.studies.utility import certainty_equivalent, lead, risk_aversion
from mvsk_solvers.arrays import Array
from mvsk_solvers.clock import Clock
from mvsk_solvers.outcome import Status

MVSK, MEAN_VARIANCE, EQUAL = STRATEGIES = ("MVSK", "mean-variance", "equal weights")


@dataclass(frozen=True, eq=False)
class Backtest:
    summary: pd.DataFrame
    """A row for each strategy: moments per period, growth, drawdown, turnover and failures; its
    certainty equivalent per period, and the `lead` of that over equal weights', with its noise."""
    returns: pd.DataFrame
    """Periods by strategies, after costs."""
    rebalances: pd.DataFrame
    """A row for each strategy and rebalance: two-way turnover, cost, status and message."""
    weights: pd.DataFrame
    """The same rows: what was held just after the rebalance."""
    notes: tuple[str, ...]
    """What data were used, any warnings, and last the settings."""
    periods_per_year: float | None = field(default=None, kw_only=True)
    risk_aversion: float = field(default=6.0, kw_only=True)
    """Of the power utility that the certainty equivalents are for."""

    def _repr_html_(self) -> str:
        return str(self.summary.T.to_html(float_format="{:.4g}".format))


@dataclass(frozen=True)
class _Decision:
    weights: Array | None
    """None keeps the holdings."""
    status: str
    message: str = ""


@dataclass(frozen=True)
class _Job:
    problem: Problem
    window: int
    options: SolveOptions

    def __call__(self, task: tuple[str, int], held: Array | None = None) -> _Decision:
        (strategy, t), problem = task, self.problem
        if strategy == EQUAL:
            count = problem.returns.shape[1]
            return _Decision(np.full(count, problem.box.budget / count), "fixed")
        try:
            past = variant(
                problem,
                goal=None if strategy == MVSK else mean_variance(problem.preference),
                constraints=starting_from(problem.constraints, problem.assets, held),
                rows=slice(t - self.window, t),
            )
        except InputError as error:  # an estimate that this window cannot support
            return _Decision(None, "failed", str(error))
        try:
            result = solve_once(past, self.options)
        except (InfeasibleError, SolverError, UnboundedError) as error:
            return _Decision(
                None, "infeasible" if isinstance(error, InfeasibleError) else "failed", str(error)
            )
        weights = result.weights.to_numpy() if result.status is Status.CONVERGED else None
        return _Decision(weights, str(result.status), result.message)


def backtest(
    problem: Problem,
    window: int,
    rebalance: int = 1,
    *,
    cost: float | None = None,
    method: str = "auto",
    solver: str = "ipopt",
    time_limit: float | None = None,
    jobs: int = 1,
    scheduler: Any = None,
    progress: Progress = False,
) -> Backtest:
    """The problem's strategy out of sample, beside mean-variance and equal weights.

    Each strategy starts in cash, which earns nothing, and drifts between rebalances. Mean-variance
    has the same c1, c2, constraints and estimate, which is fitted afresh in each window.
    `Turnover` and `TransactionCosts` are measured from the
    drifted holdings, and a turnover cap spares the first purchase. A rebalance that does not
    converge keeps the holdings.

    Args:
        window: the number of past periods that each rebalance sees.
        rebalance: the number of periods from one rebalance to the next.
        cost: paid on every unit bought or sold; by default the rate of `TransactionCosts`, or 0.
        time_limit: for each rebalance, in seconds.
    """
    periods = len(require_problem(problem).returns)
    for name, value, least in (("window", window, 3), ("rebalance", rebalance, 1)):
        if not isinstance(value, Integral) or value < least:
            raise InputError(
                f"{name} must be a whole number of periods, {least} or more, not {value!r}."
            )
    if window > periods - 2:
        raise InputError(
            f"A window of {window} leaves too few of the {periods} periods to test on. Shorten it."
        )
    costs = [c for c in problem.constraints if isinstance(c, TransactionCosts)]
    rates = (
        sum(c.rates(problem.assets) for c in costs) if cost is None else cost_rate(cost, "The cost")
    )
    variant(problem, rows=slice(window))  # refuses a window too short for the estimate
    job = _Job(problem, window, SolveOptions(method, solver, None, time_limit))
    workers, dates = Workers(jobs, scheduler, progress), range(window, periods, rebalance)

    stop, decide = None, job.__call__
    if not trades(problem.constraints):
        tasks = [(strategy, t) for t in dates for strategy in (MVSK, MEAN_VARIANCE)]
        found, stop = workers.run(job, tasks, "solves")
        decide = _looking_up({tasks[i]: decision for i, decision in found.items()}, job)
    elif not workers.serial:
        message = (
            "With Turnover or TransactionCosts each rebalance needs the last, so they run in turn."
        )
        warnings.warn(message, stacklevel=2)
    walk = _Walk(problem, np.broadcast_to(rates, problem.returns.shape[1]))
    clock = Clock(progress=reporter(progress))
    try:
        for done, t in enumerate(dates):
            decisions = [decide((s, t), walk.held[s]) for s in STRATEGIES]
            walk.advance(t, min(t + rebalance, periods), decisions)
            clock.report(f"{done + 1} of {len(dates)} rebalances done")
    except KeyboardInterrupt:
        stop = stop or Stop()
    estimate = f", estimate {problem.estimator.name}" * (problem.estimator.name != "sample")
    settings = (
        f"{problem.goal.title}{estimate}, with a window of "
        f"{counted(window, 'period')}, rebalanced every {counted(rebalance, 'period')}, at a cost "
        f"of {1e4 * np.mean(rates):.3g} bp a trade. Constraints: {_named(problem)}."
    )
    result = walk.result(window, (*problem.notes, settings))
    if stop:
        raise stop.error(result)
    return result


def _named(problem: Problem) -> str:
    names = [c.name if isinstance(c, Custom) else type(c).__name__ for c in problem.constraints]
    return ", ".join(dict.fromkeys(names)) or "long only"


def _looking_up(found: dict[tuple[str, int], _Decision], job: _Job) -> Callable[..., _Decision]:
    def decide(task: tuple[str, int], _: Array | None) -> _Decision:
        if task[0] != EQUAL and task not in found:  # the walk ends where the solves were stopped
            raise KeyboardInterrupt
        return found.get(task) or job(task)

    return decide


class _Walk:
    """The three strategies' books."""

    def __init__(self, problem: Problem, rates: Array) -> None:
        self._frame, self._values, self._rates = problem.returns, problem.returns.to_numpy(), rates
        self._per_year, self._aversion = problem.periods_per_year, risk_aversion(problem.preference)
        self.held: dict[str, Array | None] = dict.fromkeys(STRATEGIES)
        """None before the first purchase."""
        self._ruined: set[str] = set()
        self._blocks: list[tuple[Array, list[dict[str, Any]], list[Array]]] = []

    def advance(self, start: int, stop: int, decisions: list[_Decision]) -> None:
        earned, records, books = np.zeros((stop - start, len(STRATEGIES))), [], []
        for column, (strategy, decision) in enumerate(zip(STRATEGIES, decisions, strict=True)):
            if strategy in self._ruined:
                decision = replace(
                    decision, weights=None, status="ruined", message="Nothing is left."
                )
            held = self.held[strategy]
            before = np.zeros(len(self._rates)) if held is None else held
            w = before if decision.weights is None else decision.weights
            traded = np.abs(w - before)
            paid = float(self._rates @ traded)
            books.append(w)
            records.append(
                {"strategy": strategy, "period": self._frame.index[start]}
                | {"turnover": traded.sum(), "cost": paid, "first": held is None}
                | {"status": decision.status, "message": decision.message}
            )
            for row, r in enumerate(self._values[start:stop]):
                growth = 1 + float(w @ r)
                earned[row, column] = max(growth * (1 - paid * (row == 0)), 0.0) - 1
                if growth <= 0:
                    self._ruined.add(strategy)
                w = w * (1 + r) / growth if growth > 0 else 0 * w
            if held is not None or decision.weights is not None:
                self.held[strategy] = w
        self._blocks.append((earned, records, books))

    def result(self, window: int, notes: tuple[str, ...]) -> Backtest:
        earned = np.vstack([np.zeros((0, len(STRATEGIES))), *(block[0] for block in self._blocks)])
        returns = pd.DataFrame(earned, self._frame.index[window : window + len(earned)], STRATEGIES)
        columns = ["strategy", "period", "turnover", "cost", "first", "status", "message"]
        records = pd.DataFrame([row for block in self._blocks for row in block[1]], columns=columns)
        records = records.set_index(["strategy", "period"])
        books = [book for block in self._blocks for book in block[2]]
        weights = pd.DataFrame(books, records.index, self._frame.columns)
        rows = {
            s: _statistics(returns[s].to_numpy(), records.loc[s], self._per_year)
            | self._worth(returns, s)
            for s in STRATEGIES
            if books
        }
        summary = pd.DataFrame.from_dict(rows, orient="index").rename_axis("strategy")
        return Backtest(
            summary,
            returns,
            records.drop(columns="first"),
            weights,
            notes,
            periods_per_year=self._per_year,
            risk_aversion=self._aversion,
        )

    def _worth(self, returns: pd.DataFrame, strategy: str) -> dict[str, float]:
        ours, equal = returns[strategy].to_numpy(), returns[EQUAL].to_numpy()
        worth = {"certainty_equivalent": float(certainty_equivalent(ours, self._aversion))}
        return worth if strategy == EQUAL else worth | lead(ours, equal, self._aversion)


def drawdowns(returns: Array) -> Array:
    """The share of wealth lost since its peak, the start included."""
    wealth = np.cumprod(1 + returns, axis=0)
    return 1 - wealth / np.maximum(np.maximum.accumulate(wealth, axis=0), 1.0)


def _statistics(returns: Array, records: pd.DataFrame, per_year: float | None) -> dict[str, Any]:
    growth = float(np.prod(1 + returns))
    return {
        **Moments.of(returns.mean(), returns - returns.mean()),
        "total_return": growth - 1,
        "annual_return": growth ** (per_year / len(returns)) - 1 if per_year else np.nan,
        "max_drawdown": drawdowns(returns).max(),
        "mean_turnover": records.loc[~records["first"], "turnover"].mean(),
        "total_cost": records["cost"].sum(),
        "failed_rebalances": int((~records["status"].isin(["converged", "fixed"])).sum()),
    }
