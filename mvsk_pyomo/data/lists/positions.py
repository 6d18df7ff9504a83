"""Shares, prices and values from a broker's file, with its cash and its totals."""

import re

import numpy as np
import pandas as pd

from mvsk_pyomo.data.layout import advice, texts
from mvsk_pyomo.data.lists.entries import entries, name_of, no_number, parsed, require_names
from mvsk_pyomo.data.lists.listing import Listing
from mvsk_pyomo.data.lists.lots import find_lots
from mvsk_pyomo.data.lists.roles import IN_ONE_CURRENCY, Roles, agrees, find_roles
from mvsk_pyomo.data.lists.rows import Row
from mvsk_pyomo.data.lists.signs import has_value, is_numeric
from mvsk_pyomo.data.lists.totals import near, totals_among
from mvsk_pyomo.data.notation import vocabulary
from mvsk_pyomo.data.notation.numbers import decimal_mark, implied_mark, is_missing
from mvsk_pyomo.data.phrases import listed, quoted
from mvsk_pyomo.errors import DataError
from mvsk_solvers.arrays import Array


def read_positions(listing: Listing) -> pd.DataFrame:
    """For each row: its `name`, `shares`, `price` and `value`, and if it is `cash` or a `total`.

    A number that the file lacks is NaN. `others` are the row's names in other columns.
    """
    naming, roles = _columns(listing)
    used = [j for j in (roles.value, roles.shares) if j is not None]
    rows = entries(listing, naming[0], used, "value")
    shares, price, value = (_numbers(listing, rows, j) for j in roles)
    nothing = np.isnan(shares) & np.isnan(value)
    for column in used:
        unread = np.flatnonzero(np.isnan(value if column == roles.value else shares))
        faulty = [rows[n] for n in unread if nothing[n] or re.search(r"\d", rows[n].cell(column))]
        if faulty:
            raise no_number(listing, faulty, naming[0], column)
    _check_currencies(listing, rows, roles)

    names = [name_of(listing, row, naming) for row in rows]
    cash = np.array([_is_cash(listing, *row) for row in zip(rows, names, price, strict=True)], bool)
    value = np.where(np.isnan(value), shares * np.where(cash & ~(price > 0), 1, price), value)
    table = pd.DataFrame({"name": names, "shares": shares, "price": price, "value": value})
    table["cash"] = cash
    table["others"] = pd.Series([[row.cell(j) for j in naming[1:]] for row in rows])
    table["size"] = np.where(np.isnan(value), shares, value)
    table = table.drop(index=list(find_lots(listing, rows, table["size"].tolist(), naming[0])))
    table["total"] = _totals(listing, table, roles)

    held = set(table.index[~table["total"]])
    listing.skipped += [row for n, row in enumerate(rows) if n not in held]
    require_names(listing, [rows[n] for n in sorted(held) if not names[n]], naming[0])
    found = (f"{role} {listing.shown(j)}" for role, j in roles._asdict().items() if j is not None)
    listing.notes.insert(0, f"{', '.join(found)} by {listing.shown(naming[0])}")
    return table


def added_up(listing: Listing, table: pd.DataFrame) -> pd.DataFrame:
    """One row for each name. Its price is that of a share in the account's currency.

    `odd` marks the rows whose price in the file was another.
    """
    if len(repeated := table["name"][table["name"].duplicated() & ~table["cash"]].unique()):
        if listing.layout.duplicates == "refuse":
            raise DataError(f"it names {quoted(repeated[0])} twice, and the layout refuses that.")
        listing.notes.append(f"added up the rows of {listed(repeated)}")
    table = table.assign(shares=table["shares"].mask(table["value"] < 0, -table["shares"].abs()))
    summed = table.groupby("name", sort=False).first()
    for role in ("shares", "value"):
        unknown = table["name"][table[role].isna()]
        summed[role] = table.groupby("name")[role].sum().drop(unknown)
    implied = (summed["value"] / summed["shares"]).where(lambda x: np.isfinite(x) & (x > 0))
    fits = agrees((summed["shares"] * summed["price"]).to_numpy(), summed["value"].to_numpy())
    odd = ~fits & (summed["price"] > 0) & implied.notna() & ~summed["cash"]
    return summed.assign(odd=odd, price=summed["price"].mask(~fits & implied.notna(), implied))


