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
    """Read an account from a broker's export: its shares, prices, values and cash.

    Titles, totals, footers, lots under a position and tables of transactions are left out. An
    asset's rows in several accounts are added up. Whatever the file lacks stays unknown, and
    `Problem` later gives shares without a price the last one that `read_returns` read. A title
    such as "Positions as of 2025-06-30" dates the prices, so that orders warn if they are old.

    Parameters
    ----------
    path
        A text file, a workbook or a Parquet file.
    layout
        A `Layout`, or the path of a layout file, whose table `[current]` is used. By default the
        layout is inferred.
    assets
        The problem's assets, such as `returns.columns`. They settle which column names the assets.
        By default a column of tickers is preferred.

    Returns
    -------
    Holdings
        The account, to be given to `Problem` as `current`. Its `summary` says what was read.

    Raises
    ------
    InputError
        The file cannot be read, or is unclear. In that case the message gives the layout that
        settles it.

    Examples
    --------
    >>> from pathlib import Path
    >>> import mvsk_pyomo as mvsk
    >>> _ = Path("positions.csv").write_text('''Symbol,Quantity,Last Price,Market Value
    ... Gold,150,103.00,15450.00
    ... Bonds,300,99.20,29760.00
    ... Cash,,,2500.00
    ... Account Total,,,47710.00
    ... ''')
    >>> mvsk.read_holdings("positions.csv")
    Holdings(2 positions, cash 2,500.00, capital 47,710.00)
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
        date=table.attrs.get("date"),
    )
    object.__setattr__(account, "summary", table.attrs["summary"])  # it is frozen
    return account
