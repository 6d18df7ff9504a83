"""The checks that every table of returns passes, from a file or from a program."""

from typing import Any

import numpy as np
import pandas as pd

from mvsk_pyomo.data.cells.frames import as_pandas
from mvsk_pyomo.data.labels import Returns
from mvsk_pyomo.data.notation import vocabulary
from mvsk_pyomo.data.notation.dates import NotADateError, as_dates, is_date, steps_in_days
from mvsk_pyomo.data.notation.frequency import CLOSURE_DAYS, frequency_of
from mvsk_pyomo.data.notation.numbers import SENTINELS
from mvsk_pyomo.data.options import option
from mvsk_pyomo.data.phrases import counted, listed, quoted, shown, warn, when
from mvsk_pyomo.data.series.evidence import Evidence, in_percent, typical
from mvsk_pyomo.data.shapes.panel import MATRIX, first_repeat
from mvsk_pyomo.errors import DataError

FEWEST_PERIODS = 3

# Records that a frame has been checked. A flag would not do: attrs survive arithmetic, so it would
# pass `100 * returns` too. The range of the checked values fits only that frame and its slices.
_JUDGED = "checked_range"
_SUSPECTS, _SUMMARIZED = "warning", "summary_shape"
_GAPS_KEPT = "gaps_kept"
FROM_PRICES = "from_prices"
"""In `attrs`: true if each return runs from the date before it, but for those after a long gap."""
_ORDINARY = (-0.45, 0.5)  # returns within this range need no closer look
_NOT_ASSETS = frozenset(vocabulary.DATES) - {"data"}


def check_returns(table: Returns | pd.Series, keep_gaps: bool = False) -> pd.DataFrame:
    """Return a table (pandas, Polars, Arrow) or 2-D array as a float64 frame, periods x assets.

    Raises `DataError` for whatever cannot be decimal returns, and warns of a return that looks
    like an error. Dated rows come back oldest first. `table` is never changed, and clean float64
    data are not copied. NaN passes with `keep_gaps`, or if the table was read with its gaps kept.
    """
    frame = _as_frame(table)
    refuse_matrix(frame)
    keep_gaps = keep_gaps or bool(frame.attrs.get(_GAPS_KEPT))
    return checked(_with_dates(frame), unit_known=False, keep_gaps=keep_gaps)


def checked(frame: pd.DataFrame, unit_known: bool, keep_gaps: bool = False) -> pd.DataFrame:
    """Check a frame. `unit_known` says that its values are decimal returns, however they look."""
    frame = _with_sound_labels(frame)
    x = _numbers(frame)
    low, high = float(x.min()), float(x.max())
    gaps = keep_gaps and bool(np.isnan(low))
    if gaps:
        low, high = float(np.fmin.reduce(x, axis=None)), float(np.fmax.reduce(x, axis=None))
    if not (np.isfinite(low) and np.isfinite(high)):
        raise _not_finite(frame, x)

    result = pd.DataFrame(x, frame.index, frame.columns, copy=False)
    result.attrs = dict(frame.attrs) | ({_GAPS_KEPT: True} if gaps else {})
    judged = frame.attrs.get(_JUDGED, _ORDINARY)
    if (low, high) != judged:
        result.attrs.pop(_SUSPECTS, None)
        if low < _ORDINARY[0] or high > _ORDINARY[1]:
            lows, highs = (np.nan_to_num(end.reduce(x, axis=0)) for end in (np.fmin, np.fmax))
            new = low < judged[0] or high > judged[1] or (low > 0 and judged[0] < 0)
            if new and not unit_known:
                _refuse_other_units(frame, x, lows, highs)
            if low < -1:
                raise _more_than_all(frame, x)
            if message := _likely_errors(frame, x, lows, highs):
                result.attrs[_SUSPECTS] = message
                if new:
                    warn(message)
            if new:
                result.attrs[_JUDGED] = (low, high)
    return result


def has_gaps(checked: pd.DataFrame) -> bool:
    return bool(checked.attrs.get(_GAPS_KEPT)) and bool(np.isnan(checked.to_numpy()).any())


