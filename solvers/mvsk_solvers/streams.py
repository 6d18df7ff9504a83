"""Redirects what compiled solvers print, which bypasses `sys.stdout`."""

import ctypes
import io
import os
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress

_STDOUT = 1
_ONE_AT_A_TIME = threading.RLock()


def _flush() -> None:
    """Python's buffer, and the C library's where it can be reached."""
    with suppress(AttributeError, OSError, TypeError, ValueError):
        if sys.__stdout__:
            sys.__stdout__.flush()
        ctypes.CDLL(None).fflush(None)


@contextmanager
def stdout_to(descriptor: int) -> Iterator[None]:
    """Send the process's standard output to another open file. Child processes inherit that."""
    _flush()
    try:
        saved = os.dup(_STDOUT)
    except OSError:  # it is closed, so nothing printed there can do harm
        yield
        return
    try:
        os.dup2(descriptor, _STDOUT)
        yield
    finally:
        _flush()
        os.dup2(saved, _STDOUT)
        os.close(saved)


@contextmanager
def captured() -> Iterator[io.StringIO]:
    """Collects all that is printed. The text is complete once the block has ended."""
    text = io.StringIO()
    with _ONE_AT_A_TIME, tempfile.TemporaryFile() as file:
        try:
            with stdout_to(file.fileno()), redirect_stdout(text):
                yield text
        finally:
            file.seek(0)
            text.write(file.read().decode(errors="replace"))
