"""Excel and OpenDocument workbooks, as sheets of text, so that one set of rules reads both."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, suppress
from itertools import product
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from mvsk_pyomo.data import limits
from mvsk_pyomo.data.files.lines import Lines
from mvsk_pyomo.data.files.sheet import Sheet
from mvsk_pyomo.data.files.sources import refusing_damage
from mvsk_pyomo.data.options import option
from mvsk_pyomo.data.phrases import listed, quoted
from mvsk_pyomo.errors import DataError
from mvsk_pyomo.output.text import plain
from mvsk_solvers.names import unknown

_DAMAGED = "the workbook is damaged or has a password. Save it again, or as CSV."

# A cell that only has a format is closed at once, and takes no memory.
_FILLED_CELL = re.compile(
    rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Z]{1,7})(\d{1,18})[^>]*+(?<!/)>(?!\s*</)"""
)
_ROW_OF_UNNAMED_CELLS = re.compile(
    rb"""<(?:\w+:)?row\s[^>]*?\br=["'](\d{1,18})[^>]*+>\s*<(?:\w+:)?c\b(?![^>]*\sr=)"""
)


def workbook_sheets(
    content: bytes, wanted: str | int | None, decimal: str | None
) -> Iterator[Sheet]:
    """The wanted sheet, or else each visible one in turn.

    Numeric cells are written with the stated `decimal` mark, to match any numbers stored as text.
    """
    with refusing_damage(_DAMAGED, BaseException):  # a panic in calamine is not an Exception
        if content.startswith(b"PK"):
            _check_size(zipfile.ZipFile(io.BytesIO(content)))
        try:
            book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        except CalamineError:
            content = _through_xlrd(content)
            book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    # A legacy workbook keeps the points of a chart as cells of the chart's sheet.
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    for name in visible if wanted is None else [_chosen(wanted, book.sheet_names)]:
        if name not in [sheet.name for sheet in sheets]:
            raise DataError(
                f"sheet {quoted(name)} is a chart or macro, not a table. {option('sheet')} takes "
                f"one of: {listed((sheet.name for sheet in sheets), 12)}."
            )
        with refusing_damage(_DAMAGED, BaseException):
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        _restore_early_dates(rows, content, name)
        note = f"sheet {quoted(name)} of {len(book.sheet_names)}"
        yield Sheet(
            Lines(
                "\n".join("\t".join(_text(cell, decimal or ".") for cell in row) for row in rows)
            ),
            "\t",
            [note] if len(book.sheet_names) > 1 else [],
            row_word="row",
        )


def _through_xlrd(content: bytes) -> bytes:
    """Convert an .xls file to .xlsx. calamine cannot open one whose streams are out of order."""
    import xlrd
    from openpyxl import Workbook

    old = xlrd.open_workbook(file_contents=content, logfile=io.StringIO())
    new, converted = Workbook(write_only=True), io.BytesIO()

    def value(cell: xlrd.sheet.Cell) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, old.datemode)
        return None if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    for sheet in old.sheets():
        copy = new.create_sheet(sheet.name)
        copy.sheet_state = "hidden" if sheet.visibility else "visible"
        for row in sheet.get_rows():
            copy.append(list(map(value, row)))
    new.save(converted)
    return converted.getvalue()


def _restore_early_dates(rows: list[list[Any]], content: bytes, name: str) -> None:
    """A date before 1900 is a negative day number, which calamine reads as a time of day.

    openpyxl reads it correctly but slowly, so it is asked only if a sheet has such cells.
    """
    if not any(datetime.time in map(type, row) for row in rows):
        return
    from openpyxl import load_workbook

    # In a workbook that openpyxl cannot read, such as .xls, the cells stay as calamine has them.
    with (
        suppress(Exception),
        warnings.catch_warnings(action="ignore"),
        closing(load_workbook(io.BytesIO(content), read_only=True, data_only=True)) as book,
    ):
        reread = book[name].iter_rows(max_row=len(rows), max_col=len(rows[0]), values_only=True)
        early = set()
        for row, again in zip(rows, reread, strict=False):
            for column, (cell, date) in enumerate(zip(row, again, strict=False)):
                if isinstance(cell, datetime.time) and isinstance(date, datetime.datetime):
                    row[column] = date.date() if date.time() == datetime.time.min else date
                    early.add(column)
        for row, column in product(rows, early):
            if row[column] == datetime.time.min:  # day 0, the day before Excel's first
                row[column] = datetime.date(1899, 12, 31)


def _chosen(wanted: str | int, names: list[str]) -> str:
    if isinstance(wanted, str):
        for name in sorted(names, key=lambda name: name != wanted):
            if name.strip().casefold() == wanted.strip().casefold():
                return name
    numbered = {str(number): name for number, name in enumerate(names, 1)}
    if str(wanted) in numbered:
        return numbered[str(wanted)]
    raise DataError(
        f"{unknown('sheet', wanted, map(plain, names))} "
        f"{option('sheet')} takes a name, or a number from 1."
    )


def _check_size(archive: zipfile.ZipFile) -> None:
    """Refuse too large a sheet. calamine allocates every cell up to the farthest one used."""
    limits.WORKBOOK_BYTES.check(sum(member.file_size for member in archive.infolist()))
    for member in archive.infolist():
        if "worksheets/" in member.filename and member.filename.endswith(".xml"):
            rows, columns, chunk = 0, 1, b""
            with archive.open(member) as stream:
                while more := stream.read(1 << 22):
                    chunk = chunk[-1000:] + more  # a tag may straddle two
                    cells = _FILLED_CELL.findall(chunk)
                    numbers = {row for _, row in cells} | set(_ROW_OF_UNNAMED_CELLS.findall(chunk))
                    rows = max([rows, *map(int, numbers)])
                    columns = max([columns, *map(_column_number, {name for name, _ in cells})])
                    limits.WORKBOOK_CELLS.check(rows * columns)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def _text(cell: object, decimal: str) -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else repr(cell).replace(".", decimal)
    if isinstance(cell, datetime.date):
        return str(cell)
    text = re.sub(r"[\t\r\n\0]+", " ", str(cell))
    return '"' + text.replace('"', '""') + '"' if '"' in text else text
