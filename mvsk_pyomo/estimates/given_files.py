"""Co-moments from four CSV files, as R, pandas or NumPy write them."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from mvsk_pyomo.data.files.documents import read_text
from mvsk_pyomo.errors import InputError
from mvsk_pyomo.estimates.given import CoMoments


def read_comoments(paths: Sequence[Path]) -> CoMoments:
    return CoMoments(*map(_table, paths))


def _table(path: Path) -> pd.DataFrame:
    """Read one table of numbers, with or without a header and a column of row names."""
    text = read_text(path)
    first = text.partition("\n")[0]
    separator = next((mark for mark in "\t;," if mark in first), " ")
    rows = [
        row
        for row in csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        if any(row)
    ]
    if not rows:
        raise InputError(f"{path} is empty. Save the table in it.")
    header = rows.pop(0) if not rows[0][0] or not _is_number(rows[0][-1]) else None
    named = bool(rows) and (
        not _is_number(rows[0][0])
        or (header is not None and (not header[0] or len(header) < len(rows[0])))
    )
    try:
        table = pd.DataFrame(
            [[float(cell.replace(",", ".")) for cell in row[named:]] for row in rows]
        )
        table = table.set_axis([row[0] for row in rows]) if named else table
        return table.set_axis(header[-table.shape[1] :], axis=1) if header else table
    except ValueError as error:
        raise InputError(f"{path} is no table of numbers: {error}. Save it as plain CSV.") from None


def _is_number(cell: str) -> bool:
    try:
        float(cell.replace(",", "."))
    except ValueError:
        return False
    return True
