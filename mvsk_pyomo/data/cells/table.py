"""A rectangle of cells under its header, before anything is known of its shape."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from mvsk_pyomo.data.files.sheet import spread, tidy
from mvsk_pyomo.data.layout import Layout, skipping, texts
from mvsk_pyomo.data.notation import vocabulary
from mvsk_pyomo.data.notation.numbers import SENTINELS, as_number, is_missing, parse_number
from mvsk_pyomo.data.options import option
from mvsk_pyomo.data.phrases import counted, quoted
from mvsk_pyomo.errors import DataError
from mvsk_pyomo.output.text import plain
from mvsk_solvers.names import unknown

HEADED_PERCENT = "(%)"
"""The unit of a column whose heading says percent, which the user can overrule."""


@dataclass(frozen=True)
class Labels:
    """A column of text: row i holds `texts[codes[i]]`. Each distinct text is parsed only once."""

    codes: np.ndarray
    texts: list[str]

    @classmethod
    def of(cls, column: pd.Series | pd.Index | np.ndarray) -> "Labels":
        codes, values = pd.factorize(column)
        texts = [_text(value) for value in values.tolist()]
        if codes.min(initial=0) < 0:
            texts.append("")  # where the code -1, for a missing value, points
        merged, distinct = pd.factorize(np.array(texts, dtype=object))
        return cls(merged[codes], distinct.tolist())


@dataclass
class Values:
    """Columns as numbers, with what their cells showed beside the digits."""

    numbers: np.ndarray  # rows x columns
    units: list[str]  # for each column: "%", "$" or ""
    faults: dict[int, str]  # why a column cannot be used, should it be wanted


@dataclass
class Table:
    stem: str  # names the asset of a file that holds only one
    names: list[str]
    numbers: np.ndarray  # rows x columns; NaN throughout the columns in `texts`
    texts: dict[int, Labels]
    rows: np.ndarray  # where each row is in the file, from 1
    row_word: str = "row"
    decimal: str = "."
    fields: list[str] = field(default_factory=list)
    percent: set[int] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)
    others: str = ""  # for a refusal, if the file has more tables: how to choose one
    turned: str = ""  # for a refusal, if the periods seem to run across: the layout that says so
    kind: str = "returns"  # the table of a layout file that describes it
    layout: Layout = field(default_factory=Layout)
    # Faulty rows whose period is unknown: the error for each, by its place in the file.
    strays: dict[int, str] = field(default_factory=dict)

    @cached_property
    def keys(self) -> list[str]:
        return [vocabulary.key(name) for name in self.names]

    @cached_property
    def empty(self) -> np.ndarray:
        """Which columns hold nothing."""
        empty = np.isnan(np.fmax.reduce(self.numbers, axis=0, initial=np.nan))
        for column, labels in self.texts.items():
            empty[column] = all(map(is_missing, labels.texts))
        return empty

    @cached_property
    def filled(self) -> list[int]:
        """The positions of the columns that hold something."""
        return np.flatnonzero(~self.empty).tolist()

    def place(self, row: int, column: int) -> str:
        name = quoted(self.names[column]) if self.names[column] else column + 1
        return f"{self.row_word} {self.rows[row]}, column {name}"

    def column(self, name: str | int) -> int:
        return column_called(name, self.names)

    def kept(self) -> "Table":
        """The rows that the layout's `where` and `skip` keep."""

        def among(column: int, given: object) -> np.ndarray:
            wanted = texts(given)
            return self.has(column, lambda cell: cell.casefold() in wanted)

        keep, skip = np.ones(len(self.rows), bool), texts(self.layout.skip)
        for name, value in (self.layout.where or {}).items():
            keep &= among(self.column(name), value)
        numeric = any(as_number(text) is not None for text in skip)
        for column in (range(len(self.names)) if numeric else self.texts) if skip else ():
            keep &= ~among(column, skip)
        if keep.all():
            return self
        if not keep.any():
            raise DataError("the layout's `where` or `skip` leaves no row. Check its spelling.")
        self.notes.append(f"left out {counted((~keep).sum(), 'row')}, as stated")
        cut = {
            j: Labels.of(np.array(c.texts, object)[c.codes[keep]]) for j, c in self.texts.items()
        }
        return replace(self, numbers=self.numbers[keep], texts=cut, rows=self.rows[keep])

    def leaving_out(self, cell: str) -> str:
        return skipping(self.kind, self.layout, [cell])

    def has(self, column: int, wanted: Callable[[str], bool]) -> np.ndarray:
        """For each row, whether its cell in this column is wanted."""
        labels = self.labels(column)
        return np.array(list(map(wanted, labels.texts)), bool)[labels.codes]

    def labels(self, column: int) -> Labels:
        return self.texts.get(column) or Labels.of(self.numbers[:, column])

    def is_words(self, column: int) -> bool:
        """Whether most of the distinct texts in a column are not numbers."""
        if column not in self.texts:
            return False
        texts = [text for text in spread(self.texts[column].texts, 40) if not is_missing(text)]
        return 2 * sum(parse_number(text, self.decimal) is None for text in texts) > len(texts)

    def whole_numbers(self, column: int) -> np.ndarray | None:
        """The column, if it holds whole numbers and nothing else."""
        if self.is_words(column):
            return None
        values = self.values([column])
        x = values.numbers[:, 0]
        whole = not values.units[0] and np.all(np.abs(x) < 1e15) and np.all(x == np.round(x))
        return x.astype(np.int64) if whole else None

    def values(
        self, columns: Sequence[int], wanted: np.ndarray | None = None, missing: Sequence[str] = ()
    ) -> Values:
        """These columns as numbers. Texts in `missing` count as empty cells.

        A cell that cannot be read becomes NaN. It is reported as a fault only in a `wanted` row.
        """
        values = Values(self.numbers[:, columns], [""] * len(columns), {})
        for position, column in enumerate(columns):
            if column in self.texts:
                numbers, values.units[position], fault = self._parse(column, wanted, missing)
                values.numbers[:, position] = numbers
                if fault:
                    values.faults[position] = fault
            if column in self.percent and values.units[position] != "%":
                values.units[position] = HEADED_PERCENT
        x = values.numbers
        if np.fmin.reduce(x, axis=None, initial=0) <= max(SENTINELS):
            x[np.isin(x, SENTINELS)] = np.nan
        return values

    def _parse(
        self, column: int, wanted: np.ndarray | None, missing: Sequence[str]
    ) -> tuple[np.ndarray, str, str]:
        """A column of text as numbers, with its unit and its first fault ("" if it has none)."""
        labels = self.texts[column]
        texts = ["" if text in missing else text for text in labels.texts]
        parsed = [parse_number(text, self.decimal) for text in texts]
        numbers = np.array([np.nan if number is None else number.value for number in parsed])
        whole = wanted is None or not wanted.any()
        used = range(len(texts)) if whole else np.unique(labels.codes[wanted]).tolist()
        units = {number.unit for code in used if (number := parsed[code])} - {""}
        unit = "%" if "%" in units else "$" if units else ""
        # A value without the % sign of the others is a fault, and so is the reverse.
        signed = np.array([bool(number and number.unit == "%") for number in parsed])
        bad = (signed != (unit == "%")) & (np.abs(numbers) > 0) & ~np.isin(numbers, SENTINELS)
        bad |= [number is None for number in parsed]
        values = np.where(bad, np.nan, numbers)[labels.codes]

        for row in np.flatnonzero(bad[labels.codes] & (True if wanted is None else wanted))[:1]:
            code, other = labels.codes[row], "," if self.decimal == "." else "."
            if parsed[code]:
                fault = "has no % sign, as others in the column do. Write them all alike."
            elif parse_number(texts[code], other):
                fault = f"does not fit the decimal mark '{self.decimal}'. Use one mark throughout"
                fits = all(parse_number(text, other) for text in texts)
                fault += f", or read this column with {option('decimal', other)}." if fits else "."
            else:
                fault = "is not a number. Write a number or NA, or leave out that asset or period."
                fault += self.leaving_out(texts[code])
            return values, unit, f"{self.place(row, column)}: {quoted(texts[code])} {fault}"
        return values, unit, ""


