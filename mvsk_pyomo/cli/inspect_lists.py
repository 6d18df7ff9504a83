"""What `mvsk inspect` shows of a file with a row for each asset: holdings, weights or groups."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.table import Table

from mvsk_pyomo.data.files.documents import layout_for
from mvsk_pyomo.data.phrases import withheld
from mvsk_pyomo.data.side_files import SideFiles
from mvsk_pyomo.errors import InputError
from mvsk_pyomo.output.text import for_terminal

_MOST_SHOWN = 60
_FORMATS = {"shares": ",.10g", "price": ",.10g", "value": ",.2f", "weight": ".2%"}


def kind_of_list(path: Path, files: SideFiles) -> str | None:
    """ "current" or "groups", if a file that holds no returns looks like one of those."""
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
    elif _holds_money(path, files):
        table = files.positions(path)[["shares", "price", "value", "cash"]]
        table = table.astype(object).where(table.notna(), None)
        rows = [{"asset": name, **row.to_dict()} for name, row in table.iterrows()]
    else:
        rows = [{"asset": name, "weight": x} for name, x in files.numbers(path, kind).items()]
    if files.assets is None:
        return rows
    return [row | {"has_returns": files.assets.find(row["asset"]) is not None} for row in rows]


def _holds_money(path: Path, files: SideFiles) -> bool:
    """The command has no --market-values, so a list that gives no weights is tried as holdings."""
    if layout_for("current", files.layout).weight:
        return False
    if files.lists(path, "market value"):
        return True
    try:
        with withheld():
            replace(files, announce=str).numbers(path, "current")
    except InputError:
        return not files.lists(path, "weight")
    return False


def show_list(rows: list[dict[str, Any]]) -> None:
    names = [name for name in rows[0] if any(row[name] is not None for row in rows)]
    table = Table(box=None, pad_edge=False)
    for name in names:
        table.add_column(name.replace("_", " "), justify="right" if name in _FORMATS else "left")
    for row in rows[:_MOST_SHOWN]:
        table.add_row(*(_cell(name, row[name]) for name in names))
    console = Console(width=10_000, highlight=False, emoji=False)
    console.print(table)
    if len(rows) > _MOST_SHOWN:
        console.print(f"and {len(rows) - _MOST_SHOWN:,} more; --json lists them all")


def _cell(name: str, value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else for_terminal(format(value, _FORMATS.get(name, "")))
