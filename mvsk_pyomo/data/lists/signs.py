"""Signs of what a row is: a header, an asset with its number, or a note."""

import re
from collections.abc import Sequence
from itertools import islice

from mvsk_pyomo.data.files.sheet import spread
from mvsk_pyomo.data.lists.rows import Row
from mvsk_pyomo.data.notation import vocabulary
from mvsk_pyomo.data.notation.dates import is_date
from mvsk_pyomo.data.notation.numbers import as_number, is_missing
from mvsk_pyomo.data.notation.vocabulary import key

NUMBERS = (*vocabulary.WEIGHTS, *vocabulary.MEANS, *vocabulary.LOADINGS, *vocabulary.HOLDINGS)
# Unlike "Stock" or "Fund", these are never the name of an asset.
PLAIN_HEADINGS = ("asset", "code", "id", "isin", "name", "permno", "stkcd", "symbol", "ticker")
_SETTING = re.compile(r".*:$|(?:sources?|notes?|quelle|stand|as of|date|currency)\s*:", re.I)
_REMARK = re.compile(
    r"(?:#+|//|\*+)(?:\s|$)|©"
    r"|(?:as of|generated|exported|created|printed|downloaded|end of|page \d|copyright)\b",
    re.I,
)


def has_value(row: Row) -> bool:
    """Whether a row has a number beside something else. A heading may be a year, or pandas' 0."""
    cells = row.filled
    if len(cells) < 2 or cells[0].endswith(":"):
        return False
    numbers = (cell for cell in cells if as_number(cell) is not None)
    if is_plain_heading(cells[0]):
        numbers = (cell for cell in numbers if not re.fullmatch(r"0|(19|20)\d{2,6}", cell))
    found = list(islice(numbers, 2))
    # A code, such as 7203, is a name.
    return len(found) > (found[:1] == cells[:1] and cells[0].isdigit())


def is_plain_heading(cell: str) -> bool:
    return key(cell) in PLAIN_HEADINGS and not cell.isupper()


def is_note(row: Row, values: int | None = None) -> bool:
    label = row.filled[0]
    if _SETTING.match(label):
        return True
    if values is not None and as_number(row.cell(values)) is not None:
        return False
    dated = len(row.filled) == 2 and is_date(row.filled[1]) and key(label) in vocabulary.DATES
    return dated or bool(_REMARK.match(label))


def is_botched(row: Row) -> bool:
    """Whether a row is an asset with a mistyped or missing number, and so not a header or note."""
    last = row.filled[-1]
    mistyped = re.match(r"\W*\d[\d.,]*\S{0,3}$|.*\d[.,]\d", last) and not is_date(last)
    return len(row.filled) > 1 and bool(is_missing(last) or mistyped)


def is_numeric(body: list[Row], column: int) -> bool:
    cells = [cell for row in spread(body, 400) if not is_missing(cell := row.cell(column))]
    return 2 * sum(as_number(cell) is not None for cell in cells) > len(cells)


def known_headings(row: Row | None, values: Sequence[str]) -> int:
    """How many of two headings a row has: one for the assets' names, and one of `values`."""
    keys = set(map(key, row.filled if row else ()))
    return bool(keys & set(vocabulary.NAMES)) + bool(keys & set(values))
