"""Limits on the portfolio's moments. They are per period, unless they say that they are annual."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar, Self

import numpy as np
import pandas as pd

from mvsk_pyomo.constraints.base import DECIMALS, Constraint, Placed, Setting, interval, positive
from mvsk_pyomo.constraints.book import scale_warnings
from mvsk_pyomo.data.labels import Assets, ByAsset
from mvsk_pyomo.data.options import option
from mvsk_pyomo.errors import InputError
from mvsk_pyomo.estimates.base import Estimate
from mvsk_pyomo.estimates.benchmark import Benchmark
from mvsk_pyomo.estimates.index_returns import index_returns, is_index
from mvsk_pyomo.models.box import Box
from mvsk_pyomo.models.builder import ModelBuilder
from mvsk_pyomo.polynomials.moment_sum import MomentSum
from mvsk_solvers.arrays import Array

_SLACK = 1 - 1e-4  # a value below this share of its cap does not bind
_ANNUAL = "add annual=True (in a file, annual = true)"
_PER_PERIOD = "It is a decimal, per period: for an annual one, add annual=True."


class Annualizable(Placed):
    """A limit that is per period, or for a year if `annual` is True.

    A year's mean and variance are those of a period times the periods in a year. `annual=False`
    says that the limit is meant per period, so it gets no warning that it looks annual.
    """

    upper: float | None
    annual: bool | None
    _name: ClassVar[str]
    _order: ClassVar[int]

    def placed(self, setting: Setting) -> Self:
        if not isinstance(self.annual, bool | np.bool_ | None):
            raise InputError(f"`annual` must be true or false, not {self.annual!r}.")
        if self.annual and setting.per_year is None:
            raise InputError(
                f"An annual limit on the {self._name} needs the number of periods in a year, and "
                f"there are no regular dates to tell it. Give {option('periods_per_year')}."
            )
        return super().placed(setting)

    @property
    def periods(self) -> float:
        """How many periods the limits are for."""
        return (self.setting.per_year or 1.0) if self.annual else 1.0

    @property
    def title(self) -> str:
        """The name of its row in `Result.constraints`."""
        return f"annual {self._name}" if self.annual else self._name

    @abstractmethod
    def per_period(self, estimate: Estimate, x: Array) -> float:
        """The figure that is limited, for one period, at the weights x."""

    def cap_if_annual(self, estimate: Estimate, x: Array) -> float | None:
        """The cap converted from a year to a period, if only that would bind at x. Else None."""
        per_year, cap = self.setting.per_year, self.upper
        if not per_year or cap is None:
            return None
        tighter = cap / per_year ** (1 / self._order)
        return tighter if tighter < self.per_period(estimate, x) < _SLACK * cap else None

    def annual_warnings(self, estimate: Estimate, x: Array) -> Iterator[str]:
        """A warning if the cap is slack at the weights x, and would bind if it were annual."""
        if self.annual is None and self.upper and (tighter := self.cap_if_annual(estimate, x)):
            yield (
                f"The cap of {100 * self.upper:g}% on the {self._name} is per period, and does not "
                f"bind. As an annual one it would. If that is meant, {_ANNUAL}, or give "
                f"{tighter:.3g}; if not, annual=False."
            )


def annual_hint(constraints: Iterable[Constraint], estimate: Estimate) -> str:
    """A hint for an infeasible problem whose floor on the mean may have been meant per year."""
    for rule in constraints:
        if isinstance(rule, Mean) and rule.annual is None and rule.setting.per_year:
            floor = rule.lower or rule.target or 0.0
            if floor / rule.setting.per_year <= estimate.means.max() < floor:
                return f"The mean is per period. If {100 * floor:g}% is for a year, {_ANNUAL}."
    return ""


def annual_warnings(constraints: Iterable[Constraint], estimate: Estimate, x: Array) -> list[str]:
    """A warning for each cap that is slack at the weights x, and would bind if it were annual."""
    caps = (c for c in constraints if isinstance(c, Annualizable))
    return [text for cap in caps for text in cap.annual_warnings(estimate, x)]


def raised_by_all(solves: Sequence[Sequence[str]]) -> list[str]:
    """The warnings that every solve of a study raised."""
    return [text for text in (solves or [[]])[0] if all(text in others for others in solves)]


def as_meant(constraints: Iterable[Constraint]) -> list[Constraint]:
    """The same limits, marked as meant per period, so that a study can warn once, at its end."""
    return [
        replace(c, annual=bool(c.annual)) if isinstance(c, Mean | Volatility | TrackingError) else c
        for c in constraints
    ]


@dataclass(frozen=True)
class Mean(Annualizable):
    """Limits on the portfolio's mean return under the problem's estimate, before any costs.

    Parameters
    ----------
    lower
        The floor, as a decimal per period. By default there is none.
    upper
        The cap. By default there is none.
    target
        The value that the mean must equal, in place of a floor and a cap. By default there is none.
    annual
        If True, the limits are for a year, whose mean is a period's times the periods in a year. By
        default they are per period, and a cap that looks annual gets a warning. False says that per
        period is meant.

    Raises
    ------
    InputError
        There is no limit, or there are both a target and limits.
    InfeasibleError
        The floor is above the cap.

    Examples
    --------
    >>> import mvsk_pyomo as mvsk
    >>> floor = mvsk.Mean(lower=0.10, annual=True)
    >>> problem = mvsk.Problem(mvsk.example_returns(), goal="variance", constraints=[floor])
    >>> round(52 * mvsk.solve(problem).moments.mean, 4)
    0.1
    """

    lower: float | None = None
    upper: float | None = None
    target: float | None = None
    annual: bool | None = field(default=None, kw_only=True)

    _name, _order = "mean", 1
    uses_mean = True

    def __post_init__(self) -> None:
        interval("the mean", self.lower, self.upper, self.target)

    def per_period(self, estimate: Estimate, x: Array) -> float:
        return float(estimate.means @ x)

    def add_to(self, builder: ModelBuilder) -> None:
        means = self.periods * builder.estimate.means
        limits = interval("mean", self.lower, self.upper, self.target)
        builder.limit(self.title, builder.linear(means), limits, means.dot)


@dataclass(frozen=True, kw_only=True)
class _MomentLimit(Constraint):
    lower: float | None = None
    upper: float | None = None

    _name: ClassVar[str]
    _order: ClassVar[int]

    def __post_init__(self) -> None:
        interval(self._name, self.lower, self.upper)
        for side, limit in (("floor", self.lower), ("cap", self.upper)):
            if self._order % 2 == 0 and limit is not None:
                positive(limit, f"The {side} on {self._name}", zero=side == "floor")

    def warnings(self, estimate: Estimate, box: Box) -> Iterator[str]:
        reach = (box.most_gross * estimate.widest(self._order)) ** self._order
        other = "Skewness" if self._order == 3 else "ExcessKurtosis"
        advice = f"It is not standardized; for that, use {other}."
        return self._unreachable([self.lower, self.upper], reach, advice)

    def _moment(self, estimate: Estimate) -> MomentSum:
        return estimate.moment(self._order)

    def add_to(self, builder: ModelBuilder) -> None:
        self._write(builder, self._name, 1.0)

    def _write(self, builder: ModelBuilder, name: str, times: float) -> None:
        low, high = interval(self._name, self.lower, self.upper)
        if self._order % 2 == 0 and low == 0:  # it always holds, and would look nonconvex
            low = -np.inf
        if np.isfinite(low) or np.isfinite(high):
            moment = self._moment(builder.estimate)
            expression, root = times * builder.expression(moment), self._order == 2
            builder.limit(name, expression, (low, high), lambda x: times * moment.value(x), root)


class _SpreadLimit(_MomentLimit, Annualizable):
    _order = 2
    _portfolios: ClassVar[int] = 1
    """The figure is at most this many times the largest volatility of a portfolio."""

    def warnings(self, estimate: Estimate, box: Box) -> Iterator[str]:
        reach = self._portfolios * box.most_gross * estimate.widest(2) * self.periods**0.5
        return self._unreachable(self.upper, reach, DECIMALS if self.annual else _PER_PERIOD)

    def per_period(self, estimate: Estimate, x: Array) -> float:
        return max(self._moment(estimate).value(x), 0.0) ** 0.5

    def add_to(self, builder: ModelBuilder) -> None:
        self._write(builder, self.title, self.periods)


@dataclass(frozen=True, kw_only=True)
class Volatility(_SpreadLimit):
    """Limits on the standard deviation of the portfolio's return, under the problem's estimate.

    Parameters
    ----------
    lower
        The floor, as a decimal per period. A floor makes the problem nonconvex. By default there is
        none.
    upper
        The cap, as a decimal per period. By default there is none.
    annual
        If True, the limits are for a year, whose variance is a period's times the periods in a
        year. By default they are per period, and a cap that would bind only as an annual one gets a
        warning. False says that per period is meant.

    Raises
    ------
    InputError
        There is no limit, the floor is negative, or the cap is not positive.
    InfeasibleError
        The floor is above the cap.

    Examples
    --------
    >>> import mvsk_pyomo as mvsk
    >>> cap = mvsk.Volatility(upper=0.06, annual=True)
    >>> result = mvsk.solve(mvsk.Problem(mvsk.example_returns(), constraints=[cap]))
    >>> round(52**0.5 * result.moments.volatility, 4)
    0.06
    """

    annual: bool | None = None

    _name = "volatility"


@dataclass(frozen=True, kw_only=True)
class ThirdMoment(_MomentLimit):
    """Limits on m3, the third central moment of the portfolio's return.

    They make the problem nonconvex. The moment is not standardized: for that, use `Skewness`.

    Parameters
    ----------
    lower
        The floor, in decimal returns per period, cubed. By default there is none.
    upper
        The cap. By default there is none.

    Raises
    ------
    InputError
        There is no limit.
    InfeasibleError
        The floor is above the cap.

    Examples
    --------
    >>> import mvsk_pyomo as mvsk
    >>> floor = mvsk.ThirdMoment(lower=1e-7)
    >>> result = mvsk.solve(mvsk.Problem(mvsk.example_returns(), constraints=[floor]))
    >>> print(f"{result.moments.third_moment:.1e}")
    1.0e-07
    """

    _name, _order = "third moment", 3


@dataclass(frozen=True, kw_only=True)
class FourthMoment(_MomentLimit):
    """Limits on m4, the fourth central moment of the portfolio's return.

    The moment is not standardized: for that, use `ExcessKurtosis`.

    Parameters
    ----------
    lower
        The floor, in decimal returns per period, to the fourth power. A floor makes the problem
        nonconvex. By default there is none.
    upper
        The cap. By default there is none.

    Raises
    ------
    InputError
        There is no limit, the floor is negative, or the cap is not positive.
    InfeasibleError
        The floor is above the cap.

    Examples
    --------
    >>> import mvsk_pyomo as mvsk
    >>> cap = mvsk.FourthMoment(upper=2e-8)
    >>> result = mvsk.solve(mvsk.Problem(mvsk.example_returns(), constraints=[cap]))
    >>> print(f"{result.moments.fourth_moment:.1e}")
    2.0e-08
    """

    _name, _order = "fourth moment", 4


@dataclass(frozen=True, kw_only=True)
class _ShapeLimit(Constraint):
    lower: float | None = None
    upper: float | None = None

    _name: ClassVar[str]

    def __post_init__(self) -> None:
        interval(self._name, self.lower, self.upper)

    def add_to(self, builder: ModelBuilder) -> None:
        field, estimate = self._name.replace(" ", "_"), builder.estimate
        builder.limit(
            self._name,
            builder.expose_moments().component(field),
            interval(self._name, self.lower, self.upper),
            lambda x: estimate.moments(x)[field],
        )


@dataclass(frozen=True, kw_only=True)
class Skewness(_ShapeLimit):
    """Limits on the skewness of the portfolio's return, as `Moments.skewness` gives it.

    The skewness is m3 / s^3, where s^2 is the variance without its correction for bias. A limit
    makes the problem nonconvex.

    Parameters
    ----------
    lower
        The floor, which has no unit. A symmetric distribution has 0. By default there is none.
    upper
        The cap. By default there is none.

    Raises
    ------
    InputError
        There is no limit.
    InfeasibleError
        The floor is above the cap.

    Examples
    --------
    >>> import mvsk_pyomo as mvsk
    >>> floor = mvsk.Skewness(lower=0.1)
    >>> result = mvsk.solve(mvsk.Problem(mvsk.example_returns(), constraints=[floor]))
    >>> round(result.moments.skewness, 3)
    0.1
    """

    _name = "skewness"


@dataclass(frozen=True, kw_only=True)
class ExcessKurtosis(_ShapeLimit):
    """Limits on the portfolio's kurtosis less 3, as `Moments.excess_kurtosis` gives it.

    That is m4 / s^4 - 3, where s^2 is the variance without its correction for bias. A limit makes
    the problem nonconvex.

    Parameters
    ----------
    lower
        The floor, which has no unit. A normal distribution has 0. By default there is none.
    upper
        The cap. By default there is none.

    Raises
    ------
    InputError
        There is no limit.
    InfeasibleError
        The floor is above the cap.

    Examples
    --------
    >>> import mvsk_pyomo as mvsk
    >>> cap = mvsk.ExcessKurtosis(upper=0.5)
    >>> result = mvsk.solve(mvsk.Problem(mvsk.example_returns(), constraints=[cap]))
    >>> round(result.moments.excess_kurtosis, 3)
    0.5
    """

    _name = "excess kurtosis"


class _AgainstBenchmark(_SpreadLimit):
    _portfolios = 2

    index: pd.Series | None = None
    """Once placed, the benchmark's return in each period of the history, if it is an index."""


