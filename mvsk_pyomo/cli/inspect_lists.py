"""What `mvsk inspect` shows of a file with a row for each asset: holdings, weights or groups."""

from collections.abc import Container, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.table import Table

from mvsk_pyomo.data.files.documents import layout_for
from mvsk_pyomo.data.side_files import SideFiles
from mvsk_pyomo.errors import InputError
from mvsk_pyomo.output.text import for_terminal

_MOST_SHOWN = 60
_FORMATS = {"shares": ",.10g", "price": ",.10g", "value": ",.2f", "weight": ".2%"}


def kind_of_list(path: Path, files: SideFiles) -> str | None:
    """The kind of list, "current" or "groups", that a file without returns looks like, if any."""
    with suppress(InputError):
        if files.lists(path, "market value") or files.lists(path, "weight"):
            return "current"
        if files.lists(path, "group"):
            return "groups"
    return None


def describe_list(kind: str, path: Path, files: SideFiles) -> list[dict[str, Any]]:
    """A row for each asset, with whatever the file says of it."""
    rows: list[dict[Any, Any]]
    if kind == "groups":
        members = files.groups(path).items()
        rows = [{"asset": name, "group": group} for group, names in members for name in names]
    else:
        rows = _weights_or_holdings(path, files)
    if files.assets is None:
        return rows
    return [row | {"has_returns": files.assets.find(row["asset"]) is not None} for row in rows]


def _weights_or_holdings(path: Path, files: SideFiles) -> list[dict[Any, Any]]:
    """The command has no --market-values, so a list that gives no weights is tried as holdings."""
    stated = layout_for("current", files.layout).weight
    if stated or not files.lists(path, "market value"):
        try:
            weights = files.numbers(path, "current")
            return [{"asset": name, "weight": weight} for name, weight in weights.items()]
        except InputError:
            if stated or files.lists(path, "weight"):
                raise
    table = files.positions(path)[["shares", "price", "value", "cash"]]
    table = table.astype(object).where(table.notna(), None)
    return [{"asset": name, **row.to_dict()} for name, row in table.iterrows()]


def show_list(rows: list[dict[str, Any]]) -> None:
    names = [name for name in rows[0] if any(row[name] is not None for row in rows)]
    print_table(names, [[_cell(name, row[name]) for name in names] for row in rows], _FORMATS)


def print_table(names: Sequence[str], rows: list[list[str]], numeric: Container[str]) -> None:
    """Print the first rows, and count the rest. The `numeric` columns are aligned right."""
    table = Table(box=None, pad_edge=False)
    for name in names:
        table.add_column(name.replace("_", " "), justify="right" if name in numeric else "left")
    for row in rows[:_MOST_SHOWN]:
        table.add_row(*map(for_terminal, row))
    Console(width=10_000, highlight=False, emoji=False).print(table)
    if len(rows) > _MOST_SHOWN:
        print(f"and {len(rows) - _MOST_SHOWN:,} more; --json lists them all")


def _cell(name: str, value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else format(value, _FORMATS.get(name, ""))
