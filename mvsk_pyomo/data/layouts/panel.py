"""Periods x assets, as one file gives them: the meeting point of all layouts."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from mvsk_pyomo.data.cells.table import Table
from mvsk_pyomo.data.layouts.periods import Periods
from mvsk_pyomo.data.notation import vocabulary
from mvsk_pyomo.data.options import option
from mvsk_pyomo.data.phrases import quoted, shown
from mvsk_pyomo.errors import DataError


@dataclass
class Panel:
    values: pd.DataFrame  # oldest first, NaN for a gap, not yet scaled
    units: list[str]  # for each asset: "%", "$" or ""
    notes: list[str]
    field_name: str = ""  # such as "Adj Close", if the file has a name for its values
    # By position. They matter only if that asset is used.
    faults: dict[int, str] = field(default_factory=dict)
    doubts: dict[int, str] = field(default_factory=dict)
    long: bool = False  # a column of the file names the assets


def panel_of_columns(
    table: Table, periods: Periods, columns: list[int], assets: list[str], field_name: str = ""
) -> Panel:
    """For layouts with a row for each period and a column for each asset."""
    values = table.values(columns)
    rows = dated_rows(table, periods, values.numbers)
    codes = periods.codes[rows]
    if repeat := first_repeat(codes):
        first, second = table.rows[rows[list(repeat)]]
        raise DataError(
            f"{shown(periods.index[codes[repeat[0]]])} is a duplicate: it is on {table.row_word}s "
            f"{first} and {second}. Remove one. If each row is of one asset, name the column that "
            f"says which with {option('asset_column')}."
        )
    order = rows[np.argsort(codes)]
    in_order = np.array_equal(order, np.arange(len(table.rows)))
    numbers = values.numbers if in_order else values.numbers[order]
    frame = pd.DataFrame(numbers, periods.index[np.sort(codes)], assets, copy=False)

    notes = list(periods.notes)
    if len(rows) > 1 and np.array_equal(order, rows[::-1]):
        notes.append("newest first in the file")
    units = [
        "%" if is_percent(field_name or asset) and unit != "$" else unit
        for asset, unit in zip(assets, values.units, strict=True)
    ]
    if field_name:
        notes.append(f"column {quoted(field_name)}")
    return Panel(frame, units, notes, field_name, values.faults)


def is_percent(name: str) -> bool:
    return name.lower() in vocabulary.PERCENTS or vocabulary.says_percent(name)


def dated_rows(table: Table, periods: Periods, numbers: np.ndarray) -> np.ndarray:
    """The rows that have a period. Any other must be without values."""
    for row in np.flatnonzero(periods.codes < 0).tolist():
        if not np.isnan(numbers[row]).all():
            place = table.place(row, periods.columns[0])
            raise DataError(f"{place}: the date is missing. Add it, or remove the row.")
    return np.flatnonzero(periods.codes >= 0)


def first_repeat(keys: np.ndarray | pd.Index) -> tuple[int, int] | None:
    """The positions of the first key that comes twice."""
    index = pd.Index(keys)
    if index.is_unique:
        return None
    codes = pd.factorize(index, use_na_sentinel=False)[0]
    second = int(np.argmax(index.duplicated()))
    return int(np.argmax(codes == codes[second])), second
