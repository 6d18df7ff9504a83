"""What a user states about how a file is laid out, in Python or in a TOML file."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import ClassVar

from mvsk_pyomo.errors import DataError, require_choice
from mvsk_pyomo.output.text import plain
from mvsk_solvers.names import unknown

Column = str | int
"""A heading, or a number from 1."""

_ANY_FILE = "sheet table header_row encoding decimal where skip transpose asset"
_NUMBERS = f"{_ANY_FILE} weight value percent duplicates"
_RETURNS = f"{_ANY_FILE} date date_order value price percent"
KEYS = {
    "returns": _RETURNS,
    "current": f"{_NUMBERS} shares price cash",
    "groups": f"{_ANY_FILE} group",
    "benchmark": f"{_RETURNS} {_NUMBERS} cash",
    "last_prices": f"{_RETURNS} {_NUMBERS}",
    "expected_returns": _NUMBERS,
    "loadings": _NUMBERS,
    "weights": _NUMBERS,
    "market": _NUMBERS,
    "lots": _NUMBERS,
    "factors": _RETURNS,
}
"""The tables of a layout file, each for one kind of file, and the keys that each takes."""


@dataclass(frozen=True, kw_only=True)
class Layout:
    """How a file is laid out, for when it is refused as unclear or is misread.

    Give it as `layout` to `read_returns`, `read_holdings`, `read_weights` or `read_constraints`.
    Whatever it states overrules what would be inferred, and every key is None by default, which
    leaves it to inference. A layout file has the same keys in TOML, under a table for each kind of
    file, such as `[returns]` or `[current]`. Such files open in every later release.

    A column is given by its heading or its number. Rows, columns, sheets and tables count from 1.

    Parameters
    ----------
    sheet
        The sheet of a workbook, by name or number.
    table
        Which of several tables on a sheet. For holdings, a list of tables is added up.
    header_row
        The row, or line, that holds the headings.
    encoding
        The text encoding, such as "cp1251".
    decimal
        The decimal mark, "." or ",".
    where
        `{column: text}` keeps only the rows that have this text in this column. A list of texts
        keeps the rows that have any of them.
    skip
        A list of texts. A row that has one of them in any cell is left out.
    transpose
        True for returns with a row for each asset, or for a list with a column for each.
    date
        The column of dates.
    date_order
        "dmy", "mdy" or "ymd", for dates such as 01/02/03.
    asset
        The column that names the assets.
    weight
        The column of weights.
    value
        The column of market values; in other files, of the returns, means or loadings.
    shares
        The column of quantities.
    price
        The column of prices.
    group
        The column of groups.
    percent
        Whether 1.5 means 1.5%. A cell with a % sign always does.
    cash
        The names of rows that are money to spend, beside those that are called cash.
    duplicates
        "sum" adds up the rows of one asset, and "refuse" makes them an error. By default shares and
        money are added up, and weights are refused.

    Raises
    ------
    InputError
        A value is of the wrong kind. A key that means nothing for a kind of file is refused when
        the file is read.

    Examples
    --------
    >>> from pathlib import Path
    >>> import mvsk_pyomo as mvsk
    >>> _ = Path("depot.csv").write_text('''Depot,Papier,Bestand,Heute
    ... Privat,Alpha,10,10890
    ... Privat,Girokonto,,250
    ... Firma,Beta,99,5197.50
    ... ''')
    >>> layout = mvsk.Layout(
    ...     asset="Papier",
    ...     shares="Bestand",
    ...     value="Heute",
    ...     cash=["Girokonto"],
    ...     where={"Depot": "Privat"},
    ... )
    >>> mvsk.read_holdings("depot.csv", layout)
    Holdings(1 position, cash 250.00, capital 11,140.00)
    """

    sheet: str | int | None = None
    table: int | Sequence[int] | None = None
    header_row: int | None = None
    encoding: str | None = None
    decimal: str | None = None
    where: Mapping[Column, str | int | Sequence[str | int]] | None = None
    skip: Sequence[str | int] | None = None
    transpose: bool | None = None
    date: Column | None = None
    date_order: str | None = None
    asset: Column | None = None
    weight: Column | None = None
    value: Column | None = None
    shares: Column | None = None
    price: Column | None = None
    group: Column | None = None
    percent: bool | None = None
    cash: Sequence[str | int] | None = None
    duplicates: str | None = None

    _CHOICES: ClassVar = {"decimal": ".,", "duplicates": ("sum", "refuse")}

    def __post_init__(self) -> None:
        for key, value in self.stated.items():
            if key in self._CHOICES:
                require_choice(f"layout's {key}", value, self._CHOICES[key])
            elif wanted := _misfit(key, value):
                raise DataError(f"A layout's {key} must be {wanted}, not {value!r}.")

    @property
    def stated(self) -> dict[str, object]:
        """The keys that were given, and their values."""
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        return {key: value for key, value in given.items() if value is not None}

    @property
    def columns(self) -> list[Column | None]:
        """The columns stated for `asset`, `weight`, `value`, `shares`, `price` and `group`."""
        return [self.asset, self.weight, self.value, self.shares, self.price, self.group]

    def __repr__(self) -> str:
        return f"Layout({', '.join(f'{key}={value!r}' for key, value in self.stated.items())})"


def _misfit(key: str, value: object) -> str:
    """A description of what the key takes, if `value` is not that; or else ""."""
    items = as_list(list(value.values()) if isinstance(value, Mapping) else value)
    kinds = {type(part) for item in items for part in as_list(item)}
    if key in ("transpose", "percent"):
        return "" if isinstance(value, bool) else "true or false"
    if key == "where":
        return "" if isinstance(value, Mapping) else 'texts by column, as in { Series = "EQ" }'
    if key in ("skip", "cash"):
        return "" if kinds <= {str, int} else "a list of texts"
    if key in ("encoding", "date_order"):
        return "" if isinstance(value, str) else "a text"
    if key in ("table", "header_row"):
        counts = kinds == {int} and min(items) > 0 and (key == "table" or items == [value])
        return "" if counts else "a number from 1"
    return "" if type(value) in (str, int) else "a text, or a number from 1"


def as_list(value: object) -> list:
    """A key's value as a list, whether it was given as a list, a single value or None."""
    return list(value) if isinstance(value, list | tuple | set) else [value] * (value is not None)


