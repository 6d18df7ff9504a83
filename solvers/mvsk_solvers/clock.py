"""Time limits and progress reports."""

import math
from collections.abc import Callable
from time import perf_counter

_QUIET_SECONDS = 1.0


class Clock:
    """Times one run, and passes on at most one progress line a second."""

    def __init__(
        self, time_limit: float | None = None, progress: Callable[[str], None] | None = None
    ) -> None:
        self._started = self._reported = perf_counter()
        self._limit = math.inf if time_limit is None else time_limit
        self._progress = progress
        self.stopped = False
        """Set this to end the run early. No time is then left."""

    @property
    def elapsed(self) -> float:
        return perf_counter() - self._started

    @property
    def remaining(self) -> float:
        return 0.0 if self.stopped else self._limit - self.elapsed

    @property
    def expired(self) -> bool:
        return self.remaining <= 0

    @property
    def silence(self) -> float:
        """The seconds since the last line."""
        return perf_counter() - self._reported

    def report(self, line: str) -> None:
        if self._progress is not None and self.silence >= _QUIET_SECONDS:
            self._reported = perf_counter()
            self._progress(line)
