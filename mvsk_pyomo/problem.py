"""What the user asks to have solved: returns, a preference and constraints.

A `Problem` checks that, resolves it into an `Instance`, and answers questions about any weights.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike

import numpy as np
import pandas as pd

from mvsk_pyomo.account.holdings import Holdings
from mvsk_pyomo.constraints.base import Constraint, Setting, mandate, positive
from mvsk_pyomo.constraints.book import Book, scale_warnings
from mvsk_pyomo.constraints.custom import ConstraintLike, as_constraints
from mvsk_pyomo.constraints.holdings import HoldingLimits
from mvsk_pyomo.constraints.moments import TrackingError, benchmark_weights
from mvsk_pyomo.constraints.weights import resolve_box
from mvsk_pyomo.data.labels import Assets, ByAsset, Returns, Weights, number
from mvsk_pyomo.data.options import option
from mvsk_pyomo.data.phrases import warn
from mvsk_pyomo.data.series.checks import has_gaps
from mvsk_pyomo.data.series.last_prices import last_prices
from mvsk_pyomo.errors import InputError
from mvsk_pyomo.estimates.base import Estimate
from mvsk_pyomo.estimates.benchmark import Benchmark
from mvsk_pyomo.estimates.fitting import fit, with_means
from mvsk_pyomo.estimates.given import CoMoments
from mvsk_pyomo.estimates.history import GAPS
from mvsk_pyomo.estimates.index_returns import index_returns, is_index
from mvsk_pyomo.estimates.moments import Moments
from mvsk_pyomo.estimates.sample import Sample, Weighted
from mvsk_pyomo.estimates.table import EstimateLike, as_estimator
from mvsk_pyomo.estimates.views import View, as_views, view_warnings, with_views
from mvsk_pyomo.goals.base import Goal
from mvsk_pyomo.goals.investors import DEFAULT, PreferenceLike, parse_preference
from mvsk_pyomo.goals.preference import Preference
from mvsk_pyomo.goals.table import GoalLike, as_goal
from mvsk_pyomo.goals.tail import LEVEL, checked_level
from mvsk_pyomo.instance import Instance
from mvsk_pyomo.methods.preparation import prepare
from mvsk_pyomo.methods.scoring import objective_at
from mvsk_pyomo.methods.solver_use import solving
from mvsk_pyomo.mismatches import expected_return_warnings, mismatches
from mvsk_pyomo.overview import problem_card
from mvsk_pyomo.risk import totals
from mvsk_pyomo.snapshots import snapshot


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Problem:
    """A portfolio problem: the returns, what to optimize, and the constraints.

    With x the weights, m1 the portfolio's mean return, and m2, m3 and m4 its central moments, the
    default problem is::

        minimize    -c1 m1(x) + c2 m2(x) - c3 m3(x) + c4 m4(x)
        subject to  sum x = 1,  x >= 0,  and the constraints.

    Give it to `solve`, or to a study such as `backtest`. The methods `objective`, `moments`, `risk`
    and `contributions` score any weights.

    A problem is immutable. It copies every table that it is given, also inside constraints and
    estimates, so later edits to yours do not reach it. It does not copy what your own functions
    refer to.

    Parameters
    ----------
    returns
        Simple returns in decimals, periods by assets, oldest first unless they have dates: a table
        of pandas, Polars or Arrow, or a 2-D array. An array's assets are labelled 0 to n - 1. The
        table is checked but never converted, so pass prices or percent through `read_returns`.
        `CoMoments` may take its place.
    preference
        The weights c on the moments: four to eight numbers, none negative. Or "crra:GAMMA", the
        Taylor series of power utility with risk aversion GAMMA. Or one of the paper's investors:
        "risk-seeking" (10, 1, 10, 1), "risk-averse" (1, 10, 1, 10) or "risk-neutral" (10, 10, 10,
        10). Default "crra:6", which is (1, 3, 7, 14).
    constraints
        One constraint or a list, which name assets by label. Each is a built-in one, such as
        `Bounds`, or a function of the Pyomo model `m`. A function returns a relation, or a list or
        dict of them, or adds components to the model. It can use `m.x[asset]`, `m.assets`,
        `m.mean`, `m.variance`, `m.third_moment`, `m.fourth_moment`, `m.volatility`, `m.skewness`
        and `m.excess_kurtosis`. By default there are none.
    expected_returns
        A mean for every asset, in decimals per period, in place of the estimate's means. The higher
        moments stay as they are. By default the estimate's means are used.
    estimate
        How the moments are estimated: "sample", "shrinkage" or "skew-t"; or a `Shrinkage`,
        `Weighted` or `SkewT`. Default "sample", as in the paper. To invest, use "shrinkage".
    goal
        What to optimize in place of the preference: "variance", "cvar[:LEVEL]", "tracking-error",
        "risk-parity[:RISK]", "utility:GAMMA", "modified-var[:LEVEL]", "modified-es[:LEVEL]",
        "sharpe[:RATE]", "skewness", "kurtosis", "pgp[:1,1,1,1]", or a function of the Pyomo model
        that returns an expression to minimize. LEVEL is 0.95 unless given, and RATE is an annual
        riskless rate. RISK is "volatility" unless it is "fourth-moment", "modified-var" or
        "modified-es". By default the preference is the goal.
    periods_per_year
        How many periods make a year, such as 252, 52 or 12. By default it is inferred from the
        dates.
    current
        What is held now: weights by asset, or `Holdings`. Results then list the trades, and
        `Turnover` and `TransactionCosts` start from here unless they have a `current` of their own.
        By default nothing is known to be held.
    market_values
        If True, `current` is in money, and results give the trades in money too. Default False.
    missing
        "keep" lets the returns have gaps, which only a backtest can use. It is not needed for a
        table from `read_returns(missing="keep")`. By default gaps are refused.
    benchmark
        An index's returns, as a Series by date; or weights by asset. The goal "tracking-error"
        follows it, and so does any `TrackingError` without a benchmark of its own. By default there
        is none.
    riskless_rate
        An annual rate, as a decimal. Sharpe ratios are measured from it, unless the goal states a
        rate. By default it is 0.
    views
        One `View` or a list: opinions that move the estimate's means, or the `expected_returns`. By
        default there are none.
    annual_expected_returns
        If True, `expected_returns` are for a year, and are divided by the periods in a year.
        Default False.

    Attributes
    ----------
    current
        The holdings, as they were given, or None.
    instance
        Internal: the arguments after they were checked and matched to the assets.

    Raises
    ------
    DataError
        The table cannot be decimal returns, or has gaps.
    InputError
        Another argument cannot be used, as when a constraint names an unknown asset.

    Warns
    -----
    DataWarning
        An input can be used but looks mistaken, such as a limit in percent.

    Examples
    --------
    >>> import mvsk_pyomo as mvsk
    >>> problem = mvsk.Problem(
    ...     mvsk.example_returns(),
    ...     preference=(1, 10, 1, 10),
    ...     constraints=[mvsk.Bounds(upper=0.3), lambda m: m.x["Equity A"] + m.x["Gold"] >= 0.4],
    ... )
    >>> weights = mvsk.solve(problem).weights
    >>> print(round(weights["Equity A"] + weights["Gold"], 4))
    0.4
    """

    current: ByAsset | Holdings | None
    instance: Instance

    def __init__(
        self,
        returns: Returns | CoMoments,
        preference: PreferenceLike = DEFAULT,
        constraints: Iterable[ConstraintLike] | ConstraintLike = (),
        expected_returns: ByAsset | None = None,
        *,
        estimate: EstimateLike = "sample",
        goal: GoalLike | None = None,
        periods_per_year: float | None = None,
        current: ByAsset | Holdings | None = None,
        market_values: bool = False,
        missing: str | None = None,
        benchmark: ByAsset | pd.DataFrame | None = None,
        riskless_rate: float | None = None,
        views: Iterable[View] | View = (),
        annual_expected_returns: bool = False,
    ) -> None:
        weights, rules = parse_preference(preference), as_constraints(constraints)
        aim = Preference(weights) if goal is None else as_goal(goal)
        returns, rules, expected_returns, estimator, aim, current, benchmark = snapshot(
            (returns, rules, expected_returns, as_estimator(estimate), aim, current, benchmark)
        )
        estimator = estimator if expected_returns is None else estimator.without_means()
        if periods_per_year is not None:
            periods_per_year = positive(periods_per_year, "periods_per_year")
        history, fitted, notes = fit(returns, estimator, periods_per_year, missing)
        periods_per_year = history.per_year if history else periods_per_year
        if market_values and current is None:
            raise InputError(f"Market values are those of {option('current')}. Give that too.")
        what = "The current holdings"
        book = None
        if isinstance(current, Holdings):
            quotes: ByAsset = last_prices(history.whole)["price"] if history else {}
            book = Book.of_account(current, fitted.assets, what, quotes)
        elif current is not None:
            book = Book.of(current, fitted.assets, what, market_values)
        scenarios = estimator if isinstance(estimator, Weighted) else Sample()
        setting = Setting(fitted.assets, history, periods_per_year, book, estimator, scenarios)
        against = None if benchmark is None else _resolved_benchmark(benchmark, setting)
        rules = tuple(_with_benchmark(rule, against).placed(setting) for rule in rules)
        box = resolve_box(rules, fitted.assets)
        span = _span_of_means(annual_expected_returns, expected_returns, periods_per_year)
        given = fitted if expected_returns is None else with_means(fitted, expected_returns, span)
        used = with_views(given, views := as_views(views), periods_per_year)
        instance = Instance(
            setting=setting,
            fitted=None if history and has_gaps(history.whole) else used,
            expected_returns=None
            if given is fitted
            else pd.Series(given.means, given.assets.index),
            preference=weights,
            goal=aim,
            constraints=rules,
            box=box,
            notes=tuple(notes),
            benchmark=against,
            views=views,
            riskless_rate=_checked_rate(riskless_rate, periods_per_year),
        ).with_goal_placed(used)
        found = [
            *fitted.record.warnings,
            *(book.warnings(what, box) if book else ()),
            *(text for rule in rules for text in rule.warnings(fitted, box)),
            *mismatches(instance),
            *view_warnings(views, used),
        ]
        if against and against.weights is not None:
            found += scale_warnings(against.weights, "The benchmark", box)
        if expected_returns is not None:
            found += expected_return_warnings(expected_returns, given, fitted.means, span)
        for text in (warnings := tuple(dict.fromkeys(found))):
            warn(text)
        self._hold(replace(instance, notes=(*notes, *warnings)), current)

    def _hold(self, instance: Instance, current: ByAsset | Holdings | None) -> None:
        object.__setattr__(self, "instance", instance)  # a problem is frozen once it is made
        object.__setattr__(self, "current", current)

    def with_instance(self, instance: Instance) -> "Problem":
        """Internal. A copy that holds this instance, such as one whose goal has been prepared."""
        if instance is self.instance:
            return self
        twin = object.__new__(type(self))
        twin._hold(instance, self.current)
        return twin

    @property
    def preference(self) -> tuple[float, ...]:
        """The weights c on the moments, as four to eight numbers."""
        return self.instance.preference

    @property
    def goal(self) -> Goal:
        """What is minimized. Its `name` is the one that results report."""
        return self.instance.goal

    @property
    def constraints(self) -> tuple[Constraint, ...]:
        """The constraints, in the order in which they were given."""
        return self.instance.constraints

    @property
    def mandate(self) -> str:
        """A sentence that names every constraint and its limits, for reports."""
        return mandate(self.constraints)

    @property
    def expected_returns(self) -> pd.Series | None:
        """A copy of the expected returns, by asset and per period. None if none were given."""
        return snapshot(self.instance.expected_returns)

    @property
    def benchmark(self) -> pd.Series | None:
        """A copy of the benchmark, as an index's returns or as weights by asset. None if unset."""
        if (benchmark := self.instance.benchmark) is None:
            return None
        if benchmark.index is not None:
            return snapshot(benchmark.index)
        return pd.Series(benchmark.weights, self.assets.index, copy=True)

    @property
    def riskless_rate(self) -> float:
        """The annual rate from which Sharpe ratios are measured. It is 0 unless one was given."""
        return self.instance.annual_riskless_rate

    @property
    def views(self) -> tuple[View, ...]:
        """The views, in the order in which they were given."""
        return self.instance.views

    @property
    def means(self) -> pd.DataFrame:
        """A table by asset of how each mean came about, in decimals per period.

        The columns are `sample`, unless the problem was made from `CoMoments`; `prior`, under
        shrinkage; `before_views`, if there are views; and `final`, which is the mean in use.
        """
        return self.instance.means()

    @property
    def periods_per_year(self) -> float | None:
        """The periods in a year, as given or as inferred from the dates. None if unknown."""
        return self.instance.setting.per_year

    @property
    def assets(self) -> Assets:
        """The assets, in the order of the columns. `assets.labels` is the list of their names."""
        return self.instance.assets

    @property
    def notes(self) -> tuple[str, ...]:
        """A line that describes the data, and then any warnings. Every result repeats them."""
        return self.instance.notes

    @property
    def notes_with_estimate(self) -> tuple[str, ...]:
        """The `notes`, with a description of the estimate added to the first line."""
        return self.instance.notes_with_estimate

    @property
    def estimate(self) -> Estimate:
        """The estimate fitted to the returns. It raises `InputError` if they have gaps."""
        return self.instance.estimate

    @property
    def has_gaps(self) -> bool:
        """True if some returns are missing, so that only a backtest can use the problem."""
        return self.instance.fitted is None

    @property
    def returns(self) -> pd.DataFrame:
        """A copy of the returns, periods by assets, oldest first.

        It raises `InputError` if the problem was made from `CoMoments`.
        """
        return snapshot(self.instance.setting.require_history("This").returns)

    @property
    def leans_on_sample_means(self) -> bool:
        """True if averages of past returns, the noisiest of estimates, drive the answer."""
        used = self.goal.uses_mean or any(c.uses_mean for c in self.constraints)
        return used and self.estimate.record.sample_means

    @property
    def holding_limits(self) -> HoldingLimits | None:
        """The tightest `count` of any `MaxAssets` and `size` of any `MinHolding`, or None."""
        return self.instance.holding_limits

    @property
    def prepared(self) -> "Problem":
        """Internal. The problem after the solves that its goal needs first, such as for ideals."""
        return self._prepared if self.goal.needs_solves else self

    @cached_property
    def _prepared(self) -> "Problem":
        with solving():
            return self.with_instance(prepare(self.instance))

    def objective(self, weights: Weights) -> float:
        """The objective of any portfolio, transaction costs included.

        Parameters
        ----------
        weights
            A dict or Series by asset, where an asset left out has the weight 0; or a list in the
            order of the columns. They need not meet the constraints.

        Returns
        -------
        float
            The value that `solve` minimizes, so lower is better.

        Raises
        ------
        InputError
            The weights name an unknown asset, or a list has the wrong length.

        Examples
        --------
        >>> import mvsk_pyomo as mvsk
        >>> problem = mvsk.Problem(mvsk.example_returns())
        >>> print(round(problem.objective([1 / 12] * 12), 5))
        -0.00122
        """
        x = self.assets.in_order(weights, "weights")
        return objective_at(self.prepared.instance, x)

    def contributions(self, weights: Weights, level: float = LEVEL) -> pd.DataFrame:
        """Each asset's part in the moments and the risk of any portfolio.

        Parameters
        ----------
        weights
            The portfolio, as for `objective`.
        level
            The confidence level of the VaR and the expected shortfall. Default 0.95.

        Returns
        -------
        pandas.DataFrame
            A row for each asset. The columns are `mean`, `volatility`, `third_moment`,
            `fourth_moment` and the keys of `risk`. Each sums to the portfolio's figure.

        Examples
        --------
        >>> import mvsk_pyomo as mvsk
        >>> problem = mvsk.Problem(mvsk.example_returns())
        >>> parts = problem.contributions({"Equity A": 0.6, "Gold": 0.4})["volatility"]
        >>> print(f"{parts['Equity A'] / parts.sum():.0%}")
        73%
        """
        x = self.assets.in_order(weights, "weights")
        return self.instance.contributions(x, checked_level(level))

    def risk(self, weights: Weights, level: float = LEVEL) -> dict[str, float]:
        """The risk of any portfolio, per period and before costs. Losses are positive.

        Parameters
        ----------
        weights
            The portfolio, as for `objective`.
        level
            The confidence level of the VaR and the expected shortfall. Default 0.95.

        Returns
        -------
        dict
            `sharpe`, and the Cornish-Fisher `modified_var` and `modified_es`, come from the
            estimate. `var`, `cvar` and `max_drawdown` are those of the past returns at constant
            weights, and are NaN for a problem made from `CoMoments`.

        Examples
        --------
        >>> import mvsk_pyomo as mvsk
        >>> problem = mvsk.Problem(mvsk.example_returns())
        >>> round(problem.risk({"Equity A": 0.6, "Bonds": 0.4}, level=0.99)["cvar"], 3)
        0.034
        """
        return totals(self.contributions(weights, level))

    def moments(self, weights: Weights) -> Moments:
        """The moments of any portfolio under the problem's estimate.

        Parameters
        ----------
        weights
            The portfolio, as for `objective`.

        Returns
        -------
        Moments
            The mean, variance, skewness and the rest, per period.
        """
        x = self.assets.in_order(weights, "weights")
        return self.estimate.moments(x)

    def __repr__(self) -> str:
        aim = f"preference={self.preference}" if self.goal.preference else f"goal={self.goal.name}"
        history = self.instance.setting.history
        source = f"{len(history.returns)} periods x" if history else "co-moments of"
        return (
            f"Problem({source} {len(self.assets)} assets, {aim}, "
            f"{len(self.constraints)} constraints)"
        )

    def _repr_html_(self) -> str:
        return problem_card(self.instance)


