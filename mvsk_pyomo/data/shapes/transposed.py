"""A row for each asset, with the dates across the top."""

import numpy as np
import pandas as pd

from mvsk_pyomo.data.cells.table import Table
from mvsk_pyomo.data.files.sheet import spread
from mvsk_pyomo.data.layout import advice
from mvsk_pyomo.data.notation.dates import NotADateError, is_date, is_named_date, parse_dates
from mvsk_pyomo.data.notation.span import in_range
from mvsk_pyomo.data.options import ReadOptions
from mvsk_pyomo.data.phrases import listed, shown
from mvsk_pyomo.data.shapes.panel import OUT_OF_RANGE, Panel, first_repeat, unnamed_asset
from mvsk_pyomo.data.shapes.periods import holds_dates
from mvsk_pyomo.errors import DataError


def read_transposed(table: Table, options: ReadOptions) -> Panel | None:
    stated = options.layout.transpose
    if stated:
        columns = [j for j, name in enumerate(table.names) if j and is_named_date(name)]
        if not columns:
            raise DataError(
                f"a transposed table has dates for headings, not {listed(table.names[1:], 3)}. "
                "Give the row that has them as the layout's header_row."
            )
    else:
        start = next((j for j, name in enumerate(table.names[:12]) if is_date(name)), None)
        if not start or stated is False or options.date_column is not None or holds_dates(table, 0):
            return None
        columns = [j for j in range(start, len(table.names)) if table.names[j]]
        sample = [table.names[j] for j in spread(columns, 15)]
        if len(columns) < 3 or sum(map(is_date, sample)) < 0.8 * len(sample):
            return None
    named = options.asset_column
    names = int(np.argmin(table.empty)) if named is None else table.column(named)
    asked = table.has(names, options.asks_for)
    try:
        dates, notes = parse_dates([table.names[j] for j in columns], options.date_order)
    except NotADateError as error:
        column = columns[error.position] + 1
        raise DataError(
            f"header, column {column}: {error}.{advice(options.kind, transpose=True)}"
        ) from error
    # Outside the wanted periods a fault does not matter, and its column is not used.
    wanted = in_range(dates, options)
    sound = ~dates.duplicated(keep=False)
    if options.has_range:
        sound[list(table.values(columns).faults)] = False
    columns, index = np.array(columns)[wanted | sound].tolist(), dates[wanted | sound]
    if repeat := first_repeat(index):
        raise DataError(
            f"{shown(index[repeat[0]])} is a duplicate: it heads columns "
            f"{columns[repeat[0]] + 1} and {columns[repeat[1]] + 1}. {OUT_OF_RANGE}"
        )
    values = table.values(columns, asked)
    for fault in [*table.strays.values(), *values.faults.values()]:
        raise DataError(fault)
    if len({unit for unit, j in zip(values.units, columns, strict=True) if not table.empty[j]}) > 1:
        raise DataError("only some periods have a % or currency sign. Write them all alike.")

    labels = table.labels(names)
    assets = [labels.texts[code] for code in labels.codes]
    if "" in assets and options.asks_for(""):
        raise unnamed_asset(table, assets.index(""), names)
    frame = pd.DataFrame(values.numbers.T, index.rename("date"), assets).sort_index()
    table.turned = ""  # the dates across were made use of
    return Panel(frame, [max(values.units)] * len(assets), ["a row for each asset", *notes])
