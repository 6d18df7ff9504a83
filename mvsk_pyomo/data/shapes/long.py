"""A row for each period and asset, as CRSP and CSMAR write."""

import numpy as np
import pandas as pd

from mvsk_pyomo.data import limits
from mvsk_pyomo.data.cells.table import HEADED_PERCENT, Labels, Table
from mvsk_pyomo.data.notation import vocabulary
from mvsk_pyomo.data.options import ReadOptions, option
from mvsk_pyomo.data.phrases import listed, quoted, shown
from mvsk_pyomo.data.shapes.panel import (
    Panel,
    dated_rows,
    first_repeat,
    is_percent,
    telling_apart,
    unit_of_change,
    unnamed_asset,
    without_idle_repeats,
)
from mvsk_pyomo.data.shapes.periods import Periods, counts_periods, holds_dates
from mvsk_pyomo.errors import DataError

_CRSP_RETURNS = ("ret", "retx")
_CRSP_LETTERS = tuple("ABCDEPST")
_CRSP_CODES = (-44, -55, -66, -77, -88, -99)


def read_long(table: Table, periods: Periods, options: ReadOptions) -> Panel | None:
    if table.fields:
        return None
    asset_column = _asset_column(table, periods, options)
    if asset_column is None:
        return None
    assets = table.labels(asset_column)
    value_column = _value_column(table, [asset_column, *periods.columns], assets, options)
    if value_column is None:
        return None
    if not periods.columns:
        raise DataError(
            f"column {quoted(table.names[asset_column])} names assets, but none was found to "
            f"hold dates. Name it with {option('date_column')}."
        )

    if options.assets is not None or options.exclude is not None:
        asked = table.has(asset_column, options.asks_for)
        periods.wanted = asked if periods.wanted is None else asked & periods.wanted
    name, key = table.names[value_column], table.keys[value_column]
    values = table.values([value_column], periods.wanted, _CRSP_LETTERS * (key in _CRSP_RETURNS))
    if values.faults:
        raise DataError(values.faults[0])
    x = values.numbers[:, 0]
    if "permno" in table.keys and key in _CRSP_RETURNS:
        x[np.isin(x, _CRSP_CODES)] = np.nan
    elif key == "prc":  # CRSP negates a price that is the middle of bid and ask
        x = np.abs(x)

    rows = dated_rows(table, periods, x)
    if "" in assets.texts:
        unnamed = assets.codes[rows] == assets.texts.index("")
        wanted = True if periods.wanted is None else periods.wanted[rows]
        for row in rows[unnamed & wanted & ~np.isnan(x[rows])][:1]:
            raise unnamed_asset(table, row, asset_column)
        rows = rows[~unnamed]
    grid, rows = _pivot(table, periods, assets, x, rows)
    unit = values.units[0] or HEADED_PERCENT * is_percent(name)
    close = vocabulary.best_value(table.keys, prices=True)
    known = unit == "%" or (not unit and key in _CRSP_RETURNS)
    if key in vocabulary.RETURNS and close is not None and not known:
        closes = _pivot(table, periods, assets, table.values([close]).numbers[:, 0], rows)[0]
        unit = unit_of_change(grid, closes) or unit
    named = [code for code, text in enumerate(assets.texts) if text]
    frame = pd.DataFrame(grid[:, named], periods.index, [assets.texts[code] for code in named])
    note = " by ".join(quoted(table.names[j] or j + 1) for j in (value_column, asset_column))
    reused = _reused_names(table, assets)
    return Panel(
        frame,
        [unit] * len(named),
        [*periods.notes, f"long layout, {note}"],
        name,
        warnings={n: reused[code] for n, code in enumerate(named) if code in reused},
        long=True,
    )


def _asset_column(table: Table, periods: Periods, options: ReadOptions) -> int | None:
    if options.asset_column is not None:
        return table.column(options.asset_column)
    rows = len(table.rows)
    named = [j for j, key in enumerate(table.keys[:200]) if key in vocabulary.ASSETS]
    named.sort(key=lambda j: vocabulary.ASSETS.index(table.keys[j]))
    repeats = 4 * len(periods.index) <= 3 * rows
    if not repeats and set(table.keys[:200]) & set(vocabulary.RANGES + vocabulary.PRICES):
        # In one asset's quotes, these columns give its share class or source, and not its name.
        named = [j for j in named if table.keys[j] not in ("series", "variable")]
    for column in named + (list(table.texts)[:24] if repeats else []):
        if column in periods.columns or table.empty[column] or holds_dates(table, column):
            continue
        texts = table.labels(column).texts
        coded = all(text.isdigit() for text in texts if text) and (
            column in named or any(text.startswith("0") and text != "0" for text in texts)
        )
        # One name throughout cannot explain dates that repeat.
        plausible = len(texts) > 1 if repeats else len(texts) <= (1 if coded else rows / 2)
        if (coded or table.is_words(column)) and plausible:
            return column
    return None


def _value_column(
    table: Table, taken: list[int], assets: Labels, options: ReadOptions
) -> int | None:
    if options.value_column is not None:
        return table.column(options.value_column)
    free = [j for j in table.filled if j not in taken]
    best = vocabulary.best_value([table.keys[j] for j in free], options.prices)
    if best is not None:
        return free[best]
    numeric = [j for j in free if not (table.is_words(j) or counts_periods(table, j))]
    numeric = [j for j in numeric if table.keys[j] not in vocabulary.VOLUMES]
    if len(numeric) == 1:
        return numeric[0]
    if len(assets.texts) == 1 and options.asset_column is None:
        return None
    choices = listed((table.names[j] or j + 1 for j in numeric or free), 12)
    raise DataError(
        "each row is of one asset, but which column holds its return or price is unclear. "
        f"Name it with {option('value_column')}" + (f": one of {choices}." if choices else ".")
    )


def _pivot(
    table: Table, periods: Periods, assets: Labels, x: np.ndarray, rows: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The values as periods by assets, and the rows that they came from."""
    shape = len(periods.index), len(assets.texts)
    limits.COLUMNS.check(shape[1])
    limits.CELLS.check(shape[0] * shape[1])
    cells = periods.codes * shape[1] + assets.codes
    if np.bincount(cells[rows]).max(initial=0) > 1:
        rows = without_idle_repeats(table, rows, cells[rows], periods, x)
    cells = cells[rows]
    if np.bincount(cells).max(initial=0) > 1 and (repeat := first_repeat(cells)):
        first, second = rows[list(repeat)]
        raise DataError(
            f"{quoted(assets.texts[assets.codes[first]])} has a duplicate for "
            f"{shown(periods.index[periods.codes[first]])}, on {table.row_word}s "
            f"{table.rows[first]} and {table.rows[second]}. Name a column that "
            f"tells them apart with {option('asset_column')}."
            + telling_apart(table, rows, cells, periods)
        )
    grid = np.full(shape, np.nan)
    grid.flat[cells] = x[rows]
    return grid, rows


def _reused_names(table: Table, assets: Labels) -> dict[int, str]:
    """Tickers that the file's own permanent codes show to stand for several securities."""
    column = next((j for j, key in enumerate(table.keys) if key in vocabulary.IDENTIFIERS), None)
    if column is None or table.labels(column) is assets:
        return {}
    counts = pd.Series(table.labels(column).codes).groupby(assets.codes).nunique()
    return {
        code: f"{quoted(assets.texts[code])} joins the histories of {count} securities. To keep "
        f"them apart, give {option('asset_column', shown(table.names[column]))}."
        for code, count in zip(counts.index, counts, strict=True)
        if count > 1
    }
