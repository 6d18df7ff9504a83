"""Limits and costs on the trades from the current holdings to the new ones."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from mvsk_pyomo.constraints.base import Constraint, Placed, Setting, positive
from mvsk_pyomo.constraints.book import Book
from mvsk_pyomo.constraints.gauges import Separable
from mvsk_pyomo.constraints.members import spare
from mvsk_pyomo.data.labels import Assets, ByAsset
from mvsk_pyomo.data.options import option
from mvsk_pyomo.data.phrases import listed
from mvsk_pyomo.errors import InputError
from mvsk_pyomo.estimates.base import Estimate
from mvsk_pyomo.models.box import Box
from mvsk_pyomo.models.builder import ModelBuilder
from mvsk_solvers.arrays import Array

_DEAR = 0.05  # a rate of cost this high was probably meant as percent
_WEEKLY = 45  # periods in a year: data this frequent are weekly, or finer
_RATE = "The rate of TransactionCosts"


class Trading(Placed):
    """A constraint that is measured from its own `current` holdings, or else the problem's."""

    current: ByAsset | None

    trades = True

    @property
    def whose(self) -> str:
        """What messages call its own holdings."""
        return f"The current holdings of {type(self).__name__}"

    def placed(self, setting: Setting) -> Self:
        if self.current is not None:
            setting = replace(setting, book=Book.of(self.current, setting.assets, self.whose))
        return super().placed(setting)

    @property
    def book(self) -> Book:
        """The holdings that trades start from. It raises `InputError` if there are none."""
        if self.setting.book is None:
            raise InputError(
                f"{type(self).__name__} needs `current`, the weights held now. Give them with "
                f"{option('current')}; only a backtest fills them in. To start from cash, give "
                "an empty mapping."
            )
        return self.setting.book

    @property
    def own_book(self) -> Book | None:
        return None if self.current is None else self.book

    def warnings(self, estimate: Estimate, box: Box) -> Iterator[str]:
        if self.own_book:
            yield from self.own_book.warnings(self.whose, box)


def cost_rate(value: object, what: str) -> float:
    if (rate := positive(value, what, zero=True)) >= 0.5:
        raise InputError(f"{what} must be below 0.5, not {rate:g}. Write 10 bp as 0.001.")
    return rate


def cost_warnings(rate: float) -> Iterator[str]:
    if rate >= _DEAR:
        yield f"A cost of {rate:g} is {rate:.0%} of a trade. Write {rate:g}% as {rate / 100:g}."


@dataclass(frozen=True, kw_only=True)
class Turnover(Trading):
    """A cap on trading: purchases plus sales, which is `sum(abs(x - current))`.

    Holdings that are not among the assets are sold in full, and those sales count. The cap does not
    apply to the first purchase of `Holdings` that are all cash.

    Parameters
    ----------
    upper
        The cap, as a share of the portfolio's value. Replacing a tenth of the portfolio is a
        turnover of 0.2.
    current
        The weights held now, by asset. By default they are the problem's `current`, or in a
        backtest those at each rebalance.
    one_way
        If True, the cap is on half of that sum. Default False.

    Raises
    ------
    InputError
        The cap is negative or not a finite number, or `one_way` is not a bool.

    Examples
    --------
    >>> import mvsk_pyomo as mvsk
    >>> problem = mvsk.Problem(
    ...     mvsk.example_returns(),
    ...     current={"Equity A": 0.6, "Bonds": 0.4},
    ...     constraints=[mvsk.Turnover(upper=0.2)],
    ... )
    >>> print(round(mvsk.solve(problem).trades["trade"].abs().sum(), 4))
    0.2
    """

    upper: float
    current: ByAsset | None = None
    one_way: bool = False

    def __post_init__(self) -> None:
        positive(self.upper, "The cap on turnover", zero=True)
        if not isinstance(self.one_way, bool):
            raise InputError(f"Turnover's one_way must be true or false, not {self.one_way!r}.")

    @property
    def most_turnover(self) -> float:
        return self.upper * (2 if self.one_way else 1)

    def warnings(self, estimate: Estimate, box: Box) -> Iterator[str]:
        yield from super().warnings(estimate, box)
        yield from self._unreachable(self.upper, 4 * box.most_gross)
        if (book := self.setting.book) is None or book.holdings is None:
            return
        least = abs(box.budget - book.weights.sum()) + book.sold_outside
        if least > self.most_turnover + 1e-9:
            yield (
                "The account is all cash, and the cap on turnover does not apply to a first "
                "purchase."
                if book.first_purchase
                else "Investing or raising the cash, and selling any holdings outside the assets, "
                f"takes a two-way turnover of {least:.2%}. Raise the cap on turnover to allow it."
            )

    def gauges(self, assets: Assets) -> list[Separable]:
        if self.book.first_purchase:
            return []
        name, part = ("one-way turnover", 0.5) if self.one_way else ("two-way turnover", 1.0)
        flat, forced = np.zeros(len(assets)), part * self.book.sold_outside
        return [Separable(name, -np.inf, self.upper, flat, forced, part, self.book.weights)]

    def add_to(self, builder: ModelBuilder) -> None:
        for cap in self.gauges(builder.assets):
            traded = builder.distance(self.book.weights, cap.steepest) + cap.constant
            builder.limit(cap.name, traded, (cap.lower, cap.upper), cap.value)