def _resolved_benchmark(given: ByAsset | pd.DataFrame, setting: Setting) -> Benchmark:
    if isinstance(given, str | PathLike):
        raise InputError(
            f"The benchmark is an index's returns by date, or weights by asset, not {given!r}. For "
            "a column of the returns, give that column; for a file, read it with read_returns."
        )
    periods = len(setting.history.whole) if setting.history else None
    if isinstance(given, np.ndarray | list) and len(setting.assets) != len(given) == periods:
        given = pd.DataFrame(given)  # a return for each period, in order
    if isinstance(given, pd.DataFrame) or is_index(given, setting.assets, setting.history):
        history = setting.require_history("A benchmark that is an index's returns")
        return Benchmark(given, index=index_returns(given, history).set_axis(history.whole.index))
    return Benchmark(given, weights=benchmark_weights(given, setting.assets))


def _with_benchmark(rule: Constraint, benchmark: Benchmark | None) -> Constraint:
    """Give the problem's benchmark to a `TrackingError` that has none of its own."""
    if not isinstance(rule, TrackingError) or rule.benchmark is not None:
        return rule
    if benchmark is None:
        raise InputError(
            f"TrackingError needs a benchmark. Give it one, or give the problem "
            f"{option('benchmark')}: an index's returns by date, or weights by asset."
        )
    return replace(rule, benchmark=benchmark.given)


