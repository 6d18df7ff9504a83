"""Joins several files on one calendar."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mvsk_pyomo.data import limits
from mvsk_pyomo.data.notation.frequency import frequency_name, frequency_of
from mvsk_pyomo.data.notation.span import in_range
from mvsk_pyomo.data.options import ReadOptions, naming, option
from mvsk_pyomo.data.phrases import quoted, shown, warn, when
from mvsk_pyomo.data.series.calendar import Calendar
from mvsk_pyomo.errors import DataError

_CALENDAR_UNITS = {"monthly": "M", "quarterly": "Q", "yearly": "Y"}


@dataclass
class Part:
    """The wanted assets of one file: prices, or decimal simple returns."""

    name: str
    values: pd.DataFrame
    prices: bool


def joined(parts: list[Part], order: list[str] | None, options: ReadOptions) -> Calendar:
    """The values on every date of any file, with the assets in this `order` if there is one."""
    frames = [part.values for part in parts]
    if len(parts) > 1:
        frames = _on_one_calendar(parts)
        limits.CELLS.check(len(_union(frames)) * sum(frame.shape[1] for frame in frames))
    table = frames[0] if len(frames) == 1 else pd.concat(frames, axis=1, sort=True)
    wanted = in_range(table.index, options)
    if not wanted.any():
        raise DataError(
            f"no period lies between {option('from_')} and {option('to')}. "
            f"The data run from {shown(table.index[0])} to {shown(table.index[-1])}."
        )
    widths = [frame.shape[1] for frame in frames]
    priced = np.repeat([part.prices for part in parts], widths)
    closed = np.zeros(table.shape, dtype=bool)
    if priced.any():
        table = _with_sound_prices(table, priced, wanted)
        closed = np.isnan(table.to_numpy()) & priced
    if priced.any() and not priced.all():
        holidays = np.column_stack([_holidays(frame.index, table.index) for frame in frames])
        closed |= np.repeat(holidays, widths, axis=1)
    if order:
        columns = table.columns.get_indexer(pd.Index(order))
        table, priced, closed = table.iloc[:, columns], priced[columns], closed[:, columns]
    return Calendar(table, priced, closed, wanted)


def _with_sound_prices(table: pd.DataFrame, priced: np.ndarray, wanted: np.ndarray) -> pd.DataFrame:
    """Refuse an impossible price in the wanted periods, and blank one outside them."""
    x = table.to_numpy()
    bad = ((x <= 0) | np.isinf(x)) & priced
    if not bad.any():
        return table
    for row, column in np.argwhere(bad & wanted[:, None])[:1]:
        remedy = f"; if these are returns, give {option('returns', True)}"
        faulty = (bad & wanted[:, None]).any(axis=0)
        if np.any(np.fmax.reduce(x[:, faulty if faulty.all() else ~faulty]) >= 100):
            remedy = ""
        if not faulty.all():
            remedy = f", or leave it out with {naming('exclude', table.columns[faulty])}{remedy}"
        raise DataError(
            f"{quoted(table.columns[column])} has a price of {x[row, column]:g} "
            f"{when(table.index[row])}, but a price must be positive and finite. Put in the "
            f"true price or leave the cell empty{remedy}."
        )
    return table.mask(bad)


def _holidays(own: pd.Index, dates: pd.Index) -> np.ndarray:
    """Which of `dates` are holidays in a file with the dates `own`.

    Those are the dates that it skips within a short step. Its next return spans them.
    """
    frequency, after = frequency_of(own), own.searchsorted(dates)
    inside = (after > 0) & (after < len(own)) & ~dates.isin(own)
    steps = pd.TimedeltaIndex(own[np.minimum(after, len(own) - 1)] - own[after - 1]).days
    return inside & (steps <= (frequency.gap if frequency else 0))


def _union(frames: list[pd.DataFrame]) -> np.ndarray:
    return np.unique(np.concatenate([frame.index.to_numpy() for frame in frames]))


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
    ends = [
        f.set_axis(pd.DatetimeIndex(f.index).to_period(unit).end_time.normalize()) for f in frames
    ]
    if len(_union(ends)) == len(_union(frames)) or not all(end.index.is_unique for end in ends):
        return frames
    warn(
        "The files date their periods on different days, so they were joined by calendar period. "
        "Check that each value is as of the period's end."
    )
    return [end.rename_axis("date") for end in ends]
