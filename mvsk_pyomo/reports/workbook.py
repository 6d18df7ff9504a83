"""Any outcome as an Excel workbook, with a sheet for each of its tables."""

import io

import numpy as np
import pandas as pd
from openpyxl import Workbook
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.worksheet import Worksheet

from mvsk_pyomo.errors import InputError
from mvsk_pyomo.output.text import plain
from mvsk_pyomo.reports.kinds.base import Report
from mvsk_pyomo.reports.tables import is_blank

_MOST_ROWS, _MOST_COLUMNS = 1_048_575, 16_384  # Excel's limits, less the row of titles
# Excel's days begin in 1900, and programs disagree on them until that year's false leap day.
_FIRST_DATE = pd.Timestamp("1900-03-01")
_SHARE, _MONEY = "0.00%", "#,##0.00"
_FORMATS = dict.fromkeys(("weight", "current", "target", "trade", "depth"), _SHARE)
_FORMATS |= dict.fromkeys(("current_value", "target_value", "trade_value"), _MONEY)


def to_workbook(report: Report) -> bytes:
    book = Workbook()
    book.remove(book.active)
    title = [report.title] if report.title else []
    book.properties.title = _value(report.title)
    notes = pd.DataFrame({"note": [*title, *report.workbook_notes(), *report.mandate]})
    for name, table in (report.sheets() | {"notes": notes}).items():
        _write(book.create_sheet(name), table)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def _write(sheet: Worksheet, table: pd.DataFrame) -> None:
    if len(table) > _MOST_ROWS or table.shape[1] > _MOST_COLUMNS:
        raise InputError(f"The {sheet.title} do not fit in a workbook's sheet. Save them as .json.")
    for column, (name, values) in enumerate(table.items(), start=1):
        cells = [plain(name), *_with_early_dates_as_text(list(map(_value, values)))]
        for row, value in enumerate(cells, start=1):
            cell = sheet.cell(row, column, value)
            if isinstance(value, str):  # so that Excel never reads a name as a formula or number
                cell.data_type, cell.number_format = "s", "@"
            elif isinstance(value, pd.Timestamp) and value == value.normalize():
                cell.number_format = "yyyy-mm-dd"
            elif name in _FORMATS:
                cell.number_format = _FORMATS[name]
        sheet.cell(1, column).font = Font(bold=True)
        widest = max(len(value) for value in cells if isinstance(value, str))
        sheet.column_dimensions[get_column_letter(column)].width = min(max(widest + 2, 15), 120)
    sheet.freeze_panes = "B2"


def _with_early_dates_as_text(column: list[object]) -> list[object]:
    """If Excel cannot hold one of the dates, all become ISO text, so that the column sorts."""
    dates = [value for value in column if isinstance(value, pd.Timestamp)]
    if not dates or min(dates) >= _FIRST_DATE:
        return column
    timed = any(date != date.normalize() for date in dates)
    return [
        str(value if timed else value.date()) if isinstance(value, pd.Timestamp) else value
        for value in column
    ]


def _value(value: object) -> object:
    """`value` as a cell can hold it. Excel has no NaN, infinity or time zone."""
    value = value.item() if isinstance(value, np.generic) else value
    if is_blank(value):
        return None
    if isinstance(value, pd.Timestamp):
        return value.tz_localize(None)
    if isinstance(value, int | float):
        return value
    return plain(value).translate({0xFFFE: " ", 0xFFFF: " "})  # XML cannot hold these two
