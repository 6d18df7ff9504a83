"""What a user can state about a file, and how messages spell it."""

import datetime
import shlex
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property

from mvsk_pyomo.data.labels import folded
from mvsk_pyomo.data.layout import Layout
from mvsk_pyomo.errors import DataError
from mvsk_pyomo.output.text import plain
from mvsk_solvers.names import unknown

When = str | int | datetime.date

_CHOICES = {
    "missing": ("drop-periods", "drop-assets", "keep"),
    "date_order": ("dmy", "mdy", "ymd"),
    "decimal": (".", ","),
}
_OF_LAYOUT = {
    "date": "date_column",
    "asset": "asset_column",
    "value": "value_column",
    "price": "value_column",
}
_CONTRADICTIONS = (
    *(("prices", name) for name in ("returns", "percent", "log_returns", "gross_returns")),
    ("log_returns", "gross_returns"),
)


@dataclass(frozen=True)
class ReadOptions:
    """The keywords of `read_returns`, which describes them. None means: infer it."""

    prices: bool = False
    returns: bool = False
    percent: bool | None = None
    log_returns: bool = False
    assets: Sequence[str] | str | None = None
    exclude: Sequence[str] | str | None = None
    from_: When | None = None
    to: When | None = None
    missing: str | None = None
    sheet: str | int | None = None
    table: int | None = None
    date_column: str | None = None
    asset_column: str | None = None
    value_column: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    gross_returns: bool = False
    layout: Layout = field(default_factory=Layout)
    """The layout supplies any of the options above that were not given."""
    kind: str = "returns"
    """The table of a layout file that describes the files."""
    likely_encoding: str | None = None

    def __post_init__(self) -> None:
        if self.layout.price is not None and not self.says_returns:
            object.__setattr__(self, "prices", True)
        for key, value in self.layout.stated.items():
            if (name := _OF_LAYOUT.get(key, key)) in vars(self) and getattr(self, name) is None:
                object.__setattr__(self, name, value)  # options are frozen
        for name, choices in _CHOICES.items():
            value = getattr(self, name)
            if value is not None and value not in choices:
                raise DataError(unknown(f"{option(name)} value", value, choices))
        for one, other in _CONTRADICTIONS:
            if getattr(self, one) and getattr(self, other):
                raise DataError(
                    f"{option(one, True)} and {option(other, True)} contradict each other. "
                    "Give one of them."
                )

    @property
    def says_returns(self) -> bool:
        return self.returns or self.log_returns or self.gross_returns or bool(self.percent)

    @property
    def has_range(self) -> bool:
        return self.from_ is not None or self.to is not None

    def asks_for(self, asset: str) -> bool:
        """False if `assets` or `exclude` leave this asset out, so that its faults do not matter."""
        name = folded(asset).casefold()
        return (self.assets is None or name in self._assets) and name not in self._excluded

    @cached_property
    def _assets(self) -> set[str]:
        return _names(self.assets)

    @cached_property
    def _excluded(self) -> set[str]:
        return _names(self.exclude)


KEYWORDS = [field.name for field in fields(ReadOptions)][:-3]
"""The keywords of `read_returns`, except `layout`."""


def _names(given: Sequence[str] | str | None) -> set[str]:
    entries = map(str, [given] if isinstance(given, str | int) else () if given is None else given)
    return {folded(name).casefold() for entry in entries for name in (entry, *entry.split(","))}


def option(name: str, value: object = None) -> str:
    """Spell an option for both the command line and Python, as in `--sheet 2 (sheet=2)`."""
    dashed = name.rstrip("_").replace("_", "-")
    if value is None:
        return f"--{dashed} ({name}=)"
    if isinstance(value, bool):
        return f"--{'' if value else 'no-'}{dashed} ({name}={value})"
    return f"--{dashed} {shlex.quote(plain(value))} ({name}={value!r})"


def flag(name: str, assets: Iterable[str]) -> str:
    """`--assets` or `--exclude` with these assets, ready to be pasted into a shell."""
    names = list(map(plain, assets))
    values = names if any("," in asset for asset in names) else [",".join(names)]
    return " ".join(f"--{name} {shlex.quote(value)}" for value in values)


def naming(name: str, assets: Iterable[str]) -> str:
    """Like `option`, with a list of assets as its value. More than eight are not spelled out."""
    names = list(assets)
    return option(name) if len(names) > 8 else f"{flag(name, names)} ({name}={names!r})"
