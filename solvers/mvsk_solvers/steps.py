"""The record of who did the work of a solve."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from time import perf_counter


@dataclass
class Tally:
    """What one engine has done in one stage."""

    iterations: int = 0
    seconds: float = 0.0


class Steps:
    """Engines enter their own work here. Work that repeats is summed.

    Engines call each other, as a working set calls the solver. Each second is counted once, for
    the innermost engine that was running.
    """

    def __init__(self) -> None:
        self.tallies: dict[tuple[str, str], Tally] = {}
        """By stage and engine, in the order in which each first ran."""
        self.running = "preparing"
        """The innermost engine that is at work, or else the last that was."""
        self._stage, self._counted, self._depth = "", 0.0, 0

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """A stage that runs whole solves of its own keeps its name throughout them."""
        outer, self._stage = self._stage, self._stage or name
        try:
            yield
        finally:
            self._stage = outer

    @contextmanager
    def engine(self, name: str) -> Iterator[Tally]:
        """Times the block. The engine adds its iterations to the tally."""
        tally = self.tallies.setdefault((self._stage, name), Tally())
        started, counted = perf_counter(), self._counted
        outer, self.running, self._depth = self.running, name, self._depth + 1
        try:
            yield tally
        finally:
            self._depth -= 1
            self.running = outer if self._depth else name
            own = perf_counter() - started - (self._counted - counted)
            tally.seconds += own
            self._counted += own
