"""A problem once it has been resolved: what models, methods and studies work on."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mvsk_pyomo.constraints.base import Constraint, Setting
from mvsk_pyomo.constraints.book import Book
from mvsk_pyomo.constraints.holdings import HoldingLimits
from mvsk_pyomo.constraints.moments import benchmark_weights
from mvsk_pyomo.constraints.weights import resolve_box
from mvsk_pyomo.data.labels import Assets, Subset
from mvsk_pyomo.errors import InputError
from mvsk_pyomo.estimates.base import Estimate
from mvsk_pyomo.estimates.benchmark import Benchmark
from mvsk_pyomo.estimates.fitting import with_means
from mvsk_pyomo.estimates.history import GAPS
from mvsk_pyomo.estimates.views import View, with_views
from mvsk_pyomo.goals.base import Context, Goal
from mvsk_pyomo.models.box import Box
from mvsk_pyomo.risk import contributions, totals
from mvsk_solvers.arrays import Array


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Instance:
    """A problem's inputs, checked and matched to the assets. None of its methods runs a solver."""

    setting: Setting
    """The assets, their returns, how those are estimated, and the current holdings."""
    fitted: Estimate | None
    """None if the returns have gaps. Only the windows of a backtest then have an estimate."""
    expected_returns: pd.Series | None
    preference: tuple[float, ...]
    goal: Goal
    constraints: tuple[Constraint, ...]
    """Each is bound to the setting, by `Constraint.placed`."""
    box: Box
    """The bounds and the budget that the constraints add up to."""
    notes: tuple[str, ...]
    benchmark: Benchmark | None = None
    views: tuple[View, ...] = ()
    riskless_rate: float = 0.0
    """Annual, as the problem states it. Sharpe ratios use `annual_riskless_rate`."""

    @property
    def assets(self) -> Assets:
        return self.setting.assets

    @property
    def estimate(self) -> Estimate:
        if self.fitted is None:
            raise InputError(GAPS)
        return self.fitted

    @property
    def book(self) -> Book | None:
        """The holdings that trades start from: the problem's, or else the first constraint's."""
        own = (c.own_book for c in self.constraints)
        return self.setting.book or next(filter(None, own), None)

    @property
    def annual_riskless_rate(self) -> float:
        """The rate from which Sharpe ratios are measured: the goal's own, or else the problem's."""
        own = self.goal.annual_riskless_rate
        return self.riskless_rate if own is None else own

    @property
    def holding_limits(self) -> HoldingLimits | None:
        return HoldingLimits.of(self.constraints, len(self.assets))

    @property
    def takes_rounds(self) -> bool:
        """True if a constraint has so many rows that they are best added in rounds, as needed."""
        return any(c.takes_rounds for c in self.constraints)

    @property
    def notes_with_estimate(self) -> tuple[str, ...]:
        """The notes, whose first also says how the moments were estimated."""
        return (f"{self.notes[0]} {self.estimate.record.description}".rstrip(), *self.notes[1:])

    @property
    def foresight(self) -> tuple[str, ...]:
        """Names for the inputs that may use data from after a backtest's window, for a warning."""
        return ("the views",) * bool(self.views) + self.setting.estimator.foresight

    def means(self) -> pd.DataFrame:
        """By asset and per period: the `sample` mean, any `prior`, any `before_views`, `final`."""
        history, record = self.setting.history, self.estimate.record
        columns = {
            "sample": None if history is None else history.returns.to_numpy().mean(axis=0),
            "prior": record.shrunk and record.shrunk.prior,
            "before_views": record.before_views,
            "final": self.estimate.means,
        }
        return pd.DataFrame({k: x for k, x in columns.items() if x is not None}, self.assets.index)

    def cost(self, x: Array) -> float:
        """The transaction costs of trading to the weights x, as taken from one period's mean."""
        return sum(constraint.cost(self.assets, x) for constraint in self.constraints)

    def score(self, x: Array) -> float | None:
        """The objective at the weights x, with costs. None if evaluating it needs the model."""
        return self.goal.score(self.estimate, x, self.cost(x))

    def contributions(self, x: Array, level: float) -> pd.DataFrame:
        history = self.setting.history
        returns = history.returns.to_numpy() if history else None
        rate = self.annual_riskless_rate / (self.setting.per_year or 1.0)
        return contributions(self.estimate, returns, x, level, rate)

    def risk(self, x: Array, level: float) -> dict[str, float]:
        return totals(self.contributions(x, level))

    def with_goal(self, goal: Goal) -> "Instance":
        return replace(self, goal=goal, preference=goal.preference or self.preference)

    def with_goal_placed(self, estimate: Estimate) -> "Instance":
        """A copy whose goal is bound to this estimate. It raises if the goal cannot use that."""
        context = Context(
            estimate=estimate,
            box=self.box,
            history=self.setting.history,
            scenarios=self.setting.scenarios,
            per_year=self.setting.per_year,
            benchmark=self.benchmark,
            riskless_rate=self.riskless_rate,
        )
        return replace(self, goal=self.goal.placed(context))

    def with_constraints(self, constraints: Iterable[Constraint]) -> "Instance":
        """A copy with other constraints. What the goal had prepared, such as ideals, is dropped."""
        placed = tuple(constraint.placed(self.setting) for constraint in constraints)
        box = resolve_box(placed, self.assets)
        return replace(self, constraints=placed, box=box, goal=self.goal.unprepared())

    def in_window(
        self,
        rows: slice,
        columns: np.ndarray | None,
        constraints: Iterable[Constraint],
        held: Array | None = None,
    ) -> "Instance":
        """The instance at one rebalance, with its estimate fitted afresh.

        It sees the periods in `rows`, and the assets at the positions `columns`, or all if that is
        None. `held` has the current weight of every asset, in use or not.
        """
        history = replace(self.setting.require_history("A backtest"), window=rows, columns=columns)
        assets, book, fitted = self.assets, self.setting.book, self.setting.estimator.fit(history)
        if columns is not None:
            assets, book = Subset(assets, columns), None
            fitted = replace(fitted, assets=assets)
        if self.expected_returns is not None:
            fitted = with_means(fitted, self.expected_returns)
        fitted = with_views(fitted, self.views, self.setting.per_year)
        if held is not None:
            book = Book.within(assets, held)
        setting = replace(self.setting, assets=assets, history=history, book=book)
        benchmark = self.benchmark
        if benchmark and benchmark.weights is not None:
            assert not isinstance(benchmark.given, pd.DataFrame)  # a table is always an index
            benchmark = replace(benchmark, weights=benchmark_weights(benchmark.given, assets))
        past = replace(self, setting=setting, fitted=fitted, benchmark=benchmark)
        return past.with_constraints(constraints).with_goal_placed(fitted)
