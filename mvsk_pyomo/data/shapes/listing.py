"""Finds the rows and the two columns that matter in a list of assets with a number or a group."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from mvsk_pyomo.data.cells.rows import Row
from mvsk_pyomo.data.notation import vocabulary
from mvsk_pyomo.data.notation.dates import is_date
from mvsk_pyomo.data.notation.numbers import as_number, is_missing
from mvsk_pyomo.data.notation.vocabulary import key
from mvsk_pyomo.data.phrases import listed, quoted
from mvsk_pyomo.errors import DataError

_SEARCHED = 40  # the header is among this many rows
_NUMBERS = (
    *vocabulary.WEIGHTS,
    *vocabulary.MEANS,
    *vocabulary.LOADINGS,
    *vocabulary.MARKET_VALUES,
    "value",
)
# Unlike "Stock" or "Fund", these are never the name of an asset.
_PLAIN_HEADINGS = ("asset", "code", "id", "isin", "name", "permno", "stkcd", "symbol", "ticker")
_SETTING = re.compile(r".*:$|(?:sources?|notes?|quelle|stand|as of|date|currency)\s*:", re.I)
_REMARK = re.compile(
    r"(?:#+|//|\*+)(?:\s|$)|©"
    r"|(?:as of|generated|exported|created|printed|downloaded|end of|page \d|copyright)\b",
    re.I,
)


class Entry(NamedTuple):
    place: str
    asset: str
    text: str


class Listing(NamedTuple):
    entries: list[Entry]
    heading: str = ""  # of the column of numbers
    warning: str = ""
    currencies: tuple[str, ...] = ()  # those in a column of their own


def listed_values(rows: list[Row], kind: str, wanted: Sequence[Sequence[str]]) -> Listing:
    """Each asset and its number.

    If several columns hold numbers, `wanted` gives the sets of headings to look for, best first.
    """
    rows = _upright([row for row in rows if not row.filled[0].startswith(("# ", "// "))])
    valued = [row for row in rows if _has_value(row)]
    if not valued:
        return Listing([])
    header = _header_of_numbers(rows, valued)
    body = _below(header, rows)
    valued = [row for row in body if _has_value(row)]
    if not valued:
        return Listing([])
    names, values = _columns_of_numbers(header, valued, kind, wanted)

    # Titles and units end where the numbers start, and a footer follows a blank row.
    first, last = body.index(valued[0]), body.index(valued[-1])
    entries, left_out = [], []
    for number, row in enumerate(body):
        lone, label = len(row.filled) == 1, row.filled[0]
        units = number < first and header and not row.cell(names).strip("-")
        if units or _is_note(row, values) or (lone and key(label) in vocabulary.SUMS):
            continue
        apart = not body[first].paragraph <= row.paragraph <= body[last].paragraph
        title = number < first and not header and (lone or apart)
        if title or (number > last and apart and not _is_botched(row)):
            if row.cells[1:] and len(label.split()) < 3 and not (title and apart):
                left_out.append(f"{row.place}, {quoted(label)}, has no {kind} and was left out.")
        else:
            _check_width(row, header, values)
            entries.append(Entry(row.place, row.cell(names), row.cell(values)))
    columns = _headed(header, _used_columns(header, valued), vocabulary.CURRENCIES)[:1]
    currencies = {row.cell(j).upper() for j in columns for row in valued if row.cell(j).isalpha()}
    return Listing(
        entries=entries,
        heading=header.cell(values) if header else "",
        warning=" ".join(left_out[:3]),
        currencies=tuple(sorted(currencies)),
    )


def listed_groups(rows: list[Row], heading: str | None = None) -> Listing:
    """Each asset and its group. A row with one cell, a title or an ungrouped asset, is skipped."""
    header = _header_of_groups(rows) if rows else None
    if heading is not None:
        header = next((row for row in rows if key(heading) in map(key, row.filled)), None)
        if header is None:
            raise DataError(f"no column is headed {quoted(heading)}. Name one that is there.")
    body = [row for row in _below(header, rows) if len(row.filled) > 1 and not _is_note(row)]
    if not body:
        return Listing([])
    columns = _used_columns(header, body)
    groups = _headed(header, columns, ["group"]) or _headed(header, columns, vocabulary.GROUPS)
    groups = groups if heading is None else _headed(header, columns, [key(heading)])
    if len(groups) > 1 and len(columns) > 2:
        raise _unclear(header, groups, "group")
    if len(columns) == 2:
        # The order is asset, group, unless the header has them the other way round.
        turned = groups == columns[:1] and _headed(header, columns[1:], vocabulary.NAMES)
        names, group = reversed(columns) if turned else columns
    else:
        names = _name_column(header, body, [j for j in columns if j not in groups])
        others = [j for j in columns if j != names and not _is_numeric(body, j)]
        # Further names of the asset differ in every row, and a remark may differ in none.
        groups = groups or [j for j in others if 1 < len({r.cell(j) for r in body}) < len(body)]
        groups = groups or others
        if len(groups) != 1:
            raise _unclear(header, groups or columns, "group")
        [group] = groups
    entries: list[Entry] = []
    for row in body:
        _check_width(row, header, group)
        counts = key(row.cell(names)) in ("total", "count", "rows") and row is body[-1]
        if not (counts and row.cell(group) == str(len(entries)) and not _is_numeric(body, group)):
            entries.append(Entry(row.place, row.cell(names), row.cell(group)))
    return Listing([entry for entry in entries if entry.text])


def _upright(rows: list[Row]) -> list[Row]:
    """Names across the top with one row of numbers below, turned to a row for each asset."""
    if len(rows) != 2:
        return rows
    top, below = rows
    numbers = [as_number(cell) is not None for cell in below.cells]
    named = all(cell.isdigit() or as_number(cell) is None for cell in top.cells)
    pair = len(below.filled) == 2 and (_has_value(top) or below.filled[0].isdigit())
    if sum(numbers) < 2 or pair or not named or _known(top, _NUMBERS) == 2:
        return rows
    label = key(below.cells[0])
    if not numbers[0] and label not in (*_NUMBERS, ""):  # one asset, with several numbers
        return rows
    return [
        Row(f"column {j + 1}", [name, below.cell(j)], 0)
        for j, name in enumerate(top.cells)
        if name and (j or numbers[0])
    ]


def _has_value(row: Row) -> bool:
    """Whether a row has a number beside something else. A heading may be a year, or pandas' 0."""
    cells = row.filled
    if len(cells) < 2 or cells[0].endswith(":"):
        return False
    numbers = [cell for cell in cells if as_number(cell) is not None]
    if _is_plain_heading(cells[0]):
        numbers = [cell for cell in numbers if not re.fullmatch(r"0|(19|20)\d{2,6}", cell)]
    # A code, such as 7203, is a name.
    return len(numbers) > (numbers[:1] == cells[:1] and cells[0].isdigit())


