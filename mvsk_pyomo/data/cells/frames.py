"""Tables that already have types: Parquet files and DataFrames."""

import io

import numpy as np
import pandas as pd

from mvsk_pyomo.data import limits
from mvsk_pyomo.data.cells.headers import read_header
from mvsk_pyomo.data.cells.table import Labels, Table, split_columns
from mvsk_pyomo.data.files.sheet import spread, tidy
from mvsk_pyomo.data.notation.numbers import decimal_mark
from mvsk_pyomo.data.options import ReadOptions
from mvsk_pyomo.errors import DataError


def read_parquet(content: bytes) -> pd.DataFrame:
    try:
        from pyarrow import parquet
    except ImportError as error:
        raise DataError(
            "reading Parquet needs pyarrow. Run: pip install 'mvsk-pyomo[parquet]'"
        ) from error
    try:
        file = parquet.ParquetFile(io.BytesIO(content))
        layout = file.metadata
        limits.ROWS.check(layout.num_rows)
        limits.COLUMNS.check(layout.num_columns)
        limits.CELLS.check(layout.num_rows * layout.num_columns)
        groups = map(layout.row_group, range(layout.num_row_groups))
        limits.BYTES.check(sum(group.total_byte_size for group in groups))
        return file.read().to_pandas()
    except DataError:
        raise
    except Exception as error:  # damage to the pandas metadata raises all sorts
        raise DataError("the Parquet file is damaged or cut short. Save it again.") from error


def frame_table(frame: pd.DataFrame, stem: str, options: ReadOptions) -> Table:
    """The index becomes the leading columns, unless it only counts the rows."""
    if frame.empty:
        raise DataError("the table is empty. It needs a row for each period.")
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
    return level.end_time.normalize() if isinstance(level, pd.PeriodIndex) else level
