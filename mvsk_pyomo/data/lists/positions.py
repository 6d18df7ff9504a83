"""Shares, prices and values from a broker's file, with its cash and its totals."""

import re

import numpy as np
import pandas as pd

from mvsk_pyomo.data.lists.entries import entries, name_of, no_number, require_names
from mvsk_pyomo.data.lists.listing import Listing
from mvsk_pyomo.data.lists.lots import check_repeats, find_lots
from mvsk_pyomo.data.lists.money import amounts, cash_elsewhere, check_unit, is_cash, only_amount
from mvsk_pyomo.data.lists.roles import Roles, agrees, find_roles
from mvsk_pyomo.data.lists.rows import Row
from mvsk_pyomo.data.lists.signs import has_value, is_numeric
from mvsk_pyomo.data.lists.totals import near, rows_summed, totals_among
from mvsk_pyomo.data.notation import vocabulary
from mvsk_pyomo.data.notation.vocabulary import key
from mvsk_pyomo.data.phrases import listed, quoted
from mvsk_pyomo.errors import DataError


def read_positions(listings: list[Listing]) -> tuple[pd.DataFrame, dict[str, float]]:
    """A table of the positions by name, and the values of the totals that were left out.

    The columns are `shares`, `price`, `value`, `cash` (whether the row is cash), `others` (its
    names in other columns) and `odd`. A number that the file lacks is NaN. The price is that of one
    share in the account's currency, and `odd` marks rows whose price in the file was not.
    """
    listing = listings[0]  # the tables of a file share its layout, page and notes
    rows = pd.concat(map(_read, listings), ignore_index=True)
    held, totals = rows[~rows["total"]], rows[rows["total"]]
    if more := cash_elsewhere(listing, held["row"].tolist(), any(held["cash"])):
        cash = [{"name": name, "value": x, "cash": True, "others": []} for name, x in more.items()]
        held = pd.concat([held, pd.DataFrame(cash)], ignore_index=True)
    stated, read = totals["value"].max(), held["value"].sum()
    if stated > read and not near(stated, read):
        listing.warnings.append(
            f"its total is {stated:,.2f}, but the rows that were read add up to {read:,.2f}. "
            "Check that no position or cash is missing."
        )
    return _added_up(listing, held), dict(zip(totals["name"], totals["value"], strict=True))


def _read(listing: Listing) -> pd.DataFrame:
    """A row for each of one table's positions and totals."""
    naming, roles = _columns(listing)
    used = [j for j in (roles.value, roles.shares) if j is not None]
    rows = entries(listing, naming[0], used, "value")
    shares, price, value = (
        np.full(len(rows), np.nan) if j is None else amounts(listing, [r.cell(j) for r in rows])
        for j in roles
    )
    names = [name_of(listing, row, naming) for row in rows]
    described = listing.headed(naming, vocabulary.NAMES)
    cash = np.zeros(len(rows), bool)
    for n, row in enumerate(rows):
        astray = not any(map(row.cell, used))
        called = [names[n], *map(row.cell, described)]
        cash[n] = is_cash(listing, row, called, np.nan if astray else price[n])
        if cash[n] and astray:
            value[n] = only_amount(listing, row, names[n])
    nothing = np.isnan(shares) & np.isnan(value)
    for column in used:
        unread = np.flatnonzero(np.isnan(value if column == roles.value else shares))
        faulty = [rows[n] for n in unread if nothing[n] or re.search(r"\d", rows[n].cell(column))]
        if faulty:
            raise no_number(listing, faulty, naming[0], column)
    if (money := roles.price if roles.value is None else roles.value) is not None:
        check_unit(listing, rows, money, naming[0])

    value = np.where(np.isnan(value), shares * np.where(cash & ~(price > 0), 1, price), value)
    short = (shares < 0) | (value < 0)  # some brokers sign only one of them, or neither
    for j in listing.headed(listing.used_columns(rows), ("side", "direction", "longshort")):
        short |= [row.cell(j).casefold() == "short" for row in rows]
    shares, value = (np.where(short, -np.abs(x), x) for x in (shares, value))
    table = pd.DataFrame({"name": names, "shares": shares, "price": price, "value": value})
    table["cash"], table["row"] = cash, pd.Series(rows, dtype=object)
    table["others"] = pd.Series([[row.cell(j) for j in naming[1:]] for row in rows], dtype=object)
    table["size"] = np.where(np.isnan(value), shares, value)
    table = table.drop(index=list(find_lots(listing, rows, table["size"].tolist(), naming[0])))
    table["total"] = _totals(listing, table, roles)

    held = table[~table["total"]]
    listing.skipped += [row for n, row in enumerate(rows) if n not in held.index]
    require_names(listing, held["row"][held["name"] == ""].tolist(), naming[0])
    check_repeats(listing, held[~held["cash"]])
    found = (f"{role} {listing.shown(j)}" for role, j in roles._asdict().items() if j is not None)
    listing.notes.insert(0, f"{', '.join(found)} by {listing.shown(naming[0])}")
    return table


