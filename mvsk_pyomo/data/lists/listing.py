"""One table of a file that lists assets: its header, its rows, and its column of names."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from mvsk_pyomo.data.cells.table import column_called
from mvsk_pyomo.data.labels import Assets
from mvsk_pyomo.data.layout import Layout, advice, keeping, skipping
from mvsk_pyomo.data.lists.rows import Row
from mvsk_pyomo.data.lists.signs import NUMBERS, is_numeric
from mvsk_pyomo.data.notation import vocabulary
from mvsk_pyomo.data.notation.dates import is_date
from mvsk_pyomo.data.notation.vocabulary import key
from mvsk_pyomo.data.phrases import listed, quoted
from mvsk_pyomo.errors import DataError


@dataclass
class Listing:
    kind: str
    """The table of a layout file that describes this file, such as "current"."""
    layout: Layout
    assets: Assets | None
    """The problem's assets, if they are known."""
    prefers_tickers: bool = False
    separator: str = ""
    header: Row | None = None
    rows: list[Row] = field(default_factory=list)
    """The rows under the header, including any titles, totals and footers."""
    page: list[Row] = field(default_factory=list)
    """All rows of the sheet, in any table or none, but for those that the layout rules out."""
    # What was done, for the line that says what was read. The tables of one file share these.
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    skipped: list[Row] = field(default_factory=list)

    def heading(self, column: int) -> str:
        return self.header.cell(column) if self.header else ""

    def called(self, column: int) -> str | int:
        """How a layout should name this column: by its heading if that is unique, or by number."""
        heading = self.heading(column)
        return heading if heading and self.column(heading) == column else column + 1

    def shown(self, column: int) -> str:
        return quoted(self.heading(column)) if self.heading(column) else f"column {column + 1}"

    def column(self, name: str | int | None) -> int | None:
        """The column that the layout means by `name`."""
        width = max(len(row.cells) for row in [self.header, *self.rows] if row)
        return None if name is None else column_called(name, list(map(self.heading, range(width))))

    def headed(self, columns: Sequence[int], words: Sequence[str]) -> list[int]:
        return [j for j in columns if key(self.heading(j)) in words]

    def is_asset(self, name: str) -> bool:
        return self.assets is not None and self.assets.find(name) is not None

    def used_columns(self, body: list[Row]) -> list[int]:
        """The columns that have a heading or are filled in most rows, but for row numbers."""
        counts = Counter(j for row in body for j, cell in enumerate(row.cells) if cell)
        headings = range(len(self.header.cells) if self.header else 0)
        columns = sorted(
            {j for j in counts if 2 * counts[j] > len(body) or self.heading(j)}
            # Keep an empty column of weights, or another would be read in its place.
            | set(self.headed(headings, (*NUMBERS, *vocabulary.GROUPS)))
        )
        if len(columns) < 2:
            columns = sorted(counts)
        numbers = [row.cell(columns[0]) for row in body if row.cell(columns[0]).isdigit()]
        counted = any(numbers == [str(n + start) for n in range(len(numbers))] for start in (0, 1))
        return columns[1:] if len(columns) > 2 and len(numbers) > 1 and counted else columns

    def name_columns(self, body: list[Row], columns: list[int]) -> list[int]:
        """The columns that may name the assets, best first.

        The best matches the most assets. Ties go to a column of tickers if those are preferred,
        then to one with a heading for names, and then to one whose cells mostly differ.
        """
        if (stated := self.column(self.layout.asset)) is not None:
            return [stated]
        words = [j for j in columns if not is_numeric(body, j) and not is_date(body[0].cell(j))]
        codes = [j for j in columns if all(row.cell(j).isdigit() for row in body)]
        decimals = [j for j in columns if all(re.search(r"\d[.,]\d\d$", r.cell(j)) for r in body)]
        headed = self.headed([j for j in columns if j not in decimals], vocabulary.NAMES)

        def merit(j: int) -> tuple[int, ...]:
            names = {row.cell(j) for row in body}
            ticker = self.prefers_tickers and bool(re.search("symbol|ticker", key(self.heading(j))))
            distinct, worded = 2 * len(names) > len(body), j in words and not headed
            return sum(map(self.is_asset, names)), ticker, j in headed, distinct, worded

        return sorted(sorted({*headed, *words, *codes}) or columns, key=merit, reverse=True)

    def pair(self, body: list[Row]) -> list[int]:
        """The columns of names and of numbers, if those are the only two and none is stated."""
        columns = self.used_columns(body)
        if len(columns) != 2 or self.layout.stated.keys() & {"asset", "weight", "value", "shares"}:
            return []
        turned = is_numeric(body, columns[0]) and not is_numeric(body, columns[1])
        return columns[::-1] if turned else columns

    def unclear(self, columns: list[int], what: str, role: str, more: str = "") -> DataError:
        """The error for when it is unclear which of `columns` holds `what`.

        It advises naming the column with the layout key `role`.
        """
        could, say = ("could each", "Say which") if columns[1:] else ("may", "If it does, say so")
        return DataError(
            f"{listed(map(self.shown, columns), 12)} {could} hold the {what}. {say}.{more}"
            + advice(self.kind, **{role: self.called(columns[0])})
        )

    def unclear_mark(self, cells: list[str]) -> DataError:
        return DataError(
            f"the marks in {listed(cells, 3)} could separate decimals or thousands. Say which is "
            f"the decimal mark.{advice(self.kind, decimal=',')}"
        )

    def keeping(self, column: int, text: str) -> str:
        """The advice that keeps the rows with this text."""
        return keeping(self.kind, self.layout, self.called(column), text)

    def leaving_out(self, rows: list[Row], column: int) -> str:
        """The advice that skips these rows.

        Each is identified by its cell in `column`, or by another cell if other rows share that one.
        """
        numbers = {row.number for row in rows}
        shared = {"", *(c for row in self.rows if row.number not in numbers for c in row.cells)}
        cells = [min(row.cell(column), *row.filled, key=shared.__contains__) for row in rows]
        return skipping(self.kind, self.layout, cells)

    def check_width(self, row: Row, values: int) -> None:
        """Refuse a row with an extra separator, which cuts 0,25 in two or shifts a value."""
        header = self.header
        beyond = row.cells[len(header.cells) :] if header and len(header.filled) > 1 else []
        split = row.cell(values + 1).rstrip("%").isdigit() and not self.heading(values + 1)
        split = split and bool(re.fullmatch(r"[-+]?\d+", row.cell(values)))
        if any(beyond[:1]) or (split and self.layout.decimal != "."):
            raise DataError(
                f"{row.place} has more cells than the others: {listed(row.filled)}. A list needs "
                "two columns or a heading for each, and quotes round a cell that holds the "
                "separator."
            )
