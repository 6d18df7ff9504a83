"""Any outcome as JSON."""

import json
import math

import numpy as np
import pandas as pd

from mvsk_pyomo.output.formats import FORMAT_VERSION
from mvsk_pyomo.reports.kinds.base import Report


def to_json(report: Report) -> str:
    """One object of strict JSON, in which null stands for NaN and for an infinite limit."""
    record = {"format_version": FORMAT_VERSION, **report.record(), "notes": report.notes}
    return json.dumps(_plain(record), indent=2, allow_nan=False)


def _plain(value: object) -> object:
    """`value` in the types that `json` writes. A DataFrame becomes a list of its rows."""
    if isinstance(value, pd.DataFrame):
        rows = value.itertuples(index=False, name=None)
        return [_plain(dict(zip(value.columns, row, strict=True))) for row in rows]
    if hasattr(value, "items"):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, float) and not math.isfinite(value):
        return None
    if isinstance(value, pd.Timestamp):
        return value.isoformat().removesuffix("T00:00:00")
    return value if isinstance(value, int | float) else str(value)
