"""The panel, periods x assets, that every shape of table becomes."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from mvsk_pyomo.data.cells.table import HEADED_PERCENT, Table
from mvsk_pyomo.data.layout import keeping
from mvsk_pyomo.data.notation import vocabulary
from mvsk_pyomo.data.options import option
from mvsk_pyomo.data.phrases import listed, quoted, shown, warn
from mvsk_pyomo.data.shapes.periods import Periods
from mvsk_pyomo.errors import DataError

DECIMAL = "1"
"""The unit of changes that the prices beside them show to be decimals."""
OUT_OF_RANGE = f"{option('from_')} or {option('to')} can leave it out."
MATRIX = (
    "The table has the assets on both axes, like a covariance or correlation matrix. Give the "
    "returns that it came from, with a row for each period."
)


@dataclass
class Panel:
    values: pd.DataFrame  # oldest first, NaN for a gap, not yet scaled
    units: list[str]  # for each asset: "%", "$" or ""
    notes: list[str]
    field_name: str = ""  # such as "Adj Close", if the file has a name for its values
    # Errors and warnings by the asset's position. Each is raised only if that asset is used.
    faults: dict[int, str] = field(default_factory=dict)
    warnings: dict[int, str] = field(default_factory=dict)
    long: bool = False  # a column of the file names the assets
    remarks: list[str] = field(default_factory=list)  # columns of text, which were left out
    others: str = ""  # advice for a refusal: see `Table.others`
    turned: str = ""  # advice for a refusal: see `Table.turned`


def panel_of_columns(
    table: Table, periods: Periods, columns: list[int], assets: list[str], field_name: str = ""
) -> Panel:
    """For tables with a row for each period and a column for each asset."""
    values = table.values(columns, periods.wanted)
    rows = dated_rows(table, periods, values.numbers)
    rows = without_idle_repeats(table, rows, periods.codes[rows], periods, values.numbers)
    codes = periods.codes[rows]
    if repeat := first_repeat(codes):
        first, second = table.rows[rows[list(repeat)]]
        remedy, others = "", set(table.texts) - set(periods.columns)
        if len(rows) > 1.3 * len(set(codes)) or any(map(table.is_words, others)):
            remedy = (
                " If each row is of one asset, name the column that says which with "
                f"{option('asset_column')}."
            )
        raise DataError(
            f"{shown(periods.index[codes[repeat[0]]])} is a duplicate: it is on {table.row_word}s "
            f"{first} and {second}, with different values.{remedy} {OUT_OF_RANGE}"
            + telling_apart(table, rows, codes, periods)
        )
    order = rows[np.argsort(codes)]
    in_order = np.array_equal(order, np.arange(len(table.rows)))
    numbers = values.numbers if in_order else values.numbers[order]
    frame = pd.DataFrame(numbers, periods.index[np.sort(codes)], assets, copy=False)

    notes = list(periods.notes)
    if len(rows) > 1 and np.array_equal(order, rows[::-1]):
        notes.append("newest first in the file")
    units = [
        HEADED_PERCENT if is_percent(field_name or asset) and not unit else unit
        for asset, unit in zip(assets, values.units, strict=True)
    ]
    if field_name:
        notes.append(f"column {quoted(field_name)}")
    return Panel(frame, units, notes, field_name, values.faults)


def is_percent(name: str) -> bool:
    return name.lower() in vocabulary.PERCENTS or vocabulary.says_percent(name)


def dated_rows(table: Table, periods: Periods, numbers: np.ndarray) -> np.ndarray:
    """The rows that have a period. Any other must be empty, or lie among unwanted periods."""
    strays = dict(table.strays)
    for row in np.flatnonzero(periods.codes < 0).tolist():
        if not np.isnan(numbers[row]).all():
            place = table.place(row, periods.columns[0])
            fault = f"{place}: the date is missing. {OUT_OF_RANGE}"
            strays.setdefault(int(table.rows[row]), fault)
    rows = np.flatnonzero(periods.codes >= 0)
    for place_in_file, fault in sorted(strays.items()):
        after = int(np.searchsorted(table.rows[rows], place_in_file))
        neighbours = rows[max(after - 1, 0) : after + 1]
        if periods.wanted is None or periods.wanted[neighbours].any():
            raise DataError(fault)
    if strays:
        periods.notes.append(f"skipped {table.row_word} {listed(sorted(strays))}")
    return rows


def without_idle_repeats(
    table: Table, rows: np.ndarray, keys: np.ndarray, periods: Periods, values: np.ndarray
) -> np.ndarray:
    """Drop exact repeats of a row, and rows that share a key but were not asked for."""
    shared = pd.Index(keys).duplicated(keep=False)
    if not shared.any():
        return rows
    idle = np.zeros_like(shared) if periods.wanted is None else shared & ~periods.wanted[rows]
    twins = np.flatnonzero(shared & ~idle)
    copies = twins[pd.DataFrame(np.column_stack([keys[twins], values[rows[twins]]])).duplicated()]
    idle[copies] = True
    if len(copies) and pd.Index(keys[~idle]).is_unique:
        places = f"{table.row_word} {listed(table.rows[rows[copies]])}"
        warn(f"{table.stem}, {places}: identical to an earlier row, and so read once.")
    return rows[~idle]


def telling_apart(table: Table, rows: np.ndarray, keys: np.ndarray, periods: Periods) -> str:
    """Advice to filter on a column, if keeping its commonest value would remove the duplicates."""
    for column in list(table.texts)[:24]:
        labels = table.texts[column]
        commonest = np.bincount(labels.codes[rows]).argmax()
        kept = pd.Index(keys[labels.codes[rows] == commonest])
        if column not in periods.columns and kept.is_unique and 2 * len(kept) > len(set(keys)):
            name, text = table.names[column] or column + 1, labels.texts[commonest]
            return " Or keep one kind of row." + keeping(table.kind, table.layout, name, text)
    return ""


def unnamed_asset(table: Table, row: int, column: int) -> DataError:
    return DataError(
        f"{table.place(row, column)}: the asset has no name. Choose another column with "
        f"{option('asset_column')}, or the assets with {option('assets')}."
    )


def unit_of_change(change: np.ndarray, close: np.ndarray) -> str | None:
    """Whether changes are HEADED_PERCENT or DECIMAL, judged against the closes; None if unclear.

    Both arrays are periods by assets.
    """
    with np.errstate(all="ignore"):
        ratios = change[1:] / (close[1:] / close[:-1] - 1)
    ratios = ratios[np.isfinite(ratios) & (ratios != 0)]
    for unit, ratio in ((DECIMAL, 1), (HEADED_PERCENT, 100)):
        if len(ratios) > 1 and np.mean(np.abs(ratios / ratio - 1) < 0.2) > 0.6:
            return unit
    return None


def first_repeat(keys: np.ndarray | pd.Index) -> tuple[int, int] | None:
    """The positions of the first key that comes twice."""
    index = pd.Index(keys)
    if index.is_unique:
        return None
    codes = pd.factorize(index, use_na_sentinel=False)[0]
    second = int(np.argmax(index.duplicated()))
    return int(np.argmax(codes == codes[second])), second
