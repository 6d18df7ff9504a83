"""Find the tables on a sheet, among titles, notes, footers and one another."""

import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from mvsk_pyomo.data import limits
from mvsk_pyomo.data.files.sheet import Sheet, spread
from mvsk_pyomo.data.notation import vocabulary
from mvsk_pyomo.data.notation.dates import is_date
from mvsk_pyomo.data.notation.numbers import as_number, is_missing
from mvsk_pyomo.errors import DataError

_BLANK, _TEXT, _DATA = range(3)
_BATCH = 200
_LEADING_COLUMNS = 24  # these tell one kind of row from another, however wide the table


@dataclass(frozen=True)
class Outline:
    """What the rows of a block have in common."""

    width: int  # up to the last column in use
    used: int  # how many columns are in use
    kinds: list[str]  # for each leading column: "date", "number", "text" or ""
    fractional: bool

    @property
    def date_column(self) -> int | None:
        return self.kinds.index("date") if "date" in self.kinds else None


@dataclass
class Block:
    """A run of data on a sheet. `rows`, `above` and `skipped` are row numbers, from 0.

    `rows` hold the data, `above` the titles and headers, and `skipped` the notes and footers.
    """

    rows: np.ndarray
    above: list[int]
    outline: Outline
    skipped: list[int] = field(default_factory=list)


def find_blocks(sheet: Sheet, header_row: int | None, trusting: bool = False) -> list[Block]:
    """The tables, from the top or from the row of the header, which counts from 1.

    `trusting` takes the middle of a long sheet to be data.
    """
    kinds = _row_kinds(sheet, trusting)
    if header_row:
        if not np.any(kinds[header_row - 1 : header_row] != _BLANK):
            raise DataError(f"the layout's header_row, {header_row}, is empty. Count from 1.")
        kinds[:header_row] = [_BLANK] * (header_row - 1) + [_TEXT]
    filled = np.flatnonzero(kinds != _BLANK)
    edges = [0, *(np.flatnonzero(np.diff(kinds[filled])) + 1), len(filled)]
    tables: list[Block] = []
    scraps: list[Block] = []
    above: list[int] = []
    for start, stop in pairwise(edges if len(filled) else []):
        rows = filled[start:stop]
        if kinds[rows[0]] == _TEXT:
            above += rows.tolist()
            continue
        block = _with_header(sheet, Block(rows, above, _outline(sheet, rows)))
        if tables and _continues(sheet, tables[-1], block):
            above = []
        elif _is_table(sheet, block) or (header_row and not tables):
            tables.append(block)
            above = []
        else:  # such as "Rows,120" among the titles
            scraps.append(block)
            above = block.above[-50:] + block.rows.tolist()
    if not tables and scraps:
        tables = [max(scraps, key=lambda block: len(block.rows))]
    for table in tables:
        _drop_footer(sheet, table)
    for table in tables[:1] if header_row else ():
        table.above, table.skipped = table.above[:1], table.above[1:] + table.skipped
    return tables


def hold_data(sheet: Sheet, rows: np.ndarray) -> bool:
    return all(_row_kind(sheet, row) == _DATA for row in rows.tolist())


def _row_kinds(sheet: Sheet, trusting: bool) -> np.ndarray:
    """Classify each row as blank, text or data. A row of data holds a number or a date.

    One regular expression recognizes most rows of data, and only the rest are cut into cells.
    """
    mark = re.escape(sheet.separator)
    value = r'[ "]*+-?(?:\d{4}-\d\d-\d\d|\d++(?:\.\d*+)?|\.\d++)[ "]*+'
    plain = re.compile(rf'(?:[^{mark}"]*+{mark})*?{value}(?:{mark}|$)')
    count = len(sheet.lines)
    kinds = np.full(count, _DATA, np.int8)
    starts = range(0, count, _BATCH)
    texts = 0
    for start in [*starts[:1], *starts[-2:]] if trusting and len(starts) > 3 else starts:
        for row, line in enumerate(sheet.lines.between(start, start + _BATCH), start):
            if not line:
                kinds[row] = _BLANK
            elif not plain.match(line):
                kinds[row] = kind = _row_kind(sheet, row)
                texts += kind == _TEXT
                limits.TEXT_ROWS.check(texts)
    for row in np.flatnonzero(kinds[:_BATCH] == _DATA).tolist():  # comments at the top
        if not sheet.lines[row].startswith("# "):
            break
        kinds[row] = _TEXT
    return kinds


def _row_kind(sheet: Sheet, row: int) -> int:
    if not sheet.lines[row].strip(sheet.separator + ' \t"\xa0-=_:*+\f'):
        return _BLANK
    cells = [cell for cell in sheet.cells(row) if cell]
    if not cells:
        return _BLANK
    valued = any(_kind(cell) in ("date", "number") for cell in cells[:_LEADING_COLUMNS])
    return _DATA if valued or all(map(is_missing, cells)) else _TEXT


def _kind(cell: str) -> str:
    if is_missing(cell):
        return ""
    if not any(map(str.isdigit, cell[:60])):
        return "text"
    return "date" if is_date(cell) else "text" if as_number(cell) is None else "number"


def _has_fraction(cells: list[str]) -> bool:
    values = (as_number(cell) for cell in cells[:_LEADING_COLUMNS] if not is_date(cell))
    return any(value is not None and not value.is_integer() for value in values)


