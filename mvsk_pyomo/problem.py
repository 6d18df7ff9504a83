"""What is to be solved: returns, a preference and constraints."""

import copy
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, cast

import numpy as np
import pandas as pd

from mvsk_pyomo.constraints.base import Constraint, Setting, positive
from mvsk_pyomo.constraints.book import Book
from mvsk_pyomo.constraints.custom import ConstraintLike, as_constraints
from mvsk_pyomo.constraints.holdings import HoldingLimits
from mvsk_pyomo.constraints.members import spare
from mvsk_pyomo.constraints.moments import Mean
from mvsk_pyomo.constraints.trading import Trading
from mvsk_pyomo.constraints.units import doubt_expected_returns, doubts
from mvsk_pyomo.constraints.weights import resolve_box
from mvsk_pyomo.data.labels import Assets, ByAsset, Subset
from mvsk_pyomo.data.options import option
from mvsk_pyomo.data.phrases import warn
from mvsk_pyomo.data.series.checks import has_gaps
from mvsk_pyomo.errors import InputError
from mvsk_pyomo.estimates.base import Estimate, Estimator
from mvsk_pyomo.estimates.fitting import fit, with_means
from mvsk_pyomo.estimates.history import GAPS, History
from mvsk_pyomo.estimates.moments import Moments
from mvsk_pyomo.estimates.sample import Sample, Weighted
from mvsk_pyomo.estimates.table import EstimateLike, as_estimator
from mvsk_pyomo.goals.base import Goal
from mvsk_pyomo.goals.investors import DEFAULT, PreferenceLike, parse_preference
from mvsk_pyomo.goals.preference import Preference
from mvsk_pyomo.goals.ratios import HighestSharpe
from mvsk_pyomo.goals.standardized import StandardizedGoal
from mvsk_pyomo.goals.table import GoalLike, as_goal
from mvsk_pyomo.goals.tail import LEVEL, checked_level
from mvsk_pyomo.mismatches import at_odds, unused
from mvsk_pyomo.models.box import Box
from mvsk_pyomo.risk import contributions, totals
from mvsk_solvers.arrays import Array


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Problem:
    """min  -c1 m1(x) + c2 m2(x) - c3 m3(x) + c4 m4(x)  subject to  sum x = 1, x >= 0, constraints.

    Args:
        returns: a DataFrame or 2-D array, periods by assets, in decimals; or `CoMoments`.
        preference: the weights c, as four to eight numbers; or "risk-seeking", "risk-averse",
            "risk-neutral", or "crra:GAMMA".
        constraints: built-in constraints, and functions of the Pyomo model.
        expected_returns: one for each asset, per period, in place of the estimate's means. The
            higher moments stay as they are.
        estimate: "sample", "shrinkage" or "skew-t"; or `Shrinkage`, `Weighted` or `SkewT`.
        goal: in place of the preference: "modified-var[:LEVEL]", "modified-es[:LEVEL]",
            "sharpe[:RATE]", "skewness", "kurtosis", "pgp:1,1,1,1", or a function of the Pyomo model
            that returns an expression to minimize.
        periods_per_year: by default, as the dates say.
        current: the weights held now, by asset. Results then list the trades, and `Turnover` and
            `TransactionCosts` start from here, unless they have a `current` of their own.
        market_values: `current` is in money, and so the trades are too.
        missing: "keep" lets the returns have gaps, for a backtest. A table that `read_returns`
            has kept them in needs no such word.
    """

    preference: tuple[float, ...]
    constraints: tuple[Constraint, ...]
    expected_returns: ByAsset | None
    periods_per_year: float | None
    current: ByAsset | None
    assets: Assets
    goal: Goal
    """What is minimized."""
    notes: tuple[str, ...]
    """What the data are, and then any warnings. Every result repeats them."""
    history: History | None
    """The returns, unless co-moments were given. Internal."""
    estimator: Estimator
    """What made the estimate from them. Internal."""
    box: Box
    """The bounds and the budget that the constraints add up to. Internal."""
    given_book: Book | None
    """`current`, matched to the assets. Internal."""

    def __init__(
        self,
        returns: Any,
        preference: PreferenceLike = DEFAULT,
        constraints: Iterable[ConstraintLike] | ConstraintLike = (),
        expected_returns: ByAsset | None = None,
        *,
        estimate: EstimateLike = "sample",
        goal: GoalLike | None = None,
        periods_per_year: float | None = None,
        current: ByAsset | None = None,
        market_values: bool = False,
        missing: str | None = None,
    ) -> None:
        weights, rules = parse_preference(preference), as_constraints(constraints)
        aim = Preference(weights) if goal is None else as_goal(goal)
        estimator = as_estimator(estimate)
        estimator = estimator if expected_returns is None else estimator.without_means()
        if periods_per_year is not None:
            periods_per_year = positive(periods_per_year, "periods_per_year")
        history, fitted, notes = fit(returns, estimator, periods_per_year, missing)
        periods_per_year = history.per_year if history else periods_per_year
        if market_values and current is None:
            raise InputError(f"Market values are those of {option('current')}. Give that too.")
        what = "The current holdings"
        book = None if current is None else Book.of(current, fitted.assets, what, market_values)
        vars(self).update(
            assets=fitted.assets,
            history=history,
            estimator=estimator,
            periods_per_year=periods_per_year,
            given_book=book,
        )
        rules = _placed(self, rules)
        box = resolve_box(rules, fitted.assets)
        if isinstance(aim, HighestSharpe):
            aim = aim.per_period(periods_per_year, box.budget)
        doubted = [
            *fitted.record.warnings,
            *(book.doubts(what, box.budget, box.most_short) if book else ()),
            *doubts(rules, fitted, box),
            *at_odds(rules, book, estimator),
            *unused(aim, weights, rules),
        ]
        if expected_returns is not None:
            seen, fitted = fitted.means, with_means(fitted, expected_returns)
            doubted += doubt_expected_returns(fitted, seen)
            others = fitted.assets.split(expected_returns, "expected_returns")[1]
            doubted += spare("Expected returns", list(others), fitted.assets, np.isfinite(seen))
            expected_returns = pd.Series(fitted.means, fitted.assets.index)
        doubted = list(dict.fromkeys(doubted))
        for doubt in doubted:
            warn(doubt)
        vars(self).update(
            preference=weights,
            constraints=rules,
            expected_returns=expected_returns,
            current=current,
            goal=aim,
            notes=(*notes, *doubted),
            box=box,
        )
        if not (history and has_gaps(history.whole)):
            vars(self)["estimate"] = fitted

    @cached_property
    def estimate(self) -> Estimate:
        """The moments, as functions of the weights. Returns with gaps have none as a whole."""
        raise InputError(GAPS)

    @property
    def has_gaps(self) -> bool:
        return "estimate" not in vars(self)

    @property
    def book(self) -> Book | None:
        """What trades start from: `current`, or else the first constraint's own. Internal."""
        own = (c.setting.book for c in self.constraints if isinstance(c, Trading))
        return self.given_book or next(filter(None, own), None)

    @property
    def returns(self) -> pd.DataFrame:
        """Periods by assets, oldest first."""
        if self.history is None:
            raise InputError(
                "This needs a history of returns, and the problem was made from CoMoments. Make "
                "it from the returns."
            )
        return self.history.returns

    @property
    def notes_with_estimate(self) -> tuple[str, ...]:
        """The notes, whose first also says how the moments were estimated."""
        return (f"{self.notes[0]} {self.estimate.record.description}".rstrip(), *self.notes[1:])

    @property
    def leans_on_sample_means(self) -> bool:
        """True if averages of past returns, the noisiest of estimates, drive the answer."""
        used = self.goal.uses_mean or any(isinstance(c, Mean) for c in self.constraints)
        return used and self.estimate.record.sample_means

    @property
    def holding_limits(self) -> HoldingLimits | None:
        return HoldingLimits.of(self.constraints, len(self.assets))

    def objective(self, weights: Any) -> float:
        """The objective at any weights, transaction costs included."""
        x = self.assets.in_order(weights, "weights")
        goal = self.prepared.goal
        if (score := goal.score(self.estimate, x, self.cost(x))) is None:
            from mvsk_pyomo.methods.preparation import model_score
            from mvsk_pyomo.solving.solve import solving

            with solving():
                return model_score(self, x)
        return score

    def cost(self, x: Array) -> float:
        """What trading to the weights x takes from the mean. Internal."""
        return sum(constraint.cost(self.assets, x) for constraint in self.constraints)

    @property
    def prepared(self) -> "Problem":
        """The problem, once its goal has what it needs solves to find, such as ideals. Internal."""
        if not isinstance(self.goal, StandardizedGoal) or self.goal.prepared:
            return self
        if "_prepared" not in vars(self):
            from mvsk_pyomo.methods.preparation import prepare
            from mvsk_pyomo.solving.solve import solving

            with solving():
                vars(self)["_prepared"] = prepare(self)
        return cast(Problem, vars(self)["_prepared"])

    def contributions(self, weights: Any, level: float = LEVEL) -> pd.DataFrame:
        """Each asset's part of the mean, the volatility, m3, m4 and each figure of `risk`."""
        x, history = self.assets.in_order(weights, "weights"), self.history
        rate = 0.0
        if isinstance(self.goal, HighestSharpe):
            rate = self.goal.annual_rate / (self.periods_per_year or 1.0)
        returns = history.returns.to_numpy() if history else None
        return contributions(self.estimate, returns, x, checked_level(level), rate)

    def risk(self, weights: Any, level: float = LEVEL) -> dict[str, float]:
        """Per period and before costs; losses are positive.

        `sharpe`, `modified_var` and `modified_es` come from the estimate. `var`, `cvar` and
        `max_drawdown` are those of the returns themselves, at constant weights.
        """
        return totals(self.contributions(weights, level))

    def moments(self, weights: Any) -> Moments:
        """The moments of the portfolio with these weights."""
        x = self.assets.in_order(weights, "weights")
        return self.estimate.moments(x)

    def __repr__(self) -> str:
        aim = (
            f"preference={self.preference}"
            if isinstance(self.goal, Preference)
            else f"goal={self.goal.name}"
        )
        source = f"{len(self.returns)} periods x" if self.history else "co-moments of"
        return (
            f"Problem({source} {len(self.assets)} assets, {aim}, "
            f"{len(self.constraints)} constraints)"
        )


