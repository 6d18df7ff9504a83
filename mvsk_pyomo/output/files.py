"""Output files: written whole or not at all, and never over an input."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mvsk_pyomo.errors import InputError

StrPath = str | os.PathLike[str]


def check_destination(path: StrPath, inputs: Iterable[StrPath] = ()) -> None:
    """Raise `InputError` if `path` cannot be written, or is one of `inputs` under any name."""
    target = _resolved(path)
    try:
        fault = _fault(target, [Path(source).expanduser() for source in inputs])
    except OSError as error:
        raise _unwritable(path, error) from error
    if fault:
        raise InputError(f"Cannot write {path}: {fault}.")


@contextmanager
def atomic_path(path: StrPath) -> Iterator[Path]:
    """Yield a temporary path beside `path`, and move it into place if the block succeeds."""
    check_destination(path)
    target = _resolved(path)
    # Writers choose their format by the suffix that the user gave, not that of a link's target.
    temporary = target.with_name(f".mvsk-{secrets.token_hex(6)}{Path(path).suffix}")
    try:
        temporary.touch(exist_ok=False)  # unlike mkstemp, this follows the umask
        yield temporary
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except OSError as error:
        raise _unwritable(path, error) from error
    finally:
        with suppress(OSError):
            temporary.unlink()


def _resolved(path: StrPath) -> Path:
    """Follow links, so that the file is replaced and a link to it survives."""
    try:
        return Path(path).expanduser().resolve()
    except (OSError, RuntimeError, ValueError) as error:
        raise _unwritable(path, error) from error


def _fault(target: Path, inputs: list[Path]) -> str | None:
    if target.is_dir():
        return "it is a folder. Name a file inside it"
    if not target.parent.is_dir():
        return f"the folder {target.parent} does not exist. Create it, or choose another"
    if target.exists():
        if any(source.exists() and target.samefile(source) for source in inputs):
            return "it is an input file. Choose another name"
        if not target.is_file():
            return "it is not an ordinary file. Choose another name"
        if not os.access(target, os.W_OK):
            return "no permission to change it. Choose another name"
    if not os.access(target.parent, os.W_OK | os.X_OK):
        return f"no permission to write in {target.parent}. Choose another folder"
    return None


def _unwritable(path: StrPath, error: Exception) -> InputError:
    cause = getattr(error, "strerror", None) or error
    return InputError(f"Cannot write {path}: {cause}. Choose another place.")
