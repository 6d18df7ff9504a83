"""Constraints from a TOML file. Each table is one constraint, and its keys are the arguments."""

import dataclasses
import os
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeGuard

from mvsk_pyomo.constraints import holdings, linear, moments, tail, trading, weights
from mvsk_pyomo.constraints.base import Constraint
from mvsk_pyomo.data.files.documents import BACKSLASH, LayoutLike, read_toml
from mvsk_pyomo.data.labels import folded
from mvsk_pyomo.data.options import KEYWORDS
from mvsk_pyomo.data.phrases import warn
from mvsk_pyomo.data.side_files import SideFiles
from mvsk_pyomo.errors import InputError, MVSKError, require_choice
from mvsk_solvers.names import unknown

FORMAT_VERSION = 1

TABLES: dict[str, type] = {
    "bounds": weights.Bounds,
    "budget": weights.Budget,
    "shorting": weights.Shorting,
    "groups": linear.Groups,
    "exposure": linear.Exposure,
    "mean": moments.Mean,
    "volatility": moments.Volatility,
    "third_moment": moments.ThirdMoment,
    "fourth_moment": moments.FourthMoment,
    "skewness": moments.Skewness,
    "excess_kurtosis": moments.ExcessKurtosis,
    "tracking_error": moments.TrackingError,
    "cvar": tail.CVaR,
    "turnover": trading.Turnover,
    "transaction_costs": trading.TransactionCosts,
    "max_assets": holdings.MaxAssets,
    "min_holding": holdings.MinHolding,
}
_MAY_NAME_A_FILE: dict[str, Callable[[SideFiles, Path], object]] = {
    "current": lambda files, path: files.numbers(path, "current"),
    "benchmark": SideFiles.benchmark,
    "loadings": lambda files, path: files.numbers(path, "loadings"),
    "members": SideFiles.groups,
}
_GROUPS_EXAMPLE = ' Write members = { tech = ["A", "B"] } and upper = { tech = 0.3 }.'


def read_constraints(
    path: str | os.PathLike[str], *, layout: LayoutLike = None
) -> list[Constraint]:
    """Read constraints from a TOML file.

    Each table is one constraint. Its name is the class's in lower case, such as `[bounds]`,
    `[tracking_error]` or `[cvar]`, and its keys are the arguments. Write `[[exposure]]` to repeat a
    table. The keys `current`, `benchmark`, `loadings` and `members` may name another file, by a
    path relative to this one. Such files open in every later release.

    Parameters
    ----------
    path
        The TOML file.
    layout
        The path of a layout file for the other files that it names; or a `Layout`, if those are all
        of one kind. By default their layouts are inferred.

    Returns
    -------
    list
        The constraints, ready for `Problem`. A file that holds none gives a warning.

    Raises
    ------
    InputError
        A file cannot be read, or has an unknown table or key, or a faulty value.
    InfeasibleError
        A floor is above its cap.

    Examples
    --------
    >>> from pathlib import Path
    >>> import mvsk_pyomo as mvsk
    >>> _ = Path("limits.toml").write_text('''
    ... [bounds]
    ... upper = 0.25
    ...
    ... [max_assets]
    ... count = 7
    ... ''')
    >>> mvsk.read_constraints("limits.toml")
    [Bounds(lower=None, upper=0.25), MaxAssets(count=7)]
    """
    return constraints_in(Path(path), SideFiles(layout))


def constraints_in(path: Path, files: SideFiles) -> list[Constraint]:
    tables = _tables(path)
    if not tables:
        warn(
            f"{path} holds no constraint, so it limits nothing. Add a table such as [bounds], or "
            "remove the # before one."
        )
    try:
        return [_constraint(name, table, path.parent, files) for name, table in tables]
    except MVSKError as error:
        raise type(error)(f"{path}: {error}") from None


def named_files(path: Path) -> list[Path]:
    """The other files that a constraints file reads."""
    tables = [table for _, table in _tables(path) if isinstance(table, dict)]
    values = [table.get(key) for table in tables for key in _MAY_NAME_A_FILE]
    values = [value.get("file") if isinstance(value, dict) else value for value in values]
    return [path.parent / value for value in values if isinstance(value, str)]


