"""The periods that `from_` and `to` ask for."""

import re

import numpy as np
import pandas as pd

from mvsk_pyomo.data.notation.dates import NotADateError, parse_dates
from mvsk_pyomo.data.options import ReadOptions, When, option
from mvsk_pyomo.data.phrases import shown
from mvsk_pyomo.errors import DataError


def in_range(index: pd.Index, options: ReadOptions) -> np.ndarray:
    """Which periods lie from `from_` to `to`, both included."""
    keep = np.ones(len(index), dtype=bool)
    if not len(index):
        return keep
    positions: pd.Index = index if index.dtype.kind in "Miu" else pd.RangeIndex(len(index))
    if options.from_ is not None:
        keep &= positions >= _span(index, options.from_, "from_", options)[0]
    if options.to is not None:
        keep &= positions <= _span(index, options.to, "to", options)[1]
    return keep


def _span(
    index: pd.Index, bound: When, name: str, options: ReadOptions
) -> tuple[int, int] | tuple[pd.Timestamp, pd.Timestamp]:
    """The first and last instant that `bound` stands for: 2020 is the whole year."""
    text = shown(bound).strip()
    if not isinstance(index, pd.DatetimeIndex):
        if index.dtype.kind in "iu" and re.fullmatch(r"-?[0-9]{1,15}", text):
            return int(text), int(text)
        labels = list(map(shown, index))
        if text in labels:
            return labels.index(text), labels.index(text)
        raise DataError(
            f"{option(name, text)} is not a period, and the table has no dates. "
            f"Its periods run from {shown(index[0])} to {shown(index[-1])}."
        )
    try:
        [date], _ = parse_dates([text], options.date_order)
    except DataError as error:
        fault = "is not a date" if isinstance(error, NotADateError) else "is ambiguous"
        raise DataError(
            f"{option(name, text)} {fault}. Write it as 2020, 2020-03 or 2020-03-31."
        ) from error
    if ":" in text:
        raise DataError(f"{option(name, text)} has a time of day. Give the date alone.")
    numbers = re.findall(r"\d+", text)
    digits, worded = len("".join(numbers)), bool(re.search(r"[A-Za-z]{3}", text))
    unit = "D"
    if re.search(r"[qQ]", text):
        unit = "Q"
    elif re.fullmatch(r"\d{4}", text):
        unit = "Y"
    elif len(numbers) + worded == 2 or (len(numbers) == 1 and digits == 6):
        unit = "M"
    period = date.to_period(unit)
    return period.start_time, period.end_time.floor("s")