@dataclass(frozen=True, kw_only=True)
class TrackingError(_AgainstBenchmark):
    """Limits on the volatility of the portfolio's return less a benchmark's.

    Against weights b it is `sqrt((x - b)' Sigma (x - b))`, with the estimate's covariance Sigma. An
    estimate knows only the assets, so against an index it is measured on the past returns, weighted
    if the estimate is `Weighted`.

    Parameters
    ----------
    lower
        The floor, as a decimal per period. A floor makes the problem nonconvex. By default there is
        none.
    upper
        The cap, as a decimal per period. By default there is none.
    benchmark
        Weights by asset; or an index's returns, as a Series by date that covers every period. A
        finer series is compounded. By default it is the problem's `benchmark`.
    annual
        If True, the limits are for a year, whose variance is a period's times the periods in a
        year. By default they are per period, and a cap that would bind only as an annual one gets a
        warning. False says that per period is meant.

    Raises
    ------
    InputError
        There is no limit, the floor is negative, or the cap is not positive.
    InfeasibleError
        The floor is above the cap.

    Examples
    --------
    >>> import mvsk_pyomo as mvsk
    >>> cap = mvsk.TrackingError(benchmark={"Equity A": 0.6, "Bonds": 0.4}, upper=0.03, annual=True)
    >>> result = mvsk.solve(mvsk.Problem(mvsk.example_returns(), constraints=[cap]))
    >>> print(round(result.constraints.loc["annual tracking error", "value"], 4))
    0.03
    """

    benchmark: ByAsset | pd.DataFrame | None = None
    annual: bool | None = None

    _name = "tracking error"

    def placed(self, setting: Setting) -> Self:
        assert self.benchmark is not None  # a Problem has filled it in
        twin, known = super().placed(setting), self.index
        history, index = setting.history, None
        if known is not None and history is not None and known.index is history.whole.index:
            index = known  # as in every window of a backtest
        elif is_index(self.benchmark, setting.assets, history):
            history = setting.require_history("A benchmark that is an index's returns")
            index = index_returns(self.benchmark, history).set_axis(history.whole.index)
        object.__setattr__(twin, "index", index)
        return twin

    def warnings(self, estimate: Estimate, box: Box) -> Iterator[str]:
        estimator = self.setting.estimator
        if self.index is None:
            yield from scale_warnings(self._weights(estimate), "The benchmark", box)
        elif estimator.name != self.setting.scenarios.name:
            yield (
                "The tracking error against an index is that of the past returns themselves: the "
                f"estimate {estimator.name!r} covers the assets only."
            )
        yield from super().warnings(estimate, box)

    def _weights(self, estimate: Estimate) -> Array:
        assert not isinstance(self.benchmark, pd.DataFrame | None)  # a table is always an index
        return benchmark_weights(self.benchmark, estimate.assets)

    def _moment(self, estimate: Estimate) -> MomentSum:
        assert self.benchmark is not None
        weights = self._weights(estimate) if self.index is None else None
        benchmark, setting = Benchmark(self.benchmark, weights, self.index), self.setting
        return benchmark.tracking_variance(estimate, setting.history, setting.scenarios)


def benchmark_weights(benchmark: ByAsset, assets: Assets) -> Array:
    """If some of its assets are not in use at a rebalance, the rest share their weight."""
    try:
        whole = assets.whole.vector(benchmark, "The benchmark")
    except InputError as error:
        labels = dict(benchmark.items()) if isinstance(benchmark, Mapping | pd.Series) else {}
        unknown = any(assets.whole.find(label) is None for label in labels)
        more = " For a benchmark with other assets, give its returns by date."
        raise InputError(f"{error}{more * unknown}") from None
    part = assets.select(whole)
    return part * (whole.sum() / part.sum()) if len(part) < len(whole) and part.sum() else part
