"""The rows of a listing that hold an asset and a number, among titles, notes and footers."""

import math
from contextlib import suppress

from mvsk_pyomo.data.layout import advice, texts
from mvsk_pyomo.data.lists.listing import Listing
from mvsk_pyomo.data.lists.rows import Row
from mvsk_pyomo.data.lists.signs import has_value, is_botched, is_note
from mvsk_pyomo.data.notation import vocabulary
from mvsk_pyomo.data.notation.numbers import Number, as_number, is_missing, parse_number
from mvsk_pyomo.data.phrases import quoted
from mvsk_pyomo.errors import DataError

_SENTENCE = 6  # words; no asset has a name this long and nothing beside it


def entries(listing: Listing, names: int, columns: list[int], what: str) -> list[Row]:
    """The rows to read. A row with nothing in `columns` is skipped, unless it may be an asset.

    `names` is the column of the assets' names.
    """
    body, header, values = listing.rows, listing.header, columns[0]
    valued = [number for number, row in enumerate(body) if has_value(row)]
    wide = len(header.filled) // 2 if header else 0

    def is_short(row: Row) -> bool:
        """Whether a row has few cells and no number to read, like a summary under the positions."""
        return 2 < len(row.filled) < wide and not any(as_number(row.cell(j)) for j in columns)

    first, last = valued[0], max((n for n in valued if not is_short(body[n])), default=valued[-1])
    rows = []
    # Titles and units end where the numbers start, and a footer follows a blank row.
    for number, row in enumerate(body):
        lone, label, name = not row.filled[1:], row.filled[0], row.cell(names)
        apart = not body[first].paragraph <= row.paragraph <= body[last].paragraph
        title = number < first and not header and (lone or apart)
        footer = number > last and apart and (is_short(row) or not is_botched(row))
        units = number < first and header and not name.strip("-")
        remark = lone and (not name or len(label.split()) >= _SENTENCE)
        empty = all(is_missing(row.cell(j)) for j in columns) and not listing.is_asset(name)
        section = lone and header is not None and len(header.filled) > 2
        if units or is_note(row, values) or (empty and (remark or vocabulary.says_total(label))):
            listing.skipped.append(row)
        elif title or footer or (empty and (section or listing.assets is not None)):
            listing.skipped.append(row)
            quiet = (
                not row.cells[1:] or len(label.split()) > 2 or (title and apart) or is_short(row)
            )
            if not (quiet and (title or footer)):
                left_out = f"{row.place}, {quoted(name or label)}, has no {what} and was left out."
                listing.warnings.append(left_out)
        else:
            listing.check_width(row, values)
            rows.append(row)
    return rows


def parsed(text: str, mark: str) -> Number | None:
    """The number in a cell; None if it has none."""
    number = parse_number(text, mark)
    with suppress(ValueError):
        number = number or (Number(float(text)) if mark == "." else None)
    return None if number is None or math.isnan(number.value) else number


def no_number(listing: Listing, rows: list[Row], names: int, column: int) -> DataError:
    """The refusal of rows whose cell in `column` is not a number."""
    row = rows[0]
    if (mark := listing.layout.decimal) and parsed(row.cell(column), other := ".,".strip(mark)):
        return DataError(
            f"{row.place} has {quoted(row.cell(column))}, which does not fit the layout's decimal "
            f"mark.{advice(listing.kind, decimal=other)}"
        )
    given = quoted(row.cell(column)) if row.cell(column) else "no number"
    return DataError(
        f"{row.place} gives {given} for {quoted(row.cell(names))}. It needs a number such as 0.25, "
        "with one decimal mark throughout, unless the row is to be left out."
        + listing.leaving_out(rows, names)
    )


def name_of(listing: Listing, row: Row, columns: list[int]) -> str:
    """A row's name, from the first of `columns`.

    If that cell is blank, use a cell that marks the row as a total or as cash, or else its name in
    another of `columns`.
    """
    if row.cell(columns[0]).strip("-"):
        return row.cell(columns[0])
    cash = texts(listing.layout.cash)
    telling = (
        cell for cell in row.filled if vocabulary.says_total(cell) or cell.casefold() in cash
    )
    others = (row.cell(j) for j in columns if row.cell(j).strip("-") and not row.cell(j).isdigit())
    return next(telling, "") or next(others, "")


def require_names(listing: Listing, unnamed: list[Row], column: int) -> None:
    if unnamed:
        raise DataError(
            f"{unnamed[0].place} has no asset in {listing.shown(column)}, and is no total. It can "
            f"be left out.{listing.leaving_out(unnamed, column)}"
        )
