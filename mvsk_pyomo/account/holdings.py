"""Shares, their prices, and cash."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
import pandas as pd

from mvsk_pyomo.account.quotes import Quotes
from mvsk_pyomo.data.labels import Assets, ByAsset, number
from mvsk_pyomo.data.phrases import counted, quoted
from mvsk_pyomo.errors import InputError

THE_HOLDINGS, PRICE_FILES = "the holdings", "the last row of the price files"
"""Two sources of prices, as messages name them."""


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Holdings:
    """An account: shares, their prices, and cash, all in one currency.

    Give it to `Problem` as `current`, and `orders` can then turn the result into trades in whole
    shares. It is immutable: `with_cash` and `with_prices` return a changed copy.

    Parameters
    ----------
    shares
        The number of shares of each asset, as a dict or Series; negative for a short position. By
        default there are none.
    prices
        The price of one share, by asset. They may name assets that are not held. Where one is left
        out, as all are by default, `Problem` takes the last price that `read_returns` read.
    cash
        Money to spend; negative for a loan. Default 0.
    values
        What each position is worth, in money. With shares and no price, a value implies the price.
        By default it is shares times price.
    date
        When the prices were quoted: one date, or a dict or Series by asset. Orders repeat it. By
        default it is unknown.

    Attributes
    ----------
    shares
        The number of shares, as a Series by asset.
    prices
        The price of one share, as a Series by asset.
    cash
        The money to spend.
    values
        The value of each position, without the cash. It is NaN for shares that have no price yet.
    summary
        What `read_holdings` read, in one line. It is empty for an account that was not read from a
        file.
    quotes
        Internal: every source of prices so far. The first that names an asset is in use.

    Raises
    ------
    InputError
        A number is not finite, a price is not positive, or an asset is named twice.

    Examples
    --------
    >>> import mvsk_pyomo as mvsk
    >>> mvsk.Holdings(shares={"Gold": 12}, prices={"Gold": 281.4}, cash=500.0)
    Holdings(1 position, cash 500.00, capital 3,876.80)
    """

    shares: pd.Series
    prices: pd.Series
    cash: float
    values: pd.Series
    summary: str
    quotes: tuple[Quotes, ...]

    def __init__(
        self,
        shares: ByAsset | None = None,
        prices: ByAsset | None = None,
        cash: float = 0.0,
        *,
        values: ByAsset | None = None,
        date: object = None,
    ) -> None:
        counts, quotes = _by_asset(shares, "shares"), _checked_prices(prices)
        quoted_assets, held, each = Assets(quotes.index), Assets(counts.index), quotes.tolist()
        worth: dict[Hashable, float] = {}
        for asset, count in counts.items():
            place = quoted_assets.find(asset)
            worth[asset] = count and count * (np.nan if place is None else each[place])
        for asset, value in _by_asset(values, "values").items():
            worth[asset if (place := held.find(asset)) is None else held.labels[place]] = value
        valued = _series(worth, "values")
        fields = {
            "shares": counts,
            "prices": quotes,
            "cash": number(cash, "The cash"),
            "values": valued,
            "summary": "",
            "quotes": (Quotes.of(_with_implied(quotes, counts, valued), THE_HOLDINGS, date),),
        }
        for name, value in fields.items():
            object.__setattr__(self, name, value)  # it is frozen once it is made

    @property
    def capital(self) -> float:
        """The positions' values plus the cash; NaN while some shares have no price."""
        return float(self.values.to_numpy().sum()) + self.cash

    def with_cash(self, amount: float) -> "Holdings":
        """The same account after a deposit or a withdrawal.

        Parameters
        ----------
        amount
            The money to add to the cash; negative for a withdrawal.

        Returns
        -------
        Holdings
            A new account. This one is unchanged.

        Raises
        ------
        InputError
            The amount is not a finite number.

        Examples
        --------
        >>> import mvsk_pyomo as mvsk
        >>> mvsk.Holdings(cash=500.0).with_cash(-200.0).cash
        300.0
        """
        cash = Decimal(repr(self.cash)) + Decimal(repr(number(amount, "A deposit or withdrawal")))
        return self._changed(self.prices, self.values.dropna(), float(cash), self.quotes)

    def with_prices(
        self,
        prices: ByAsset,
        *,
        overrule: bool = True,
        source: str = "the prices given",
        date: object = None,
    ) -> "Holdings":
        """The same account at other prices.

        Parameters
        ----------
        prices
            The price of one share, by asset. NaN counts as no price.
        overrule
            If False, the prices only fill in those that the account lacks. Default True.
        source
            Where they came from, such as a file's name. Orders repeat it. Default "the prices
            given".
        date
            When they were quoted: one date, or a dict or Series by asset. By default it is unknown.

        Returns
        -------
        Holdings
            A new account, in which shares that got a new price are valued at it.

        Raises
        ------
        InputError
            A price is not a positive number.

        Examples
        --------
        >>> import mvsk_pyomo as mvsk
        >>> mvsk.Holdings({"Gold": 12}).with_prices({"Gold": 280.0}, date="2025-06-30").capital
        3360.0
        """
        given = Quotes.of(_checked_prices(prices), source, date)
        own = _with_implied(self.prices, self.shares, self.values).to_dict()
        known, held = Assets(_series(own, "").index), Assets(self.shares.index)
        values = self.values.dropna().to_dict()
        for asset, price in given.prices.items():
            place = known.find(asset)
            if overrule or place is None:
                own[asset if place is None else known.labels[place]] = price
            if overrule and (place := held.find(asset)) is not None:
                values.pop(held.labels[place], None)
        quotes = (given, *self.quotes) if overrule else (*self.quotes, given)
        return self._changed(own, values, self.cash, quotes)

    def _changed(
        self, prices: ByAsset, values: ByAsset, cash: float, quotes: tuple[Quotes, ...]
    ) -> "Holdings":
        changed = Holdings(self.shares, prices, cash, values=values)
        object.__setattr__(changed, "quotes", quotes)
        object.__setattr__(changed, "summary", self.summary)
        return changed

    def __repr__(self) -> str:
        worth = "not all priced" if np.isnan(self.capital) else f"capital {self.capital:,.2f}"
        return f"Holdings({counted(len(self.values), 'position')}, cash {self.cash:,.2f}, {worth})"