def refuse_matrix(frame: pd.DataFrame) -> None:
    """Refuse a table of the assets against themselves, known by its labels or its symmetry."""
    if frame.shape[0] != frame.shape[1] or len(frame) < 2:
        return
    labelled = frame.columns.dtype.kind == "O" and set(frame.index) == set(frame.columns)
    x = frame.to_numpy()
    if not labelled:
        if x.dtype.kind != "f" or not np.all(np.diag(x) > 0) or np.all(x == x[0, 0]):
            return
        if not np.allclose(x, x.T, rtol=1e-5, atol=1e-9 * x[0, 0]):
            return
    raise DataError(MATRIX)


def with_summary(frame: pd.DataFrame, summary: str) -> pd.DataFrame:
    frame.attrs |= {"summary": summary, _SUMMARIZED: frame.shape}
    return frame


def describe_returns(frame: pd.DataFrame) -> list[str]:
    """Notes on checked returns: a summary, then any long gaps, then any likely errors."""
    if frame.attrs.get(_SUMMARIZED) == frame.shape:  # a part of a table keeps the whole's attrs
        line = frame.attrs["summary"]
    else:
        span = f", {shown(frame.index[0])} to {shown(frame.index[-1])}"
        dated = isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex)
        line = (
            f"{counted(len(frame), 'return')} of {counted(frame.shape[1], 'asset')}{span * dated}."
        )
    return [line, *filter(None, [_long_gaps(frame.index), frame.attrs.get(_SUSPECTS)])]


def _long_gaps(index: pd.Index) -> str:
    """A note on long gaps, or "". It uses only the dates, so it is right for a slice of a table."""
    if not isinstance(index, pd.DatetimeIndex) or len(index) < 2:
        return ""
    steps = steps_in_days(index)
    if steps.max() <= max(CLOSURE_DAYS, 1.25 * steps.min()):
        return ""
    frequency = frequency_of(index)
    before = np.flatnonzero(steps > frequency.gap) if frequency else np.array([], int)
    if not len(before):
        return ""
    spans = listed(
        (f"between {shown(index[n])} and {shown(index[n + 1])}" for n in before.tolist()), 3
    )
    return (
        f"The returns have {counted(len(before), 'long gap')}, {spans}. What was earned or lost "
        "then is left out of every figure."
    )


def _as_frame(table: object) -> pd.DataFrame:
    frame = as_pandas(table)
    if frame is not None:
        return frame
    if isinstance(table, list | tuple) and any(isinstance(row, pd.Series) for row in table):
        raise DataError(
            "A list of Series could hold assets or periods. Join assets with "
            "pandas.concat(series, axis=1), or periods with pandas.DataFrame(series)."
        )
    if isinstance(table, str) or hasattr(table, "__fspath__"):
        raise DataError(
            f"Returns must be a table. Read the file with read_returns({str(table)!r})."
        )
    wanted = "Returns must be a DataFrame or a 2-D array of periods x assets"
    try:
        if isinstance(table, np.ma.MaskedArray):
            table = np.ma.filled(table.astype(float), np.nan)
        array = np.asarray(table)
    except (TypeError, ValueError) as error:
        raise DataError(f"{wanted}, with rows of one length.") from error
    if array.ndim != 2:
        given = f"an array of shape {array.shape}" if array.ndim else f"a {type(table).__name__}"
        hint = " For one asset, use reshape(-1, 1)." if array.ndim == 1 else ""
        raise DataError(f"{wanted}, not {given}.{hint}")
    return pd.DataFrame(array, copy=False)


def _with_dates(frame: pd.DataFrame) -> pd.DataFrame:
    """Dates given as text, as objects or in Arrow's types become pandas' own."""
    index = frame.index
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return frame
    if index.dtype.kind in "iu":  # numbers stay as they are, since they may only count the rows
        if len(index) > 1 and index.is_monotonic_decreasing and as_dates(index) is not None:
            warn(
                f"The labels look like dates from {index[0]} back to {index[-1]}, but the rows are "
                "taken to be oldest first. Pass the table through read_returns, which sorts them."
            )
        return frame
    try:
        dates = as_dates(index)
    except NotADateError as error:
        row = error.position + 1
        raise DataError(f"Row {row}: {error}. Write it like the others, or drop it.") from error
    except DataError:
        warn(
            f"Dates such as {quoted(index[0])} could be day first or month first, so the rows are "
            "taken to be oldest first, and nothing is annualized. Convert the index with "
            "pandas.to_datetime and a format."
        )
        return frame
    if dates is None:
        return frame
    if index.dtype.kind == "M" and not dates.is_unique:  # only the zone tells a repeated hour apart
        dates = pd.DatetimeIndex(index.tolist(), name=index.name)
    return frame.set_axis(dates)


