"""One table from a file of any supported type. The type is judged by content, not by name."""

from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from mvsk_pyomo.data.cells.blocks import Block, find_blocks, hold_data
from mvsk_pyomo.data.cells.delimited import choose_block, read_block
from mvsk_pyomo.data.cells.frames import frame_table, read_parquet
from mvsk_pyomo.data.cells.table import Table
from mvsk_pyomo.data.files.sheet import Sheet, text_sheet
from mvsk_pyomo.data.files.sources import File, is_workbook
from mvsk_pyomo.data.files.workbook import workbook_sheets
from mvsk_pyomo.data.options import ReadOptions, option
from mvsk_pyomo.errors import DataError

_MANY_LINES = 5_000


def read_table(file: File, options: ReadOptions) -> Table:
    if file.content.startswith(b"PAR1\x15"):
        return frame_table(read_parquet(file.content), file.stem, options)
    if is_workbook(file.content):
        sheet, blocks = _best_sheet(workbook_sheets(file.content, options.sheet))
    else:
        sheet = text_sheet(file.content, options.encoding)
        if table := _plain_table(sheet, file.stem, options):
            return table
        blocks = find_blocks(sheet)
    if not blocks:
        raise DataError(
            "no table of numbers was found. It needs a row for each period and a column for each "
            "asset, separated by commas, semicolons, tabs, bars or spaces."
        )
    block, notes = choose_block(sheet, blocks, options.table)
    table = read_block(sheet, block, file.stem, options)
    table.notes += notes
    return table


def _plain_table(sheet: Sheet, stem: str, options: ReadOptions) -> Table | None:
    """Looking at each of many lines takes longer than parsing them. So parse first, then verify."""
    if len(sheet.lines) < _MANY_LINES or options.table is not None:
        return None
    with suppress(DataError):
        blocks = find_blocks(sheet, trusting=True)
        if len(blocks) == 1:
            table = read_block(sheet, blocks[0], stem, options)
            unproven = blocks[0].rows[np.isnan(table.numbers).all(axis=1)]
            if len(unproven) < len(table.rows) and hold_data(sheet, unproven):
                return table
    return None


def _best_sheet(sheets: Iterable[Sheet]) -> tuple[Sheet, list[Block]]:
    """The first with a real table on it: a cover sheet may have a date or a few numbers."""
    best, most = None, -1
    for sheet in sheets:
        blocks = find_blocks(sheet)
        rows = len(blocks[0].rows) if blocks else 0
        if rows > 12 or (rows >= 3 and blocks[0].shape.date_column is not None):
            return sheet, blocks
        if rows > most:
            best, most = (sheet, blocks), rows
    if best is None:
        raise DataError(f"every sheet is hidden. Name one with {option('sheet')}.")
    return best
