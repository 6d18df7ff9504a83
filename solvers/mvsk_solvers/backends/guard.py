"""Keeps exceptions from being lost inside compiled solvers."""

import signal
import threading
from collections.abc import Callable
from typing import ParamSpec, Self, TypeVar

P = ParamSpec("P")
T = TypeVar("T")


class CallbackGuard:
    """Holds the first exception from a callback, and raises it when the block ends.

    cyipopt drops an exception from the Hessian callback and reports success. Ctrl-C can strike
    before a callback's `try` begins, so the signal is held back too while the solver runs.
    """

    def __init__(self) -> None:
        self.error: BaseException | None = None
        self._holds_signal = False

    def wrap(self, callback: Callable[P, T], fallback: T) -> Callable[P, T]:
        """`callback`, which returns `fallback` once anything has gone wrong."""

        def guarded(*arguments: P.args, **keywords: P.kwargs) -> T:
            if self.error is None:
                try:
                    return callback(*arguments, **keywords)
                except BaseException as error:
                    self.error = error
            return fallback

        return guarded

    def _interrupt(self, *_: object) -> None:
        self.error = KeyboardInterrupt()

    def __enter__(self) -> Self:
        self._holds_signal = (
            threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )
        if self._holds_signal:
            signal.signal(signal.SIGINT, self._interrupt)
        return self

    def __exit__(self, *_: object) -> None:
        if self._holds_signal:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        if self.error is not None:
            raise self.error