def _columns(listing: Listing) -> tuple[list[int], Roles]:
    """The columns that may name the assets, best first, and those of the numbers."""
    body = [row for row in listing.rows if has_value(row)]
    columns = listing.used_columns(body)
    known = listing.headed(columns, (*vocabulary.HOLDINGS, *vocabulary.AMOUNTS, *vocabulary.PRICES))
    naming = listing.pair(body)[:1]
    others = {*naming} or set(listing.headed(columns, vocabulary.NAMES))
    naming = naming or listing.name_columns(body, [j for j in columns if j not in known] or columns)
    others |= {naming[0], *listing.headed(columns, vocabulary.WEIGHTS)}
    others |= {j for j in columns if vocabulary.says_percent(listing.heading(j))}
    amounts = [j for j in columns if j not in others and is_numeric(body, j)]
    numbers = {j: _numbers(listing, body, j, strict=False) for j in amounts}
    roles = find_roles(listing, {j: x for j, x in numbers.items() if np.isfinite(x).any()})
    return [j for j in naming if j not in roles] or naming, roles


def _numbers(listing: Listing, rows: list[Row], column: int | None, strict: bool = True) -> Array:
    """A column as numbers. Money is large, so a single mark may well separate thousands."""
    cells = ["" if column is None else row.cell(column) for row in rows]
    everything = (cell for row in rows[:200] for cell in row.cells)
    mark = listing.layout.decimal or implied_mark(cells) or implied_mark(everything)
    try:
        mark = mark or decimal_mark(cells, listing.separator)
    except DataError:
        if strict and listing.separator == ";":  # where commas part cells, 12,500 is in thousands
            raise DataError(
                f"the marks in {listed(cells, 3)} could separate decimals or thousands. Say which "
                f"is the decimal mark.{advice(listing.kind, decimal=',')}"
            ) from None
    numbers = (parsed(cell, mark or ".") for cell in cells)
    return np.array(
        [n.value if n and n.unit != "%" and np.isfinite(n.value) else np.nan for n in numbers]
    )


def _is_cash(listing: Listing, row: Row, name: str, price: float) -> bool:
    """A fund at a price of 1 that calls itself a money market or sweep fund is cash too."""
    if name.casefold() in texts(listing.layout.cash):
        return True
    sweep = price == 1 and re.search("money market|sweep", " ".join(row.cells), re.I)
    priced = price > 0 and price != 1  # CASH is a bank's ticker
    return bool(sweep or (vocabulary.says_cash(name) and not priced)) and not listing.is_asset(name)


def _totals(listing: Listing, table: pd.DataFrame, roles: Roles) -> pd.Series:
    """The rows that add up others, or that are called totals and have no price as the rest do."""
    total = pd.Series(False, table.index)
    total.iloc[totals_among(table["name"].tolist(), table["size"].tolist())] = True
    worded = table["name"].map(lambda name: len(name.split()) < 3 and vocabulary.says_total(name))
    above = table["size"].cumsum() - table["size"]
    total |= worded & np.isclose(above, table["size"], 1e-4) & (table.index > 1)
    if roles.price is not None or roles.shares is not None:
        total |= worded & table["shares" if roles.price is None else "price"].isna()
    total &= ~(table["name"].map(listing.is_asset).astype(bool) | (table["price"] > 0) & ~worded)
    stated, read = table["value"][total].max(), table["value"][~total].sum()
    if stated > read and not near(stated, read):
        listing.warnings.append(
            f"its total is {stated:,.2f}, but the rows that were read add up to {read:,.2f}. "
            "Check that no position or cash is missing."
        )
    return total


def _check_currencies(listing: Listing, rows: list[Row], roles: Roles) -> None:
    """Refuse amounts in several currencies, unless the heading or the layout says they are not."""
    if (column := roles.price if roles.value is None else roles.value) is None:
        return
    amounts = [cell for row in rows if not is_missing(cell := row.cell(column))]
    units = sorted({re.sub(r"[\d\s.,'()+-]|(?<=\d)[eE]", "", cell) for cell in amounts} - {""})
    if len(units) > 1:
        raise DataError(f"the amounts are in {listed(units)}. Export them in one currency.")
    for j in listing.headed(listing.used_columns(rows), vocabulary.CURRENCY_HEADINGS)[:1]:
        found = sorted({row.cell(j).upper() for row in rows if row.cell(j).isalpha()})
        if len(found) > 1 and not (units or IN_ONE_CURRENCY.search(listing.heading(column))):
            fault = f"the holdings are in {listed(found)}, and {listing.shown(column)} names none."
            if not listing.layout.value:
                said = advice(listing.kind, value=listing.called(column))
                remedy = f" If that column already is, say so.{said}" * (column == roles.value)
                raise DataError(f"{fault} Export them in one currency.{remedy}")
            listing.warnings.append(f"{fault} It was taken to be in one currency.")
