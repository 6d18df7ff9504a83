"""Column names, from one header row or several."""

import re
from itertools import filterfalse
from typing import NamedTuple

from mvsk_pyomo.data.notation import vocabulary
from mvsk_pyomo.data.notation.vocabulary import key

_COMMENT_MARK = re.compile(r"(?:#+|//|%+)(?:$|\s+)|#+(?=[^\W\d])")


class Header(NamedTuple):
    names: list[str]  # empty if the table has no header
    fields: list[str]  # Close, Volume and so on, if a second row gives them
    percent: set[int]  # the columns that a row of units marks as percent


def read_header(rows: list[list[str]], width: int, used: int, labelled: bool) -> Header:
    """Choose among the rows above a table whose data fill `used` of its first `width` columns.

    An empty row stands for blank lines. `labelled` says that the first column may hold dates or
    labels, which need no name.
    """
    rows = _without_notes([_uncommented(row, width) for row in rows], width)
    rows = [_aligned(row, width, labelled) for row in rows]
    size = max([width, *map(len, rows)])
    rows = [row + [""] * (size - len(row)) for row in rows]
    if paired := _fields_and_assets(rows):
        return paired

    def merit(number: int) -> tuple[int, bool, int, bool, int]:
        row = rows[number]
        named = [cell for cell in row[width > 1 : width] if cell]
        known = sum(key(cell) in vocabulary.FIELDS for cell in named[:24])
        headed = key(row[0]) in ("", *vocabulary.ASSETS) or any(map(_is_date_name, row[:24]))
        # Labels and units follow a row that is plainly a header; titles come before any other.
        return (
            len(set(named)),
            len(named) >= width - 1,
            known,
            headed,
            -number if headed else number,
        )

    best = max(range(len(rows)), key=merit, default=None)
    if best is None or 2 * sum(map(bool, rows[best][width > 1 :])) < max(used - 1, 1):
        return Header([], [], set())
    names = list(rows[best])
    names[0] = names[0] or _period_name(rows[best:])
    below = rows[best + 1 :]
    percent = {j for row in below for j, cell in enumerate(row) if vocabulary.says_percent(cell)}
    return Header(names, [], percent)


def _uncommented(row: list[str], width: int) -> list[str]:
    """Remove a leading comment mark. Some programs write the header as a comment."""
    mark = _COMMENT_MARK.match(row[0]) if row else None
    if not mark:
        return row
    rest = row[0][mark.end() :]
    if not rest:  # the mark has a cell of its own, or names a column of row numbers
        return row[1:] if any(row[width:]) else row
    return row if key(rest) in vocabulary.FIELDS and "%" in mark[0] else [rest, *row[1:]]


def _without_notes(rows: list[list[str]], width: int) -> list[list[str]]:
    """Drop blank rows, and the notes above a row that is plainly the header.

    Such a row has a heading for the dates and a different name for each column. Rows just above it
    are kept if they may name the assets.
    """
    for number in reversed(range(len(rows))):
        names = [cell for cell in rows[number] if cell]
        if len(set(names)) == len(names) >= max(width, 2) and any(map(_is_date_name, names[:24])):
            start, units = number, all(map(_is_field_or_unit, names[1:]))
            while start and _may_name_assets(rows[start - 1], width, units):
                start -= 1
            rows = rows[start:]
            break
    return [row for row in rows if row]


def _is_field_or_unit(cell: str) -> bool:
    return key(cell) in (*vocabulary.FIELDS, *vocabulary.CURRENCIES, "")


def _may_name_assets(row: list[str], width: int, over_units: bool) -> bool:
    """False for a blank line, a title, a row of groups, or a setting such as "Currency, USD"."""
    if not any(row[1:]):
        return False
    if not row[0]:
        return over_units
    label, full = key(row[0]), sum(map(bool, row)) >= max(width, 3)
    named = {label, label.removesuffix("s")} & {*vocabulary.ASSETS, *vocabulary.DATES}
    return full or bool(named)


def _aligned(row: list[str], width: int, labelled: bool) -> list[str]:
    """Add the empty cell above the row labels, which R's write.table and aligned text leave out.

    A row with a heading for dates is left alone. After the first cell, DATA or DATE in capitals is
    taken for a ticker, and not for such a heading.
    """
    short = labelled and len(row) == width - 1 and all(row)
    if short and not any(map(_is_date_name, [row[0], *filterfalse(str.isupper, row[1:24])])):
        return row if key(row[0]) in vocabulary.PERIODS and len(row[0]) > 3 else ["", *row]
    return row


def _is_date_name(cell: str) -> bool:
    return key(cell) in vocabulary.DATES


def _period_name(rows: list[list[str]]) -> str:
    return next((row[0] for row in rows if _is_date_name(row[0])), "")


def _fields_and_assets(rows: list[list[str]]) -> Header | None:
    """Read a header of two rows, one of fields and one of assets, as from yfinance or Bloomberg.

    They may come in either order. The result is None if the header is not of this kind.
    """
    counts = [sum(map(bool, row[1:])) for row in rows]
    for number, row in enumerate(rows):
        fields = [key(cell) for cell in row[1:200] if cell and not _is_date_name(cell)]
        known = [field for field in fields if field in vocabulary.FIELDS]
        if 2 * len(known) <= len(fields) or not set(known) & set(vocabulary.VALUES):
            continue
        for other in (number + 1, number - 1):
            if not (0 <= other < len(rows) and counts[other]):
                continue
            names, kinds = _carried(rows[other]), _carried(row)
            if other < number and _is_date_name(row[0]) and any(map(_is_date_name, row[1:200])):
                # Each series has its own dates, and its name may stand over those.
                names = _carried(["", *rows[other]])[1:]
                names = [k if _is_date_name(k) else n for n, k in zip(names, row, strict=True)]
                return Header(names, row, set())
            pairs = [pair for pair in zip(names[1:], kinds[1:], strict=True) if all(pair)]
            # Under a row of fields, labels or units differ in each column; assets repeat.
            grid = len(set(pairs)) == len({p[0] for p in pairs}) * len({p[1] for p in pairs})
            own_row = not _is_date_name(row[0]) or other < number or not rows[other][0]
            whole = all(
                names[j]
                for j in range(1, len(row))
                if rows[-1][j] and not _is_date_name(rows[-1][j])
            )
            if grid and own_row and whole and max(counts[number], counts[other]) == len(set(pairs)):
                names[0], kinds[0] = _period_name(rows), ""
                return Header(names, kinds, set())
    return None


def _carried(row: list[str]) -> list[str]:
    """Fill each blank cell from its left, since a merged cell is saved as text and then blanks."""
    cells = list(row)
    for column in range(2, len(cells)):
        cells[column] = cells[column] or cells[column - 1]
    return cells
