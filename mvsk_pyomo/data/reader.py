"""From files to returns: container -> table -> shape -> meaning -> join -> gaps -> checks."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import PurePath
from typing import TypeAlias, TypeGuard

import numpy as np
import pandas as pd

from mvsk_pyomo.data.cells.containers import read_table
from mvsk_pyomo.data.cells.frames import as_pandas, frame_table
from mvsk_pyomo.data.cells.table import Table
from mvsk_pyomo.data.files.documents import LayoutLike, layout_for
from mvsk_pyomo.data.files.sources import Source, files_in, is_workbook, name_of
from mvsk_pyomo.data.labels import ArrowTable
from mvsk_pyomo.data.layout import continued
from mvsk_pyomo.data.notation.dates import steps_in_days
from mvsk_pyomo.data.notation.frequency import frequency_name
from mvsk_pyomo.data.options import ReadOptions, When, naming, option
from mvsk_pyomo.data.phrases import counted, listed, quoted, shown, warn
from mvsk_pyomo.data.series.calendar import Calendar
from mvsk_pyomo.data.series.checks import (
    FEWEST_PERIODS,
    FROM_PRICES,
    checked,
    refuse_matrix,
    with_summary,
)
from mvsk_pyomo.data.series.gaps import GapsError, without_gaps
from mvsk_pyomo.data.series.joining import Part, joined
from mvsk_pyomo.data.series.last_prices import LAST_PRICES, as_table, record
from mvsk_pyomo.data.series.meaning import find_meaning
from mvsk_pyomo.data.series.selection import (
    wanted_assets,
    warn_of_benchmarks,
    without_riskless_rate,
)
from mvsk_pyomo.data.series.stacking import stacked
from mvsk_pyomo.data.shapes.long import read_long
from mvsk_pyomo.data.shapes.paired import read_paired
from mvsk_pyomo.data.shapes.panel import Panel, first_repeat
from mvsk_pyomo.data.shapes.periods import find_periods
from mvsk_pyomo.data.shapes.quotes import read_quotes
from mvsk_pyomo.data.shapes.transposed import read_transposed
from mvsk_pyomo.data.shapes.wide import read_wide
from mvsk_pyomo.errors import DataError
from mvsk_pyomo.output.text import plain

Input: TypeAlias = Source | pd.DataFrame | pd.Series | ArrowTable

# For tables whose periods run down. Tried in turn; one that none of them claims is wide.
_SHAPES = (read_long, read_paired, read_quotes)


def read_returns(
    *sources: Input | Sequence[Input],
    prices: bool = False,
    returns: bool = False,
    percent: bool | None = None,
    log_returns: bool = False,
    assets: Sequence[str] | str | None = None,
    exclude: Sequence[str] | str | None = None,
    from_: When | None = None,
    to: When | None = None,
    missing: str | None = None,
    sheet: str | int | None = None,
    table: int | None = None,
    date_column: str | None = None,
    asset_column: str | None = None,
    value_column: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    gross_returns: bool = False,
    layout: LayoutLike = None,
) -> pd.DataFrame:
    """Read prices or returns as they were downloaded, and give a table of returns for `Problem`.

    Files may be text, workbooks or Parquet, also compressed. A table may have a column for each
    asset, a row for each asset, a row for each date and asset, or quotes such as Open and Close.
    Dates before March 1900 in a workbook may be ISO text, or the negative day numbers that some
    programs write in `.xlsx`.

    Whatever is not stated is inferred, and that is the default of every keyword unless it says
    otherwise. Gaps are never filled in.

    Parameters
    ----------
    sources
        One or more paths, open files or tables (pandas, Polars, Arrow), or a list of them. "-" is
        standard input. Sources with different assets are joined on their dates, and those with the
        same assets on different dates are stacked.
    prices
        True says that the values are prices.
    returns
        True says that the values are returns.
    percent
        Whether a return of 1.5 means 1.5%. A cell with a % sign always does.
    log_returns
        True converts the values from log returns. This is never inferred. Default False.
    assets
        The assets to use, in this order: a list, or names separated by commas. By default all are
        used.
    exclude
        The assets to leave out, in the same forms. By default there are none.
    from_
        The period of the first return, such as "2020", "2020-03" or "2020-03-31". By default it is
        the earliest.
    to
        The period of the last return, which is included. By default it is the latest.
    missing
        What to do with gaps. "drop-periods" keeps the periods that all assets share, and
        "drop-assets" keeps the assets without gaps. "keep" leaves them as NaN, which only a
        backtest can use. The default drops periods, but refuses to drop more than half.
    sheet
        The sheet of a workbook, by name or by number from 1. By default it is the first that holds
        a table of data. If no source is a workbook, it is ignored with a warning.
    table
        Which of several tables in one file or sheet, from 1.
    date_column
        The column of dates or periods, by name or by number from 1.
    asset_column
        The column that names the asset of each row, in a long table.
    value_column
        The field to read from a long table or a table of quotes, such as "Close". By default a
        return is preferred, then the adjusted close, then the close.
    date_order
        "dmy", "mdy" or "ymd", for dates such as 01/02/03.
    decimal
        The decimal mark, "." or ",".
    encoding
        The text encoding, such as "cp1252" or "gbk".
    gross_returns
        True says that the values are one plus the return. This is never inferred. Default False.
    layout
        A `Layout`, or the path of a layout file, whose table `[returns]` is used. The keywords
        above overrule it.

    Returns
    -------
    pandas.DataFrame
        Simple returns in decimals, periods by assets, oldest first. Its `attrs["summary"]` says in
        one line what was read and what was assumed.

    Raises
    ------
    DataError
        The data cannot be read, or can be read in two ways. In that case the message names the
        keyword that settles it.
    InputError
        The layout file cannot be used.

    Warns
    -----
    DataWarning
        Something was left out or deserves a look, such as a return that may be an unadjusted split.

    Examples
    --------
    >>> from pathlib import Path
    >>> import mvsk_pyomo as mvsk
    >>> _ = Path("prices.csv").write_text('''Date,Alpha,Beta
    ... 2024-01-31,100.0,50.0
    ... 2024-02-29,110.0,51.0
    ... 2024-03-31,99.0,50.0
    ... 2024-04-30,108.9,52.5
    ... ''')
    >>> returns = mvsk.read_returns("prices.csv")
    >>> returns["Alpha"].round(4).tolist()
    [0.1, -0.1, 0.1]
    >>> print(returns.attrs["summary"])
    Read prices.csv: 3 monthly returns of 2 assets, 2024-02-29 to 2024-04-30;
    from prices (inferred).
    """
    layout = layout_for("returns", layout)
    return read_as(sources, ReadOptions(**{k: v for k, v in locals().items() if k != "sources"}))


def read_as(sources: Sequence[Input | Sequence[Input]], options: ReadOptions) -> pd.DataFrame:
    return _finished(*_read(sources, options), options)


def read_last_prices(source: Input, options: ReadOptions) -> pd.DataFrame:
    """By asset, the last `price` in a table with dates, and its `date`. One row is enough."""
    panels = [panel for _, panel in _panels([source], options)]
    for fault in (fault for panel in panels for fault in panel.faults.values()):
        raise DataError(fault)
    dated = [panel.values for panel in panels if isinstance(panel.values.index, pd.DatetimeIndex)]
    return as_table(record(dated))


def survey(sources: Sequence[Input], options: ReadOptions) -> tuple[pd.DataFrame, str | None]:
    """Like `read_returns`, but gaps that need the user's choice are not an error.

    Gives the returns and None; or the returns with NaN for gaps, and a message that lists the
    choices.
    """
    origin, calendar, notes, quotes = _read(sources, options)
    try:
        return _finished(origin, calendar, notes, quotes, options), None
    except GapsError as error:
        frame = calendar.each().dropna(how="all").dropna(how="all", axis=1)
        return with_summary(frame, _summary(origin, frame, notes)), str(error)


def _read(
    sources: Sequence[Input | Sequence[Input]], options: ReadOptions
) -> tuple[str, Calendar, list[str], str]:
    """A name for the sources, their values on one calendar, notes, and their last prices."""
    inputs = [
        s for group in sources for s in (group if isinstance(group, list | tuple) else [group])
    ]
    if not inputs:
        raise DataError("No data. Name at least one file of returns or prices.")
    panels = stacked(_panels(inputs, options), options)
    known = [asset for _, panel in panels for asset in panel.values.columns.tolist()]
    remarks = [name for _, panel in panels for name in panel.remarks]
    wanted = wanted_assets(options, known, remarks, any(panel.long for _, panel in panels))

    parts, notes, quotes = [], [], []
    for name, panel in panels:
        chosen = np.flatnonzero(panel.values.columns.isin(wanted or panel.values.columns))
        if len(chosen):
            with _about(name, panel.turned):
                part, phrase = _part(name, panel, chosen, options)
            notes += [phrase, *panel.notes]
            if options.assets is None and not part.prices:
                part.values, left_out = without_riskless_rate(part.values)
                notes += left_out
            parts.append(part)
            quotes += [panel.values] * part.prices
    assets = _distinct_assets(parts)
    if options.assets is None:
        warn_of_benchmarks(assets)

    origin = parts[0].name if len(parts) == 1 else counted(len(parts), "file")
    with _about(origin):
        calendar = joined(parts, None if options.assets is None else wanted, options)
    return origin, calendar, notes, record(quotes)


def _finished(
    origin: str, calendar: Calendar, notes: list[str], quotes: str, options: ReadOptions
) -> pd.DataFrame:
    with _about(origin):
        frame, losses = without_gaps(calendar, options.missing)
        frame = checked(frame, unit_known=True, keep_gaps=options.missing == "keep")
    frame.attrs |= {FROM_PRICES: calendar.all_prices, LAST_PRICES: quotes}
    return with_summary(frame, _summary(origin, frame, notes + losses))


@contextmanager
def _about(name: str, after: str = "") -> Iterator[None]:
    """Put the name of the file before any refusal, and any advice `after` it."""
    try:
        yield
    except DataError as error:
        kind = GapsError if isinstance(error, GapsError) else DataError
        raise kind(f"{plain(name)}: {continued(error, after)}") from error.__cause__


def _is_file(source: object) -> TypeGuard[Source]:
    return isinstance(source, str | os.PathLike) or callable(getattr(source, "read", None))


def _panels(sources: Sequence[object], options: ReadOptions) -> list[tuple[str, Panel]]:
    """A name and a panel for each table, and for each file or member of an archive."""
    panels, sheet_unused = [], options.sheet is not None
    for source in sources:
        if _is_file(source):
            with _about(name_of(source)):
                files = files_in(source)
            for file in files:
                with _about(file.name):
                    panels.append((file.name, _panel(read_table(file, options), options)))
                sheet_unused = sheet_unused and not is_workbook(file.content)
        elif (frame := as_pandas(source)) is not None:
            with _about("table"):
                panels.append(("table", _panel(frame_table(frame, "Asset", options), options)))
        else:
            raise DataError(f"Cannot read a {type(source).__name__}. Give a path or a DataFrame.")
    if sheet_unused:
        warn(
            f"{listed(PurePath(name).name for name, _ in panels)}: only a workbook has sheets, so "
            f"the sheet {quoted(options.sheet)} was ignored. Leave it out, or give the workbook."
        )
    return panels


def _panel(table: Table, options: ReadOptions) -> Panel:
    try:
        table = replace(table, kind=options.kind, layout=options.layout).kept()
        panel = read_transposed(table, options)
        if panel is None:
            periods = find_periods(table, options)
            claimed = (shape(table, periods, options) for shape in _SHAPES)
            panel = next(filter(None, claimed), None) or read_wide(table, periods, options)
    except DataError as error:
        raise DataError(continued(error, table.others + table.turned)) from error
    if panel.values.empty:
        raise DataError("no row has both a period and an asset. Check the columns.")
    panel.others, panel.turned = table.others, table.turned
    panel.notes[:0] = table.notes
    return panel


def _part(name: str, panel: Panel, chosen: np.ndarray, options: ReadOptions) -> tuple[Part, str]:
    """The chosen assets as prices or decimal simple returns, and a phrase for what they were."""
    for position in chosen.tolist():
        if position in panel.faults:
            raise DataError(panel.faults[position])
        if position in panel.warnings:
            warn(panel.warnings[position])
    if len(panel.values) < FEWEST_PERIODS:
        raise DataError(
            f"too few periods: {len(panel.values)}, and at least {FEWEST_PERIODS} returns are "
            f"needed. Use a longer history, with a row for each period.{panel.others}"
        )
    refuse_matrix(panel.values)
    _refuse_maturities(panel.values.index, options)
    meaning = find_meaning(panel, chosen, options)
    values = panel.values if len(chosen) == panel.values.shape[1] else panel.values.iloc[:, chosen]
    x = values.to_numpy()
    with np.errstate(all="ignore"):
        if meaning.percent.any():
            # Rounding makes 1.19% the very number that 0.0119 is.
            x = np.where(meaning.percent, np.round(x / 100, 15), x)
        if options.log_returns:
            x = np.expm1(x)
        if options.gross_returns:
            x = np.round(x - 1, 15)
    frame = pd.DataFrame(x, values.index, values.columns, copy=False)
    return Part(name, frame, meaning.prices), meaning.phrase


def _refuse_maturities(index: pd.Index, options: ReadOptions) -> None:
    """Dates in the future, at growing steps, are those of a yield curve."""
    if isinstance(index, pd.DatetimeIndex) and index[-1] > pd.Timestamp.now():
        steps = steps_in_days(index)
        growing = steps[-1] > 5 * np.median(steps[:3]) and np.median(steps[-3:]) > 2 * steps[0]
        if growing and not (options.prices or options.says_returns):
            raise DataError(
                f"the dates run to {shown(index[-1])}, in the future, at growing steps, like "
                "maturities. That is no history of prices. If it is meant as one, give "
                f"{option('prices', True)} or {option('returns', True)}."
            )


def _distinct_assets(parts: list[Part]) -> list[str]:
    assets = pd.Index([asset for part in parts for asset in part.values.columns.tolist()])
    if repeat := first_repeat(assets):
        homes = [part.name for part in parts for _ in range(part.values.shape[1])]
        where = " and ".join(dict.fromkeys(plain(homes[position]) for position in repeat))
        repeated = assets[assets.duplicated()].unique()
        remedy = f", or leave out both with {naming('exclude', repeated)}"
        if len(repeated) == assets.nunique():
            named = option("value_column", repeated[0])
            remedy = f". To call each after its file, give {named}" * (len(parts) == len(assets))
        raise DataError(
            f"{where}: asset {quoted(repeated[0])} is a duplicate. Each needs a name of its "
            f"own{remedy}."
        )
    return list(assets)


def _summary(origin: str, frame: pd.DataFrame, notes: list[str]) -> str:
    frequency = frequency_name(frame.index)
    if isinstance(frame.index, pd.DatetimeIndex):
        span = f"{shown(frame.index[0])} to {shown(frame.index[-1])}"
    else:
        span = "no dates"
    returns = counted(len(frame), f"{frequency} return" if frequency else "return")
    return (
        f"Read {shown(PurePath(origin).name)}: {returns} of {counted(frame.shape[1], 'asset')}, "
        f"{span}; from {'; '.join(dict.fromkeys(notes))}."
    )
