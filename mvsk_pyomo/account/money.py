"""Tells cash from securities, among an account's positions and among a problem's assets."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import pandas as pd

from mvsk_pyomo.account.holdings import PRICE_FILES, Holdings
from mvsk_pyomo.account.quotes import Quotes
from mvsk_pyomo.data.labels import Assets
from mvsk_pyomo.data.notation import vocabulary


@dataclass(frozen=True, eq=False)
class Money:
    """An account split into securities and cash. The solve and its orders use the same split."""

    securities: pd.Series
    """The value of each position that is not money."""
    invested: float
    """The cash that counts as a holding of the cash asset."""
    loose: float
    """The rest of the cash. A loan or a withdrawal is always here."""
    place: int | None
    """The position of the cash asset: a column of the returns that is the account's own cash."""

    @classmethod
    def of(cls, account: Holdings, assets: Assets, quotes: Sequence[Quotes]) -> "Money":
        """`quotes` are the sources of prices, in order of precedence."""
        named = (i for i, label in enumerate(assets.labels) if _is_money(label, account, quotes))
        place, values = next(named, None), account.values
        rows = [
            assets.find(a) in (None, place) and _is_money(a, account, quotes) for a in values.index
        ]
        is_cash = pd.Series(rows, values.index, bool)
        cash = account.cash + float(values[is_cash].sum())
        invested = 0.0 if place is None else max(cash, 0.0)
        return cls(values[~is_cash], invested, cash - invested, place)


def _is_money(name: Hashable, account: Holdings, quotes: Sequence[Quotes]) -> bool:
    """Whether a name stands for cash, and not for a security.

    CASH is also a ticker, so that name counts as cash only if its price is 1 or unknown. A column
    called Cash in the price files is usually an index of accrued interest, so its last value is not
    taken as a price, unless the name is in capitals or the account has shares of it.
    """
    text = str(name)
    if not vocabulary.says_cash(text):
        return False
    if vocabulary.key(text) != "cash":
        return True
    listed = text == "CASH" or Assets(account.shares.index).find(name) is not None
    found = (each.find(name) for each in quotes if listed or each.source != PRICE_FILES)
    return next((quote[0] for quote in found if quote), 1.0) == 1
