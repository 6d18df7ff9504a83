"""Open, high, low, close and volume: several columns for each asset, of which one is wanted."""

import re

from mvsk_pyomo.data.cells.table import Table
from mvsk_pyomo.data.notation import vocabulary
from mvsk_pyomo.data.notation.vocabulary import key
from mvsk_pyomo.data.options import ReadOptions, option
from mvsk_pyomo.data.phrases import listed, quoted, withheld
from mvsk_pyomo.data.shapes.panel import Panel, panel_of_columns, unit_of_change
from mvsk_pyomo.data.shapes.periods import Periods, counts_periods
from mvsk_pyomo.data.shapes.wide import column_names
from mvsk_pyomo.errors import DataError
from mvsk_pyomo.output.text import plain
from mvsk_solvers.names import unknown

_JOINT = re.compile(r"[\s._:|/,-]+")


def read_quotes(table: Table, periods: Periods, options: ReadOptions) -> Panel | None:
    if options.value_column is not None and not any(table.names):
        named = {name: j for j, name in column_names(table, periods).items()}
        wanted = str(options.value_column)
        column = named[wanted] if wanted in named else table.column(wanted)
        return panel_of_columns(table, periods, [column], [table.stem], str(column + 1))
    columns = [j for j in table.filled if j not in periods.columns]
    described = _described(table, columns, options)
    if not described:
        return None
    by_asset: dict[str, list[tuple[str, int]]] = {}
    for column, (asset, field) in described.items():
        by_asset.setdefault(asset, []).append((field, column))
    picked = [
        (asset, *pick) for asset, own in by_asset.items() for pick in _pick(asset, own, options)
    ]
    assets, fields, chosen = map(list, zip(*picked, strict=True))
    kinds = {key(field) in vocabulary.RETURNS for field in fields}
    if len(kinds) > 1:
        common = set.intersection(*({field for field, _ in own} for own in by_asset.values()))
        remedy = "Save them in two files"
        if common:
            remedy = f"Choose one of {listed(sorted(common))} with {option('value_column')}"
        raise DataError(f"some assets have returns and others prices. {remedy}.")
    panel = panel_of_columns(table, periods, chosen, assets, fields[0])
    if kinds == {True} and "%" not in panel.units:
        for position, asset in enumerate(assets):
            own = by_asset[asset]
            close = vocabulary.best_value([key(field) for field, _ in own], prices=True)
            if close is not None:
                with withheld():
                    closes = panel_of_columns(table, periods, [own[close][1]], [asset]).values
                change = panel.values.iloc[:, position]
                unit = unit_of_change(
                    change.to_numpy(), closes[asset].reindex(change.index).to_numpy()
                )
                panel.units[position] = unit or panel.units[position]
    if others := [field for field in dict.fromkeys(fields) if key(field) != key(fields[0])]:
        panel.notes.append(f"for some assets {listed(others)}")
    return panel


def _described(
    table: Table, columns: list[int], options: ReadOptions
) -> dict[int, tuple[str, str]]:
    """The asset and the field of each column, if this is a table of quotes."""
    if table.fields:
        named = all(table.names[j] for j in columns)
        return {j: (table.names[j], table.fields[j]) for j in columns} if named else {}
    if all(_split(table.names[j]) for j in columns[-2:]):
        pairs = {j: _split(table.names[j]) for j in columns if not counts_periods(table, j)}
        joined = {j: pair for j, pair in pairs.items() if pair}
        assets = {asset for asset, _ in joined.values()}
        # "Bond Return, Equity Return" are names. A second field for an asset shows otherwise.
        repeated = len(assets) < len(joined) == len(pairs)
        if repeated and any(key(field) in vocabulary.PRICES for _, field in joined.values()):
            return joined

    keys = [table.keys[j] for j in columns]
    known = [name for name in keys if name in vocabulary.FIELDS]
    # LOW and OPEN are tickers too, so a few familiar words among many names prove nothing.
    ranges = sum(name in vocabulary.RANGES for name in known)
    alone = ("value", "nav") if ranges else ()  # Low, High and Value could be three funds
    valued = any(name in vocabulary.VALUES and name not in alone for name in known)
    numeric = len(keys) - sum(table.is_words(j) for j in columns[:24])
    quotes = ranges >= max(3, numeric / 15) or (valued and 2 * len(known) > numeric)
    if options.value_column is not None or quotes:
        if len(known) > 1 and len(set(known)) == 1 and options.value_column is None:
            return {}
        return {j: (table.stem, table.names[j]) for j in columns}
    return {}


def _split(name: str) -> tuple[str, str] | None:
    """AAPL.Close, Close_AAPL or ('Close', 'AAPL'), as asset and field."""
    name = re.sub(r"^\(|\)$|'", "", name) if name.startswith("('") else name
    cuts = [(name[: joint.start()], name[joint.end() :]) for joint in _JOINT.finditer(name[:80])]
    # Longest field first, or "AAPL Adj Close" would be the Close of "AAPL Adj".
    for asset, field in cuts + [(right, left) for left, right in reversed(cuts)]:
        if asset and key(field) in vocabulary.FIELDS and key(name) not in vocabulary.FIELDS:
            return asset, field
    return None


def _pick(asset: str, own: list[tuple[str, int]], options: ReadOptions) -> list[tuple[str, int]]:
    """The field to read for one asset. If it occurs twice, both are kept, to be refused later."""
    fields = [field for field, _ in own]
    if options.value_column is not None:
        wanted = str(options.value_column)
        found = [pair for pair in own if pair[0] == wanted]
        found = found or [pair for pair in own if key(pair[0]) == key(wanted)]
        found = found or [pair for pair in own if str(pair[1] + 1) == wanted]
        if not found:
            raise DataError(unknown("column", wanted, map(plain, fields)))
        return found
    best = vocabulary.best_value(list(map(key, fields)), options.prices)
    if best is None:
        raise DataError(
            f"{quoted(asset)} has no closing price or return. "
            f"Choose one of {listed(fields, 12)} with {option('value_column')}."
        )
    return [pair for pair in own if pair[0] == fields[best]]