def _placed(problem: Problem, rules: Iterable[Constraint]) -> tuple[Constraint, ...]:
    setting = Setting(
        assets=problem.assets,
        history=problem.history,
        per_year=problem.periods_per_year,
        book=problem.given_book,
        scenarios=problem.estimator if isinstance(problem.estimator, Weighted) else Sample(),
    )
    return tuple(rule.placed(setting) for rule in rules)


def require_problem(problem: object, gaps: bool = False) -> Problem:
    if not isinstance(problem, Problem):
        raise InputError(
            f"Expected a Problem, not a {type(problem).__name__}. Use Problem(returns)."
        )
    if problem.has_gaps and not gaps:
        raise InputError(GAPS)
    return problem


def variant(
    problem: Problem,
    *,
    goal: Goal | None = None,
    constraints: Iterable[Constraint] | None = None,
    rows: slice | None = None,
    columns: np.ndarray | None = None,
    held: Array | None = None,
    notes: Iterable[str] = (),
) -> Problem:
    """The problem with some parts replaced. Its returns are not checked, or warned of, again.

    Args:
        rows: the periods to fit the estimate to.
        columns: with `rows`, the positions of the assets to use, if not all.
        held: the current weights, one for each of all the assets.
    """
    changed = copy.copy(problem)
    parts = vars(changed)
    parts.pop("_prepared", None)
    parts["goal"] = goal or problem.goal.unprepared()
    parts["notes"] = tuple(dict.fromkeys([*problem.notes, *notes]))
    if isinstance(goal, Preference):
        parts["preference"] = goal.weights
    if rows is not None:
        assert problem.history is not None
        parts["history"] = replace(problem.history, window=rows, columns=columns)
        fitted, given = problem.estimator.fit(parts["history"]), problem.expected_returns
        if columns is not None:
            parts |= {"assets": Subset(problem.assets, columns), "given_book": None}
            fitted = replace(fitted, assets=changed.assets)
        parts["estimate"] = fitted if given is None else with_means(fitted, given)
    if held is not None:
        parts["current"] = pd.Series(held, changed.assets.whole.index)
        parts["given_book"] = Book.within(changed.assets, held)
    if constraints is not None or rows is not None or held is not None:
        rules = problem.constraints if constraints is None else constraints
        parts["constraints"] = _placed(changed, rules)
        parts["box"] = resolve_box(changed.constraints, changed.assets)
    return changed
