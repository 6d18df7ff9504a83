"""Chooses among the sheets and tables of a file."""

from collections.abc import Iterable
from itertools import islice
from typing import NamedTuple

from mvsk_pyomo.data.layout import advice, as_list
from mvsk_pyomo.data.lists.listing import Listing
from mvsk_pyomo.data.lists.rows import Page
from mvsk_pyomo.data.lists.signs import has_value, known_headings
from mvsk_pyomo.data.lists.tables import kept, tables_of
from mvsk_pyomo.data.lists.totals import adds_up
from mvsk_pyomo.data.notation import vocabulary
from mvsk_pyomo.data.notation.dates import is_date
from mvsk_pyomo.data.notation.vocabulary import key
from mvsk_pyomo.data.phrases import listed
from mvsk_pyomo.errors import DataError

_SIDES = {"buy", "sell", "bought", "sold"}


class _Rank(NamedTuple):
    """How much a table looks like the wanted list. Each field outweighs those after it."""

    has_rows: bool = False
    no_trades: bool = False
    named: bool = False
    headed: int = 0
    in_money: bool = False
    is_list: bool = False


def chosen_tables(pages: Iterable[Page], blank: Listing, what: str) -> list[Listing]:
    """The tables that the layout names, or else the one that looks most like a list of `what`."""
    found = [(page, tables_of(page, blank, what == "group")) for page in pages]
    ranks = [max((_rank(table, what) for table in tables), default=_Rank()) for _, tables in found]
    top = max(ranks, default=_Rank())
    if not top.has_rows:
        raise DataError(f"it holds no {what}s. It needs two columns, the asset and its {what}.")
    page, tables = found[ranks.index(top)]
    best = [n for n, table in enumerate(tables, 1) if _rank(table, what) == top]
    widest = max(best, key=lambda n: top.headed and len(tables[n - 1].rows[0].filled))
    numbers, several = sorted({*as_list(blank.layout.table)}) or [widest], what == "market value"
    if max(numbers) > len(tables) or (numbers[1:] and not several):
        raise DataError(f"the layout's `table` must be one of 1 to {len(tables)}.")
    if not (top.no_trades or blank.layout.table or blank.layout.shares):
        raise DataError(
            "it lists purchases and sales, not what is held. Export the positions. If it does list "
            f"those, say so.{advice(blank.kind, table=best[0])}"
        )
    blank.notes += [*page.notes, *[f"table {listed(numbers)} of {len(tables)}"] * bool(tables[1:])]
    if ranks.count(top) > 1 and top.is_list:
        blank.warnings.append(f"read {page.notes[0]}. A layout's `sheet` chooses another.")
    if best[1:] and not blank.layout.table:
        blank.warnings.append(
            f"tables {listed(best)} all list assets, and only table {widest} was read. A layout's "
            f"`table` chooses{f', and table = {best} adds them up' * several}."
        )
    chosen = [kept(tables[n - 1]) for n in numbers]
    if not all(_rank(table, what).has_rows for table in chosen):
        raise DataError(f"the rows that the layout keeps hold no {what}s. Check its spelling.")
    return chosen


def looks_like(table: Listing, what: str) -> bool:
    """Whether a table seems to list `what` by asset, judging by its headings or the layout.

    A table with a row for each date does not. Two columns under any headings count as weights if
    the second sums to 1 or 100.
    """
    roles = {"market value": ("value", "shares"), "weight": ("weight",), "group": ("group",)}[what]
    stated = {key(str(getattr(table.layout, role) or "")) for role in roles} - {""}
    headings, rank = _headings(table), _rank(table, what)
    pair = what == "weight" and not any(row.filled[2:] for row in table.rows)
    known = headings & {*stated, *vocabulary.HEADINGS[what]} or rank.in_money
    dates = {cell for row in table.rows[:400] for cell in row.cells[:2] if is_date(cell)}
    undated = len(dates) < 2 or bool(headings & set(vocabulary.QUANTITIES))
    return rank.has_rows and undated and bool(known or (pair and adds_up(table.rows, 1)))


def _headings(table: Listing) -> set[str]:
    return set(map(key, table.header.filled if table.header else ()))


def _rank(table: Listing, what: str) -> _Rank:
    full = (row for row in table.rows if (row.filled[1:] if what == "group" else has_value(row)))
    rows = len(list(islice(full, 2)))
    headed = known_headings(table.header, vocabulary.HEADINGS[what])
    valued = any("value" in name or name in vocabulary.MARKET_VALUES for name in _headings(table))
    cells = {cell.casefold() for row in table.rows[:40] for cell in row.cells}
    words = {word for cell in cells for word in cell.split()[:2]}
    # Analysts' ratings say Buy and Sell too, but also Hold.
    trades = words & _SIDES and "hold" not in words and sum(map(is_date, cells)) > 1
    money = what == "market value"
    named = known_headings(table.header, ()) == 1
    both = {"buy", "sell"} <= cells and not _headings(table) & set(vocabulary.MARKET_VALUES)
    no_trades = (valued and not both) or not (money and trades)
    return _Rank(
        rows > 0,
        no_trades,
        named,
        headed,
        money and valued,
        headed == 2 or rows + bool(table.header) > 1,
    )