def _is_plain_heading(cell: str) -> bool:
    return key(cell) in _PLAIN_HEADINGS and not cell.isupper()


def _is_note(row: Row, values: int | None = None) -> bool:
    label = row.filled[0]
    if _SETTING.match(label):
        return True
    if values is not None and as_number(row.cell(values)) is not None:
        return False
    dated = len(row.filled) == 2 and is_date(row.filled[1]) and key(label) in vocabulary.DATES
    return dated or bool(_REMARK.match(label))


def familiarity(rows: list[Row], headings: Sequence[str]) -> tuple[bool, bool]:
    """How much a sheet looks like a list of assets, under one of these headings."""
    headed = any(_known(row, headings) == 2 for row in rows[:_SEARCHED])
    return headed, sum(len(row.filled) > 1 for row in rows) > 1


def _known(row: Row, values: Sequence[str]) -> int:
    """How many of two headings a row has: one for the assets' names, and one of `values`."""
    keys = set(map(key, row.filled))
    return bool(keys & set(vocabulary.NAMES)) + bool(keys & set(values))


def _header_of_numbers(rows: list[Row], valued: list[Row]) -> Row | None:
    """A row of familiar headings, or else the first full row of those just above the numbers."""
    first = rows.index(valued[0])
    candidates = []
    for number, row in enumerate(rows[:_SEARCHED]):
        known = _known(row, _NUMBERS)
        unnamed = not row.cells[0] and len(row.cells) == len(valued[0].cells) > len(row.filled)
        if _has_value(row) or not (len(row.filled) > 1 or known or unnamed):
            continue
        # After a number, as in "Portfolio value, 1000", it takes more to be a header.
        sure = known == 2 and len(row.filled) > 1
        apart = number > first and row.paragraph > rows[number - 1].paragraph and known > 0
        if number > first and (row.paragraph > valued[-1].paragraph or not (sure or apart)):
            continue
        if number < first and not known and (_is_note(row) or _is_botched(row)):
            continue
        following = next((other for other in rows[number:] if _has_value(other)), None)
        if following:
            near = row.paragraph == following.paragraph
            candidates.append(((sure, len(row.filled) > 1, near, known, len(row.filled)), row))
    return max(candidates, key=lambda pair: pair[0])[1] if candidates else None


def _is_botched(row: Row) -> bool:
    """Whether a row is an asset with a mistyped or missing number, and so not a header or note."""
    last = row.filled[-1]
    mistyped = re.match(r"\W*\d[\d.,]*\S{0,3}$|.*\d[.,]\d", last) and not is_date(last)
    return len(row.filled) > 1 and bool(is_missing(last) or mistyped)


