"""Reads a number or a group for each asset, from a saved result or a two-column CSV file."""

import csv
import io
import json
import os
import re
from pathlib import Path

import pandas as pd

from mvsk_pyomo.errors import InputError
from mvsk_pyomo.output.text import for_csv

_HEADERS = {"", "asset", "code", "id", "isin", "name", "permno", "stkcd", "symbol", "ticker"}


def read_text(path: Path) -> str:
    """A small UTF-8 or UTF-16 file."""
    try:
        raw = path.expanduser().read_bytes()
        return raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the name.") from None
    except UnicodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None


def read_weights(path: str | os.PathLike[str]) -> pd.Series:
    """Weights by asset, from the JSON or CSV that `solve` saves, or any CSV of asset, weight."""
    path = Path(path)
    text = read_text(path)
    if text.lstrip().startswith("{"):
        try:
            document = json.loads(text)
            rows = [(str(k), repr(v)) for k, v in document.get("weights", document).items()]
        except (ValueError, AttributeError) as error:
            raise InputError(f"{path} holds no weights by asset: {error}.") from None
    else:
        rows = _rows(text, path)
    weights: dict[str, float] = {}
    for place, (name, cell) in enumerate(rows):
        # A name that a spreadsheet would run as a formula was saved behind an apostrophe.
        name = name[1:] if for_csv(name[1:]) == name else name
        value = _number(cell)
        if value is None and (place > 0 or any(map(str.isdigit, cell))):
            raise InputError(f"{path} gives {cell!r} for {name!r}. Write a number such as 0.25.")
        if name in weights:
            raise InputError(f"{path} names {name!r} twice. Keep one.")
        if value is not None:
            weights[name] = value
    if not weights:
        raise InputError(f"{path} holds no weights. Write one line for each asset: name,weight.")
    return pd.Series(weights, name="weight")


def read_groups(path: Path) -> dict[str, list[str]]:
    """The members of each group, from a CSV of asset, group, with or without a header."""
    rows = _rows(read_text(path), path)
    groups: dict[str, list[str]] = {}
    for asset, group in rows[1:] if rows and rows[0][0].lower() in _HEADERS else rows:
        if group.strip():
            groups.setdefault(group.strip(), []).append(asset)
    return groups


def _rows(text: str, path: Path) -> list[tuple[str, str]]:
    for separator in "\t;,":
        try:
            rows = [row for row in csv.reader(io.StringIO(text), delimiter=separator) if any(row)]
        except csv.Error:
            continue
        if all(len(row) == 2 for row in rows):
            return [
                (a.strip(), re.sub(r"(?<=\d),(?=\d)", ".", b) if separator == ";" else b)
                for a, b in rows
            ]
    raise InputError(f"{path} must have two columns, the asset and its value.")


def _number(cell: str) -> float | None:
    cell = cell.strip()
    try:
        return float(cell.removesuffix("%")) / (100 if cell.endswith("%") else 1)
    except ValueError:
        return None
