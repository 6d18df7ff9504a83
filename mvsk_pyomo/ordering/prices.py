"""Which price each order is made at, where it came from, and whether to trust it."""

import datetime
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from mvsk_pyomo.account.holdings import PRICE_FILES, Holdings
from mvsk_pyomo.account.quotes import Quotes
from mvsk_pyomo.data.phrases import counted, listed, shown
from mvsk_pyomo.data.series.last_prices import last_prices
from mvsk_pyomo.errors import InputError
from mvsk_pyomo.estimates.history import History

REMEDY = "--last-prices FILE, or in Python with Holdings(prices=) or Holdings.with_prices"
_WIDELY = 1.1  # the ratio of two prices of one asset that deserves a warning
_STALE_DAYS = 7


def sources(account: Holdings, history: History | None) -> list[Quotes]:
    """The account's sources of prices in order of precedence, and last the price files."""
    own = [quotes for quotes in account.quotes if quotes.source != PRICE_FILES]
    if history is None:
        return own
    last = last_prices(history.whole)
    return [*own, Quotes.of(last["price"], PRICE_FILES, last["date"])]


def price_table(labels: pd.Index, quotes: Sequence[Quotes]) -> pd.DataFrame:
    """By asset, the `price`, `source` and `date` from the first source that has one."""
    rows, missing = [], []
    for label in labels:
        found = ((*quote, each.source) for each in quotes if (quote := each.find(label)))
        if row := next(found, None):
            rows.append(row)
        else:
            missing.append(label)
    if missing:
        raise InputError(
            f"Orders need a price for {listed(missing, 20)}, and neither the holdings nor the "
            f"files of the returns have one. Give each a price with {REMEDY}."
        )
    table = pd.DataFrame(rows, labels, ["price", "date", "source"]).astype({"price": float})
    return table[["price", "source", "date"]]


def origin(prices: pd.DataFrame) -> str:
    """A sentence on where the prices came from, and of what date they are."""
    parts = []
    for source, rows in prices.groupby("source", sort=False):
        dates = sorted(set(rows["date"]) - {""})
        when = "of " + " to ".join(dict.fromkeys([dates[0], dates[-1]])) if dates else "undated"
        which = listed(rows.index) if len(rows) <= 3 else counted(len(rows), "asset")
        parts.append(f"{shown(source)}, {when}" + f", for {which}" * (len(rows) < len(prices)))
    return f"Prices are from {'; and from '.join(parts)}." if parts else "No price was needed."


def price_warnings(prices: pd.DataFrame, quotes: Sequence[Quotes]) -> Iterator[str]:
    """Warnings of sources that disagree, and of prices that are old."""
    for other in quotes:
        apart = [
            f"{shown(label)[:24]} ({price:,.6g} against {quote[0]:,.6g})"
            for label, price in prices["price"].items()
            if (quote := other.find(label)) and abs(np.log(quote[0] / price)) > np.log(_WIDELY)
        ]
        if apart:
            relied = prices.index[prices["source"] == other.source]
            more = f", above all those of {listed(relied)}, which came from there" * bool(
                len(relied)
            )
            yield (
                f"The prices in use differ widely from {shown(other.source)}: {listed(apart)}. One "
                "of the two may be a total-return index, in another currency, or from before a "
                f"split. Check that the orders' prices are quotes{more}. Give others with "
                "--last-prices FILE."
            )
    today = datetime.date.today()
    days = {label: day for label, text in prices["date"].items() if (day := _day(text))}
    old = {label: day for label, day in days.items() if (today - day).days > _STALE_DAYS}
    if old:
        oldest_first = sorted(old, key=old.__getitem__)
        which = listed(f"{shown(label)[:40]} ({old[label]})" for label in oldest_first)
        if len(set(old.values())) == 1 and len(old) == len(prices):
            which = f"all are of {old[oldest_first[0]]}"
        yield (
            f"Prices more than a week old may be stale: {which}. Give today's with "
            "--last-prices FILE."
        )


def _day(text: str) -> datetime.date | None:
    """The day of an ISO date, or the last that an ISO month can have. A row's number has none."""
    with suppress(ValueError):
        if text[4:5] == "-":
            return pd.Period(text[:10]).end_time.date()
    return None
