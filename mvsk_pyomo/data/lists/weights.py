"""One number for each asset, such as a weight, an expected return, a loading or a price."""

import re

import pandas as pd

from mvsk_pyomo.data.labels import NO_WEIGHTS, OTHER_NAMES, UNLESS_ASSETS
from mvsk_pyomo.data.layout import advice, texts
from mvsk_pyomo.data.lists.entries import entries, name_of, no_number, parsed, require_names
from mvsk_pyomo.data.lists.listing import Listing
from mvsk_pyomo.data.lists.signs import has_value, is_numeric
from mvsk_pyomo.data.lists.totals import adds_up, near, totals_among
from mvsk_pyomo.data.notation import vocabulary
from mvsk_pyomo.data.notation.numbers import decimal_mark
from mvsk_pyomo.data.notation.vocabulary import key
from mvsk_pyomo.data.options import option
from mvsk_pyomo.data.phrases import listed, quoted
from mvsk_pyomo.errors import DataError

_NEVER_WEIGHTS = (*vocabulary.MEANS, "beta")


def read_numbers(listing: Listing, what: str) -> pd.Series:
    """`what` is "weight", "expected return", "loading", "price", "lot" or "size"."""
    layout = listing.layout
    naming, column = _columns(listing, what)
    rows = entries(listing, naming[0], [column], what)
    names = [name_of(listing, row, naming) for row in rows]
    cells = [row.cell(column) for row in rows]
    numbers = list(map(parsed, cells, _marks(listing, cells)))
    if faulty := [row for row, number in zip(rows, numbers, strict=True) if not number]:
        raise no_number(listing, faulty, naming[0], column)
    values = [n.value / 100 if n.unit == "%" else n.value for n in numbers if n]
    totals = totals_among(names, values)
    percent = layout.percent
    if percent is None and not any(number and number.unit for number in numbers):
        rest = [value for n, value in enumerate(values) if n not in totals]
        percent = _are_percent(listing, rest, listing.heading(column), what)
    if percent:
        values = [number.value / 100 for number in numbers if number]
    listing.notes.insert(0, f"{listing.shown(column)} by {listing.shown(naming[0])}")
    listing.notes += ["in percent"] * bool(percent)
    listing.skipped += [rows[n] for n in totals]

    found: dict[str, float] = {}
    used = [n for n in range(len(rows)) if n not in totals]
    require_names(listing, [rows[n] for n in used if not names[n]], naming[0])
    for n in used:
        cash = names[n].casefold() in texts(layout.cash)
        name = "Cash" if cash else names[n]
        if name in found and not (layout.duplicates == "sum" or (layout.cash and name == "Cash")):
            raise DataError(
                f"{rows[n].place} names {quoted(name)} twice. Lots or accounts can be added up."
                + advice(listing.kind, duplicates="sum")
            )
        found[name] = found.get(name, 0.0) + values[n]
    series = pd.Series(found, name="weight", dtype=float)
    if totals:
        series.attrs[UNLESS_ASSETS] = {names[n]: values[n] for n in totals}
    if naming[1:] and listing.assets is None:
        series.attrs[OTHER_NAMES] = {names[n]: [rows[n].cell(j) for j in naming[1:]] for n in used}
    if key(listing.heading(column)) in _NEVER_WEIGHTS and not layout.weight:
        series.attrs[NO_WEIGHTS] = listing.heading(column)
    return series


def _columns(listing: Listing, what: str) -> tuple[list[int], int]:
    """The columns that may name the assets, best first, and the column of numbers."""
    body = [row for row in listing.rows if has_value(row)]
    columns = listing.used_columns(body)
    stated = listing.column(listing.layout.weight or listing.layout.value or listing.layout.price)
    if pair := listing.pair(body):
        return pair[:1], pair[1]
    found = [stated] if stated is not None else listing.headed(columns, [key(what)])
    found = found or listing.headed(columns, vocabulary.HEADINGS[what])
    held = listing.headed(columns, vocabulary.HOLDINGS)
    if what == "weight" and not found:
        free = [
            j for j in columns if j not in held and key(listing.heading(j)) not in _NEVER_WEIGHTS
        ]
        found = listing.headed(free, vocabulary.LOADINGS) or [j for j in free if adds_up(body, j)]
        if held and not found and (held[1:] or listing.headed(columns, _NEVER_WEIGHTS)):
            raise DataError(
                f"no column holds weights. If {listed(map(listing.shown, held))} say what is held, "
                f"add {option('market_values', True)}."
            )
        # Programs read files of means and of loadings through `read_weights` too.
        found = found or listing.headed(columns, vocabulary.MEANS)
        found = found or listing.headed(columns, vocabulary.LOADINGS)
    naming = listing.name_columns(body, [j for j in columns if j not in found] or columns)
    taken = (naming[0], *listing.headed(columns, vocabulary.NAMES))
    found = found or [j for j in columns if j not in taken and is_numeric(body, j)]
    if len(found) != 1:
        money = f" For shares or money, add {option('market_values', True)}."
        role = what if what in ("weight", "price") else "value"
        raise listing.unclear(found or columns, what, role, money * (listing.kind == "current"))
    return [j for j in naming if j != found[0]] or naming, found[0]


def _marks(listing: Listing, cells: list[str]) -> list[str]:
    """Each cell's decimal mark.

    Weights and returns are small, so a single mark is taken as decimal unless other cells show
    otherwise.
    """
    marks = ["," if "," in cell else "." for cell in cells]
    two_marks = any(re.search(r"[.,].*[.,]", cell) for cell in cells)
    if listing.layout.decimal or two_marks or (listing.separator != ";" and "," in marks):
        try:
            return [listing.layout.decimal or decimal_mark(cells, "")] * len(cells)
        except DataError:
            raise listing.unclear_mark([cell for cell in cells if "," in cell]) from None
    return marks


def _are_percent(listing: Listing, values: list[float], heading: str, what: str) -> bool:
    """Whether values without a % sign are in percent.

    A spreadsheet stores a cell that shows 25% as 0.25, so a heading that says percent is not
    enough. Loadings stay as written, in the unit of the limits on them.
    """
    if what == "loading" or key(heading) in vocabulary.LOADINGS:
        return False
    if not vocabulary.says_percent(heading):
        weights = key(heading) in vocabulary.WEIGHTS or re.search("%|percent", heading, re.I)
        return bool(weights) and what == "weight" and 95 <= sum(values) <= 105
    if what == "expected return" or key(heading) in vocabulary.MEANS:
        percent, plainly_decimal = max(map(abs, values)) >= 0.1, False
    else:
        percent, plainly_decimal = sum(map(abs, values)) > 5, near(sum(values), 1)
    if not (percent or plainly_decimal):
        listing.warnings.append(
            f"{quoted(heading)} says percent, but values such as {listed(values[:3])} were read "
            f"as decimals. If they are percent, say percent = true under [{listing.kind}] in a "
            "file for --layout."
        )
    return percent