def texts(value: object) -> set[str]:
    """The texts of `skip`, `cash` or one column of `where`, to compare with casefolded cells."""
    return {str(text).strip().casefold() for text in as_list(value)}


def checked_for(kind: str, stated: Mapping[str, object]) -> Layout:
    """The layout of one kind of file. A key that means nothing there is refused."""
    for key in stated:
        if key not in (known := dict.fromkeys(KEYS[kind].split())):
            raise DataError(f"In the layout of [{kind}]: {unknown('key', key, known)}")
    return Layout(**stated)  # type: ignore[arg-type]


def advice(kind: str, **lines: object) -> str:
    """The text that ends a refusal: the layout that settles it, in Python and as TOML."""
    python = plain(", ".join(f"{key}={value!r}" for key, value in lines.items()))
    toml = "".join(f"\n{key} = {_toml(value)}" for key, value in lines.items())
    return f" Give layout=Layout({python}), or add this to a file for --layout:\n[{kind}]{toml}"


def skipping(kind: str, layout: Layout, cells: Iterable[str]) -> str:
    """The advice that also leaves out the rows with these cells."""
    return advice(kind, skip=list(dict.fromkeys([*as_list(layout.skip), *cells])))


def keeping(kind: str, layout: Layout, column: Column, text: str) -> str:
    """The advice that adds a condition to `where`: keep the rows with this text in this column."""
    return advice(kind, where={**(layout.where or {}), column: text})


def continued(error: Exception, more: str) -> str:
    """The message of `error` and then `more`, unless it already ends in the lines of a layout."""
    return str(error) if "\n" in str(error) else f"{error}{more}"


def _toml(value: object) -> str:
    if isinstance(value, Mapping):
        pairs = (f"{_toml(str(key))} = {_toml(item)}" for key, item in value.items())
        return f"{{ {', '.join(pairs)} }}"
    return json.dumps(value, ensure_ascii=False)