def _with_sound_labels(frame: pd.DataFrame) -> pd.DataFrame:
    index, columns = frame.index, frame.columns
    if isinstance(columns, pd.MultiIndex):
        raise DataError(
            "The columns have several levels. Select one column for each asset, as in "
            "table['Close'], or pass the table through read_returns."
        )
    if columns.dtype == object and columns.inferred_type != "string":
        for label in (label for label in columns if isinstance(label, tuple)):
            raise DataError(
                f"The label {shown(label)} is a tuple, which cannot name an asset. Join its parts "
                "into one name, as with table.rename(columns=str)."
            )
    if not len(columns):
        raise DataError("The table has no assets. It needs a column for each.")
    if len(index) < FEWEST_PERIODS:
        raise DataError(
            f"Too few periods: {counted(len(index), 'return')} for each asset, and at least "
            f"{FEWEST_PERIODS} are needed. Use a longer history, with a row for each period."
        )
    if not columns.is_unique:
        repeated = listed(columns[columns.duplicated()].unique())
        raise DataError(f"Duplicate assets: {repeated}. Rename or remove the extra columns.")

    dated = isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)
    if dated and index.hasnans:
        raise DataError(f"Row {np.argmax(index.isna()) + 1} has no date. Add it, or drop the row.")
    ordered = not dated or index.is_monotonic_increasing  # which also finds out if they are unique
    # Row numbers may repeat, as they do in a bootstrap sample.
    if (dated or (index.dtype.kind == "O" and is_date(str(index[0])))) and not index.is_unique:
        first, second = first_repeat(index) or (0, 0)
        raise DataError(
            f"{shown(index[first])} is a duplicate date, in rows {first + 1} and {second + 1}. "
            "Remove one; for a resampled table, use reset_index(drop=True)."
        )
    return frame if ordered else frame.sort_index()


def _numbers(frame: pd.DataFrame) -> np.ndarray:
    x = frame.to_numpy()
    if x.dtype.kind in "fiu":
        return x.astype(np.float64, copy=False)
    numbers = np.empty(frame.shape, order="F")
    for position, (name, column) in enumerate(frame.items()):
        cells = column.to_numpy(dtype=object)
        if column.dtype.kind in "Mm" or (is_date(str(cells[0])) and column.dtype.kind == "O"):
            raise _not_an_asset(name, "dates")
        for row, cell in enumerate(cells if column.dtype.kind not in "fiu" else ()):
            if not _is_real(cell):
                raise DataError(
                    f"{quoted(name)} holds {quoted(cell)} {when(frame.index[row])}, which is not "
                    "a number. Write it as a decimal; read_returns(table) reads text like '1.5%'."
                )
        numbers[:, position] = np.where(pd.isna(cells), np.nan, cells).astype(np.float64)
    return numbers


def _is_real(cell: Any) -> bool:
    if isinstance(cell, bool | np.bool_ | complex):
        return False
    try:
        float(cell)
    except (TypeError, ValueError, OverflowError):
        return cell is None or cell is pd.NA
    return True


def _not_an_asset(name: object, content: str) -> DataError:
    return DataError(
        f"Column {quoted(name)} holds {content}, not returns. Drop it, or make it the index with "
        f"set_index({name!r}) or read_csv(..., index_col=0)."
    )


def _not_finite(frame: pd.DataFrame, x: np.ndarray) -> DataError:
    infinite = np.isinf(x)
    row, column = np.argwhere(infinite if infinite.any() else np.isnan(x))[0]
    asset, period = quoted(frame.columns[column]), when(frame.index[row])
    if infinite.any():
        return DataError(
            f"{asset} has an infinite return {period}, as after a price of zero. "
            "Put in the true return, or remove that period."
        )
    return DataError(
        f"{asset} has no return {period} ({counted(np.isnan(x).sum(), 'missing value')} in all). "
        "Gaps are never filled in: use dropna() for the periods that all assets share, or "
        "dropna(axis=1) for the complete assets. For a backtest, Problem takes missing='keep'."
    )


