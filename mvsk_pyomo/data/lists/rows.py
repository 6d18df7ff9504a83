"""The rows of a small file that lists assets, whatever its type."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from mvsk_pyomo.data.cells.frames import read_parquet
from mvsk_pyomo.data.files.decoding import decode
from mvsk_pyomo.data.files.sheet import OPEN_QUOTE, table_text, tidy
from mvsk_pyomo.data.files.sources import File, is_parquet, is_workbook
from mvsk_pyomo.data.files.workbook import workbook_sheets
from mvsk_pyomo.data.layout import Layout
from mvsk_pyomo.data.notation.numbers import as_number
from mvsk_pyomo.errors import DataError

_SEPARATORS = "\t;|,"  # a tie goes to the earlier, which is the less likely inside a cell
_SAMPLED_LINES = 200


class Row(NamedTuple):
    word: str  # "line", "row" or "column"
    number: int  # from 1
    cells: list[str]
    paragraph: int  # how many blank rows lie above

    @property
    def place(self) -> str:
        return f"{self.word} {self.number}"

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]


class Page(NamedTuple):
    """A text file, or one sheet of a workbook."""

    rows: list[Row]
    separator: str = ""
    notes: Sequence[str] = ()


def pages_of(file: File, layout: Layout, likely_encoding: str | None) -> Iterator[Page]:
    if is_workbook(file.content):
        for sheet in workbook_sheets(file.content, layout.sheet, layout.decimal):
            cells = ((row + 1, sheet.cells(row)) for row in range(len(sheet.lines)))
            yield Page(_rows(cells, "row"), notes=sheet.notes)
    elif is_parquet(file.content):
        frame = read_parquet(file.content)
        labelled = not isinstance(frame.index, pd.RangeIndex)
        yield _text_page(frame.to_csv(index=labelled, decimal=layout.decimal or "."))
    else:
        text, guess = decode(file.content, layout.encoding, likely_encoding)
        yield _text_page(text)._replace(notes=[f"encoding taken as {guess}"] * bool(guess))


def _text_page(text: str) -> Page:
    text, separator = table_text(text)
    separator = separator or _separator(text.split("\n")[:_SAMPLED_LINES])
    if separator == " ":
        return Page(_rows(enumerate(map(_spaced, text.split("\n")), 1), "line"), separator)
    return Page(_rows(_records(text, separator), "line"), separator)


def _records(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            # A heading or a disclaimer may wrap. A cell that holds rows has lost its closing quote.
            wrapped = [text for cell in cells for text in cell.split("\n")[1:] if separator in text]
            if 2 * sum(map(_is_prose, wrapped)) < len(wrapped):
                raise csv.Error
            yield line, [tidy(cell).replace("\n", " ") for cell in cells]
            line = reader.line_num + 1
    except csv.Error:
        raise DataError(f"line {line} {OPEN_QUOTE}") from None


def _is_prose(line: str) -> bool:
    return len(line.split()) > 6 and len(line.split()) > 3 * len(re.findall(r"[,;|\t]", line))


def _rows(records: Iterator[tuple[int, list[str]]], word: str) -> list[Row]:
    rows, paragraph = [], 0
    for number, cells in records:
        if any(cell.strip("-=_*+:` ") for cell in cells):
            rows.append(Row(word, number, cells, paragraph))
        elif not any(cells):
            paragraph += 1
    return rows


def _separator(lines: list[str]) -> str:
    """Guess the separator, preferring one that cuts every line into two cells.

    Otherwise take the one that cuts the most lines without leaving a likelier separator inside the
    first cell.
    """

    def cut(separator: str) -> list[list[str]]:
        rows = (next(csv.reader([line[:2000]], delimiter=separator), []) for line in lines)
        return [cells for cells in rows if any(map(str.strip, cells))]

    def score(separator: str) -> int:
        likelier = set(_SEPARATORS[: _SEPARATORS.index(separator)])
        filled = ([cell for cell in cells if cell.strip()] for cells in cut(separator))
        return sum(len(cells) > 1 and not likelier & set(cells[0].strip()) for cells in filled)

    for separator in _SEPARATORS:
        if all(len(cells) == 2 for cells in cut(separator)):
            return separator
    best = max(_SEPARATORS, key=score)
    aligned = sum("  " in line.strip() for line in lines)
    unmarked = not any(mark in line for line in lines for mark in _SEPARATORS)
    return " " if unmarked or aligned > 1.5 * score(best) else best


def _spaced(line: str) -> list[str]:
    """Cut a line at runs of spaces.

    A name may hold single spaces, so a single space separates cells only before a final number, or
    if it is the only one on the line.
    """
    cells = re.split(r"\s{2,}", line.strip())
    if len(cells) == 1:
        words = line.split()
        if len(words) == 2 or (words and as_number(words[-1]) is not None):
            cells = line.strip().rsplit(maxsplit=1)
    return list(map(tidy, cells))
