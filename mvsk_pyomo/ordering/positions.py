"""What is held or targeted, in shares and money, and the terms on which it trades."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from mvsk_pyomo.account.holdings import Holdings
from mvsk_pyomo.account.money import Money
from mvsk_pyomo.constraints.book import Book
from mvsk_pyomo.data.labels import Assets, ByAsset, number
from mvsk_pyomo.data.options import option
from mvsk_pyomo.data.phrases import listed, shown
from mvsk_pyomo.errors import InputError
from mvsk_pyomo.instance import Instance
from mvsk_pyomo.ordering.prices import REMEDY, price_table, price_warnings, sources
from mvsk_solvers.arrays import Array, Indices, Mask

_NO_WEIGHT = 1e-9  # a smaller target is zero, to the solver's tolerance
_ROUNDED, _ANOTHER_UNIT = 0.005, 0.05  # how far a stated value may be from shares times price
_FINEST_LOT, _CENT = 1e-9, 0.01


@dataclass(frozen=True, eq=False, kw_only=True)
class Positions:
    """The account's positions.

    Each array has an entry for every asset that is held or targeted, and then one for every
    holding that is not among the problem's assets.
    """

    assets: Assets
    places: Indices
    """For the first group of entries, the position of each among the problem's assets."""
    prices: pd.DataFrame
    held: Array
    """In shares."""
    target: Array
    """As weights."""
    lot: Array
    rate: Array
    fee: Array
    min_trade: Array
    cash: float
    """The account's cash, less what is held as the cash asset."""
    cash_asset: int | None
    """The place of the asset that is the account's own cash. It has a price of 1, and changes by
    the cent, for free and without an order."""
    warnings: tuple[str, ...]

    @cached_property
    def price(self) -> Array:
        return self.prices["price"].to_numpy()

    @property
    def capital(self) -> float:
        """Shares times prices plus cash, before the trades. Every weight is a share of it."""
        return float(self.held @ self.price) + self.cash

    @property
    def closed(self) -> Mask:
        """The positions to close: those without a target that are worth at least `min_trade`."""
        worth = np.abs(self.held * self.price)
        return (self.target == 0) & (worth >= self.min_trade * (1 - 1e-14))

    def by_asset(self, values: Array) -> Array:
        """One number for each of the problem's assets, from one for each position."""
        spread = np.zeros(len(self.assets))
        spread[self.places] = values[: len(self.places)]
        return spread

    def weights(self, trades: Array | float) -> Array:
        """The assets' weights after these trades, which are in shares."""
        return self.by_asset((self.held + trades) * self.price / self.capital)

    def book(self, account: Holdings | None) -> Book:
        """The holdings at the orders' prices. One outside the assets counts only if it is sold."""
        weights, sold = self.held * self.price / self.capital, self.closed
        sold[: len(self.places)] = False
        outside = dict(zip(self.prices.index[sold], weights[sold].tolist(), strict=True))
        return Book(self.assets, self.weights(0.0), outside, self.capital, account, self.cash_asset)


def gather(
    instance: Instance,
    weights: Array,
    lot: float | ByAsset,
    fee: float,
    min_trade: float,
    spare: Iterable[int] = (),
) -> Positions:
    """The positions of an instance whose holdings are in money, with `weights` as their target.

    `spare` has the places of further assets to list, each if it has a price.
    """
    assets, book = instance.assets, instance.setting.book
    assert book is not None and book.capital is not None
    account = book.holdings or _valued(book, book.capital)
    target = np.where(np.abs(weights) < _NO_WEIGHT, 0.0, weights)
    quotes = sources(account, instance.setting.history)
    money = Money.of(account, assets, quotes)
    shares, values = _by_label(account.shares, money.securities, assets)
    unpriced = (a for a, value in values.items() if not (value or any(q.find(a) for q in quotes)))
    worthless = [label for label in unpriced if assets.find(label) is None]
    for label in worthless:
        del shares[label], values[label]
    inside = {place for place in (*map(assets.find, values), money.place) if place is not None}
    inside |= {i for i in spare if any(each.find(assets.labels[i]) for each in quotes)}
    places = np.array(sorted(inside | set(np.flatnonzero(target).tolist())), int)
    others = [label for label in values if assets.find(label) is None]
    labels = [*(assets.labels[i] for i in places), *others]
    index = pd.Index(labels, tupleize_cols=False, name="asset")
    security = np.pad(places != money.place, (0, len(others)), constant_values=True)

    prices = price_table(index[security], quotes)
    price = prices["price"].to_dict()
    warnings = [*price_warnings(prices, quotes), *_value_warnings(shares, values, price)]
    if worthless:
        warnings.append(f"Left as they are, for having no value and no price: {listed(worthless)}.")
    shares |= {a: _shares_worth(values[a], price[a]) for a in values if a not in shares}

    rates = np.zeros(len(labels))
    for rule in instance.constraints:
        rates[: len(places)] += np.broadcast_to(rule.rates(assets), len(assets))[places]
        rates[len(places) :] += rule.rates_outside(assets, others)
    lots, unknown = _lots(lot, assets, others)
    return Positions(
        assets=assets,
        places=places,
        prices=prices.reindex(index).fillna({"price": 1.0}),
        held=np.where(security, [shares.get(label, 0.0) for label in labels], money.invested),
        target=np.pad(target[places], (0, len(others))),
        lot=np.where(security, np.pad(lots[places], (0, len(others)), constant_values=1.0), _CENT),
        rate=rates * security,
        fee=fee * security,
        min_trade=min_trade * security,
        cash=money.loose,
        cash_asset=money.place,
        warnings=(*warnings, *unknown),
    )


