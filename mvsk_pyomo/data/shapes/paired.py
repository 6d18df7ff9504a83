"""Series side by side, each with its own column of dates, as terminals export them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mvsk_pyomo.data import limits
from mvsk_pyomo.data.cells.table import Table
from mvsk_pyomo.data.options import ReadOptions, option
from mvsk_pyomo.data.shapes.panel import Panel
from mvsk_pyomo.data.shapes.periods import Periods, find_periods, holds_dates, is_called_date
from mvsk_pyomo.data.shapes.quotes import read_quotes
from mvsk_pyomo.data.shapes.wide import read_wide
from mvsk_pyomo.errors import DataError


def read_paired(table: Table, periods: Periods, options: ReadOptions) -> Panel | None:
    if options.date_column is not None:
        return None
    filled = table.filled
    starts = [
        position
        for position, j in enumerate(filled)
        if is_called_date(table, j) or (j in table.texts and holds_dates(table, j))
    ]
    groups = [filled[a:b] for a, b in zip(starts, [*starts[1:], len(filled)], strict=False)]
    if len(groups) < 2 or starts[0] or min(map(len, groups)) < 2:
        return None

    panels = []
    for group in groups:
        part = _columns(table, group)
        own = find_periods(part, options)
        panels.append(read_quotes(part, own, options) or read_wide(part, own, options))
    frames = [panel.values for panel in panels]
    if not all(isinstance(frame.index, pd.DatetimeIndex) for frame in frames):
        raise DataError(
            f"several columns could hold the dates. Name one with {option('date_column')}."
        )
    limits.CELLS.check(len({date for f in frames for date in f.index.values}) * len(filled))
    offsets = np.cumsum([0] + [frame.shape[1] for frame in frames]).tolist()
    return Panel(
        pd.concat(frames, axis=1, sort=True),
        [unit for panel in panels for unit in panel.units],
        ["a column of dates for each series", *(note for p in panels for note in p.notes)],
        faults={
            offset + position: fault
            for offset, panel in zip(offsets, panels, strict=False)
            for position, fault in panel.faults.items()
        },
        remarks=[name for panel in panels for name in panel.remarks],
    )


def _columns(table: Table, columns: list[int]) -> Table:
    return replace(
        table,
        names=[table.names[j] for j in columns],
        numbers=table.numbers[:, columns],
        texts={n: table.texts[j] for n, j in enumerate(columns) if j in table.texts},
        fields=[table.fields[j] for j in columns] if table.fields else [],
        percent={n for n, j in enumerate(columns) if j in table.percent},
        strays=dict(table.strays),
    )