@dataclass(frozen=True, kw_only=True)
class TransactionCosts(Trading):
    """A cost in proportion to each trade, which is taken from the portfolio's mean return.

    The mean is that of one period, so the cost is spread over the periods for which the new
    portfolio will be held. The mean falls by::

        sum rate[i] |x[i] - current[i]| / horizon

    What is paid, in `Result.cost`, in orders and in a backtest, is never divided by the horizon. A
    goal that ignores the mean ignores these costs too: cap `Turnover` there.

    Parameters
    ----------
    rate
        The cost of a trade as a share of its value, so that 0.001 is 10 basis points: one number
        for every asset, or a dict or Series. An asset left out trades at no cost, with a warning.
    current
        The weights held now, by asset. By default they are the problem's `current`, or in a
        backtest those at each rebalance.
    horizon
        The number of periods until the next rebalance, such as 63 for a quarter of daily data. By
        default it is 1, with a warning on daily or weekly data.

    Raises
    ------
    InputError
        The horizon is not a positive number. A rate below 0, or of 0.5 or more, is refused later,
        by `Problem`.

    Examples
    --------
    >>> import mvsk_pyomo as mvsk
    >>> problem = mvsk.Problem(
    ...     mvsk.example_returns(),
    ...     current={"Equity A": 0.6, "Bonds": 0.4},
    ...     constraints=[mvsk.TransactionCosts(rate=0.001, horizon=13)],  # held for 13 weeks
    ... )
    >>> print(f"{mvsk.solve(problem).cost:.2%}")
    0.15%
    """

    rate: float | ByAsset
    current: ByAsset | None = None
    horizon: float | None = None

    charges = True

    def __post_init__(self) -> None:
        try:
            positive(self.periods, "horizon")
        except InputError:
            raise InputError(
                "The horizon of TransactionCosts must be a positive number of periods, not "
                f"{self.horizon!r}. For a quarter of daily data, write 63."
            ) from None

    @property
    def periods(self) -> float:
        """How many periods a cost is spread over."""
        return 1.0 if self.horizon is None else self.horizon

    def _rates(self, assets: Assets) -> tuple[Array, dict[Hashable, float] | float]:
        """The rate of each asset, and the rates of holdings outside the assets."""
        others: Any = self.rate
        if isinstance(self.rate, Iterable) and not isinstance(self.rate, str):
            rates, others = assets.split(self.rate, _RATE)
        else:
            rates = assets.each(self.rate, _RATE, 0.0)
        for rate in (rates.min(), rates.max()):
            cost_rate(rate, "Every rate of TransactionCosts")
        return rates, others

    def rates(self, assets: Assets) -> Array:
        return self._rates(assets)[0]

    def _charges(self, assets: Assets) -> tuple[Array, float]:
        """The assets' rates, and the cost of selling what is held outside them."""
        rates, others = self._rates(assets)
        sold = self.book.outside
        return rates, float(_rates_of(others, list(sold)) @ np.abs(list(sold.values())))

    def rates_outside(self, assets: Assets, labels: Sequence[Hashable]) -> Array:
        """The rates of these holdings, which are not among the assets."""
        return _rates_of(self._rates(assets)[1], labels)

    def gauges(self, assets: Assets) -> list[Separable]:
        return []

    def cost(self, assets: Assets, x: Array) -> float:
        return self.paid(assets, x) / self.periods

    def paid(self, assets: Assets, x: Array) -> float:
        rates, forced = self._charges(assets)
        return float(rates @ np.abs(x - self.book.weights)) + forced

    def add_to(self, builder: ModelBuilder) -> None:
        rates, forced = self._charges(builder.assets)
        builder.trades.append((self.book.weights, rates / self.periods))
        builder.fixed_cost += forced / self.periods

    def warnings(self, estimate: Estimate, box: Box) -> Iterator[str]:
        rates, others = self._rates(estimate.assets)
        yield from cost_warnings(float(np.median(rates)))
        per_year = self.setting.per_year or 0.0
        if self.horizon is None and per_year >= _WEEKLY and rates.any():
            yield (
                "TransactionCosts has no horizon, so each cost is set against the mean of one "
                f"period, of which a year has {per_year:.0f}. That stops most trades. Give the "
                f"periods until the next rebalance, such as horizon={per_year / 4:.0f} for a "
                "quarter, or horizon=1 to keep it so."
            )
        if isinstance(others, dict):
            held = set(map(str, self.setting.book.outside)) if self.setting.book else set()
            unused = [label for label in others if str(label) not in held]
            named = (rates != 0) | (len(unused) < len(others) and not rates.any())
            yield from spare(_RATE, unused, estimate.assets, named)
            yield from self._unrated(estimate.assets)
        yield from super().warnings(estimate, box)

    def _unrated(self, assets: Assets) -> Iterator[str]:
        """A warning of the assets that a table of rates leaves out, and so makes free to trade."""
        if isinstance(self.rate, Mapping | pd.Series):
            free = np.isnan(assets.split(self.rate, _RATE, np.nan)[0])
            if free.any():
                yield (
                    "With no rate in TransactionCosts, and so traded at no cost: "
                    f"{listed(assets.index[free])}. Give each a rate, even if it is 0."
                )


def _rates_of(others: dict[Hashable, float] | float, labels: Sequence[Hashable]) -> Array:
    """The rates of holdings outside the assets, from one rate for all or from a table."""
    if not isinstance(others, dict):
        return np.full(len(labels), float(others))
    named = {str(label): rate for label, rate in others.items()}
    return np.array([cost_rate(named.get(str(a), 0.0), f"{_RATE} for {a!r}") for a in labels])


def trades(constraints: Iterable[Constraint]) -> bool:
    """True if the answer depends on what is held now."""
    return any(c.trades for c in constraints)


def from_the_book(constraints: Iterable[Constraint], first: bool = False) -> list[Constraint]:
    """The constraints without holdings of their own, so that they take the problem's.

    No cap on turnover applies to a `first` purchase, from cash.
    """
    return [
        replace(c, current=None) if isinstance(c, Turnover | TransactionCosts) else c
        for c in constraints
        if not (first and isinstance(c, Turnover))
    ]
