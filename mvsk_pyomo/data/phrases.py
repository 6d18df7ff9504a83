"""Pieces of messages. Whatever comes from a file is shortened and stripped of control codes."""

import datetime
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from mvsk_pyomo.errors import DataWarning
from mvsk_pyomo.output.text import plain

_WITHHELD: ContextVar[list[str] | None] = ContextVar("withheld", default=None)


def shown(value: object) -> str:
    """A name, cell or period, fit for a message."""
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    text = plain(value)
    return text if len(text) <= 60 else text[:57] + "..."


def quoted(value: object) -> str:
    return f"'{shown(value)}'"


def when(period: object) -> str:
    return (
        f"on {shown(period)}" if isinstance(period, datetime.date) else f"in period {shown(period)}"
    )


def listed(values: Iterable[object], most: int = 5) -> str:
    items = list(values)
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(shown, items[:most])) + rest


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def warn(message: str) -> None:
    """Issue a `DataWarning` that points at the caller's line, not at one of ours."""
    if (messages := _WITHHELD.get()) is not None:
        messages.append(message)
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("mvsk_pyomo."):
        frame, level = frame.f_back, level + 1
    warnings.warn(plain(message), DataWarning, stacklevel=level)


@contextmanager
def withheld() -> Iterator[list[str]]:
    """Collect the messages that `warn` would issue, in place of issuing them.

    Unlike `warnings.catch_warnings`, this does not affect other threads.
    """
    messages: list[str] = []
    token = _WITHHELD.set(messages)
    try:
        yield messages
    finally:
        _WITHHELD.reset(token)
