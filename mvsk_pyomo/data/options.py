"""What a user can state about a file, and how messages spell it."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass

from mvsk_pyomo.errors import DataError
from mvsk_solvers.names import unknown

When = str | int | datetime.date

_CHOICES = {
    "missing": ("drop-periods", "drop-assets"),
    "date_order": ("dmy", "mdy", "ymd"),
    "decimal": (".", ","),
}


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

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            value = getattr(self, name)
            if value is not None and value not in choices:
                raise DataError(unknown(f"{option(name)} value", value, choices))
        for name in ("returns", "percent", "log_returns"):
            if self.prices and getattr(self, name):
                raise DataError(
                    f"{option('prices', True)} and {option(name, True)} contradict each other. "
                    "Give one of them."
                )

    @property
    def says_returns(self) -> bool:
        return self.returns or self.log_returns or bool(self.percent)


def option(name: str, value: object = None) -> str:
    """An option for both kinds of user, such as `--sheet 2 (sheet=2)`."""
    flag = name.rstrip("_").replace("_", "-")
    if value is None:
        return f"--{flag} ({name}=)"
    if isinstance(value, bool):
        return f"--{'' if value else 'no-'}{flag} ({name}={value})"
    return f"--{flag} {value} ({name}={value!r})"