def column_called(name: str | int, headings: list[str]) -> int:
    """The column that a user means by its heading, or by its number from 1."""
    for spell in (str, str.casefold, vocabulary.key) if isinstance(name, str) else ():
        spelled = [spell(known) for known in headings]
        if spell(str(name)) and spell(str(name)) in spelled:
            return spelled.index(spell(str(name)))
    if str(name) in map(str, range(1, len(headings) + 1)):
        return int(name) - 1
    if str(name) in headings:
        return headings.index(str(name))
    choices = [plain(known) or n for n, known in enumerate(headings, 1)]
    raise DataError(unknown("column", name, choices))


def split_columns(body: pd.DataFrame) -> tuple[np.ndarray, dict[int, Labels]]:
    """`Table.numbers` and `Table.texts` of a frame."""
    numeric = np.array([dtype.kind in "fiu" for dtype in body.dtypes], dtype=bool)
    numbers = np.full(body.shape, np.nan, order="F")
    numbers[:, numeric] = body.iloc[:, numeric].to_numpy(dtype=np.float64, na_value=np.nan)
    return numbers, {j: Labels.of(body.iloc[:, j]) for j in np.flatnonzero(~numeric).tolist()}


def _text(value: object) -> str:
    if isinstance(value, str):
        return tidy(value)
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value).removesuffix(" 00:00:00")
