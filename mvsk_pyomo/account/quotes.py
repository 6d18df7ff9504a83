"""Prices, with where and when they were quoted."""

import datetime
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from mvsk_pyomo.data.labels import Assets
from mvsk_pyomo.data.phrases import shown


@dataclass(frozen=True, eq=False)
class Quotes:
    """The prices from one source."""

    source: str
    prices: pd.Series
    dates: tuple[str, ...]
    """One for each price, as text. It is empty where the date is not known."""

    @classmethod
    def of(cls, prices: pd.Series, source: str, date: object = None) -> "Quotes":
        """`date` is one for all the prices, or a mapping or Series by asset."""
        if isinstance(date, Mapping | pd.Series):
            dates = dict(date.items())
            return cls(source, prices, tuple(_text(dates.get(asset)) for asset in prices.index))
        return cls(source, prices, (_text(date),) * len(prices))

    @cached_property
    def _assets(self) -> Assets:
        return Assets(self.prices.index)

    def find(self, asset: Hashable) -> tuple[float, str] | None:
        """The asset's price and its date, if this source has one."""
        place = self._assets.find(asset)
        return None if place is None else (float(self.prices.array[place]), self.dates[place])


def _text(date: object) -> str:
    if date is None or date is pd.NaT or date is pd.NA or date != date:
        return ""
    return shown(date.replace(tzinfo=None) if isinstance(date, datetime.datetime) else date)
