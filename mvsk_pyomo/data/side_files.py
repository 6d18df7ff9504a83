"""The files that go beside the returns: weights, holdings, groups, means, loadings, a benchmark."""

import json
import math
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from mvsk_pyomo.data.files.decoding import decode
from mvsk_pyomo.data.files.documents import LayoutLike, about, layout_for, one_file
from mvsk_pyomo.data.files.sources import File, is_parquet, is_workbook
from mvsk_pyomo.data.labels import OTHER_NAMES, UNLESS_ASSETS, Assets, number
from mvsk_pyomo.data.layout import KEYS, continued
from mvsk_pyomo.data.lists.choice import chosen_tables, looks_like
from mvsk_pyomo.data.lists.groups import read_members
from mvsk_pyomo.data.lists.listing import Listing
from mvsk_pyomo.data.lists.positions import read_positions
from mvsk_pyomo.data.lists.rows import pages_of
from mvsk_pyomo.data.lists.tables import tables_of
from mvsk_pyomo.data.lists.weights import read_numbers
from mvsk_pyomo.data.notation import vocabulary
from mvsk_pyomo.data.notation.dates import as_of, is_date
from mvsk_pyomo.data.options import ReadOptions
from mvsk_pyomo.data.phrases import counted, listed, shown, warn, withheld
from mvsk_pyomo.data.reader import read_as, read_last_prices
from mvsk_pyomo.errors import DataError, InputError
from mvsk_pyomo.output.files import StrPath
from mvsk_pyomo.output.text import for_csv

_FEWEST_DATES = 12  # fewer ordered numbers than this are taken for asset codes, not dates
_WHAT = {
    "expected_returns": "expected return",
    "loadings": "loading",
    "last_prices": "price",
    "lots": "lot",
    "market": "size",
}
_OPTIONS = (
    " For a benchmark, such options go under [benchmark] in a file for --layout, or in a "
    'constraints file, as in benchmark = { file = "index.csv", assets = "NAME", prices = true }; '
    "--benchmark has --benchmark-column."
)


class _SeveralSeriesError(DataError):
    """A benchmark's file has several dated series, so it is surely no list of weights."""


def read_weights(
    path: StrPath,
    *,
    market_values: bool = False,
    layout: LayoutLike = None,
    assets: Iterable[object] | None = None,
) -> pd.Series:
    """Read weights by asset, from a file that lists them or from a saved result.

    The file has a row for each asset, with or without a header. Titles, totals and footers are left
    out. Files that open now also open in every later release.

    Parameters
    ----------
    path
        A text file, a workbook, a Parquet file, or a result saved as JSON.
    market_values
        If True, read what each holding is worth in money, for `Problem(market_values=True)`.
        Default False.
    layout
        A `Layout`, or the path of a layout file, whose table `[current]` is used. By default the
        layout is inferred.
    assets
        The problem's assets, such as `returns.columns`. They settle which column names the assets.
        By default `Problem` settles that later.

    Returns
    -------
    pandas.Series
        Weights in decimals, or market values, by asset. Its `attrs["summary"]` says in one line
        what was read.

    Raises
    ------
    InputError
        The file cannot be read, or is unclear. In that case the message gives the layout that
        settles it.

    Examples
    --------
    >>> from pathlib import Path
    >>> import mvsk_pyomo as mvsk
    >>> _ = Path("held.csv").write_text('''Asset,Weight
    ... Gold,40%
    ... Bonds,60%
    ... Total,100%
    ... ''')
    >>> mvsk.read_weights("held.csv").to_dict()
    {'Gold': 0.4, 'Bonds': 0.6}
    """
    files = SideFiles.of(layout, assets)
    return files.market_values(path) if market_values else files.numbers(path, "current")


