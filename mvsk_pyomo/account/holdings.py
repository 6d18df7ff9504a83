"""Shares, their prices, and cash."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mvsk_pyomo.data.labels import Assets, ByAsset, number
from mvsk_pyomo.data.phrases import counted, quoted
from mvsk_pyomo.errors import InputError


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Holdings:
    """An account, to be given to `Problem` as `current`. All money is in one currency.

    Args:
        shares: the number held of each asset; negative for a short position.
        prices: of one share. They may name assets that are not held, and may be left out: a
            `Problem` then takes the last prices that `read_returns` read.
        cash: money to spend; negative for a loan.
        values: what each position is worth, where that is not left to shares times price.

    Example:
        >>> account = Holdings(shares={"VTI": 12}, prices={"VTI": 281.4}, cash=500.0)
        >>> round(account.capital, 2)
        3876.8
    """

    shares: pd.Series
    prices: pd.Series
    cash: float
    values: pd.Series
    """By position, without the cash. It is NaN for shares that have no price yet."""

    def __init__(
        self,
        shares: ByAsset | None = None,
        prices: ByAsset | None = None,
        cash: float = 0.0,
        *,
        values: ByAsset | None = None,
    ) -> None:
        counts, quotes = _by_asset(shares, "shares"), _by_asset(prices, "prices")
        for asset, price in quotes[quotes <= 0].items():
            raise InputError(f"The price of {quoted(asset)} is {price:g}. It must be positive.")
        quoted_assets = Assets(quotes.index)
        worth: dict[Hashable, float] = {}
        for asset, count in counts.items():
            place = quoted_assets.find(asset)
            worth[asset] = count and count * (np.nan if place is None else quotes.iloc[place])
        worth |= _by_asset(values, "values").to_dict()
        fields = {
            "shares": counts,
            "prices": quotes,
            "cash": number(cash, "The cash"),
            "values": _series(worth, "values"),
        }
        for name, value in fields.items():
            object.__setattr__(self, name, value)  # it is frozen once it is made

    @property
    def capital(self) -> float:
        """The positions' values plus the cash; NaN while some shares have no price."""
        return float(self.values.to_numpy().sum()) + self.cash

    def with_prices(self, prices: ByAsset, *, overrule: bool = True) -> "Holdings":
        """The same account at other prices. Without `overrule`, they only fill in what it lacks."""
        given, own = _by_asset(prices, "prices"), self.prices.to_dict()
        known = Assets(self.prices.index.append(self.values.index).unique())
        values = self.values.dropna().to_dict()
        for asset, price in given.items():
            place = known.find(asset)
            label = asset if place is None else known.labels[place]
            if overrule or label not in own:
                own[label] = price
                if overrule and label in self.shares.index:
                    values.pop(label, None)
        return Holdings(self.shares, own, self.cash, values=values)

    def __repr__(self) -> str:
        worth = "not all priced" if np.isnan(self.capital) else f"capital {self.capital:,.2f}"
        return f"Holdings({counted(len(self.values), 'position')}, cash {self.cash:,.2f}, {worth})"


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
