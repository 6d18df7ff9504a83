"""Prices to returns, and several files to one table."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mvsk_pyomo.data import limits
from mvsk_pyomo.data.notation.frequency import frequency_name, frequency_of, steps_in_days
from mvsk_pyomo.data.options import ReadOptions, option
from mvsk_pyomo.data.phrases import counted, listed, quoted, shown, warn, when
from mvsk_pyomo.data.series.selection import in_range
from mvsk_pyomo.errors import DataError

_CALENDAR_UNITS = {"monthly": "M", "quarterly": "Q", "yearly": "Y"}


@dataclass
class Part:
    """The wanted assets of one file: prices, or decimal simple returns."""

    name: str
    values: pd.DataFrame
    prices: bool


def joined_returns(parts: list[Part], options: ReadOptions) -> pd.DataFrame:
    """Returns on every date of any file, within the wanted range, with NaN for a gap.

    Prices are put on the common dates first, so a day that one file lacks is a gap in it and not
    the start of a two-day return.
    """
    frames = [part.values for part in parts]
    if len(parts) > 1:
        frames = _on_one_calendar(parts)
        limits.CELLS.check(len(_union(frames)) * sum(frame.shape[1] for frame in frames))
    table = frames[0] if len(frames) == 1 else pd.concat(frames, axis=1, sort=True)
    keep = in_range(table.index, options)
    priced = np.concatenate([np.full(part.values.shape[1], part.prices) for part in parts])
    if priced.any():
        x = table.to_numpy(copy=True)
        x[:, priced] = _from_prices(table.loc[:, priced], keep)
        table = pd.DataFrame(x, table.index, table.columns, copy=False)
        keep[0] &= not priced.all()
    return table if keep.all() else table.loc[keep]


def _from_prices(prices: pd.DataFrame, keep: np.ndarray) -> np.ndarray:
    p = prices.to_numpy()
    needed = keep | np.append(keep[1:], False)
    bad = ((p <= 0) | np.isinf(p)) & needed[:, None]
    if bad.any():
        row, column = np.argwhere(bad)[0]
        raise DataError(
            f"{quoted(prices.columns[column])} has a price of {p[row, column]:g} "
            f"{when(prices.index[row])}, but a price must be positive and finite. Correct it or "
            f"empty the cell; if these are returns, give {option('returns', True)}."
        )
    returns = np.full_like(p, np.nan)
    with np.errstate(all="ignore"):
        returns[1:] = p[1:] / p[:-1] - 1
    skips = np.flatnonzero(_skips(prices.index) & keep[1:]) + 1
    if len(skips):
        returns[skips] = np.nan
        warn(
            f"No prices for the period before {listed(prices.index[skips], 3)}. Left out "
            f"{counted(len(skips), 'return')} that would span more than one period."
        )
    return returns


def _skips(index: pd.Index) -> np.ndarray:
    """For each step to the next row, whether it passes over a period."""
    if frequency := frequency_of(index):
        return steps_in_days(index) > frequency.gap
    if index.dtype.kind in "iu" and len(index) > 1:
        steps = np.diff(index)
        return (steps > 1) & (np.median(steps) == 1)
    return np.zeros(max(len(index) - 1, 0), dtype=bool)


def _union(frames: list[pd.DataFrame]) -> np.ndarray:
    return np.unique(np.concatenate([frame.index.values for frame in frames]))


def _on_one_calendar(parts: list[Part]) -> list[pd.DataFrame]:
    frames = [part.values for part in parts]
    by_frequency: dict[str | None, str] = {}
    for part in parts:
        if not isinstance(part.values.index, pd.DatetimeIndex):
            raise DataError(
                f"{shown(part.name)} has no dates, so it cannot be joined to the other files. "
                f"Add dates, or name their column with {option('date_column')}."
            )
        by_frequency.setdefault(frequency_name(part.values.index), part.name)
    by_frequency.pop(None, None)
    if len(by_frequency) > 1:
        kinds = " and ".join(f"{shown(name)} is {kind}" for kind, name in by_frequency.items())
        raise DataError(f"{kinds}. Download them all at one frequency.")

    # One vendor dates a month by its first day, another by its last trading day.
    unit = _CALENDAR_UNITS.get(next(iter(by_frequency), None) or "")
    if unit is None:
        return frames
    ends = [frame.set_axis(frame.index.to_period(unit).end_time.normalize()) for frame in frames]
    if len(_union(ends)) == len(_union(frames)) or not all(end.index.is_unique for end in ends):
        return frames
    warn(
        "The files date their periods on different days, so they were joined by calendar period. "
        "Check that each value is as of the period's end."
    )
    return [end.rename_axis("date") for end in ends]
