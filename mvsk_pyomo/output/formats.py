"""File formats, by the ending of a name."""

from pathlib import Path

from mvsk_pyomo.errors import InputError

FORMAT_VERSION = 1
"""The `format_version` of every JSON object that we write."""

TABLES = (".json", ".csv", ".md", ".tex", ".xlsx")
PLOTS = (".png", ".svg", ".pdf")
PAGES = (".html", ".htm")
ALL = (*TABLES, *PLOTS, *PAGES)


def require_version(path: object, found: object, known: int) -> None:
    """Refuse a file whose `format_version` is not the one that this release reads."""
    if found != known:
        raise InputError(
            f"{path} has format_version {found!r}, and this release reads {known}. "
            "Upgrade mvsk-pyomo."
        )


def suffix_among(path: Path, suffixes: tuple[str, ...]) -> str:
    if path.suffix.lower() not in suffixes:
        raise InputError(
            f"Cannot tell the format of {path}. End its name with {', '.join(suffixes)}."
        )
    return path.suffix.lower()
