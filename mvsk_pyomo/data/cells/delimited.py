"""From a block of lines to a table. pandas' C parser does the bulk."""

import io
import re
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from mvsk_pyomo.data import limits
from mvsk_pyomo.data.cells.blocks import Block, hold_data
from mvsk_pyomo.data.cells.headers import Header, read_header
from mvsk_pyomo.data.cells.table import Table, split_columns
from mvsk_pyomo.data.files.sheet import Sheet, spread
from mvsk_pyomo.data.notation import vocabulary
from mvsk_pyomo.data.notation.numbers import decimal_mark
from mvsk_pyomo.data.options import ReadOptions
from mvsk_pyomo.data.phrases import listed, warn
from mvsk_pyomo.errors import DataError

_MOST_LONG_ROWS = 5  # each costs another parse
_NARROW = 100  # a table with more columns has one for each asset
_CODED = re.compile(r"0\d|\d+[-/]\d")
_CODED_OR_MONTH = re.compile(_CODED.pattern + r"|\d{4}\.\d\d$")  # 2020.10 is not January
_NO_NUMBER = re.compile(r"\d[-/]\d|^(?!true|false|inf|nan)[a-z]", re.IGNORECASE)


class _LongRowError(DataError):
    def __init__(self, sheet: Sheet, row: int, size: int) -> None:
        super().__init__(
            f"{sheet.row_word} {row + 1} has {len(sheet.cells(row))} cells, but the table has "
            f"{size} columns. Name every column, and put quotes round a cell that holds the "
            "separator."
        )
        self.row = row


def read_block(sheet: Sheet, block: Block, stem: str, options: ReadOptions) -> Table:
    """Parse a block into a table.

    If the user asks for a range of periods, a few rows with too many cells are set aside in
    `strays`. They are refused later only if they fall in that range.
    """
    strays: dict[int, str] = {}
    while True:
        try:
            return replace(_table(sheet, block, stem, options), strays=strays)
        except _LongRowError as error:
            strays[error.row + 1] = str(error)
            block = replace(block, rows=block.rows[block.rows != error.row])
            if not options.has_range or len(strays) > _MOST_LONG_ROWS or not len(block.rows):
                raise DataError(next(iter(strays.values()))) from error


