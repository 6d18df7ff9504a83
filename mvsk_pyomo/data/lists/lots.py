"""Finds the rows under a position that only divide it into lots."""

from mvsk_pyomo.data.layout import advice
from mvsk_pyomo.data.lists.listing import Listing
from mvsk_pyomo.data.lists.rows import Row
from mvsk_pyomo.data.lists.totals import near
from mvsk_pyomo.data.notation.dates import is_date
from mvsk_pyomo.data.notation.vocabulary import key
from mvsk_pyomo.data.phrases import quoted
from mvsk_pyomo.errors import DataError


def find_lots(listing: Listing, rows: list[Row], sizes: list[float], column: int) -> set[int]:
    """Lots add up to the position above them, and have a date or nothing in the names' `column`.

    Rows that repeat the position's name could as well be more of it, so there the user must say.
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
                    _refuse_unless_accounts(listing, rows[top], rows[last], name)
                break
    if strays := [row for n, row in enumerate(rows) if dated[n] and n not in lots]:
        raise DataError(
            f"{strays[0].place} has a date for an asset, but such rows do not add up to the "
            f"position above them. They can be left out.{listing.leaving_out(strays, column)}"
        )
    return lots


def _refuse_unless_accounts(listing: Listing, top: Row, lot: Row, name: str) -> None:
    differing = [j for j, cell in enumerate(top.cells) if cell != lot.cell(j)]
    if any("account" in key(listing.heading(j)) and "%" not in top.cell(j) for j in differing):
        return
    fault = f"{quoted(name)} on {top.place} equals the sum of its next rows, which may be its lots."
    for j in differing:
        if top.cell(j).isalpha():
            where = {**(listing.layout.where or {}), listing.called(j): top.cell(j)}
            raise DataError(
                f'{fault} To add them up all the same, write duplicates = "sum". Otherwise keep '
                f"the positions alone.{advice(listing.kind, where=where)}"
            )
    raise DataError(f"{fault} If not, add them up.{advice(listing.kind, duplicates='sum')}")
