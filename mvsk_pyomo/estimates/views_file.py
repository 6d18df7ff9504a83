"""Views from a TOML file. Each [[view]] table has the arguments of `View` as its keys."""

from dataclasses import fields
from pathlib import Path

import pandas as pd

from mvsk_pyomo.data.files.documents import read_toml
from mvsk_pyomo.data.phrases import warn
from mvsk_pyomo.errors import InputError, require_choice
from mvsk_pyomo.estimates.views import View
from mvsk_pyomo.output.files import StrPath

FORMAT_VERSION = 1
_EXAMPLE = 'Write [[view]], then asset = "Gold" and value = 0.05, each on a line of its own.'


def read_views(path: StrPath) -> list[View]:
    """Read views from a TOML file.

    Each `[[view]]` table has the arguments of `View` as its keys, and may write `asset` for
    `assets`. Such files open in every later release.

    Parameters
    ----------
    path
        The TOML file.

    Returns
    -------
    list of View
        The views, ready for `Problem`. A file that holds none gives a warning.

    Raises
    ------
    InputError
        The file cannot be read, or a view in it is faulty. The message says which.

    Examples
    --------
    >>> from pathlib import Path
    >>> import mvsk_pyomo as mvsk
    >>> _ = Path("views.toml").write_text('''
    ... [[view]]
    ... asset = "Gold"
    ... value = 0.05
    ... ''')
    >>> print(*mvsk.read_views("views.toml"))
    Gold = 5.00% a year, with confidence 50%
    """
    if Path(path).suffix.lower() in (".csv", ".xlsx", ".xls"):
        raise InputError(f"{path}: views are given in TOML. {_EXAMPLE}")
    document = read_toml(Path(path), FORMAT_VERSION)
    tables = document.pop("view", [])
    if document:
        raise InputError(f"{path} has {next(iter(document))!r}, which is no view. {_EXAMPLE}")
    views = []
    for count, table in enumerate(tables if isinstance(tables, list) else [tables], 1):
        try:
            views.append(_view(table))
        except InputError as error:
            raise InputError(f"{path}, view {count}: {error}") from None
    if not views:
        warn(f"{path} holds no view, so it moves no mean. {_EXAMPLE}")
    return views


def _view(table: object) -> View:
    if not isinstance(table, dict):
        raise InputError(_EXAMPLE)
    for key in table:
        require_choice("key", key, ["asset", *(field.name for field in fields(View))])
    if "value" not in table or ("asset" in table) == ("assets" in table):
        raise InputError(f"It needs a value, and either asset or assets. {_EXAMPLE}")
    others = {key: item for key, item in table.items() if key not in ("asset", "assets")}
    assets = table.get("asset", table.get("assets"))
    if isinstance(assets, dict) and assets:  # TOML reads the bare key BRK.B as a table in a table
        assets = pd.json_normalize(assets).iloc[0]
    return View(assets, **others)
