"""Positions that stand on several rows: tax lots under their total, and repeated rows."""

from collections.abc import Iterable

import pandas as pd

from mvsk_pyomo.data.layout import advice
from mvsk_pyomo.data.lists.listing import Listing
from mvsk_pyomo.data.lists.rows import Row
from mvsk_pyomo.data.lists.totals import near
from mvsk_pyomo.data.notation import vocabulary
from mvsk_pyomo.data.notation.dates import is_date
from mvsk_pyomo.data.notation.vocabulary import key
from mvsk_pyomo.data.phrases import listed, quoted
from mvsk_pyomo.errors import DataError


def find_lots(listing: Listing, rows: list[Row], sizes: list[float], column: int) -> set[int]:
    """The positions in `rows` of the tax lots, which must not be counted again.

    Lots add up to the row above them, and have a date or nothing in the `column` of names. Rows
    that add up to it and repeat its name could also be further holdings, so the user must say
    which.
    """
    names = [row.cell(column).strip("-") for row in rows]
    dated = [is_date(name) and not (name.isdigit() or listing.is_asset(name)) for name in names]
    lots: set[int] = set()
    for top, name in enumerate(names):
        if top in lots or not name or names[top - 1 : top] == [name]:
            continue
        for last in range(top + 1, len(rows)):
            if not (dated[last] or names[last] in ("", name)):
                break
            if near(sum(sizes[top + 1 : last + 1]), sizes[top]):
                if names[last] != name:
                    lots.update(range(top + 1, last + 1))
                elif listing.layout.duplicates is None:
                    _refuse_unless_accounts(listing, rows, rows[top], rows[last], column)
                break
    if strays := [row for n, row in enumerate(rows) if dated[n] and n not in lots]:
        raise DataError(
            f"{strays[0].place} has a date for an asset, but such rows do not add up to the "
            f"position above them. They can be left out.{listing.leaving_out(strays, column)}"
        )
    return lots


def _refuse_unless_accounts(
    listing: Listing, rows: list[Row], top: Row, lot: Row, names: int
) -> None:
    """Refuse rows that may be either lots or more holdings, unless they are of different accounts.

    The advice offers a filter only if it keeps a row for every name, so that no position is lost.
    """
    differing = [j for j, cell in enumerate(top.cells) if cell != lot.cell(j)]
    if any("account" in key(listing.heading(j)) and "%" not in top.cell(j) for j in differing):
        return

    def has_all(kept: Iterable[Row]) -> bool:
        return {row.cell(names) for row in rows} <= {"", *(row.cell(names) for row in kept)}

    name = quoted(top.cell(names))
    fault = f"{name} on {top.place} equals the sum of its next rows, which may be its lots."
    once = f'{fault} To add them up all the same, write duplicates = "sum". Or count them once.'
    for j, text in ((j, row.cell(j)) for j in differing for row in (top, lot)):
        if text.isalpha() and has_all(row for row in rows if row.cell(j) == text):
            raise DataError(once + listing.keeping(j, text))
        if text.isalpha() and has_all(row for row in rows if row.cell(j) != text):
            raise DataError(once + listing.leaving_out([r for r in rows if r.cell(j) == text], j))
    raise DataError(f"{fault} If not, add them up.{advice(listing.kind, duplicates='sum')}")


def check_repeats(listing: Listing, held: pd.DataFrame) -> None:
    """Refuse repeated rows of an asset that look like trades or daily snapshots.

    Lots and accounts can be added up, and show one price. Trades and snapshots show several.
    """
    repeated = held[held["name"].duplicated(keep=False)]
    if repeated.empty or listing.layout.duplicates:
        return
    rows: list[Row] = held["row"].tolist()
    prices = repeated.groupby("name")["price"]
    differing = prices.max() > 1.002 * prices.min()
    fault = f"{quoted(differing.idxmax())} stands in several rows"
    for j in listing.headed(listing.used_columns(rows), vocabulary.DATES):
        days = held["name"].groupby([row.cell(j) for row in rows], sort=False).nunique()
        snapshots = len(days) > 1 and 2 * days.min() > max(held["name"].nunique(), 2)
        if snapshots and (differing.any() or held["price"].isna().all()):
            raise DataError(
                f"{fault}, as if for each of {listed(days.index)}. To add them up all the same, "
                f'write duplicates = "sum". Or keep one date.{listing.keeping(j, days.index.max())}'
            )
    if differing.any():
        raise DataError(
            f"{fault} at different prices. If they are trades, export the positions in their "
            f"place. If all are held, add them up.{advice(listing.kind, duplicates='sum')}"
        )
    if len(twins := held["name"][pd.Index([str(row.filled) for row in rows]).duplicated()]):
        listing.warnings.append(
            f"identical rows of {listed(twins)} were added up. If that is right, say so with "
            'duplicates = "sum" under [current] in a file for --layout.'
        )
