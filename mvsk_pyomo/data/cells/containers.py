"""One table from a file of any supported type. The type is judged by content, not by name."""

import re
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from mvsk_pyomo.data.cells.blocks import Block, find_blocks, hold_data
from mvsk_pyomo.data.cells.delimited import read_block
from mvsk_pyomo.data.cells.frames import frame_table, read_parquet
from mvsk_pyomo.data.cells.table import Table
from mvsk_pyomo.data.files.sheet import Sheet, text_sheet
from mvsk_pyomo.data.files.sources import File, is_parquet, is_workbook
from mvsk_pyomo.data.files.workbook import workbook_sheets
from mvsk_pyomo.data.layout import advice
from mvsk_pyomo.data.notation.dates import is_date
from mvsk_pyomo.data.options import ReadOptions, option
from mvsk_pyomo.data.phrases import listed, quoted
from mvsk_pyomo.errors import DataError

_MANY_LINES = 5_000


def read_table(file: File, options: ReadOptions) -> Table:
    header_row = options.layout.header_row
    if is_parquet(file.content):
        return frame_table(read_parquet(file.content), file.stem, options)
    if is_workbook(file.content):
        sheet, blocks = _best_sheet(
            workbook_sheets(file.content, options.sheet, options.decimal), header_row
        )
    else:
        sheet = text_sheet(file.content, options.encoding, options.likely_encoding)
        if table := _plain_table(sheet, file.stem, options):
            return table
        blocks = find_blocks(sheet, header_row)
    if not blocks:
        raise DataError(
            "no table of numbers was found. It needs a row for each period and a column for each "
            "asset, separated by commas, semicolons, tabs, bars or spaces."
        )
    titles = [_title(sheet, block) for block in blocks]
    choices = listed((f"{n} {title}".strip() for n, title in enumerate(titles, 1)), 12)
    number = _main_table(sheet, blocks) + 1 if options.table is None else options.table
    number = 1 if header_row else number
    if number not in range(1, len(blocks) + 1):
        raise DataError(f"there is no table {number}. {option('table')} takes one of: {choices}.")
    table = read_block(sheet, blocks[number - 1], file.stem, options)
    if len(blocks) > 1:
        title = titles[number - 1]
        table.notes.append(f"table {number} of {len(blocks)}" + f", {quoted(title)}" * bool(title))
        table.others = f" This is table {number}; {option('table')} takes one of: {choices}."
    elif sheet.row_word == "row" and sheet.notes and options.sheet is None:
        table.others = f" This is {sheet.notes[0]}; {option('sheet')} chooses another."
    if not options.layout.stated.keys() & {"header_row", "transpose"}:
        table.turned = _dates_across(sheet, blocks[number - 1], options)
    return table


def _dates_across(sheet: Sheet, block: Block, options: ReadOptions) -> str:
    """Advice to add to a refusal, if a row at the top has dates, as a transposed table does."""
    for row in reversed([*block.above[-12:], *block.rows[:1].tolist()]):
        cells = sheet.cells(row)[1:200]
        dates = [c for c in cells if is_date(c) or re.fullmatch(r"(19|20)\d\d", c)]
        if len(set(dates)) > 3 and 2 * len(dates) > sum(map(bool, cells)):
            fault = f" But {sheet.row_word} {row + 1} has periods across, as if rows were assets."
            return fault + advice(options.kind, header_row=row + 1, transpose=True)
    return ""


def _title(sheet: Sheet, block: Block) -> str:
    rows = ([cell for cell in sheet.cells(row) if cell] for row in reversed(block.above[-4:]))
    return next((cells[0] for cells in rows if len(cells) == 1), "")


def _is_summary(sheet: Sheet, block: Block) -> bool:
    """Whether the rows are more likely statistics or settings than periods or assets."""
    outline, short = block.outline, len(block.rows) <= 12
    if block.above and sum(map(is_date, sheet.cells(block.above[-1])[:24])) >= 3:
        return False
    labelled = next(filter(None, outline.kinds), "") == "text"
    if outline.date_column is not None:
        return labelled and short
    label = next(filter(None, sheet.cells(block.rows[-1])), "")
    return short or (labelled and not any(map(str.isdigit, label)))  # "Week 52" is a period


def _main_table(sheet: Sheet, blocks: list[Block]) -> int:
    """The position of the table to read by default.

    That is the first, unless it and any that follow are summaries ahead of a longer, dated table.
    """
    for number, block in enumerate(blocks):
        if not _is_summary(sheet, block):
            longest = all(len(block.rows) > len(other.rows) for other in blocks[:number])
            return number if longest and block.outline.date_column is not None else 0
    return 0


def _plain_table(sheet: Sheet, stem: str, options: ReadOptions) -> Table | None:
    """A fast path for a long file with one table; None if the file is anything else.

    Classifying every line takes longer than parsing it, so this parses first, and then checks only
    the rows that gave no number.
    """
    if len(sheet.lines) < _MANY_LINES or options.table is not None:
        return None
    with suppress(DataError):
        blocks = find_blocks(sheet, options.layout.header_row, trusting=True)
        if len(blocks) == 1:
            table = read_block(sheet, blocks[0], stem, options)
            unproven = blocks[0].rows[np.isnan(table.numbers).all(axis=1)]
            if len(unproven) < len(table.rows) and hold_data(sheet, unproven):
                return table
    return None


def _best_sheet(sheets: Iterable[Sheet], header_row: int | None) -> tuple[Sheet, list[Block]]:
    """The first sheet with a real table on it. A cover sheet may have a date or a few numbers."""
    best, most = None, -1
    for sheet in sheets:
        blocks = find_blocks(sheet, header_row)
        block = blocks[_main_table(sheet, blocks)] if blocks else None
        rows = len(block.rows) if block else 0
        if block and rows >= 3 and not _is_summary(sheet, block):
            return sheet, blocks
        if rows > most:
            best, most = (sheet, blocks), rows
    if best is None:
        raise DataError(f"every sheet is hidden or a chart. Name one with {option('sheet')}.")
    return best
