"""Any result as an Excel workbook, with a sheet for each of its tables."""

import io
import math
from typing import Any

import numpy as np
import pandas as pd
from openpyxl import Workbook
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from mvsk_pyomo.errors import InputError
from mvsk_pyomo.output.text import plain
from mvsk_pyomo.reports.records import Reportable, notes
from mvsk_pyomo.reports.summaries.result import ending
from mvsk_pyomo.reports.summaries.trades import totals
from mvsk_pyomo.reports.tables import by_asset
from mvsk_pyomo.result import Result
from mvsk_pyomo.studies.backtest import Backtest
from mvsk_pyomo.studies.frontier import Frontier
from mvsk_pyomo.studies.standings import MEASURES, has_several, performance_profile, standings

_MOST_ROWS, _MOST_COLUMNS = 1_048_575, 16_384  # Excel's own
_SHARE, _MONEY = "0.00%", "#,##0.00"
_FORMATS = dict.fromkeys(("weight", "current", "target", "trade"), _SHARE)
_FORMATS |= dict.fromkeys(("current_value", "target_value", "trade_value"), _MONEY)


def to_workbook(outcome: Reportable) -> bytes:
    book = Workbook()
    book.remove(book.active)
    lines = list(notes(outcome))
    if isinstance(outcome, Result):
        if outcome.trades is not None:
            lines.append(totals(outcome))
        lines += ending(outcome)
    for name, table in (_sheets(outcome) | {"notes": pd.DataFrame({"note": lines})}).items():
        _write(book.create_sheet(name), table)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def _sheets(outcome: Reportable) -> dict[str, pd.DataFrame]:
    if isinstance(outcome, Result):
        sheets = {"weights": by_asset(outcome.weights.to_frame("weight"))}
        if outcome.trades is not None:
            largest_first = outcome.trades.sort_values(
                ["trade", "target"], key=abs, ascending=False
            )
            sheets["trades"] = by_asset(largest_first)
        sheets |= {"risk": _risk(outcome), "constraints": outcome.constraints.reset_index()}
        if outcome.contributions is not None:
            sheets["contributions"] = by_asset(outcome.contributions.loc[outcome.holdings.index])
        return sheets
    if isinstance(outcome, Frontier):
        return {
            "frontier": outcome.table.reset_index(),
            "weights": outcome.weights.reset_index(allow_duplicates=True),
            "marks": outcome.marks.reset_index(),
        }
    if isinstance(outcome, Backtest):
        return {
            "summary": outcome.summary.reset_index(),
            "returns": outcome.returns.rename_axis("period").reset_index(),
            "rebalances": outcome.rebalances.reset_index(),
            "weights": outcome.weights.reset_index(allow_duplicates=True),
            "delistings": outcome.delistings.astype({"asset": str}),
        }
    if not has_several(outcome):
        return {"runs": outcome}
    profiles = {f"profile in {m}": performance_profile(outcome, m).reset_index() for m in MEASURES}
    return {"runs": outcome, "standings": standings(outcome), **profiles}


def _risk(result: Result) -> pd.DataFrame:
    columns = {"portfolio": {**result.moments, **(result.risk or {})}}
    if result.current_moments is not None:
        problem = result.problem
        risk = problem.risk(problem.book.weights, result.level) if problem and problem.book else {}
        columns["before trading"] = {**result.current_moments, **risk}
    return pd.DataFrame(columns).rename_axis(f"per period, at {result.level:.4g}").reset_index()


def _write(sheet: Any, table: pd.DataFrame) -> None:
    if len(table) > _MOST_ROWS or table.shape[1] > _MOST_COLUMNS:
        raise InputError(f"The {sheet.title} do not fit in a workbook's sheet. Save them as .json.")
    for column, (name, values) in enumerate(table.items(), start=1):
        cells = [plain(name), *map(_value, values)]
        for row, value in enumerate(cells, start=1):
            cell = sheet.cell(row, column, value)
            if isinstance(value, str):  # no name is a formula, an error or a number
                cell.data_type, cell.number_format = "s", "@"
            elif isinstance(value, pd.Timestamp) and value == value.normalize():
                cell.number_format = "yyyy-mm-dd"
            elif name in _FORMATS:
                cell.number_format = _FORMATS[name]
        sheet.cell(1, column).font = Font(bold=True)
        widest = max(len(value) for value in cells if isinstance(value, str))
        sheet.column_dimensions[get_column_letter(column)].width = min(max(widest + 2, 15), 120)
    sheet.freeze_panes = "B2"


def _value(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if pd.isna(value) or (isinstance(value, float) and math.isinf(value)):
        return None
    if isinstance(value, pd.Timestamp):
        return value.tz_localize(None)
    if isinstance(value, int | float):
        return value
    return plain(value).translate({0xFFFE: " ", 0xFFFF: " "})  # which XML cannot hold