def _checked_prices(given: ByAsset | None) -> pd.Series:
    if isinstance(given, pd.Series):
        given = given.dropna()
    elif isinstance(given, Mapping):
        given = {asset: price for asset, price in given.items() if pd.isna(price) is not True}
    prices = _by_asset(given, "prices")
    for asset, price in prices[prices <= 0].items():
        raise InputError(f"The price of {quoted(asset)} is {price:g}. It must be positive.")
    return prices


def _with_implied(prices: pd.Series, shares: pd.Series, values: pd.Series) -> pd.Series:
    """The prices, and value over shares for each position that has those two and no price."""
    found, priced, worth = prices.to_dict(), Assets(prices.index), values.to_dict()
    for asset, count in shares.items():
        if count and worth[asset] / count > 0 and priced.find(asset) is None:
            found[asset] = float(f"{worth[asset] / count:.12g}")
    return _series(found, "prices")


def _by_asset(given: ByAsset | None, name: str) -> pd.Series:
    if given is None:
        return _series({}, name)
    if not isinstance(given, Mapping | pd.Series):
        raise InputError(f"Holdings takes its {name} by asset. Give a dict or a pandas Series.")
    numbers: dict[Hashable, float] = {}
    for asset, value in given.items():
        if asset in numbers:
            raise InputError(f"The {name} of Holdings name {quoted(asset)} twice. Keep one.")
        numbers[asset] = number(value, f"The {name} of Holdings: that of {quoted(asset)}")
    return _series(numbers, name)


def _series(numbers: Mapping[Hashable, float], name: str) -> pd.Series:
    labels = pd.Index(list(numbers), tupleize_cols=False)
    return pd.Series(list(numbers.values()), labels, dtype=float, name=name)
