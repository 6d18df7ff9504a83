"""Settings that belong to the whole process, changed so that threads leave them as they were."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_limit = ExitStack()
_users = 0
_filtering = threading.RLock()


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()  # finding the libraries takes milliseconds


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep BLAS to one thread. The last user to leave restores the setting.

    The products here are small. Threads gain nothing on them, and cost ten times the work when
    another process wants the same cores.
    """
    global _users
    with _lock:
        if _users == 0:
            _limit.enter_context(_controller().limit(limits=1, user_api="blas"))
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if _users == 0:
                _limit.close()


@contextmanager
def caught_warnings(record: bool = False) -> Iterator[list[warnings.WarningMessage]]:
    """`warnings.catch_warnings` under a lock. Two that overlap would restore the wrong filters."""
    with _filtering, warnings.catch_warnings(record=record) as caught:
        yield [] if caught is None else caught
