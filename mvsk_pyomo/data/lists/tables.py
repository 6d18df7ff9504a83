"""Finds the tables on a page, their headers, and the rows that a layout keeps."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise, zip_longest

from mvsk_pyomo.data.layout import texts
from mvsk_pyomo.data.lists.listing import Listing
from mvsk_pyomo.data.lists.rows import Page, Row
from mvsk_pyomo.data.lists.signs import (
    NUMBERS,
    PLAIN_HEADINGS,
    has_value,
    is_botched,
    is_note,
    is_plain_heading,
    known_headings,
)
from mvsk_pyomo.data.notation import vocabulary
from mvsk_pyomo.data.notation.numbers import as_number
from mvsk_pyomo.data.notation.vocabulary import key
from mvsk_pyomo.data.phrases import listed
from mvsk_pyomo.errors import DataError

_SEARCHED = 40  # the header is among this many rows


def tables_of(page: Page, blank: Listing, of_groups: bool = False) -> list[Listing]:
    """Every table on a page, or just the one under the layout's header row."""
    layout = blank.layout
    rows = [row for row in page.rows if row.number >= (layout.header_row or 0)]
    if layout.header_row and (not rows or rows[0].number > layout.header_row):
        raise DataError(f"the layout's header_row, {layout.header_row}, is empty. Count from 1.")
    if not (of_groups or layout.header_row):
        rows = [row for row in rows if not row.filled[0].startswith(("# ", "// "))]
    if layout.transpose or (layout.transpose is None and not of_groups and _runs_across(rows)):
        across = zip_longest(*(row.cells for row in rows if row.filled[1:]), fillvalue="")
        rows = [Row("column", j, list(cells), 0) for j, cells in enumerate(across, 1) if any(cells)]
    find: Callable[[list[Row]], Row | None] = _header_of_groups if of_groups else _header_of_numbers
    headings = {key(name) for name in layout.columns if isinstance(name, str)} - {""}
    tables = []
    for part in _split(rows) if layout.table or not of_groups else [rows] * bool(rows):
        named = (row for row in part if headings & set(map(key, row.filled)) and row.filled[1:])
        header = part[0] if layout.header_row and not layout.transpose else next(named, find(part))
        body = part[part.index(header) + 1 :] if header else part
        tables.append(
            replace(blank, separator=page.separator, header=header, rows=body, page=page.rows)
        )
    return tables[:1] if layout.header_row else tables


def kept(listing: Listing) -> Listing:
    """The listing with only the rows that the layout keeps.

    Repeats of the header are dropped too, with the title above each.
    """
    header, layout, rows = listing.header, listing.layout, []
    where = {listing.column(name): texts(value) for name, value in (layout.where or {}).items()}
    skip = texts(layout.skip)
    for row, following in zip_longest(listing.rows, listing.rows[1:]):
        cells = dict(enumerate(cell.casefold() for cell in row.cells))
        title = following and header and following.filled == header.filled and not row.filled[1:]
        if title or skip & set(cells.values()):
            listing.skipped.append(row)
        elif all(cells.get(j, "") in wanted for j, wanted in where.items() if j is not None):
            rows += [row] * (header is None or row.filled != header.filled)
    if where:
        listing.notes.append(f"only rows where {listed(layout.where or ())} is as stated")
    gone = {row.number for row in listing.rows} - {row.number for row in rows}
    page = [row for row in listing.page if not (row.number in gone or skip & texts(row.cells))]
    return replace(listing, rows=rows, page=page)


def _split(rows: list[Row]) -> list[list[Row]]:
    """Split the rows into tables. A table starts at each header that differs from the last one."""
    starts: list[int] = []
    for number, row in enumerate(rows):
        if len(row.filled) < 2 or has_value(row) or is_note(row) or is_botched(row):
            continue
        before, known = rows[number - 1], known_headings(row, (*NUMBERS, *vocabulary.GROUPS))
        apart = not number or row.paragraph > before.paragraph or not before.filled[1:]
        wider = len(row.filled) > 2 and len(row.cells) != len(before.cells)
        valued = any(map(has_value, rows[number + 1 : number + 3]))
        # In a report of many sections, each row starts with its section and "Header" or "Data".
        tagged = starts == [0, *starts[1:]] and row.cell(1) == rows[0].cell(1) != ""
        opens = known == 2 or tagged or (apart and (not number or (valued and (known or wider))))
        if opens and (not starts or row.filled != rows[starts[-1]].filled):
            starts.append(number)
    return [rows[a:b] for a, b in pairwise([0, *starts[1:], len(rows)]) if a < b]


def _runs_across(rows: list[Row]) -> bool:
    """Whether the names stand across the top, with one row of numbers below."""
    if len(rows) != 2:
        return False
    top, below = rows
    numbers = [as_number(cell) is not None for cell in below.cells]
    named = all(cell.isdigit() or as_number(cell) is None for cell in top.cells)
    pair = len(below.filled) == 2 and (has_value(top) or below.filled[0].isdigit())
    if sum(numbers) < 2 or pair or not named or known_headings(top, NUMBERS) == 2:
        return False
    return numbers[0] or key(below.cells[0]) in (*NUMBERS, "")  # else one asset, several numbers


def _header_of_numbers(rows: list[Row]) -> Row | None:
    """A row of familiar headings, or else the first full row of those just above the numbers."""
    valued = [row for row in rows if has_value(row)]
    first = rows.index(valued[0]) if valued else 0
    candidates = []
    for number, row in enumerate(rows[:_SEARCHED] if valued else ()):
        known = known_headings(row, NUMBERS)
        unnamed = not row.cells[0] and len(row.cells) == len(valued[0].cells) > len(row.filled)
        if has_value(row) or not (len(row.filled) > 1 or known or unnamed):
            continue
        # After a number, as in "Portfolio value, 1000", it takes more to be a header.
        sure = known == 2 and len(row.filled) > 1
        apart = number > first and row.paragraph > rows[number - 1].paragraph and known > 0
        if number > first and (row.paragraph > valued[-1].paragraph or not (sure or apart)):
            continue
        if number < first and not known and (is_note(row) or is_botched(row)):
            continue
        following = next((other for other in rows[number:] if has_value(other)), None)
        if following:
            near = row.paragraph == following.paragraph
            candidates.append(((sure, len(row.filled) > 1, near, known, len(row.filled)), row))
    return max(candidates, key=lambda pair: pair[0])[1] if candidates else None


def _header_of_groups(rows: list[Row]) -> Row | None:
    """The header row, if any. All cells are words, so only familiar headings can identify it."""
    sizes = Counter(cell for row in rows for cell in row.filled[1:])
    full = [row for row in rows if len(row.filled) > 1 and not is_note(row)][:_SEARCHED]

    def grouping(row: Row) -> bool:
        return any(key(cell) in vocabulary.GROUPS and sizes[cell] <= 1 for cell in row.filled)

    for row in full:
        if grouping(row) and known_headings(row, vocabulary.GROUPS) == 2:
            return row
    # The first row needs less evidence to be a header. pandas leaves its first cell empty.
    if len(rows[0].cells) == 2 and key(rows[0].cells[0]) in ("", *PLAIN_HEADINGS):
        return rows[0]
    for row in full[:1] + [b for a, b in pairwise(full[:4]) if b.paragraph > a.paragraph]:
        known = known_headings(row, ("industry",))
        named = known == 2 or (known and len(row.filled) > 2) or is_plain_heading(row.filled[0])
        grouped = grouping(row) and key(row.filled[0]) not in vocabulary.GROUPS
        if grouped or (named and row is full[0]):
            return row
    return None
