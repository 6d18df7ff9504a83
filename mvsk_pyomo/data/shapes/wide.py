"""A row for each period and a column for each asset."""

import re

import numpy as np
import pandas as pd

from mvsk_pyomo.data.cells.table import Table
from mvsk_pyomo.data.notation import vocabulary
from mvsk_pyomo.data.notation.numbers import is_missing
from mvsk_pyomo.data.options import ReadOptions, option
from mvsk_pyomo.data.phrases import listed, quoted
from mvsk_pyomo.data.shapes.panel import MATRIX, Panel, panel_of_columns
from mvsk_pyomo.data.shapes.periods import (
    Periods,
    counts_periods,
    holds_dates,
    holds_times,
    is_called_date,
)
from mvsk_pyomo.errors import DataError

_VOLUME = re.compile(r"(?:^|[\W_])(?:vol|volumes?)(?:$|[\W_])", re.IGNORECASE)
_AMOUNT = re.compile(r"\D{0,4}\d[\d ,.']*[.,]\d+(?:e[-+]?\d+)?\D*|\W*\d[\d ,']*\W*", re.IGNORECASE)


def read_wide(table: Table, periods: Periods, options: ReadOptions) -> Panel:
    headed = any(table.names)
    columns, left_out, remarks = [], [], []
    for column, name in enumerate(table.names):
        if column in periods.columns or (table.empty[column] and not name):
            continue
        if _is_no_asset(table, column):
            left_out.append(name or f"column {column + 1}")
        elif _is_remarks(table, column):
            if not periods.columns and column == np.argmin(table.empty):
                if set(table.texts[column].texts) == set(table.names[column + 1 :]):
                    raise DataError(MATRIX)
                raise DataError(
                    f"{table.place(0, column)}: {quoted(table.texts[column].texts[0])} is not a "
                    "date or a number. The table needs a row for each period; a list of holdings "
                    f"goes to {option('current')}. If these are the periods, "
                    f"oldest first, give {option('date_column', name or str(column + 1))}."
                )
            remarks.append(name or str(column + 1))
        elif headed and not name and options.assets is None:
            raise DataError(
                f"column {column + 1} has values but no name. List the rest in {option('assets')}; "
                f"if it holds the periods, give {option('date_column', str(column + 1))}."
            )
        elif name or not headed:
            columns.append(column)
    if not columns:
        raise DataError("no column holds returns or prices. The table needs one for each asset.")

    names = column_names(table, periods)
    assets = [names[column] for column in columns] if headed or len(columns) > 1 else [table.stem]
    panel = panel_of_columns(table, periods, columns, assets)
    panel.remarks = remarks
    if options.assets is None:
        _refuse_unnamed_quotes(panel.values)
    if not headed:
        panel.notes.append("no header")
    if left_out:
        panel.notes.append(f"not assets: {listed(left_out)}")
    return panel


def column_names(table: Table, periods: Periods) -> dict[int, str]:
    """Each column's name. Without a header, the assets are called Asset 1, Asset 2 and so on."""
    if any(table.names):
        return dict(enumerate(table.names))
    others = [j for j in table.filled if j not in periods.columns]
    columns = [j for j in others if holds_times(table, j) or not _is_no_asset(table, j)]
    return {column: f"Asset {n}" for n, column in enumerate(columns, 1)}


def _is_no_asset(table: Table, column: int) -> bool:
    """Whether a column holds further dates, times, row numbers or volumes."""
    name, key = table.names[column], table.keys[column]
    if key in vocabulary.VOLUMES or _VOLUME.search(name):
        # A fund called VOL, or "Low volume", has returns below zero or prices with decimals.
        x = table.values([column]).numbers
        counts = not np.any(x < 0) and (np.all(np.nan_to_num(x) % 1 == 0) or np.any(x > 1e6))
        return bool(counts or key == "volume")
    if is_called_date(table, column) or holds_times(table, column):
        return True
    if column in table.texts:
        if key in vocabulary.PERIODS and table.is_words(column):
            return True
    elif not table.numbers[-1, column].is_integer():
        return False
    return holds_dates(table, column) or counts_periods(table, column)


def _is_remarks(table: Table, column: int) -> bool:
    """Whether a column holds only words, such as comments, and is not an asset with a bad cell."""
    if column not in table.texts or table.empty[column]:
        return False
    texts = [text for text in table.texts[column].texts if not is_missing(text)]
    return table.is_words(column) and not any(map(_AMOUNT.fullmatch, texts))


def _refuse_unnamed_quotes(values: pd.DataFrame) -> None:
    """Refuse four columns that look like the open, high, low and close of one asset.

    One of them is always the highest and one the lowest, and those differ by about one period's
    move.
    """
    if not 4 <= values.shape[1] <= 12:
        return
    for start in range(values.shape[1] - 3):
        x = values.to_numpy()[-250:, start : start + 4]
        x = x[np.all((x > 0) & np.isfinite(x), axis=1)]
        if len(x) < 10:
            continue
        high, low = x.max(axis=1), x.min(axis=1)
        tops, bottoms = np.all(x == high[:, None], axis=0), np.all(x == low[:, None], axis=0)
        move = np.median(np.abs(np.diff(np.log(high))))
        if tops.sum() == bottoms.sum() == 1 and np.median(np.log(high / low)) < min(6 * move, 0.3):
            names = values.columns[start : start + 4]
            # The close is the one that the next period's open follows.
            a, b = np.flatnonzero(~(tops | bottoms))[:2]
            jumps = [np.abs(x[1:, i] - x[:-1, j]).mean() for i, j in ((a, b), (b, a))]
            close, other = names[[b, a] if jumps[0] < 1.5 * jumps[1] else [a, b]]
            raise DataError(
                f"{listed(names)} look like the open, high, low and close of one asset. Name the "
                f"close with {option('value_column', close)}, unless it is {quoted(other)}; if "
                f"they are assets, list them in {option('assets')}."
            )
