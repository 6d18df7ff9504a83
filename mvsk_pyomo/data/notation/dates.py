"""Dates: `as_dates` for any labels, and `parse_dates` for text.

Day first or month first is settled from the whole column.
"""

import calendar
import datetime as dt
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from mvsk_pyomo.data.options import option
from mvsk_pyomo.data.phrases import quoted
from mvsk_pyomo.errors import DataError

_MONTH_NAMES = (
    "jan january januar janv janvier ene enero gen gennaio januari jän janeiro",
    "feb february februar févr fév février febrero febbraio februari fev fevereiro",
    "mar march mär mrz märz mars marzo mrt maart março",
    "apr april avr avril abr abril aprile",
    "may mai mayo mag maggio mei maio maj",
    "jun june juni juin junio giu giugno junho",
    "jul july juli juil juillet julio lug luglio julho",
    "aug august août ago agosto augustus",
    "sep sept september septembre septiembre set settembre setembro",
    "oct october okt oktober octobre octubre ott ottobre out outubro",
    "nov november novembre noviembre novembro",
    "dec december dez dezember déc décembre dic diciembre dicembre dezembro",
)
_MONTHS = {name: n for n, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_FILLER = re.compile(
    r"(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|st|nd|rd|th|of|de|m|[年月日]"
)
_TIME = re.compile(
    r"[ t:,]+(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)?"
    r" ?([ap]m)? ?(?:z|[a-z]{3,4})? ?(?:[-+]\d\d:?\d\d)?$"
)
_SHAPE = re.compile(r"[^\W_][\w\s/.,'-]{3,50}")
_TOKEN = re.compile(r"[0-9]+|[^\W0-9_]+")
_QUARTER = re.compile(r"(?P<y>\d{4})[- ]?q(?P<q>[1-4])|q(?P<Q>[1-4])[-/ ]?(?P<Y>\d{4})", re.ASCII)
_WEEK = re.compile(r"(\d{4})-?w(\d\d)", re.ASCII)
_AS_OF = re.compile(  # a time of day may come before the date
    r"\bas (?:of|at|on)\b.{0,20}?\b(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}"
    r"|(?:\d\d?[- ][a-z]{3,9}|[a-z]{3,9}[- ]\d\d?),?[- ]\d{4})\b"
)
_YEARS = range(1700, 2200)
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


class NotADateError(DataError):
    """Carries the position of the text, so that the caller can name its line."""

    def __init__(self, message: str, position: int) -> None:
        super().__init__(message)
        self.position = position


def as_dates(labels: pd.Index | pd.Series) -> pd.DatetimeIndex | None:
    """Any index or column as dates in local time, with no zone; None if it holds no dates.

    It takes the dates of pandas, Arrow and Python, text, and numbers such as 20200131. A period is
    dated by its last day. Text that is ambiguous, or only in part dates, raises `DataError`.
    """
    index = labels if isinstance(labels, pd.Index) else pd.Index(labels)
    if isinstance(index, pd.CategoricalIndex):
        index = pd.Index(index.tolist(), name=index.name)
    if isinstance(index, pd.PeriodIndex):
        days = index.end_time.normalize()
        return index.start_time.where(index.start_time > days, days)  # hours keep their time
    if isinstance(index, pd.DatetimeIndex):
        return index if index.tz is None else index.tz_localize(None)
    if index.dtype.kind == "M":  # Arrow's
        return as_dates(pd.DatetimeIndex(index.tolist(), name=index.name))
    if isinstance(index, pd.MultiIndex) or index.dtype.kind not in "OUiu" or index.empty:
        return None
    sample = index[:: max(1, len(index) // 5)]
    if 2 * sum(is_date(str(label).strip()) for label in sample) <= len(sample):
        return None
    codes, distinct = pd.factorize(index, use_na_sentinel=False)
    try:
        dates, _ = parse_dates([str(label).strip() for label in distinct], None)
    except NotADateError as error:
        if index.dtype.kind in "iu":
            return None
        raise NotADateError(str(error), int(np.argmax(codes == error.position))) from None
    return dates[codes].rename(index.name)


def days_of(dates: pd.DatetimeIndex) -> np.ndarray:
    """The time from the first date to each, by the local clock."""
    times = dates.tz_localize(None).to_numpy()
    return (times - times[:1]) / np.timedelta64(1, "D")


def steps_in_days(dates: pd.DatetimeIndex) -> np.ndarray:
    """The time from each date to the next, by the local clock."""
    local = dates if dates.tz is None else dates.tz_localize(None)
    return np.diff(local.to_numpy()) / np.timedelta64(1, "D")


def is_date(text: str) -> bool:
    """Whether a cell looks like a date even with no column name to say so."""
    return bool(_readings(text, named=False))


def is_named_date(text: str) -> bool:
    """Whether a cell can be a date, in a column that is called one: 2020 or 43831, say."""
    return bool(_readings(text, named=True))


def as_of(lines: Iterable[str]) -> str:
    """The ISO date that follows "as of" in these lines. Empty unless exactly one can be meant."""
    texts = (text for line in lines for text in _AS_OF.findall(line.lower()))
    days = {day for text in texts for day in _readings(text, named=True).values()}
    return f"{days.pop():%Y-%m-%d}" if len(days) == 1 else ""


def parse_dates(texts: Sequence[str], order: str | None) -> tuple[pd.DatetimeIndex, list[str]]:
    """Read distinct texts under one order of day, month and year. A month is its last day.

    Returns the dates, and a note that names the order if the texts would allow another.
    """
    with suppress(ValueError):
        index = pd.to_datetime(list(texts), format="%Y-%m-%d")
        if not index.hasnans and index.min().year in _YEARS and index.max().year in _YEARS:
            return index, []

    if any(re.fullmatch(r"\d{4}\.0[1-9]", text) for text in texts[:24]):
        # Stored as a number, 2020.10 has lost its zero. January is 2020.01 here.
        texts = [text + "0" if re.fullmatch(r"\d{4}\.1", text) else text for text in texts]
    readings = [_readings(text, named=True) for text in texts]
    for position, reading in enumerate(readings):
        if not reading:
            raise NotADateError(f"{quoted(texts[position])} is not a date", position)
    orders = [order] if order else list(_ORDERS)
    fitting = [key for key in orders if all(key in reading for reading in readings)]
    if not fitting:
        best = max(orders, key=lambda key: sum(key in reading for reading in readings))
        position = next(n for n, reading in enumerate(readings) if best not in reading)
        basis = option("date_order", order) + " says" if order else "the other dates are"
        raise NotADateError(
            f"{quoted(texts[position])} is not {_ORDERS[best]}, as {basis}", position
        )

    choices: dict[str, pd.DatetimeIndex] = {}
    for key in fitting:
        index = pd.DatetimeIndex([reading[key] for reading in readings])
        if not any(index.equals(other) for other in choices.values()):
            choices[key] = index
    if len(choices) > 1:
        even = [key for key, index in choices.items() if _evenly_spaced(index)]
        if len(even) != 1:
            example = next(
                t for t, r in zip(texts, readings, strict=True) if len({*r.values()}) > 1
            )
            ways = " or ".join(f"{option('date_order', key)} for {_ORDERS[key]}" for key in choices)
            raise DataError(f"dates such as {quoted(example)} are ambiguous. Give {ways}.")
        choices = {even[0]: choices[even[0]]}
    [(key, index)] = choices.items()
    mattered = any(len(set(reading.values())) > 1 for reading in readings)
    return _without_idle_times(index), [f"dates {_ORDERS[key]}"] if mattered else []


def _evenly_spaced(index: pd.DatetimeIndex) -> bool:
    """Whether the dates have no large jump, which tells the right order of day and month.

    Read in the wrong order, the firsts of the months become twelve days in a row, and then a jump
    of a year.
    """
    steps = steps_in_days(index.normalize().unique().sort_values())
    return len(steps) > 0 and steps.max() <= max(12, 4 * np.median(steps))


def _without_idle_times(index: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Keep the time of day only for intraday data, so that files from two exchanges join."""
    days = index.normalize()
    return days if days.nunique() > 0.75 * index.nunique() else index


def _readings(text: str, named: bool) -> dict[str, dt.datetime]:
    """What `text` means under each order that can read it."""
    if len(text) > 60:
        return {}
    text, time = text.lower(), dt.timedelta()
    if clock := _TIME.search(text):
        hour = int(clock[1]) % 12 + 12 * (clock[4] == "pm") if clock[4] else int(clock[1])
        time = dt.timedelta(hours=hour, minutes=int(clock[2]), seconds=int(clock[3] or 0))
        text = text[: clock.start()]
    if not _SHAPE.fullmatch(text):
        return {}
    readings = {}
    try:
        if only := _count_or_code(text, named):
            return dict.fromkeys(_ORDERS, only + time) if only.year in _YEARS else {}
    except (ValueError, OverflowError):
        return {}
    for key, (year, month, day) in _parts(text, named).items():
        with suppress(ValueError, OverflowError):
            readings[key] = _date(year, month, day) + time
    return readings


def _count_or_code(text: str, named: bool) -> dt.datetime | None:
    """Quarters, ISO weeks, years, Excel's day numbers and Unix times."""
    if match := _QUARTER.fullmatch(text):
        return _date(match["y"] or match["Y"], str(3 * int(match["q"] or match["Q"])), None)
    if match := _WEEK.fullmatch(text):
        return dt.datetime.fromisocalendar(int(match[1]), int(match[2]), 5)
    if not named:
        return None
    if re.fullmatch(r"[0-9]{4}", text):
        return _date(text, "12", None)
    if re.fullmatch(r"[1-6][0-9]{4}(\.[0-9]+)?", text):
        return dt.datetime(1899, 12, 30) + dt.timedelta(seconds=round(float(text) * 86400))
    if re.fullmatch(r"[0-9]{9,10}([0-9]{3})?", text):
        seconds = int(text) // (1000 if len(text) > 10 else 1)
        return dt.datetime(1970, 1, 1) + dt.timedelta(seconds=seconds)
    return None


def _parts(text: str, named: bool) -> dict[str, tuple[str, str, str | None]]:
    """Year, month and day under each order."""
    tokens = [token for token in _TOKEN.findall(text) if not _FILLER.fullmatch(token)]
    months = [str(_MONTHS[token]) for token in tokens if token in _MONTHS]
    numbers = [token for token in tokens if token.isascii() and token.isdigit()]
    if len(months) > 1 or len(months) + len(numbers) < len(tokens):
        return {}
    if months:
        return _parts_around(months[0], numbers)
    if len(numbers) == 1 and text == numbers[0]:
        numbers = _split_compact(text, named)
    elif not named and re.fullmatch(r"\d+[., ]\d+|[\d ,']+(\.\d+)?", text):
        return {}  # 2020.01 is more often a price
    match numbers:
        case [a, b] if 4 in (len(a), len(b)):
            return dict.fromkeys(_ORDERS, (a, b, None) if len(a) == 4 else (b, a, None))
        case [year, month, day] if len(year) == 4:
            return dict.fromkeys(_ORDERS, (year, month, day))
        case [a, b, c]:
            return {"dmy": (c, b, a), "mdy": (c, a, b), "ymd": (a, b, c)}
    return {}


def _parts_around(month: str, numbers: list[str]) -> dict[str, tuple[str, str, str | None]]:
    match numbers:
        case [year]:
            return dict.fromkeys(_ORDERS, (year, month, None))
        case [a, b]:
            return dict.fromkeys(_ORDERS, (a, month, b) if len(a) == 4 else (b, month, a))
    return {}


def _split_compact(text: str, named: bool) -> list[str]:
    if len(text) in (6, 8) and int(text[:4]) in _YEARS and 1 <= int(text[4:6]) <= 12:
        return [part for part in (text[:4], text[4:6], text[6:]) if part]
    return [text[:2], text[2:4], text[4:]] if named and len(text) in (6, 8) else []


def _date(year: str, month: str, day: str | None) -> dt.datetime:
    number = int(year)
    if len(year) == 2:  # returns lie in the past
        number += 2000 if 2000 + number <= dt.date.today().year + 1 else 1900
    if number not in _YEARS or len(month) > 2 or len(day or "") > 2:
        raise ValueError(year)
    last = calendar.monthrange(number, int(month))[1]
    return dt.datetime(number, int(month), last if day is None else int(day))