@dataclass(frozen=True)
class SideFiles:
    """Reads one run's side files, using its layout, assets and encoding."""

    layout: LayoutLike = None
    assets: Assets | None = None
    encoding: str | None = None
    """The encoding stated for the returns. It is tried first on a file that is not Unicode."""
    announce: Callable[[str], object] = str
    """Called with the line that says what was read. The default does nothing with it."""

    @classmethod
    def of(cls, layout: LayoutLike, assets: Iterable[object] | None) -> "SideFiles":
        return cls(layout, None if assets is None else Assets(pd.Index(list(assets))))

    def numbers(self, path: StrPath, kind: str = "weights") -> pd.Series:
        """One number for each asset, such as a weight. `kind` is a table of the layout file."""
        what = _WHAT.get(kind, "weight")
        with self._reading(path, kind) as (file, blank):
            series = _saved(file, blank)
            if series is None:
                series = read_numbers(self._tables(file, blank, what)[0], what)
        total = f", total {series.sum():.2%}" * (what == "weight")
        series.attrs["summary"] = self._say(path, blank, counted(len(series), what) + total)
        return series

    def positions(self, path: StrPath, prefers_tickers: bool = True) -> pd.DataFrame:
        """By name: `shares`, `price`, `value`, and whether the row is `cash`.

        `attrs["date"]` is the date that the titles above the table give, if any.
        """
        with self._reading(path, "current") as (file, blank):
            blank.prefers_tickers = prefers_tickers
            if (saved := _saved(file, blank, in_money=True)) is not None:
                table = pd.DataFrame({"value": saved, "shares": math.nan, "price": math.nan})
                named = [vocabulary.says_cash(n) and not blank.is_asset(n) for n in table.index]
                table = table.assign(cash=named, odd=False)
            else:
                tables = self._tables(file, blank, "market value")
                table, totals = read_positions(tables)
                above = (
                    r for t in tables for r in t.page if t.header and r.number < t.header.number
                )
                date = as_of(" ".join(row.filled) for row in above)
                table.attrs |= {UNLESS_ASSETS: totals, "date": date}
        cash, held = table["value"][table["cash"]], table["value"][~table["cash"]]
        found = counted(len(held), "position")
        found += f" worth {held.sum():,.2f}" if held.notna().all() else ", not all with a price"
        found += f", cash {cash.sum():,.2f} ({listed(cash.index)})" if len(cash) else ", no cash"
        found += f", as of {table.attrs['date']}" if table.attrs.get("date") else ""
        table.attrs["summary"] = self._say(path, blank, found)
        return table

    def market_values(self, path: StrPath) -> pd.Series:
        """What each holding is worth. Cash is renamed Cash, unless its name already says so."""
        table = self.positions(path, prefers_tickers=False)
        if table["value"].isna().any():
            raise InputError(
                f"{path}: it has shares, but no market value or price for "
                f"{listed(table.index[table['value'].isna()])}. Use read_holdings, whose shares "
                "take the last prices of the returns."
            )
        renamed = {n: "Cash" for n in table.index[table["cash"]] if not vocabulary.says_cash(n)}
        series = table["value"].rename(renamed).groupby(level=0, sort=False).sum()
        series = series.rename("weight").rename_axis(None)
        series.attrs = table.attrs | {OTHER_NAMES: dict(table.get("others", {}))}
        return series

    def last_prices(self, path: StrPath) -> pd.DataFrame:
        """By asset, the `price` and its `date`: from a table with dates, or else from a list."""
        layout = layout_for("last_prices", self.layout)
        options = ReadOptions(
            True, layout=layout, kind="last_prices", likely_encoding=self.encoding
        )
        with suppress(DataError), withheld():
            quotes = read_last_prices(path, options)
            if any(self.assets is None or self.assets.find(a) is not None for a in quotes.index):
                dates = " to ".join(dict.fromkeys([quotes["date"].min(), quotes["date"].max()]))
                found = counted(len(quotes), "last price")
                self.announce(f"Read {shown(Path(path).name)}: {found}, of {dates}.")
                return quotes
        prices = self.numbers(path, "last_prices")
        if self.assets and all(self.assets.find(asset) is None for asset in prices.index):
            raise InputError(
                f"{path} has prices of {listed(prices.index, 3)}, and of no asset. Give a list of "
                "assets and prices, or a table with dates, under the names that the returns use."
            )
        return pd.DataFrame({"price": prices, "date": ""})

    def groups(self, path: StrPath, column: str | None = None) -> dict[str, list[str]]:
        """The members of each group. `column` names the column of groups, whatever the layout."""
        with self._reading(path, "groups") as (file, blank):
            blank.layout = replace(blank.layout, group=column or blank.layout.group)
            groups = read_members(self._tables(file, blank, "group")[0])
            if not groups:
                raise DataError("it holds no groups. It needs two columns, asset and group.")
        assets = len({name for names in groups.values() for name in names})
        self._say(path, blank, f"{counted(assets, 'asset')} in {counted(len(groups), 'group')}")
        return groups

    def lists(self, path: StrPath, what: str) -> bool:
        """Whether a file looks like a list of `what`: "market value", "weight" or "group"."""
        kind = "groups" if what == "group" else "current"
        with self._reading(path, kind) as (file, blank):
            if _saved(file, blank) is not None:
                return what == "weight"
            pages = pages_of(file, blank.layout, self.encoding)
            tables = (table for page in pages for table in tables_of(page, blank, kind == "groups"))
            return any(looks_like(table, what) for table in tables)

    def series(self, path: StrPath, kind: str, **options: Any) -> pd.DataFrame:
        """Returns that go beside the assets' own. `options` are those of `read_returns`."""
        layout = layout_for(kind, self.layout)
        options |= {"layout": layout, "kind": kind, "likely_encoding": self.encoding}
        returns = read_as([path], ReadOptions(**options))
        self.announce(returns.attrs["summary"])
        return returns

    def benchmark(self, path: StrPath, **options: Any) -> pd.Series:
        """Weights, or an index's returns. With any `options` of `read_returns`, it is an index."""
        stated = set(layout_for("benchmark", self.layout).stated)
        if options or stated - set(KEYS["current"].split()) or "price" in stated:
            return self._index(path, options)
        try:
            with withheld() as messages:
                weights = replace(self, announce=str).numbers(path, "benchmark")
        except InputError as fault:
            try:
                return self._index(path, {})
            except _SeveralSeriesError as error:
                raise error from None
            except DataError as error:
                # A message can end in the lines of only one layout.
                first = str(error).partition(" Give layout=")[0].partition("\n")[0]
                raise InputError(f"As an index, {first} As weights, {fault}") from None
        if _dated(weights):
            return self._index(path, {})
        for message in messages:
            warn(message)
        self.announce(weights.attrs["summary"])
        return weights

    def _index(self, path: StrPath, options: dict[str, Any]) -> pd.Series:
        try:
            returns = self.series(path, "benchmark", **options)
        except DataError as error:
            raise DataError(continued(error, _OPTIONS)) from None
        if returns.shape[1] > 1:
            dated = isinstance(returns.index, pd.DatetimeIndex)
            raise (_SeveralSeriesError if dated else DataError)(
                f"{path} has {listed(returns.columns)}, and a benchmark is one series. Name it "
                "with --benchmark-column NAME, or in a constraints file, as in "
                'benchmark = { file = "index.csv", assets = "NAME" }.'
            )
        return returns.iloc[:, 0]

    @contextmanager
    def _reading(self, path: StrPath, kind: str) -> Iterator[tuple[File, Listing]]:
        """Yield the file and an empty listing, and then issue the listing's warnings."""
        if not isinstance(path, str | os.PathLike):
            raise InputError(
                f"Give the path of a file, not a {type(path).__name__}. What is already in memory "
                "goes straight to Problem or Holdings, as a Series or a dict by asset."
            )
        blank = Listing(kind, layout_for(kind, self.layout), self.assets)
        with about(Path(path)):
            yield one_file(Path(path)), blank
        if blank.warnings:
            warn(f"{path}: {' Also, '.join(dict.fromkeys(blank.warnings[:4]))}")

    def _tables(self, file: File, blank: Listing, what: str) -> list[Listing]:
        if blank.layout.sheet is not None and not is_workbook(file.content):
            blank.warnings.append("only a workbook has sheets, so the layout's sheet was ignored.")
        pages = pages_of(file, blank.layout, self.encoding)
        return chosen_tables(pages, blank, what)

    def _say(self, path: StrPath, listing: Listing, found: str) -> str:
        skipped = sorted(listing.skipped, key=lambda row: row.number)
        rows = listed(f"{row.number} ({shown(row.filled[0])[:24]})" for row in skipped)
        notes = listing.notes + [f"skipped {row.word} {rows}" for row in skipped[:1]]
        line = f"Read {shown(Path(path).name)}: {found}; from {'; '.join(dict.fromkeys(notes))}."
        self.announce(line)
        return line


