"""Holdings from a broker's export."""

from collections.abc import Iterable

import pandas as pd

from mvsk_pyomo.account.holdings import Holdings
from mvsk_pyomo.data.files.documents import LayoutLike
from mvsk_pyomo.data.phrases import listed, warn
from mvsk_pyomo.data.side_files import SideFiles
from mvsk_pyomo.output.files import StrPath


def read_holdings(
    path: StrPath, layout: LayoutLike = None, *, assets: Iterable[object] | None = None
) -> Holdings:
    """Shares, prices, values and cash, as far as a broker's file has them.

    Titles, totals, footers, lots under a position and tables of transactions are left out, and an
    asset's rows in several accounts are added up.

    Args:
        path: Text, a workbook or Parquet.
        layout: A `Layout`, or a layout file, whose table [current] is used.
        assets: The problem's assets, such as `returns.columns`. They settle which column names
            the assets. Without them, a column of tickers is preferred.

    Returns:
        `Holdings`, to be given to `Problem` as `current`. Its `summary` says what was read.

    Raises:
        InputError: If the file is unclear. The message has the layout that settles it.
    """
    return holdings_from(SideFiles.of(layout, assets).positions(path), path)


def holdings_from(table: pd.DataFrame, path: StrPath) -> Holdings:
    """`table` is what `SideFiles.positions` read from `path`."""
    if table["odd"].any():
        warn(
            f"{path}: shares times price is not the value of {listed(table.index[table['odd']])}, "
            "as with another currency, pence or a contract's multiplier. The price was taken to "
            "be the value of one share."
        )
    held = table[~table["cash"]]
    account = Holdings(
        held["shares"].dropna(),
        held["price"][held["price"] > 0],
        float(table["value"][table["cash"]].sum()),
        values=held["value"].dropna(),
    )
    object.__setattr__(account, "summary", table.attrs["summary"])  # it is frozen
    return account
