"""Paths, standard input and archives, as named strings of bytes."""

import bz2
import gzip
import io
import lzma
import os
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from mvsk_pyomo.data import limits
from mvsk_pyomo.errors import DataError

Source = str | os.PathLike[str] | IO[str] | IO[bytes]

_CHUNK = 1 << 22
_KEPT_UNMEASURED = 1 << 27
_MOST_NESTED = 3
_STREAMS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ": lzma.open,
}
_TABLE_SUFFIXES = {".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet", ".gz"}
_SUFFIXES = _TABLE_SUFFIXES | {".txt", ".dat", ".prn", ".zip", ".bz2", ".xz", ".xlsb"}
# zipfile raises RuntimeError for a password and ValueError for an impossible offset.
_DAMAGE = (OSError, EOFError, RuntimeError, ValueError, zlib.error, lzma.LZMAError)
_DAMAGED = (
    "the archive or workbook is damaged, cut short or has a password. Download or save it again."
)


@dataclass(frozen=True)
class File:
    name: str
    content: bytes

    @property
    def stem(self) -> str:
        """The name less its folder and file type: BRK.B for prices/BRK.B.csv.gz."""
        path = PurePosixPath(self.name.replace("\\", "/"))
        while path.suffix.lower() in _SUFFIXES:
            path = PurePosixPath(path.stem)
        return path.name


def name_of(source: Source) -> str:
    if isinstance(source, str | os.PathLike):
        return "stdin" if os.fspath(source) == "-" else os.fspath(source)
    return str(getattr(source, "name", "data"))


def files_in(source: Source) -> list[File]:
    """The file itself, decompressed, or each table file in a zip archive."""
    return list(_Unpacker().unpack(File(name_of(source), _read(source)), depth=0))


def is_parquet(content: bytes) -> bool:
    return content.startswith(b"PAR1\x15")


def is_workbook(content: bytes) -> bool:
    if content.startswith(b"PK\x03\x04"):
        try:
            names = zipfile.ZipFile(io.BytesIO(content)).namelist()
        except (zipfile.BadZipFile, *_DAMAGE):
            return False
        return "[Content_Types].xml" in names or "META-INF/manifest.xml" in names
    return content.startswith(b"\xd0\xcf\x11\xe0")


@contextmanager
def refusing_damage(message: str, *signs: type[BaseException]) -> Iterator[None]:
    """Refuse a file with `message` if the library that reads it raises one of `signs`."""
    try:
        yield
    except (DataError, KeyboardInterrupt, SystemExit):
        raise
    except signs as error:
        raise DataError(message) from error


def _read(source: Source) -> bytes:
    try:
        if not isinstance(source, str | os.PathLike):
            return _drain(source)
        if os.fspath(source) == "-":
            if sys.stdin is None or sys.stdin.isatty():
                raise DataError("nothing is piped in. Pipe a table, or name a file.")
            return _drain(getattr(sys.stdin, "buffer", sys.stdin))
        path = Path(source).expanduser()
        if path.is_dir():
            raise DataError(f"it is a folder. Name the files in it, as in {path / '*.csv'}.")
        limits.BYTES.check(path.stat().st_size)
        with path.open("rb") as stream:
            return stream.read() if path.is_file() else _drain(stream)
    except DataError:
        raise
    except FileNotFoundError as error:
        raise DataError("no such file. Check the name and the folder.") from error
    except (OSError, ValueError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise DataError(f"cannot be opened ({cause}). Check the name and permissions.") from error


def _drain(stream: IO[str] | IO[bytes]) -> bytes:
    return b"".join(_chunks(stream, limits.BYTES.most))


def _chunks(stream: IO[str] | IO[bytes], room: int) -> Iterator[bytes]:
    """Stop as soon as the stream is seen to pass a limit."""
    size = unbroken = 0
    while chunk := stream.read(_CHUNK):
        if isinstance(chunk, str):
            chunk = chunk.encode(errors="replace")
        size += len(chunk)
        unbroken = 0 if b"\n" in chunk or b"\r" in chunk else unbroken + len(chunk)
        limits.BYTES.check(limits.BYTES.most - room + size)
        limits.LINE_BYTES.check(unbroken)
        yield chunk


class _Unpacker:
    """Everything that one source expands to counts against one limit."""

    def __init__(self) -> None:
        self.room = limits.BYTES.most

    def unpack(self, file: File, depth: int) -> Iterator[File]:
        content = file.content
        opener = next((o for magic, o in _STREAMS.items() if content.startswith(magic)), None)
        is_zip = content.startswith((b"PK\x03\x04", b"PK\x05\x06")) and not is_workbook(content)
        if not (opener or is_zip):
            yield file
            return
        if depth == _MOST_NESTED:
            raise DataError("archives are nested too deeply. Unpack it first.")
        with refusing_damage(_DAMAGED, zipfile.BadZipFile, *_DAMAGE):
            if opener:
                inner = [File(file.name, self._expand(lambda: opener(io.BytesIO(content))))]
            else:
                inner = self._members(file)
        for member in inner:
            yield from self.unpack(member, depth + 1)

    def _members(self, file: File) -> list[File]:
        archive = zipfile.ZipFile(io.BytesIO(file.content))
        limits.MEMBERS.check(len(archive.infolist()))
        paths = {member: PurePosixPath(member.filename) for member in archive.infolist()}
        visible = [
            member
            for member, path in paths.items()
            if not (member.filename.endswith("/") or path.name.startswith("."))
            and path.stem.lower() not in ("readme", "license")
        ]
        # Vendors put a description in a .txt or .pdf file beside the table.
        members = (
            [member for member in visible if paths[member].suffix.lower() in _TABLE_SUFFIXES]
            or [member for member in visible if paths[member].suffix.lower() in _SUFFIXES]
            or visible
        )
        if not members:
            raise DataError("the archive is empty. Download it again.")
        limits.BYTES.check(sum(member.file_size for member in members))
        return [
            File(f"{file.name}/{member.filename}", self._expand(partial(archive.open, member)))
            for member in members
        ]

    def _expand(self, open_stream: Callable[[], IO[bytes]]) -> bytes:
        """Decompress. A large stream is measured first, so that refusing it takes no memory."""
        kept: list[bytes] = []
        size = lines = cells = 0
        with open_stream() as stream:
            for chunk in _chunks(stream, self.room):
                size += len(chunk)
                lines += chunk.count(b"\n")
                cells += limits.cells_in(chunk)
                limits.ROWS.check(lines)
                limits.CELLS.check(cells)
                if size <= _KEPT_UNMEASURED:
                    kept.append(chunk)
        self.room -= size
        if size <= _KEPT_UNMEASURED:
            return b"".join(kept)
        kept.clear()
        with open_stream() as stream:
            return stream.read()