def _outline(sheet: Sheet, rows: np.ndarray) -> Outline:
    # The first row may yet prove to be a header.
    sample = [sheet.cells(row) for row in spread(rows[1:] if len(rows) > 1 else rows, 9)]
    used = {column for cells in sample for column, cell in enumerate(cells) if cell}
    kinds = []
    for column in range(min(max(used, default=0) + 1, _LEADING_COLUMNS)):
        votes = Counter(_kind(cells[column]) for cells in sample if column < len(cells))
        del votes[""]
        kinds.append(max(votes, key=lambda kind: (votes[kind], kind != "text"), default=""))
    return Outline(max(used, default=0) + 1, len(used), kinds, any(map(_has_fraction, sample)))


def _headers(sheet: Sheet, block: Block) -> list[int]:
    """The rows above that are full enough to name the columns."""
    needed = max(block.outline.used - 1, 1) if block.outline.used < 4 else block.outline.used * 0.6
    return [row for row in block.above[-12:] if sum(map(bool, sheet.cells(row))) >= needed]


def _with_header(sheet: Sheet, block: Block) -> Block:
    """Move leading rows that hold numbers but are headings, such as stock codes, to `above`."""
    for _ in range(min(len(block.rows) - 1, 30)):
        if not _is_heading(sheet, block, sheet.cells(block.rows[0])):
            break
        block.above = [*block.above, int(block.rows[0])]
        block.rows = block.rows[1:]
        block.outline = _outline(sheet, block.rows)
    return block


def _is_heading(sheet: Sheet, block: Block, cells: list[str]) -> bool:
    outline, filled = block.outline, [cell for cell in cells if cell]
    if outline.date_column is not None:
        label = cells[outline.date_column] if outline.date_column < len(cells) else ""
        if is_date(label):
            return len(filled) == 1 and not _headers(sheet, block)  # a date as the title
        if vocabulary.key(label) in vocabulary.DATES:
            return True
        if not _headers(sheet, block):
            return not _has_fraction(cells) or 2 * len(filled) <= outline.used + 1
        return not _has_fraction(cells) and not any(map(str.isdigit, label))
    if _has_fraction(cells):
        return False
    pairs = [(_kind(cell), kind) for cell, kind in zip(cells, outline.kinds, strict=False)]
    if pairs.count(("date", "number")) > 1:
        return True
    if _headers(sheet, block):
        return False
    if ("text", "number") in pairs:
        return True
    # Numbers alone are codes, unless they are round prices that the next row carries on from.
    codes = len(set(filled)) == len(filled) and all(map(str.isdigit, filled))
    below = sheet.cells(block.rows[1])[:_LEADING_COLUMNS]
    values = [(as_number(a) or 0, as_number(b) or 0) for a, b in zip(cells, below, strict=False)]
    carried_on = all(a / 2 <= b <= 2 * a for a, b in values)
    return codes and not carried_on and (outline.fractional or not cells[0])


def _is_table(sheet: Sheet, block: Block) -> bool:
    outline = block.outline
    labelled = next((kind for kind in outline.kinds if kind), "") == "text"
    if labelled and (outline.used <= 2 or (len(block.rows) < 3 and not outline.fractional)):
        return len(block.rows) > 12  # more than a list of settings
    return len(block.rows) >= 3 or (bool(_headers(sheet, block)) and outline.used > 1)


def _continues(sheet: Sheet, table: Block, block: Block) -> bool:
    """Add `block` to `table` if only a note, a repeated header or a bad row lies between them."""
    headers = _headers(sheet, block)
    adjacent = bool(block.above) and block.above[0] == table.rows[-1] + 1
    alike = block.outline.date_column == table.outline.date_column and (
        block.outline.date_column is not None or block.outline.kinds[:1] == table.outline.kinds[:1]
    )
    if not alike:
        return False
    seen = {_wording(sheet, row) for row in table.above[-50:]}
    fresh = [row for row in block.above if _wording(sheet, row) not in seen | {("page",)}]
    if not headers or not fresh:
        table.skipped += block.above
    elif adjacent and fresh == headers:
        table.rows = np.append(table.rows, fresh)  # to be refused, with its place
    else:
        return False
    table.rows = np.concatenate([table.rows, block.rows])
    return True


def _wording(sheet: Sheet, row: int) -> tuple[str, ...]:
    cells = [cell for cell in sheet.cells(row) if cell]
    return ("page",) if re.match(r"\W*page \d", " ".join(cells), re.I) else tuple(cells)


def _drop_footer(sheet: Sheet, table: Block) -> None:
    """Leave out last rows such as "Average, 0.1, 0.2". A mistyped date stays, to be refused."""
    column = table.outline.date_column
    leads = [sheet.cells(row)[0] for row in table.rows[:3]]
    numbered = table.outline.fractional and all(map(str.isdigit, leads))
    for _ in range(min(len(table.rows) - 1, 30)):
        cells = sheet.cells(table.rows[-1])
        first = next((cell for cell in cells if cell), "")
        label = cells[column] if column is not None and column < len(cells) else ""
        if is_date(label):
            break
        total = vocabulary.key(first) in vocabulary.TOTALS and table.outline.kinds[0] != "text"
        worded = _kind(first) == "text" and (label or first)[:1].isalpha()
        sparse = not _has_fraction(cells) or not any(map(str.isdigit, label))
        if not (total or ((column is not None or numbered) and worded and sparse)):
            break
        table.skipped.append(int(table.rows[-1]))
        table.rows = table.rows[:-1]
        table.outline = _outline(sheet, table.rows)