def _checked_rate(given: float | None, per_year: float | None) -> float:
    rate = 0.0 if given is None else number(given, "The riskless rate")
    if abs(rate) >= 1:
        raise InputError(f"The riskless rate is {rate:.0%} a year. Write 3% as 0.03.")
    if rate and per_year is None:
        raise InputError(
            "The riskless rate is annual, and the returns have no regular dates. Give "
            f"{option('periods_per_year')}."
        )
    return rate


def _span_of_means(annual: object, means: ByAsset | None, per_year: float | None) -> float:
    """How many periods the given expected returns cover: 1, or those of a year."""
    if not isinstance(annual, bool | np.bool_):
        raise InputError(
            f"annual_expected_returns is a switch, not {annual!r}. Write True or False."
        )
    if not annual:
        return 1.0
    flag = option("annual_expected_returns", True)
    if means is None:
        raise InputError(f"{flag} describes {option('expected_returns')}. Give those too.")
    if per_year is None:
        raise InputError(f"{flag} needs regular dates, or {option('periods_per_year')}.")
    return per_year


def require_problem(problem: object, gaps: bool = False) -> Problem:
    """Refuse anything but a `Problem`, and one whose returns have gaps unless `gaps` is True."""
    if not isinstance(problem, Problem):
        raise InputError(
            f"Expected a Problem, not a {type(problem).__name__}. Use Problem(returns)."
        )
    if problem.has_gaps and not gaps:
        raise InputError(GAPS)
    return problem