def _table(sheet: Sheet, block: Block, stem: str, options: ReadOptions) -> Table:
    sample = [sheet.cells(row) for row in spread(block.rows, 400 // min(block.outline.width, 80))]
    width = block.outline.width
    if not block.above:
        width = max(width, *map(_filled_width, sample))
    above = _rows_above(sheet, block, width)
    labelled = block.outline.kinds[0] != "number" or all(row[0].isdigit() for row in sample)
    header = read_header(above, width, block.outline.used, labelled and width > 1)
    if options.layout.header_row and len(above[0]) >= width:
        header = Header(above[0], [], set())
    size = max(len(header.names), *map(len, sample), len(sheet.cells(block.rows[0])))
    limits.CELLS.check(size * len(block.rows))
    names = header.names + [""] * (size - len(header.names))

    cells = [cell for row in sample for cell in spread(row[width > 1 :], 80)]
    decimal = options.decimal or decimal_mark(cells, sheet.separator)
    texts = _text_columns(names, sample, options)
    try:
        body = _parsed(sheet.lines.joined(block.rows), sheet.separator, size, decimal, texts)
    except (ValueError, pd.errors.ParserWarning) as error:
        raise _misshapen(sheet, block, size) from error
    if len(body) != len(block.rows):
        raise _misshapen(sheet, block, size)

    table = Table(
        stem,
        names,
        *split_columns(body),
        rows=block.rows + 1,
        row_word=sheet.row_word,
        decimal=decimal,
        fields=header.fields + [""] * (size - len(header.fields)) if header.fields else [],
        percent=header.percent,
        notes=sheet.notes + (["decimal commas"] if decimal == "," else []),
    )
    _check_row_lengths(sheet, block, table, _filled_width(header.names))
    if block.skipped:
        rows = listed(row + 1 for row in sorted(block.skipped))
        table.notes.append(f"skipped {sheet.row_word} {rows}")
    return table


def _rows_above(sheet: Sheet, block: Block, width: int) -> list[list[str]]:
    """The cells of the rows above the data. An empty list stands for any blank lines between."""
    rows: list[list[str]] = []
    above = block.above[-12:]
    for previous, row in zip([*above[:1], *above], above, strict=False):
        rows += [[]] * (row > previous + 1) + [sheet.heading(row, width)]
    return rows


def _filled_width(cells: list[str]) -> int:
    return next((n for n in range(len(cells), 0, -1) if cells[n - 1]), 0)


def _text_columns(
    names: list[str], sample: list[list[str]], options: ReadOptions
) -> dict[int, str]:
    """Types for the columns that must not pass through a number: 000651 would lose its zeros."""
    stated = (options.asset_column, options.date_column, *(options.layout.where or ()))
    known = {vocabulary.key(str(name)) for name in stated if name}
    known |= {*vocabulary.DATES, *vocabulary.ASSETS}
    types = {}
    for column, name in enumerate(names[:_NARROW]):
        cells = [row[column] for row in sample if column < len(row)]
        coded = _CODED if column else _CODED_OR_MONTH
        if {vocabulary.key(name), str(column + 1)} & known or any(map(coded.match, cells)):
            # Categories are the quickest to read, but pandas 3 makes numbers of them if it can.
            types[column] = "category" if any(map(_NO_NUMBER.search, cells)) else "str"
    return types


def _parsed(
    content: bytes, separator: str, size: int, decimal: str, texts: dict[int, str]
) -> pd.DataFrame:
    narrow = size <= _NARROW
    with warnings.catch_warnings():
        # With index_col=False, pandas cuts a long first row short and only warns.
        warnings.simplefilter("error", pd.errors.ParserWarning)
        return pd.read_csv(
            io.BytesIO(content),
            sep=separator,
            names=range(size),
            header=None,
            index_col=False,
            # A dtype for one column makes pandas build a Series for each, which is slow for many.
            dtype=texts if narrow else None,
            converters=None if narrow else dict.fromkeys(texts, str),
            decimal=decimal if decimal != separator else ".",
            keep_default_na=False,
            na_values=[""] if narrow else ["", "NA", "NaN", "nan", "#N/A"],  # NA is also a ticker
            skipinitialspace=True,
            skip_blank_lines=False,
            low_memory=False,
        )


def _misshapen(sheet: Sheet, block: Block, size: int) -> DataError:
    for row in block.rows.tolist():
        if len(sheet.cells(row)) > size:
            return _LongRowError(sheet, row, size)
    odd = next((row for row in block.rows if sheet.lines[row].count('"') % 2), block.rows[0])
    return DataError(
        f"the cells from {sheet.row_word} {odd + 1} on run together. Check its quotes."
    )


def _check_row_lengths(sheet: Sheet, block: Block, table: Table, named: int) -> None:
    """Refuse or warn of rows with too many or too few cells, which shift values between assets."""
    if not named:
        named = block.outline.width
    elif table.fields:
        named = min(named, int(np.flatnonzero(~table.empty).max(initial=0)) + 1)
    for column in range(named, len(table.names)):
        if not table.empty[column]:
            rows = block.rows.tolist()
            row = next((row for row in rows if any(sheet.cells(row)[column:])), rows[0])
            if len(sheet.cells(row)) > named and not table.is_words(column):
                raise _LongRowError(sheet, row, named)

    last = named - 1
    if last in table.texts:
        blank = np.array([not text for text in table.texts[last].texts])[table.texts[last].codes]
    else:
        blank = np.isnan(table.numbers[:, last])
    short = [
        row
        for row in block.rows[blank].tolist()
        if 0 < sheet.lines[row].count(sheet.separator) < last
        or ('"' in sheet.lines[row] and 1 < len(sheet.cells(row)) < named)
    ]
    if short and hold_data(sheet, np.array(short)):
        fault = f"{sheet.row_word} {listed(row + 1 for row in short)}: fewer than {named} cells"
        if sheet.spaced:
            raise DataError(f"{fault}, so which one is missing is unknown. Write NA in its place.")
        warn(f"{table.stem}, {fault}. The last columns were taken as missing; check that.")
