"""Read returns or prices."""

from typing import Any

import pandas as pd


def read_returns(*sources: Any, **options: Any) -> pd.DataFrame:
    """Read a clean CSV file."""
    source = sources[0][0] if isinstance(sources[0], list) else sources[0]
    frame = pd.read_csv(source, index_col=0).astype("float64")
    if not pd.api.types.is_numeric_dtype(frame.index):
        frame.index = pd.to_datetime(frame.index)
    if options.get("prices") or (frame > 0).all().all():
        frame = frame.pct_change().iloc[1:]
    frame.attrs["summary"] = f"Read {len(frame)} returns of {frame.shape[1]} assets."
    return frame
