"""Lines of text and the separator that cuts them into cells."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from mvsk_pyomo.data import limits
from mvsk_pyomo.data.files.decoding import decode
from mvsk_pyomo.data.files.lines import Lines
from mvsk_pyomo.data.notation.dates import is_date
from mvsk_pyomo.data.notation.numbers import as_number
from mvsk_pyomo.data.options import option
from mvsk_pyomo.errors import DataError

OPEN_QUOTE = "opens a quote and does not close it. Add the closing quote, or remove this one."

_SEPARATORS = ("\t", ";", "|", ",", " ")  # a tie goes to the earlier
_INVISIBLE = " \t\r\n\xa0\u200b\u200e\u200f\u202f\u3000"
_SPACED_CELL = re.compile(r'"[^"]*"|\S+(?: \d\d?:\d\d\S*)?')
_UNTIDY = re.compile(f"[{_INVISIBLE}\"']")
_DIGIT = re.compile(r"\d")
_NUMBER = re.compile(r"\d[.,]\d")


@dataclass
class Sheet:
    lines: Lines
    separator: str
    notes: list[str] = field(default_factory=list)
    row_word: str = "line"
    spaced: Lines | None = None  # the lines as they were, if spaces separated their cells

    def cells(self, row: int) -> list[str]:
        line = self.lines[row]
        limits.COLUMNS.check(line.count(self.separator))
        try:
            cells = _split(line, self.separator)
            return list(map(tidy, cells)) if _UNTIDY.search(line) else cells
        except csv.Error as error:
            raise DataError(
                f"{self.row_word} {row + 1} cannot be cut into cells ({error}). Check its quotes."
            ) from error

    def heading(self, row: int, width: int) -> list[str]:
        """The cells of a header row. In aligned text, a name may hold single spaces."""
        if self.spaced and '"' not in self.spaced[row]:
            names = re.split(r"\s{2,}", self.spaced[row].strip())
            if len(names) in (width, width - 1) and len(self.cells(row)) != width:
                return names
        return self.cells(row)


def text_sheet(content: bytes, encoding: str | None, likely: str | None) -> Sheet:
    if len(content) > limits.CELLS.most:
        limits.CELLS.check(limits.cells_in(content))
    text, guess = decode(content, encoding, likely)
    text, declared = table_text(text)
    notes = [f"encoding taken as {guess}"] if guess else []
    lines = Lines(text)
    separator = declared or _separator(lines)
    if separator == " " or not separator.isascii():
        cut = _SPACED_CELL.findall if separator == " " else lambda line: line.split(separator)
        tabbed = ("\t".join(cut(line.replace("\t", " "))) for line in text.split("\n"))
        return Sheet(Lines("\n".join(tabbed)), "\t", notes, spaced=lines)
    if '"' in text and lines.have_odd_quotes():
        lines = Lines("\n".join(_unwrapped(text.split("\n"), separator)))
    return Sheet(lines, separator, notes)


def table_text(text: str) -> tuple[str, str | None]:
    """The text with plain line ends, and the separator if a first line such as sep=; gives it.

    Markup is refused.
    """
    if re.match(r'(?i)\s*(<(!doctype|html|\?xml|table)|\[{|{"|{\s+"[^"\n]*"\s*:)', text[:200]):
        raise DataError(
            "this is JSON, XML or a web page, not a table. Download or save the data as CSV. A "
            f"saved result can be {option('current')} or a start."
        )
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    declared = re.match(r'"?sep=([^\w"\n])"?[,; \t]*(?=\n)', text, re.IGNORECASE)
    return (text[declared.end() :], declared[1]) if declared else (text, None)


def tidy(cell: str) -> str:
    """Strip a cell of padding, and of the quoting in ="000651" or '000651 that keeps it as text."""
    cell = cell.strip(_INVISIBLE)
    if cell.startswith(('="', "'", '"')):
        if len(cell) > 1 and cell[-1] == cell.lstrip("=")[0]:
            return cell.lstrip("=")[1:-1].strip(_INVISIBLE)
        if re.match(r"'[-+=@\d]", cell):
            return cell[1:]
    return cell


def spread(items: Sequence[Any] | np.ndarray | pd.Index, count: int) -> list[Any]:
    """Up to `count` items, evenly spaced from the first to the last."""
    if len(items) <= count:
        return list(items)
    return [items[n * (len(items) - 1) // (count - 1)] for n in range(count)]


def _split(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return line.split(separator)
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def _separator(lines: Lines) -> str:
    """The separator that leaves the most whole numbers and dates, and the fewest fragments."""
    starts = (lines[row][:200] for row in spread(range(len(lines)), 40))
    sample = list(filter(_DIGIT.search, starts))
    # One column of decimal commas, unless a header shows that there are two columns.
    with_commas = [line.strip() for line in lines.between(0, 50) if "," in line]
    if with_commas and all(re.fullmatch(r"[-+]?[\d.]+,\d+ ?%?", line) for line in with_commas):
        return "\t"

    def score(separator: str) -> int:
        if separator == " ":
            cells = [cell for line in sample for cell in _SPACED_CELL.findall(line)]
        else:
            cells = [cell for line in sample for cell in _split(line, separator)]
        verdicts = [
            as_number(cell) is not None or is_date(cell)
            for cell in map(tidy, cells)
            if _DIGIT.search(cell)
        ]
        return 2 * sum(verdicts) - len(verdicts)

    def splits(separator: str) -> bool:
        return 2 * sum(separator in line.strip(" ") for line in sample) > len(sample)

    # Spaces also stand inside dates, numbers and names, so they count only as a last resort.
    marks = [mark for mark in _SEPARATORS[:-1] if splits(mark)]
    if splits(" ") and set(marks) <= {","} and (not marks or score(",") <= 0):
        marks = [*marks, "\t", " "]
    if not marks:
        marks = [mark for mark in _SEPARATORS[:-1] if any(mark in line for line in sample)]
        marks.insert(0, "\t")
    return max(marks, key=score) if len(marks) > 1 else marks[0]


def _unwrapped(lines: list[str], separator: str) -> list[str]:
    """Rejoin quoted cells that hold line breaks. Emptied lines stay, to keep the numbering."""
    opened = re.compile(rf'(?:^|{re.escape(separator)}) *"(?:[^"]|"")*+$')
    for row, line in enumerate(lines):
        if line.count('"') % 2 and opened.search(line):
            closing = (n for n in range(row + 1, len(lines)) if lines[n].count('"') % 2)
            end = next(closing, row)
            # Otherwise a stray quote would swallow rows of data, up to the next stray one.
            if end == row or any(_NUMBER.search(text) for text in lines[row + 1 : end + 1]):
                if _NUMBER.search(line):
                    raise DataError(f"line {row + 1} {OPEN_QUOTE}")
                lines[row] = line.replace('"', "")
            else:
                lines[row : end + 1] = [" ".join(lines[row : end + 1])] + [""] * (end - row)
    return lines