def _added_up(listing: Listing, table: pd.DataFrame) -> pd.DataFrame:
    if len(repeated := table["name"][table["name"].duplicated() & ~table["cash"]].unique()):
        if listing.layout.duplicates == "refuse":
            raise DataError(f"it names {quoted(repeated[0])} twice, and the layout refuses that.")
        listing.notes.append(f"added up the rows of {listed(repeated)}")
    summed = table.groupby("name", sort=False)[["price", "cash", "others"]].first()
    for role in ("shares", "value"):
        unknown = table["name"][table[role].isna()]
        summed[role] = table.groupby("name")[role].sum().drop(unknown)
    implied = (summed["value"] / summed["shares"]).where(lambda x: np.isfinite(x) & (x > 0))
    fits = agrees((summed["shares"] * summed["price"]).to_numpy(), summed["value"].to_numpy())
    off = ~agrees((table["shares"] * table["price"]).to_numpy(), table["value"].to_numpy())
    odd = summed.index.isin(table["name"][off & (table["price"] > 0)]) & implied.notna()
    odd &= ~summed["cash"]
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
    numeric = [j for j in columns if j not in others and is_numeric(body, j)]
    numbers = {j: amounts(listing, [row.cell(j) for row in body], strict=False) for j in numeric}
    roles = find_roles(listing, {j: x for j, x in numbers.items() if np.isfinite(x).any()})
    for role, j in roles._asdict().items():
        if j is not None and not any(re.search(r"\d", row.cell(j)) for row in body):
            raise DataError(f"{listing.shown(j)} has no numbers. Name another column as `{role}`.")
    return [j for j in naming if j not in roles] or naming, roles


def _totals(listing: Listing, table: pd.DataFrame, roles: Roles) -> pd.Series:
    """Mark the rows that are totals.

    That takes two of three signs: a name such as Total, a value that is the sum of other rows, and
    no price.
    """
    rows: list[Row] = table["row"].tolist()
    names, sizes = table["name"].tolist(), table["size"].to_numpy()
    worded = np.array([len(name.split()) < 3 and vocabulary.says_total(name) for name in names])
    asset = np.array(list(map(listing.is_asset, names)))
    priced = roles.price is not None or roles.shares is not None
    bare = priced & table["shares" if roles.price is None else "price"].isna().to_numpy()
    sums = np.isclose(np.cumsum(sizes), 2 * sizes, 1e-4)
    sums[: min(2, len(sums) - 1)] = False  # SUM is a ticker too, and may equal the one row above
    total = worded & (bare | sums)
    total[totals_among(names, sizes.tolist())] = True
    total &= ~(asset | (table["price"] > 0).to_numpy() & ~worded)

    bare &= (table["shares"].isna() & ~table["cash"]).to_numpy() & ~asset
    parts = np.where(total | bare, np.nan, sizes).tolist()
    for n in np.flatnonzero(~total).tolist():
        count = rows_summed(sizes[n], parts, n)
        marked = count > 1 and any(
            key(c) in vocabulary.SUMS for c in rows[n].filled if c != names[n]
        )
        if count and (bare[n] or marked):
            total[n] = True
        elif count > 1 and round(sizes[n], 2) % 1:  # round amounts add up by chance
            listing.warnings.append(
                f"{rows[n].place}, {quoted(names[n])}, equals the sum of {count} rows next to it, "
                "and all were counted. If it is their total, leave it or them out with a layout's "
                "`skip`."
            )
    return pd.Series(total, table.index)