def _tables(path: Path) -> list[tuple[str, object]]:
    document = read_toml(path, FORMAT_VERSION)
    return [
        (name, table)
        for name, tables in document.items()
        for table in (tables if isinstance(tables, list) else [tables])
    ]


def _beside(folder: Path, name: str) -> Path:
    """The path of a file that a table names. If it is missing because of a backslash, say so."""
    path = folder / name
    with suppress(OSError):
        if path.exists():
            return path
    if re.search(r"[\x00-\x1f]", name):  # TOML has read the \t of "data\trades.csv" as a tab
        raise InputError(f"The file name {name!r} holds a control character. {BACKSLASH}")
    if "\\" in name and os.sep != "\\":
        raise InputError(
            f"There is no file {path}. A backslash separates folders only on Windows. Write the "
            "path with forward slashes, which work everywhere."
        )
    return path


def _constraint(name: str, table: object, folder: Path, files: SideFiles) -> Constraint:
    if name not in TABLES:
        raise InputError(unknown("table", name, TABLES))
    fields = {field.name: field for field in dataclasses.fields(TABLES[name])}
    if not isinstance(table, dict):
        raise InputError(
            f"{name} must be a table. Write [{name}], then {' or '.join(fields)} = ..."
        )
    for key in table:
        if key not in fields:
            example = _GROUPS_EXAMPLE if name == "groups" else ""
            raise InputError(f"In [{name}]: {unknown('key', key, fields)}{example}")
    for key, field in fields.items():
        if field.default is dataclasses.MISSING and key not in table:
            raise InputError(f"[{name}] needs the key {key!r}.")
    arguments: dict[str, Any] = {
        key: _argument(key, value, folder, files) for key, value in table.items()
    }
    if isinstance(table.get("members"), str) or _names_a_column(table.get("members")):
        for side in {"lower", "upper"} & set(arguments):
            arguments[side] = _spelled_as(arguments["members"], arguments[side])
    return TABLES[name](**arguments)


def _argument(key: str, value: object, folder: Path, files: SideFiles) -> object:
    if key in _MAY_NAME_A_FILE and isinstance(value, str):
        return _MAY_NAME_A_FILE[key](files, _beside(folder, value))
    if key == "members" and _names_a_column(value):
        return files.groups(_beside(folder, value["file"]), value["column"])
    if key == "benchmark" and isinstance(value, dict) and isinstance(value.get("file"), str):
        options = {name: item for name, item in value.items() if name != "file"}
        for name in options:
            require_choice("key of a benchmark", name, KEYWORDS)
        return files.benchmark(_beside(folder, value["file"]), **options)
    return _undotted(value, keep_shares=key == "members")


def _names_a_column(members: object) -> TypeGuard[dict[str, str]]:
    kinds = {key: type(item) for key, item in members.items()} if isinstance(members, dict) else {}
    return kinds == {"file": str, "column": str}


def _spelled_as(groups: Iterable[str], limits: object) -> object:
    """Respell the keys of `limits` to match the file of groups in Unicode form and spacing."""
    if not isinstance(limits, dict):
        return limits
    spellings = {folded(group): group for group in groups}
    respelled = {spellings.get(folded(group), group): limit for group, limit in limits.items()}
    return respelled if len(respelled) == len(limits) else limits


def _undotted(value: object, keep_shares: bool = False) -> Any:
    """Rejoin names with dots. TOML reads the bare key BRK.B as a table BRK with a key B."""
    if not isinstance(value, dict):
        return value
    flat: dict[str, object] = {}
    for key, item in value.items():
        inner = _undotted(item) if isinstance(item, dict) else {None: item}
        if keep_shares and any(type(leaf) is float and leaf <= 1 for leaf in inner.values()):
            inner = {None: inner} if isinstance(item, dict) else inner  # group = { asset = share }
        flat |= {key if rest is None else f"{key}.{rest}": leaf for rest, leaf in inner.items()}
    return flat
