"""One table from a file of any supported type. The type is judged by content, not by name."""

from collections.abc import Iterable

from mvsk_pyomo.data.blocks import Block, find_blocks
from mvsk_pyomo.data.delimited import choose_block, read_block
from mvsk_pyomo.data.frames import frame_table, read_parquet
from mvsk_pyomo.data.options import ReadOptions
from mvsk_pyomo.data.sheet import Sheet, text_sheet
from mvsk_pyomo.data.sources import File, is_workbook
from mvsk_pyomo.data.table import Table
from mvsk_pyomo.data.workbook import workbook_sheets
from mvsk_pyomo.errors import DataError


def read_table(file: File, options: ReadOptions) -> Table:
    if file.content.startswith(b"PAR1\x15"):
        return frame_table(read_parquet(file.content), file.stem, options)
    sheets: Iterable[Sheet]
    if is_workbook(file.content):
        sheets = workbook_sheets(file.content, options.sheet)
    else:
        sheets = [text_sheet(file.content, options.encoding)]

    best: tuple[Sheet, list[Block]] | None = None
    for sheet in sheets:
        if blocks := find_blocks(sheet):
            # A cover sheet may have a date or a few numbers on it.
            convincing = len(blocks[0].rows) > 12 or blocks[0].shape.kinds[0] == "date"
            if best is None or convincing or len(blocks[0].rows) > len(best[1][0].rows):
                best = sheet, blocks
            if convincing:
                break
    if best is None:
        raise DataError(
            "no table of numbers was found. It needs a row for each period and a column for each "
            "asset, separated by commas, semicolons, tabs, bars or spaces."
        )
    block, notes = choose_block(*best, options.table)
    table = read_block(best[0], block, file.stem, options)
    table.notes += notes
    return table
