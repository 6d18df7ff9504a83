"""The files and reading options that every command takes."""

import sys
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mvsk_pyomo.cli.groups import options_under
from mvsk_pyomo.errors import DataError, InputError

if TYPE_CHECKING:
    import pandas as pd

    from mvsk_pyomo.data.side_files import SideFiles


_option = options_under("Reading the data", show_default=False)


@dataclass(frozen=True)
class DataOptions:
    """After `files` and `example`, each field is the `read_returns` keyword of the same name."""

    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="FILE",
            help="Returns or prices: text, Excel or Parquet. Use - for standard input.",
            show_default=False,
        ),
    ] = None
    example: Annotated[bool, _option("Use simulated data in place of FILE.", "", "--example")] = (
        False
    )
    prices: Annotated[bool, _option("The values are prices.", "", "--prices")] = False
    returns: Annotated[bool, _option("The values are returns.", "", "--returns")] = False
    percent: Annotated[
        bool | None, _option("Whether a return of 1.5 means 1.5%.", "", "--percent/--no-percent")
    ] = None
    log_returns: Annotated[
        bool, _option("The values are log returns: convert them.", "", "--log-returns")
    ] = False
    assets: Annotated[list[str] | None, _option("Use only these assets.", "A,B,...")] = None
    exclude: Annotated[list[str] | None, _option("Leave these assets out.", "A,B,...")] = None
    from_: Annotated[
        str | None, _option("First period: 2020, 2020-03 or 2020-03-31.", "DATE", "--from")
    ] = None
    to: Annotated[str | None, _option("Last period, included.", "DATE")] = None
    missing: Annotated[
        str | None,
        _option(
            "What to do about gaps: drop-periods or drop-assets; with --window, also keep.", "HOW"
        ),
    ] = None
    sheet: Annotated[str | None, _option("Workbook sheet, by name or number from 1.", "NAME")] = (
        None
    )
    table: Annotated[int | None, _option("Which of the file's tables to read, from 1.", "N")] = None
    date_column: Annotated[str | None, _option("The column of dates or periods.", "NAME")] = None
    asset_column: Annotated[
        str | None, _option("The column that names each row's asset.", "NAME")
    ] = None
    value_column: Annotated[
        str | None, _option("The field to read, such as Close or RET.", "NAME")
    ] = None
    date_order: Annotated[
        str | None, _option("How to read 01/02/03: dmy, mdy or ymd.", "ORDER")
    ] = None
    decimal: Annotated[str | None, _option("The decimal mark: '.' or ','.", "MARK")] = None
    encoding: Annotated[str | None, _option("Text encoding, such as cp1252 or gbk.", "NAME")] = None
    gross_returns: Annotated[
        bool, _option("The values are gross returns: 1.02 is +2%.", "", "--gross-returns")
    ] = False
    layout: Annotated[
        Path | None, _option("A TOML file that says how the files are laid out.", "FILE")
    ] = None

    @property
    def paths(self) -> list[Path]:
        """The files of returns."""
        return [path for path in self.files or [] if str(path) != "-"]

    @property
    def inputs(self) -> list[Path]:
        """The files that no output may replace."""
        return [*self.paths, *filter(None, [self.layout])]

    def side_files(self, assets: "Iterable[object] | None") -> "SideFiles":
        """A reader for the run's other files, which says on standard error what it reads."""
        from mvsk_pyomo.data.side_files import SideFiles

        files = SideFiles.of(self.layout, assets)
        return replace(
            files, encoding=self.encoding, announce=cache(partial(print, file=sys.stderr))
        )

    def load(self) -> "pd.DataFrame":
        """Read the returns, and say on standard error what was read."""
        returns, choice = self.survey()
        if choice:
            raise DataError(choice)
        print(returns.attrs["summary"], file=sys.stderr)
        return returns

    def survey(self) -> "tuple[pd.DataFrame, str | None]":
        """The returns and None; or, if their gaps need a choice, returns with NaN and a message."""
        if self.example and self.files:
            raise InputError("--example takes the place of FILE. Give one or the other.")
        if not (self.example or self.files):
            raise InputError("No data. Name a file of returns or prices, or try --example.")

        from mvsk_pyomo.data.example import example_returns
        from mvsk_pyomo.data.files.documents import layout_for
        from mvsk_pyomo.data.options import KEYWORDS, ReadOptions
        from mvsk_pyomo.data.reader import survey

        keywords = {name: getattr(self, name) for name in KEYWORDS}
        options = ReadOptions(**keywords, layout=layout_for("returns", self.layout))
        if not self.example:
            return survey(self.files or [], options)
        if options == ReadOptions():
            return example_returns(), None
        returns, choice = survey([example_returns()], options)
        returns.attrs["summary"] += " The example is simulated, not market data."
        return returns, choice
