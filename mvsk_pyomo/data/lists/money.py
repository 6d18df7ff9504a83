"""The amounts in a broker's file: their numbers, their currency, and which of them are cash."""

import math
import re
from collections import Counter

import numpy as np

from mvsk_pyomo.data.files.sheet import spread
from mvsk_pyomo.data.layout import advice, texts
from mvsk_pyomo.data.lists.entries import parsed
from mvsk_pyomo.data.lists.listing import Listing
from mvsk_pyomo.data.lists.roles import IN_ONE_CURRENCY, may_be_value
from mvsk_pyomo.data.lists.rows import Row
from mvsk_pyomo.data.notation import vocabulary
from mvsk_pyomo.data.notation.numbers import as_number, decimal_mark, implied_mark, is_missing
from mvsk_pyomo.data.notation.vocabulary import key
from mvsk_pyomo.data.phrases import listed, quoted
from mvsk_pyomo.errors import DataError
from mvsk_solvers.arrays import Array

_SCALED = re.compile(r"\(p\)|GB[Xp]|\b000|(?i:pence|\bcents|thousands|millions)")


def amounts(listing: Listing, cells: list[str], strict: bool = True) -> Array:
    """Cells as amounts of money, or NaN. In money, a lone mark may separate thousands."""
    everything = (cell for row in listing.rows[:200] for cell in row.cells)
    mark = listing.layout.decimal or implied_mark(spread(cells, 400)) or implied_mark(everything)
    try:
        mark = mark or decimal_mark(cells, listing.separator)
    except DataError:
        if strict and listing.separator == ";":  # in other files, 12,500 is taken as thousands
            raise listing.unclear_mark(cells) from None
    numbers = (parsed(cell, mark or ".") for cell in cells)
    return np.array(
        [n.value if n and n.unit != "%" and math.isfinite(n.value) else np.nan for n in numbers]
    )


def only_amount(listing: Listing, row: Row, name: str) -> float:
    """The only number after `name` in a row, in whichever column. NaN if there is not just one."""
    cells = [cell for cell in row.cells[row.cells.index(name) + 1 :] if as_number(cell) is not None]
    return float(amounts(listing, cells)[0]) if len(cells) == 1 else math.nan


def is_cash(listing: Listing, row: Row, names: list[str], price: float) -> bool:
    """Whether a row is cash. `names` holds its name and then its descriptions.

    A fund at a price of 1 that calls itself a money market or sweep fund is cash too.
    """
    if texts(listing.layout.cash) & texts(names):
        return True
    if price > 0 and price != 1:  # CASH is a bank's ticker, but "USD CASH" may be priced at 100
        called = any(key(name) in vocabulary.CASH and key(name) != "cash" for name in names)
    else:
        sweep = price == 1 and re.search("money market|sweep", " ".join(row.cells), re.I)
        called = bool(sweep) or any(map(vocabulary.says_cash, names))
    return called and not listing.is_asset(names[0])


def cash_elsewhere(listing: Listing, read: list[Row], has_cash: bool) -> dict[str, float]:
    """The cash that the layout names outside the positions: in titles, totals or other tables.

    `read` are the rows that gave a position or cash. If no cash is found at all, a row outside them
    that looks like cash gets a warning.
    """
    places = {row.number for row in read}
    stated = texts(listing.layout.cash) - texts([cell for row in read for cell in row.filled])
    found: dict[str, float] = {}
    others = [(row, c) for row in listing.page if row.number not in places for c in row.filled[:3]]
    for row, name in others:
        if name.casefold() in stated and name not in found:
            found[name] = only_amount(listing, row, name)
            if math.isnan(found[name]):
                raise DataError(
                    f"{row.place}, {quoted(name)}, is outside the positions and has several "
                    "amounts or none. Leave it out of the layout's `cash`, and give --cash."
                )
    for row, name in () if has_cash or found else others:
        called = vocabulary.says_cash(re.sub(r"(?i)^total\W+", "", name))
        if called and any(map(as_number, row.cells)):
            remedy = f', or write cash = ["{name}"] under [current] in a file for --layout'
            remedy *= not math.isnan(only_amount(listing, row, name))
            listing.warnings.append(
                f"{row.place}, {quoted(name)}, may be cash, but was not read. Give --cash{remedy}."
            )
            break
    return found


def check_unit(listing: Listing, rows: list[Row], column: int, names: int) -> None:
    """Refuse amounts in several currencies, unless the heading or the layout says they are not."""
    heading, columns = listing.heading(column), listing.used_columns(rows)
    if _SCALED.search(heading):
        listing.warnings.append(
            f"{quoted(heading)} was read as it is written, not converted to whole units of money."
        )
    cells = [cell for row in rows if not is_missing(cell := row.cell(column))]
    units = sorted({re.sub(r"[\d\s.,'()+-]|(?<=\d)[eE]", "", cell) for cell in cells} - {""})
    if len(units) > 1:
        raise DataError(f"the amounts are in {listed(units)}. Export them in one currency.")
    codes = {j: [row.cell(j).upper() for row in rows if row.cell(j).isalpha()] for j in columns}
    coded = [j for j in columns if j != names and _are_currencies(codes[j])]
    for j in (listing.headed(columns, vocabulary.CURRENCY_HEADINGS) or coded)[:1]:
        if len(set(codes[j])) < 2 or units or IN_ONE_CURRENCY.search(heading):
            return
        fault = f"the holdings are in {listed(sorted(set(codes[j])))}, and {listing.shown(column)}"
        if listing.layout.value:
            listing.warnings.append(f"{fault} names none. It was taken to be in one currency.")
            return
        converted = [
            k
            for k in columns
            if IN_ONE_CURRENCY.search(listing.heading(k)) and may_be_value(listing, k)
        ]
        if converted:  # in the account's own currency, the converted value is the same
            converted.sort(key=lambda k: -sum(row.cell(k) == row.cell(column) for row in rows))
            raise DataError(
                f"{fault} names none. Name the column that has all their values in one."
                + advice(listing.kind, value=listing.called(converted[0]))
            )
        raise DataError(
            f"{fault} names none. Export them in one currency. If a column already has their "
            "values in one, name it with value =. Otherwise keep one currency."
            + listing.keeping(j, Counter(codes[j]).most_common(1)[0][0])
        )


def _are_currencies(cells: list[str]) -> bool:
    known = any(cell.lower() in vocabulary.CURRENCIES for cell in cells)
    return known and all(len(cell) == 3 for cell in cells)