def _valued(book: Book, capital: float) -> Holdings:
    """The account behind market values that were given without shares."""
    weights = dict(zip(book.assets.labels, book.weights.tolist(), strict=True)) | {**book.outside}
    values = {label: round(capital * weight, 8) for label, weight in weights.items() if weight}
    return Holdings(cash=round(capital - sum(values.values()), 8), values=values)


def _by_label(
    held: pd.Series, securities: pd.Series, assets: Assets
) -> tuple[dict[Hashable, float], dict[Hashable, float]]:
    """The shares and the values of the securities, under the assets' own labels."""
    shares, values, counts = {}, {}, held.to_dict()
    for name, value in securities.items():
        place = assets.find(name)
        if value or counts.get(name):
            label = name if place is None else assets.labels[place]
            values[label] = value
            if name in counts:
                shares[label] = counts[name]
    return shares, values


def _shares_worth(value: float, price: float) -> float:
    """The shares that are worth `value`: a whole number, if one gives that value to the cent."""
    whole = round(value / price)
    return float(whole) if abs(whole * price - value) <= 0.005 else round(value / price, 8)


def _value_warnings(
    shares: Mapping[Hashable, float],
    values: Mapping[Hashable, float],
    price: Mapping[Hashable, float],
) -> Iterator[str]:
    """Warn if a stated value differs from shares times price, and refuse it if it is far off."""

    def apart(tolerance: float) -> list[str]:
        return [
            f"{shown(a)[:24]} ({count * price[a]:,.2f} against {values[a]:,.2f})"
            for a, count in shares.items()
            if abs(count * price[a] - values[a]) > tolerance * abs(values[a]) + 1.0
        ]

    if wrong := apart(_ANOTHER_UNIT):
        raise InputError(
            f"Shares times price is far from the stated value of {listed(wrong)}. The price may be "
            "in pence, in percent of par or in another currency. Give the price of one share, in "
            f"the account's currency, with {REMEDY}."
        )
    if differing := apart(_ROUNDED):
        yield (
            f"Shares times price is not quite the stated value of {listed(differing)}. The orders "
            "count shares times price."
        )
    if estimated := [label for label in values if label not in shares]:
        yield (
            f"The holdings give no number of shares for {listed(estimated)}, so it was taken as "
            "value over price. Check each sale against what the account holds, or give the shares."
        )


def _lots(lot: float | ByAsset, assets: Assets, others: list[Hashable]) -> tuple[Array, list[str]]:
    """Each asset's lot, and a warning of the names that are neither assets nor held."""
    what, unknown = "The lot", []
    if isinstance(lot, Mapping | pd.Series):
        lots, rest = assets.split(lot, what, 1.0)
        unknown = [label for label in rest if label not in others]
    elif np.ndim(lot):
        lots = assets.vector(lot, what)  # type: ignore[arg-type]
    else:
        lots = np.full(len(assets), number(lot, what))
    if lots.min() < _FINEST_LOT:
        raise InputError(
            f"A lot must be a positive number of shares, from {_FINEST_LOT:g} up, not "
            f"{lots.min():g}. For fractions, give {option('lot', 0.001)}."
        )
    if not unknown:
        return lots, []
    hint = assets.misspelt(unknown, lots == 1)
    return lots, [f"The lots name what is not among the assets: {listed(unknown)}.{hint}"]
