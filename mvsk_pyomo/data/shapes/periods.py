"""Finds the column that holds the periods, and reads it."""

import re
from dataclasses import dataclass, field
from itertools import count

import numpy as np
import pandas as pd

from mvsk_pyomo.data.cells.table import Labels, Table
from mvsk_pyomo.data.files.sheet import spread
from mvsk_pyomo.data.notation import vocabulary
from mvsk_pyomo.data.notation.dates import NotADateError, is_date, is_named_date, parse_dates
from mvsk_pyomo.data.notation.numbers import is_missing
from mvsk_pyomo.data.notation.span import in_range
from mvsk_pyomo.data.options import ReadOptions, option
from mvsk_pyomo.errors import DataError

_SEARCHED = 24
_MOST_STRAYS = 20  # more unreadable dates than this are not just typing errors
_CLOCK = re.compile(r"\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[ap]m)?", re.IGNORECASE)
_ALSO_ASSETS = ("index", "idx", "t", "n", "no", "nr", "id", "obs", "row", "x1")
_YEAR_MONTH_DAY = (("year", "jahr", "年"), ("month", "monat", "月"), ("day", "tag", "日"))


@dataclass
class Periods:
    """Row i of the table belongs to period `index[codes[i]]`. The index is oldest first."""

    index: pd.Index
    codes: np.ndarray  # -1 for a row with no period
    columns: list[int] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    wanted: np.ndarray | None = None  # for each row, if the user asks for only some periods


def find_periods(table: Table, options: ReadOptions) -> Periods:
    """Dates if there are any; else period numbers or labels; else the order of the rows."""
    periods = _periods(table, options)
    if options.has_range:
        periods.wanted = np.append(in_range(periods.index, options), False)[periods.codes]
    return periods


def is_called_date(table: Table, column: int) -> bool:
    """Whether a column has a heading for dates, and is not an asset that bears such a name.

    DATA, for one, is both a ticker and the Italian for date.
    """
    if table.keys[column] not in vocabulary.DATES:
        return False
    if table.keys[column] == "data":
        return holds_dates(table, column)
    if table.is_words(column):
        return True
    x = table.values([column]).numbers[:, 0]
    return not np.any((x % 1 > 0) & (x < 1700)) or _keeps_order(x)


def holds_times(table: Table, column: int) -> bool:
    labels = table.texts.get(column)
    return labels is not None and all(map(_CLOCK.fullmatch, spread(labels.texts, 15)))


def _periods(table: Table, options: ReadOptions) -> Periods:
    if options.date_column is not None:
        column = table.column(options.date_column)
        return _from_column(table, column, options, stated=True)
    filled = table.filled
    searched = filled[:_SEARCHED] + [j for j in filled[_SEARCHED:] if j in table.texts][-3:]
    if named := [j for j in searched if is_called_date(table, j)]:
        column = min(named, key=lambda j: vocabulary.DATES.index(table.keys[j]))
        return _from_column(table, column, options)
    if parts := _year_month_day(table, searched):
        joined = zip(*(table.whole_numbers(j) for j in parts), strict=True)
        texts = np.array(["-".join(map(str, row)) for row in joined], dtype=object)
        return _dated(table, parts, Labels.of(texts), options)
    for column in searched:
        # A stock code such as 200012 can pass for a month.
        coded = (
            table.keys[column] in vocabulary.ASSETS or table.names[column] == options.asset_column
        )
        if (table.is_words(column) or not coded) and holds_dates(table, column):
            return _from_column(table, column, options)
    counters = [column for column in searched if counts_periods(table, column)]
    if counters:
        return _from_column(table, counters[-1], options)
    if len(filled) > 1 and (_numbered_labels(table, filled[0]) or _keeps_time(table, filled[0])):
        return _from_column(table, filled[0], options, stated=True)
    rows = len(table.rows)
    return Periods(pd.RangeIndex(1, rows + 1, name="period"), np.arange(rows))


def holds_dates(table: Table, column: int) -> bool:
    if column not in table.texts and not np.fmin.reduce(table.numbers[:, column]) > 170_000:
        return False
    sample = [text for text in spread(table.labels(column).texts, 15) if not is_missing(text)]
    dates = sum(map(is_date, sample))
    return 2 * dates > len(sample) if table.is_words(column) else dates >= max(len(sample) - 1, 1)


def counts_periods(table: Table, column: int) -> bool:
    """Whether a column numbers the rows, or is a part of the date such as the year."""
    if column not in table.texts and not table.numbers[-1, column].is_integer():
        return False
    numbers = table.whole_numbers(column)
    if numbers is None or len(numbers) < 2:
        return False
    name, steps = table.keys[column], np.diff(numbers)
    if name in vocabulary.PERIODS and name not in _ALSO_ASSETS:
        return True
    first = column == np.argmin(table.empty) and np.sum(~table.empty) > 1
    unnamed = not name and any(table.names)
    if name in vocabulary.PERIODS or (first and unnamed):
        rising = bool((np.all(steps >= 0) or np.all(steps <= 0)) and steps.any())
        return rising or (first and unnamed) or (name == "t" and numbers.min() in (0, 1))
    in_step = len(numbers) > 2 and abs(steps[0]) == 1 and bool(np.all(steps == steps[0]))
    # Prices in whole numbers can rise by one too, so ask for a start at 0, 1 or a year, or a
    # long run.
    start = numbers.min()
    return in_step and (start in (0, 1) or (first and (len(numbers) > 12 or 1900 < start < 2100)))