def _saved(file: File, listing: Listing, in_money: bool = False) -> pd.Series | None:
    """The weights of a JSON file, if it is one."""
    content = file.content
    if is_workbook(content) or is_parquet(content):
        return None
    text = decode(content, listing.layout.encoding)[0]
    if not text.lstrip().startswith("{"):
        return None
    try:
        document = json.loads(text)
    except ValueError as error:
        raise DataError(f"it holds no weights by asset: {error}.") from None
    weights = document.get("weights", document)
    if not (weights and isinstance(weights, dict)) or ("kind" in document and weights is document):
        raise DataError("it holds no weights by asset. Give the saved result of a solve or a tilt.")
    scale = (in_money and weights is not document and document.get("capital")) or 1.0
    listing.notes.append("JSON")
    # A name that a spreadsheet would run as a formula was saved behind an apostrophe.
    names = (name[1:] if for_csv(name[1:]) == name else name for name in weights)
    values = (
        scale * number(value, f"{file.name}: the weight of {name!r}")
        for name, value in weights.items()
    )
    return pd.Series(dict(zip(names, values, strict=True)), name="weight")


def _dated(weights: pd.Series) -> bool:
    """Whether the labels are dates, so that the file holds an index and not weights.

    Labels of digits may be asset codes, months or Excel's day numbers. They are taken as codes if
    the values add up to 1.
    """
    if not weights.index.str.isdigit().all():
        return 2 * sum(map(is_date, weights.index)) > len(weights)
    if math.isclose(weights.sum(), 1, abs_tol=0.02) and weights.min() >= 0:
        return False
    numbers = weights.index.map(int)
    ordered = numbers.is_monotonic_increasing or numbers.is_monotonic_decreasing
    return bool(ordered and len(weights) >= _FEWEST_DATES)
