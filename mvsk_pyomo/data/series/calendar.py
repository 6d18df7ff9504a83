"""Returns from prices: between the dates that assets share, across short closures only."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from mvsk_pyomo.data.notation.dates import days_of
from mvsk_pyomo.data.notation.frequency import CLOSURE_DAYS, frequency_of


class Shared(NamedTuple):
    """The returns that some assets have in common."""

    returns: pd.DataFrame
    covered: int  # how many rows of the calendar they account for
    spanning: int  # how many of them span a closure


class Calendar:
    """Prices or decimal returns of all assets on one calendar, oldest first.

    `values` is periods x assets, with NaN where there is none. `priced` marks the assets whose
    values are prices. `closed` marks the missing values that the asset's next value spans, as over
    a holiday. `wanted` marks the periods that the user asks for; another may still give a starting
    price.
    """

    def __init__(
        self, values: pd.DataFrame, priced: np.ndarray, closed: np.ndarray, wanted: np.ndarray
    ) -> None:
        x = values.to_numpy()
        # A row of blanks among prices is a holiday, and reads as if it were not there.
        blank = closed.all(axis=1)
        rows = np.flatnonzero(~blank)
        take = rows if blank.any() else slice(None)
        self._index, self.assets, self._priced = values.index[take], values.columns, priced
        self._x, self._closed, self._wanted, self._rows = x[take], closed[take], wanted[take], rows

        self.all_prices = bool(priced.all())
        self._frequency = frequency_of(self._index) or frequency_of(values.index)
        self._dated = isinstance(values.index, pd.DatetimeIndex)
        self._times = days_of(self._index) if isinstance(self._index, pd.DatetimeIndex) else rows
        if values.index.dtype.kind in "iu" and np.median(np.diff(values.index)) == 1:
            self._times = self._index.to_numpy()

    def each(self) -> pd.DataFrame:
        """Every asset's returns on its own dates, with NaN for a gap."""
        rows = self._wanted.copy()
        rows[:1] &= not self.all_prices
        return self._frame(self._own, rows)

    def shared(self, assets: np.ndarray) -> Shared:
        """The returns of these assets, by position, from each date that all have to the next."""
        columns = slice(None) if len(assets) == len(self.assets) else assets
        ends = np.flatnonzero(~self._closed[:, columns].any(axis=1))
        starts = np.append(ends[:1], ends[:-1])
        returns = self._own[:, columns]
        if len(ends) < len(returns):
            returns = returns.copy()
            bridged = ends - starts > 1
            for start, end in zip(starts[bridged], ends[bridged], strict=True):
                returns[end] = self._across(start, end)[columns]

        known = self._wanted[ends] & np.isin(ends, np.flatnonzero(~np.isnan(returns).any(axis=1)))
        starts, ends = starts[known], ends[known]
        count = np.cumsum(self._wanted)
        spanning = self._rows[ends] - self._rows[starts] > 1
        if self._frequency:
            spanning |= self._times[ends] - self._times[starts] > 1.4 * self._frequency.longest
        return Shared(
            self._frame(returns, np.isin(np.arange(len(returns)), ends), columns),
            covered=int(np.maximum(count[ends] - count[starts], 1).sum()),
            spanning=int(spanning.sum()) if self._priced.any() else 0,
        )

    def long_gaps(self) -> pd.Index:
        """The periods that follow a long stretch in which no asset has a price."""
        rows = np.arange(1, len(self._index))
        after = self._is_long(rows - 1, rows) & self._wanted[1:] & self._priced.any()
        return self._index[rows[after]]

    @cached_property
    def _own(self) -> np.ndarray:
        """p[t] / p[s] - 1, with s the last date before t on which the asset has a price."""
        if not self._priced.any():
            return self._x
        p = self._x if self.all_prices else self._x[:, self._priced]
        rows = np.arange(len(p))
        own = np.full_like(p, np.nan)
        holed = self._closed[:, self._priced].any(axis=0)
        last = np.maximum.accumulate(np.where(np.isnan(p[:, holed]), 0, rows[:, None]))[:-1]
        with np.errstate(all="ignore"):
            own[1:] = p[1:] / p[:-1] - 1
            across = p[1:, holed] / np.take_along_axis(p[:, holed], last, axis=0) - 1
        own[1:][self._is_long(rows[:-1], rows[1:])] = np.nan
        own[1:, holed] = np.where(self._is_long(last, rows[1:, None]), np.nan, across)
        if self.all_prices:
            return own
        mixed = self._x.copy()
        mixed[:, self._priced] = own
        return mixed

    def _across(self, start: int, end: int) -> np.ndarray:
        """One return for each asset over several rows. Those given as returns are compounded."""
        if self._is_long(np.array(start), np.array(end)):
            return np.full(len(self.assets), np.nan)
        inside = slice(start + 1, end + 1)
        with np.errstate(all="ignore"):
            growth = np.prod(1 + self._x[inside], axis=0, where=~self._closed[inside])
            return np.where(self._priced, self._x[end] / self._x[start], growth) - 1

    def _is_long(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """Whether the time between two rows is more than a period and a short closure."""
        steps = self._times[ends] - self._times[starts]
        if self._frequency:
            return steps > self._frequency.gap
        if self._dated:
            return (steps > CLOSURE_DAYS) & (self._rows[ends] - self._rows[starts] > 1)
        return steps > 1  # without dates, a missing period could be of any length

    def _frame(
        self, x: np.ndarray, rows: np.ndarray, columns: np.ndarray | slice = slice(None)
    ) -> pd.DataFrame:
        frame = pd.DataFrame(x, self._index, self.assets[columns], copy=False)
        if rows[1:].all():  # a view, for the usual table
            return frame if rows.all() else frame.iloc[1:]
        return frame.iloc[rows]