def _header_of_groups(rows: list[Row]) -> Row | None:
    """The header row, if any. All cells are words, so only familiar headings can identify it."""
    sizes = Counter(cell for row in rows for cell in row.filled[1:])
    full = [row for row in rows if len(row.filled) > 1 and not _is_note(row)][:_SEARCHED]

    def grouping(row: Row) -> bool:
        return any(key(cell) in vocabulary.GROUPS and sizes[cell] <= 1 for cell in row.filled)

    for row in full:
        if grouping(row) and _known(row, vocabulary.GROUPS) == 2:
            return row
    # Fewer signs will do at the top. pandas leaves the first cell empty.
    if len(rows[0].cells) == 2 and key(rows[0].cells[0]) in ("", *_PLAIN_HEADINGS):
        return rows[0]
    for row in full[:1] + [b for a, b in pairwise(full[:4]) if b.paragraph > a.paragraph]:
        known = _known(row, ("industry",))
        named = known == 2 or (known and len(row.filled) > 2) or _is_plain_heading(row.filled[0])
        grouped = grouping(row) and key(row.filled[0]) not in vocabulary.GROUPS
        if grouped or (named and row is full[0]):
            return row
    return None


def _below(header: Row | None, rows: list[Row]) -> list[Row]:
    """The rows under the header, without its repeats."""
    if header is None:
        return rows
    return [row for row in rows[rows.index(header) + 1 :] if row.filled != header.filled]


def _used_columns(header: Row | None, body: list[Row]) -> list[int]:
    """The columns that have a heading or are filled in most rows, except one of row numbers."""
    counts = Counter(j for row in body for j, cell in enumerate(row.cells) if cell)
    headings = header.cells if header else []
    columns = sorted(
        {j for j in counts if 2 * counts[j] > len(body) or any(headings[j : j + 1])}
        # Were an empty column of weights passed over, the next would be read in its place.
        | {j for j, name in enumerate(headings) if key(name) in (*_NUMBERS, *vocabulary.GROUPS)}
    )
    if len(columns) < 2:
        columns = sorted(counts)
    numbers = [row.cell(columns[0]) for row in body if row.cell(columns[0]).isdigit()]
    counted = any(numbers == [str(n + start) for n in range(len(numbers))] for start in (0, 1))
    return columns[1:] if len(columns) > 2 and len(numbers) > 1 and counted else columns


def _is_numeric(body: list[Row], column: int) -> bool:
    cells = [row.cell(column) for row in body if not is_missing(row.cell(column))]
    return 2 * sum(as_number(cell) is not None for cell in cells) > len(cells)


def _headed(header: Row | None, columns: list[int], words: Sequence[str]) -> list[int]:
    return [j for j in columns if header and key(header.cell(j)) in words]


def _name_column(header: Row | None, body: list[Row], columns: list[int]) -> int:
    """The first column whose cells mostly differ, preferring those headed as names."""
    words = [j for j in columns if not _is_numeric(body, j) and not is_date(body[0].cell(j))]
    choices = _headed(header, columns, vocabulary.NAMES) or words or columns
    return max(choices, key=lambda j: 2 * len({row.cell(j) for row in body}) > len(body))


def _columns_of_numbers(
    header: Row | None, body: list[Row], kind: str, wanted: Sequence[Sequence[str]]
) -> tuple[int, int]:
    """The column of names, and that of the values."""
    columns = _used_columns(header, body)
    if len(columns) == 2:
        first, second = columns
        turned = _is_numeric(body, first) and not _is_numeric(body, second)
        return (second, first) if turned else (first, second)
    for words in ([key(kind)], *wanted):
        if found := _headed(header, columns, words):
            break
    names = _name_column(header, body, [j for j in columns if j not in found] or columns)
    codes = _headed(header, columns, vocabulary.NAMES)
    found = found or [j for j in columns if j not in (names, *codes) and _is_numeric(body, j)]
    if len(found) != 1:
        raise _unclear(header, found or columns, kind)
    return names, found[0]


def _check_width(row: Row, header: Row | None, values: int) -> None:
    """Refuse a row with an extra separator, which cuts 0,25 in two or shifts a value."""
    beyond = row.cells[len(header.cells) :] if header and len(header.filled) > 1 else []
    split = row.cell(values + 1).rstrip("%").isdigit() and not (header and header.cell(values + 1))
    if any(beyond[:1]) or (split and re.fullmatch(r"[-+]?\d+", row.cell(values))):
        raise DataError(
            f"{row.place} has more cells than the others: {listed(row.filled)}. Put quotes round "
            "a cell that holds the separator, and give every column a heading."
        )


def _unclear(header: Row | None, columns: list[int], heading: str) -> DataError:
    names = (quoted(header.cell(j)) if header and header.cell(j) else j + 1 for j in columns)
    named = ' Or name it: members = { file = "...", column = "..." }.' * (heading == "group")
    return DataError(
        f"columns {listed(names)} could each hold the {heading}. Keep two columns, the asset and "
        f"its {heading}, or head just one of them {heading!r}.{named}"
    )
