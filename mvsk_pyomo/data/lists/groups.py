"""The group of each asset, such as its sector."""

from mvsk_pyomo.data.labels import Name, folded
from mvsk_pyomo.data.lists.entries import require_names
from mvsk_pyomo.data.lists.listing import Listing
from mvsk_pyomo.data.lists.rows import Row
from mvsk_pyomo.data.lists.signs import is_note, is_numeric
from mvsk_pyomo.data.notation import vocabulary
from mvsk_pyomo.data.notation.numbers import is_missing
from mvsk_pyomo.data.notation.vocabulary import key
from mvsk_pyomo.data.phrases import listed, quoted
from mvsk_pyomo.errors import DataError


def read_members(listing: Listing) -> dict[str, list[str]]:
    """The members of each group. A row with one cell, a title or an ungrouped asset, is skipped."""
    body = [row for row in listing.rows if len(row.filled) > 1 and not is_note(row)]
    listing.skipped += [row for row in listing.rows if len(row.filled) < 2 or is_note(row)]
    if not body:
        return {}
    naming, column = _columns(listing, body)
    listing.notes.insert(0, f"{listing.shown(column)} by {listing.shown(naming[0])}")
    last = body[-1]
    counts = key(last.cell(naming[0])) in ("total", "count", "rows")
    if counts and last.cell(column) == str(len(body) - 1) and not is_numeric(body, column):
        listing.skipped.append(body.pop())
    groups: dict[str, list[str]] = {}
    firsts: dict[str, Row] = {}
    dashed = []
    for row in body:
        listing.check_width(row, column)
        text, name = row.cell(column), Name(row.cell(naming[0]))
        name.others = [row.cell(j) for j in naming[1:] if listing.assets is None]
        if is_missing(text) and not text.isalpha():  # NA is North America
            listing.skipped.append(row)
            dashed += [name] * bool(text and (listing.assets is None or listing.is_asset(name)))
            continue
        require_names(listing, [row] * (not name), naming[0])
        first = firsts.setdefault(folded(text).casefold().rstrip("."), row)
        if folded(first.cell(column)) != folded(text):
            raise DataError(
                f"the groups {quoted(first.cell(column))} ({first.place}) and {quoted(text)} "
                f"({row.place}) differ only in case or a final stop. Spell them alike, or "
                "rename one."
            )
        groups.setdefault(first.cell(column), []).append(name)
    if dashed:
        listing.warnings.append(f"in no group, and so under no group's limit: {listed(dashed)}.")
    return groups


def _columns(listing: Listing, body: list[Row]) -> tuple[list[int], int]:
    """The columns that may name the assets, best first, and the column of groups."""
    columns, stated = listing.used_columns(body), listing.column(listing.layout.group)
    groups = [stated] if stated is not None else listing.headed(columns, ["group"])
    groups = groups or listing.headed(columns, vocabulary.GROUPS)
    if len(columns) == 2 and stated is None and listing.layout.asset is None:
        # The order is asset, group, unless the header has them the other way round.
        turned = groups == columns[:1] and listing.headed(columns[1:], vocabulary.NAMES)
        groups = columns[:1] if turned else columns[1:]
    naming = listing.name_columns(body, [j for j in columns if j not in groups] or columns)
    others = [j for j in columns if j != naming[0] and not is_numeric(body, j)]
    # Further names of the asset differ in every row, and a remark may differ in none.
    groups = groups or [j for j in others if 1 < len({r.cell(j) for r in body}) < len(body)]
    groups = groups or others
    if len(groups) != 1:
        groups.sort(key=lambda j: key(listing.heading(j)) != "sector")
        named = ' A mandate can name it: members = { file = "...", column = "..." }.'
        raise listing.unclear(groups or columns, "group", "group", named)
    return [j for j in naming if j != groups[0]] or naming, groups[0]
