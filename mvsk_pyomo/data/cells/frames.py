"""Tables that already have types: Parquet files, and the frames of pandas, Polars and Arrow."""

import io

import numpy as np
import pandas as pd

from mvsk_pyomo.data import limits
from mvsk_pyomo.data.cells.headers import read_header
from mvsk_pyomo.data.cells.table import Labels, Table, split_columns
from mvsk_pyomo.data.files.sheet import spread, tidy
from mvsk_pyomo.data.files.sources import refusing_damage
from mvsk_pyomo.data.notation.dates import as_dates, is_date
from mvsk_pyomo.data.notation.numbers import decimal_mark
from mvsk_pyomo.data.options import ReadOptions
from mvsk_pyomo.data.phrases import warn
from mvsk_pyomo.errors import DataError


def read_parquet(content: bytes) -> pd.DataFrame:
    try:
        from pyarrow import parquet
    except ImportError as error:
        raise DataError(
            "reading Parquet needs pyarrow. Run: pip install 'mvsk-pyomo[parquet]'"
        ) from error
    # Damage to the pandas metadata raises all sorts of errors.
    with refusing_damage("the Parquet file is damaged or cut short. Save it again.", Exception):
        file = parquet.ParquetFile(io.BytesIO(content))
        layout = file.metadata
        limits.ROWS.check(layout.num_rows)
        limits.COLUMNS.check(layout.num_columns)
        limits.CELLS.check(layout.num_rows * layout.num_columns)
        groups = map(layout.row_group, range(layout.num_row_groups))
        limits.BYTES.check(sum(group.total_byte_size for group in groups))
        return file.read().to_pandas()


def as_pandas(table: object) -> pd.DataFrame | None:
    """Convert any table with named columns to pandas; None for anything else.

    If the table has no index of its own and one column of dates, that column becomes the index.
    """
    if isinstance(table, pd.DataFrame):
        return table
    if isinstance(table, pd.Series):
        column = table.to_frame()
        column.attrs = dict(table.attrs)
        return column
    if isinstance(table, np.ndarray):
        frame = pd.DataFrame(table) if table.dtype.names and table.ndim == 1 else None
    else:
        frame = _through_narwhals(table)
    if frame is None or frame.empty or not isinstance(frame.index, pd.RangeIndex):
        return frame
    dates = [
        name
        for name, kind in frame.dtypes.items()
        if kind.kind == "M" or (kind.kind in "OU" and is_date(str(frame[name].iloc[0])))
    ]
    return frame.set_index(dates[0]) if len(dates) == 1 and frame.shape[1] > 1 else frame


def with_labels(table: object) -> pd.DataFrame | None:
    """A pandas table, or any other table that has a column of dates; None for anything else."""
    frame = as_pandas(table)
    if isinstance(table, pd.Series | pd.DataFrame) or frame is None:
        return frame
    return None if isinstance(frame.index, pd.RangeIndex) else frame


def _through_narwhals(table: object) -> pd.DataFrame | None:
    import narwhals as nw

    try:
        frame = nw.from_native(table, pass_through=True, allow_series=True)
    except nw.exceptions.DuplicateError as error:
        raise DataError("Two columns have one name. Rename or remove one.") from error
    if isinstance(frame, nw.Series):
        frame = frame.to_frame()
    if isinstance(frame, nw.LazyFrame):
        frame = frame.collect()
    if not isinstance(frame, nw.DataFrame):  # such as a batch of Arrow records
        converted = table.to_pandas() if hasattr(table, "to_pandas") else None
        return pd.DataFrame(converted) if isinstance(converted, pd.DataFrame | pd.Series) else None
    if frame.implementation.is_polars():  # whose own conversion needs pyarrow
        columns = pd.DataFrame({name: frame[name].to_numpy() for name in frame.columns})
        for name, kind in frame.schema.items():
            if isinstance(kind, nw.Datetime) and kind.time_zone:  # NumPy has it in UTC
                columns[name] = columns[name].dt.tz_localize("UTC").dt.tz_convert(kind.time_zone)
        return columns
    return frame.to_pandas()


def frame_table(frame: pd.DataFrame, stem: str, options: ReadOptions) -> Table:
    """A frame as a `Table`, with its index as the first columns unless that only counts rows."""
    if frame.empty:
        raise DataError("the table is empty. It needs a row for each period.")
    if options.layout.header_row not in (None, 1):
        warn(f"{stem} has headings of its own, so the layout's header_row was not used.")
    index = frame.index
    counts = index.dtype.kind in "iu" and index.name is None and not index.min() >= 1700
    levels = [] if counts else [index.get_level_values(n) for n in range(index.nlevels)]
    lead = ["" if level.name is None else str(level.name) for level in levels]
    rows = [
        (lead if n == 0 else [""] * len(lead))
        + [tidy(str(name)) for name in frame.columns.get_level_values(n)]
        for n in range(frame.columns.nlevels)
    ]
    names, fields = rows[0], []
    if len(rows) > 1:
        header = read_header(rows, len(names), len(names), labelled=False)
        names, fields = header.names or names, header.fields
    try:
        numbers, texts = split_columns(frame)
        labels = {n: Labels.of(_plain(level)) for n, level in enumerate(levels)}
    except TypeError as error:
        raise DataError("a column holds lists or records. Keep one value in a cell.") from error
    sample = [text for column in spread(list(texts), 80) for text in texts[column].texts[:20]]
    return Table(
        stem,
        names,
        np.hstack([np.full((len(frame), len(levels)), np.nan), numbers]),
        labels | {column + len(levels): text for column, text in texts.items()},
        rows=np.arange(1, len(frame) + 1),
        decimal=options.decimal or decimal_mark(sample, ","),
        fields=fields,
    )


def _plain(level: pd.Index) -> pd.Index:
    dates = as_dates(level) if isinstance(level, pd.PeriodIndex) else None
    return level if dates is None else dates
