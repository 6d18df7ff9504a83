"""Small files that are read whole: any one file, text, TOML, and layout files."""

import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

from mvsk_pyomo.data.files.decoding import decode
from mvsk_pyomo.data.files.sources import File, files_in
from mvsk_pyomo.data.layout import KEYS, Layout, checked_for
from mvsk_pyomo.errors import DataError, InputError
from mvsk_pyomo.output.files import StrPath
from mvsk_pyomo.output.formats import require_version
from mvsk_pyomo.output.text import plain
from mvsk_solvers.names import unknown

LayoutLike: TypeAlias = Layout | StrPath | None
"""A layout, or the path of a layout file."""

LAYOUT_VERSION = 1
BACKSLASH = (
    "Between double quotes, a backslash starts an escape. Write a path with forward slashes, or "
    "put it in single quotes."
)


@contextmanager
def about(path: Path) -> Iterator[None]:
    """Put the name of the file before any refusal."""
    try:
        yield
    except DataError as error:
        raise InputError(f"{plain(path)}: {error}") from error.__cause__


def one_file(path: Path) -> File:
    try:
        files = files_in(path)
    except DataError as error:
        raise InputError(f"Cannot read {plain(path)}: {error}") from error.__cause__
    if len(files) > 1:
        raise DataError("the archive holds several files. Unpack the one that is meant.")
    return files[0]


def read_text(path: Path) -> str:
    """A small file of text, in any usual encoding."""
    with about(path):
        return decode(one_file(path).content, None)[0]


def read_toml(path: Path, version: int) -> dict[str, Any]:
    """The tables of a file whose `format_version`, if it has one, is `version`."""
    text = read_text(path)
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}. {_remedy(text, error)}") from None
    require_version(path, document.pop("format_version", version), version)
    return document


def _remedy(text: str, error: tomllib.TOMLDecodeError) -> str:
    """What to change, judging by the line at which the parser stopped."""
    place, lines = re.search(r"at line (\d+)", str(error)), text.split("\n")
    line = lines[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
    if re.search(r'"[^"]*\\', line):
        return BACKSLASH
    if re.match(r"""[^#'"]*\\""", line):
        return "Put a path that has a backslash in single quotes."
    if lines.count(line) > 1:
        return "Write a table's name once, with all its keys under it."
    return "Put names with spaces in quotes, and write 20% as 0.2."


def layout_for(kind: str, given: LayoutLike) -> Layout:
    """What is stated about one kind of file. Every table of a layout file is checked."""
    if given is None or isinstance(given, Layout):
        return checked_for(kind, given.stated if given else {})
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"layout takes a Layout or the path of a TOML file, not {given!r}.")
    tables = read_toml(Path(given), LAYOUT_VERSION)
    with about(Path(given)):
        for name, table in tables.items():
            if name not in KEYS or not isinstance(table, Mapping):
                raise DataError(f"Keys stand under a table. {unknown('table', name, KEYS)}")
        return {name: checked_for(name, t) for name, t in tables.items()}.get(kind, Layout())
