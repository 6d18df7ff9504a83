"""What is held now, and the trades that lead from it to other weights."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from mvsk_pyomo.account.holdings import PRICE_FILES, Holdings
from mvsk_pyomo.account.money import Money
from mvsk_pyomo.data.labels import NO_WEIGHTS, Assets, ByAsset, number
from mvsk_pyomo.data.layout import advice
from mvsk_pyomo.data.notation import vocabulary
from mvsk_pyomo.data.options import option
from mvsk_pyomo.data.phrases import listed, quoted, shown
from mvsk_pyomo.errors import InputError
from mvsk_pyomo.models.box import Box
from mvsk_solvers.arrays import Array

TRADES = ("current", "target", "trade")
_LEAST_CAPITAL = 0.02  # of the gross positions: with less, longs and shorts have cancelled
# How far a total may be from the sum of its rows: by rounding, or by accrued interest.
_ROUNDING, _ACCRUED = 0.005, 0.05


@dataclass(frozen=True, eq=False)
class Book:
    """The current holdings as weights on the problem's assets, and on any holdings outside them."""

    assets: Assets
    weights: Array
    outside: Mapping[Hashable, float] = field(default_factory=dict)
    """The weights of holdings that are not among the assets. They are sold in full."""
    capital: float | None = None
    """The portfolio's value, if the holdings were given in money."""
    holdings: Holdings | None = None
    """The account itself, if one was given, with the last prices in place of any that it lacked."""
    cash_asset: int | None = None
    """The position of the asset that stands for the account's cash, if there is one."""

    @classmethod
    def of_account(
        cls, holdings: Holdings, assets: Assets, what: str, last_prices: ByAsset
    ) -> "Book":
        """From an account in shares and money. `last_prices` fill in the prices that it lacks."""
        holdings = holdings.with_prices(last_prices, overrule=False, source=PRICE_FILES)
        if len(unpriced := holdings.values.index[holdings.values.isna()]):
            raise InputError(
                f"{what}: no price for {listed(unpriced)}. Give each a price with "
                "--last-prices FILE, or in Holdings(prices=)."
            )
        positions = holdings.values.abs().sum()
        if holdings.capital <= _LEAST_CAPITAL * (positions + abs(holdings.cash)):
            raise InputError(
                f"{what}: positions of {holdings.values.sum():,.2f} and cash of "
                f"{holdings.cash:,.2f} leave {holdings.capital:,.2f}, which is too little to make "
                "a portfolio of. Withdraw less, or give all the account's cash, with "
                f"{option('cash')}."
            )
        money = Money.of(holdings, assets, holdings.quotes)
        values = money.securities.to_dict()
        if money.place is not None:
            values[assets.labels[money.place]] = money.invested
        book = cls.of(values, assets, what, market_values=True, cash=money.loose)
        return replace(book, holdings=holdings, cash_asset=money.place)

    @classmethod
    def of(
        cls,
        given: ByAsset,
        assets: Assets,
        what: str,
        market_values: bool = False,
        cash: float | None = None,
    ) -> "Book":
        """From weights or market values by name. `what` names them in messages.

        A holding called cash that is not one of the assets is money to spend, and is not listed as
        a sale. A caller that has already separated the cash passes it as `cash`, and then no
        holding is treated that way.
        """
        if heading := getattr(given, "attrs", {}).get(NO_WEIGHTS):
            raise InputError(
                f"{what} were read from the column {quoted(heading)}, which holds no weights. Give "
                f"a file of weights, or of shares or money with {option('market_values', True)}."
            )
        inside, others = assets.split(given, what)
        others = {label: number(v, f"{what} for {label!r}") for label, v in others.items()}
        values = np.append(inside, [*others.values(), cash or 0.0])
        whole = float(values.sum())
        for label, value in others.items():
            if vocabulary.says_total(str(label)) and _sums(value, whole - value, _ACCRUED):
                raise InputError(
                    f"{what}: {label!r} is no asset, and is about the sum of the other holdings. "
                    "If it is their total, leave it out; if not, give it another name."
                    + advice("current", skip=[str(label)])
                )
        capital = None
        if market_values:
            capital = whole
            if capital <= _LEAST_CAPITAL * np.abs(values).sum():
                raise InputError(
                    f"{what}: the market values net to {capital:,.2f}, which cannot be the "
                    "portfolio's value. Add a holding called Cash for the rest of it."
                )
        outside = {
            label: value / (capital or 1.0)
            for label, value in others.items()
            if value and not (cash is None and vocabulary.says_cash(str(label)))
        }
        return cls(assets, inside / (capital or 1.0), outside, capital)

    @classmethod
    def within(cls, assets: Assets, held: Array) -> "Book":
        """From a weight for every asset of a backtest. Those not in use now count as outside."""
        labels, in_use = assets.whole.labels, set(assets.labels)
        outside = {
            labels[i]: float(held[i]) for i in np.flatnonzero(held) if labels[i] not in in_use
        }
        return cls(assets, assets.select(held), outside)

    @property
    def sold_outside(self) -> float:
        return float(sum(map(abs, self.outside.values())))

    @property
    def first_purchase(self) -> bool:
        """True for an account that holds nothing but cash."""
        held = set(np.flatnonzero(self.weights).tolist()) - {self.cash_asset}
        return self.holdings is not None and not (held or self.outside)

    def same_as(self, other: "Book") -> bool:
        sold = np.isclose(self.sold_outside, other.sold_outside)
        return bool(sold and np.allclose(self.weights, other.weights))

    def trades(self, target: Array) -> pd.DataFrame:
        """A row for each asset, and then one for each holding outside them."""
        index = self.assets.index
        if self.outside:
            index = pd.Index([*self.assets.labels, *self.outside], tupleize_cols=False)
        before = np.append(self.weights, list(self.outside.values()))
        after = np.pad(target, (0, len(self.outside)))
        # A weight that costs or a turnover cap kept in place differs only by rounding error.
        trade = np.where(np.abs(after - before) < 1e-12, 0.0, after - before)
        columns = dict(zip(TRADES, (before, after, trade), strict=True))
        if self.capital is not None:
            columns |= {f"{name}_value": self.capital * part for name, part in columns.items()}
        return pd.DataFrame(columns, index)

    def warnings(self, what: str, box: Box) -> Iterator[str]:
        """Warn of holdings that are not on the budget's scale, or that are not among the assets."""
        weights = np.append(self.weights, list(self.outside.values()))
        money = (
            f", or say that they are market values with {option('market_values', True)}, or "
            "percent with percent = true under [current] in a file for --layout"
        )
        if self.holdings is None:  # after a withdrawal, an account's weights total far above 1
            yield from scale_warnings(weights, what, box, money)
        if self.capital is not None and self.capital < 1.5:
            yield f"The market values total {self.capital:.3g}. They look like weights."
        if self.outside:
            names = listed(f"{shown(label)[:48]} ({w:.1%})" for label, w in self.outside.items())
            hint = self.assets.misspelt(self.outside, among=self.weights == 0)
            for label, weight in self.outside.items():
                if self.capital is not None and _sums(weight, 1 - weight, _ROUNDING):
                    hint += f" If {shown(label)} is the total of the others, skip it in a layout."
            lead = ""
            if self.sold_outside > np.abs(self.weights).sum():
                lead = (
                    "Most holdings match no asset"
                    if self.weights.any()
                    else "No holding is an asset"
                )
                lead += ": check that both use the same names or codes. "
            yield (
                f"{lead}Held, but not among the assets, and so sold in full: {names}. The sales "
                "count in turnover and costs, and the current holdings' risk takes them as cash."
                + hint
            )


def _sums(value: float, others: float, within: float) -> bool:
    """Whether `value` equals the sum of the `others`, to a relative tolerance."""
    return others > 0 and abs(value - others) <= within * others


def scale_warnings(weights: Array, what: str, box: Box, remedy: str = "") -> Iterator[str]:
    """Refuse positions far too large to be weights, and warn of those somewhat too large."""
    capital = max(abs(box.budget), 1.0)
    net, gross = abs(weights.sum()), np.abs(weights).sum()
    allowed = capital + 2 * min(box.most_short, 10 * capital)
    text = (
        f"{what}: the positions total {gross:,.6g}, and the budget is {box.budget:g}. Give "
        "weights, not money, shares or percent: divide each position's value by the "
        f"portfolio's{remedy}."
    )
    if net > 10 * capital or gross > 10 * allowed:
        raise InputError(text)
    if net > 1.25 * capital or gross > 3 * allowed:
        yield text