def _year_month_day(table: Table, searched: list[int]) -> list[int]:
    parts = []
    for names in _YEAR_MONTH_DAY:
        found = [j for j in searched if table.keys[j] in names]
        if not found or table.whole_numbers(found[0]) is None:
            break
        parts.append(found[0])
    return parts if len(parts) > 1 else []


def _numbered_labels(table: Table, column: int) -> bool:
    """T1, T2, ... or Week 1, Week 2, ..."""
    if not table.is_words(column) or table.keys[column] in vocabulary.ASSETS:
        return False
    matches = [re.fullmatch(r"(\D+)\d{1,9}", text) for text in table.texts[column].texts]
    distinct = len(matches) == len(table.rows) or table.keys[column] in vocabulary.PERIODS
    return distinct and all(matches) and len({match[1] for match in matches if match}) == 1


def _keeps_order(x: np.ndarray) -> bool:
    return bool(np.all(x[1:] > x[:-1]) or np.all(x[1:] < x[:-1]))


def _keeps_time(table: Table, column: int) -> bool:
    """Whether a column of numbers measures time.

    The numbers must only rise or only fall, and either be headed as periods or lie in the range of
    years or of Excel's day numbers.
    """
    if table.is_words(column):
        return False
    x = table.values([column]).numbers[:, 0]
    if not _keeps_order(x) or not np.all(np.isfinite(x)):
        return False
    name = table.keys[column]
    if (name in vocabulary.PERIODS and name not in _ALSO_ASSETS) or (not name and any(table.names)):
        return True
    years = x.min() > 1800 and x.max() < 2100
    day_numbers = x.min() > 10_000 and x.max() < 70_000 and np.all(x % 1 == 0)
    return len(x) > 12 and bool(years or day_numbers)


def _from_column(table: Table, column: int, options: ReadOptions, stated: bool = False) -> Periods:
    labels = table.labels(column)
    sample = [text for text in spread(labels.texts, 15) if not is_missing(text)]
    called_date = stated or table.keys[column] in (*vocabulary.DATES, "time")
    numbers = table.whole_numbers(column)
    if numbers is not None and not holds_dates(table, column):
        years = numbers.min() > 1800 and numbers.max() < 2100
        serial = (called_date or not table.keys[column]) and numbers.min() > 10_000
        if not (years or (serial and all(map(is_named_date, sample)))):
            codes, index = pd.factorize(numbers, sort=True)
            return Periods(pd.Index(index, name="period"), codes, [column])
    elif (
        numbers is None and _keeps_time(table, column) and not all(map(is_named_date, labels.texts))
    ):
        # The labels are numbers such as 2020.083.
        codes, index = pd.factorize(table.values([column]).numbers[:, 0], sort=True)
        return Periods(pd.Index(index, name="period"), codes, [column])
    elif stated and not any(map(is_named_date, sample)):
        order = list(range(len(labels.texts)))
        if _numbered_labels(table, column):
            order.sort(key=lambda code: int(re.sub(r"\D", "", labels.texts[code])))
        names = pd.Index([labels.texts[code] for code in order], name="period")
        return Periods(names, np.argsort(order)[labels.codes], [column])
    if holds_times(table, column + 1) and len(labels.texts) < len(table.rows):
        clock = table.labels(column + 1)
        days, times = (np.array(c.texts, dtype=object)[c.codes] for c in (labels, clock))
        return _dated(table, [column], Labels.of(days + " " + times), options)
    return _dated(table, [column], labels, options)


def _dated(table: Table, columns: list[int], labels: Labels, options: ReadOptions) -> Periods:
    present = [code for code, text in enumerate(labels.texts) if not is_missing(text)]
    for slips in count():
        try:
            dates, notes = parse_dates([labels.texts[code] for code in present], options.date_order)
            break
        except NotADateError as error:
            code = present.pop(error.position)
            row = int(np.argmax(labels.codes == code))
            remedy = f"The row can be left out.{table.leaving_out(labels.texts[code])}"
            if unread := not any(map(is_named_date, spread(labels.texts, 15))):
                name = table.names[columns[0]] or str(columns[0] + 1)
                remedy = (
                    "Write dates as 2020-01-31. To keep these as labels, with the rows "
                    f"oldest first, give {option('date_column', name)}."
                )
            fault = f"{table.place(row, columns[0])}: {error}. {remedy}"
            if unread or not options.has_range or slips == _MOST_STRAYS or not present:
                raise DataError(fault) from error
            table.strays |= dict.fromkeys(table.rows[labels.codes == code].tolist(), fault)
    ranks, index = pd.factorize(dates, sort=True)
    lookup = np.full(len(labels.texts), -1)
    lookup[present] = ranks
    return Periods(index.rename("date"), lookup[labels.codes], columns, notes)