def _more_than_all(frame: pd.DataFrame, x: np.ndarray) -> DataError:
    row, column = divmod(int(np.nanargmin(x)), x.shape[1])
    return DataError(
        f"{quoted(frame.columns[column])} returns {x[row, column]:.1%} {when(frame.index[row])}, "
        "but a simple return cannot be below -100%. Put in the true return, as a decimal; if these "
        f"are log returns, read them with {option('log_returns', True)}."
    )


def _refuse_other_units(
    frame: pd.DataFrame, x: np.ndarray, lows: np.ndarray, highs: np.ndarray
) -> None:
    remedy = " If they are decimal returns, pass read_returns(table, returns=True, percent=False)."
    remedy = remedy if lows.min() >= -1 else ""
    for column in np.flatnonzero(np.isin(lows, SENTINELS))[:1]:
        raise DataError(
            f"{quoted(frame.columns[column])} holds {lows[column]:g} "
            f"{when(frame.index[int(np.nanargmin(x[:, column]))])}, which marks a missing value. "
            "Pass the table through read_returns, which leaves out such gaps."
        )
    high = np.flatnonzero((highs > _ORDINARY[1]) & (lows >= 0))
    for column in high[:50]:
        name, steps = frame.columns[column], np.diff(x[:, column])
        if vocabulary.key(str(name)) in _NOT_ASSETS:
            raise _not_an_asset(name, "dates")
        if len(high) < x.shape[1] and np.all(steps == 1):
            raise _not_an_asset(name, "period numbers")
    if len(high):
        seen = Evidence(x[:, high])
        prices = high[((seen.level | seen.constant) & (seen.size > 0.5)) | (seen.size > 20)]
        if 2 * seen.gross.sum() > x.shape[1]:
            raise DataError(
                "The values stay near 1, like gross returns or prices. Convert them with "
                "read_returns(table, gross_returns=True) or read_returns(table, prices=True)."
            )
        if len(prices) and lows.min() > -1:
            convert = "Convert them with read_returns(table, prices=True)."
            raise DataError(
                f"The values of {listed(frame.columns[prices])} look like prices, not returns. "
                f"{convert if lows.min() > 0 else 'Convert those columns, or drop them.'}{remedy}"
            )
    wild = np.flatnonzero((lows < -1) | (highs > 1))
    if len(wild):
        sizes = Evidence(x[:, wild]).size
        whole = 2 * len(wild) >= x.shape[1] and in_percent(typical(sizes), lows.min())
        percent = wild if whole else wild[sizes > 0.5]
        if len(percent):
            raise DataError(
                f"The values of {listed(frame.columns[percent])} look like percent or prices, but "
                f"returns must be decimals (0.01 for 1%). Divide percent by 100.{remedy}"
            )


def _likely_errors(frame: pd.DataFrame, x: np.ndarray, lows: np.ndarray, highs: np.ndarray) -> str:
    """A warning of returns that look like errors in the data, or "".

    Those are a price that rises sixfold, loses 95%, or doubles or halves when its usual moves are
    far smaller.
    """
    columns = np.flatnonzero((lows < _ORDINARY[0]) | (highs > 0.9))
    if not len(columns):
        return ""
    part = x[:, columns]
    usual = np.nan_to_num(Evidence(part).size)
    rise = np.clip(np.expm1(np.minimum(50 * usual, 2)), 0.9, 5)
    fall = np.clip(np.expm1(-50 * usual), -0.95, _ORDINARY[0])
    rows, found = np.nonzero((part > rise) | (part < fall))
    if not len(rows):
        return ""
    order = np.argsort(-np.abs(part[rows, found]), kind="stable")
    places = [
        f"{part[row, j]:+,.0%} for {quoted(frame.columns[columns[j]])} {when(frame.index[row])}"
        for row, j in zip(rows[order[:3]], found[order[:3]], strict=True)
    ]
    more = f" and {len(rows) - 3:,} more" if len(rows) > 3 else ""
    return (
        f"Possible data error, such as a wrong price or an unadjusted split: {', '.join(places)}"
        f"{more}. One such return can decide the portfolio: check it against another source, or "
        f"leave the asset out with {option('exclude')}."
    )
