"""What a person sees of a long solve, and how they can stop it."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from mvsk_solvers.clock import Clock
from mvsk_solvers.kkt.local import Solver

Progress = bool | Callable[[str], None]

_LONGEST_SILENCE = 1.5  # seconds


def reporter(progress: Progress) -> Callable[[str], None] | None:
    """The function that receives the lines of progress, if there is one."""
    if callable(progress):
        return progress
    return (lambda line: print(line, file=sys.stderr)) if progress else None


@contextmanager
def never_silent(solver: Solver) -> Iterator[None]:
    """While no engine reports its own progress, a thread says which one is at work."""
    clock, ended = solver.clock, threading.Event()

    def watch() -> None:
        while not ended.wait(0.25):
            doing = "stopping; Ctrl-C again quits" if clock.stopped else solver.steps.running
            if clock.silence >= _LONGEST_SILENCE:
                clock.report(f"{doing}: {clock.elapsed:.0f} s so far")

    thread = threading.Thread(target=watch, daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()


@contextmanager
def stopped_by_ctrl_c(clock: Clock) -> Iterator[None]:
    """The first Ctrl-C stops the clock, so that the solve ends as it would at a time limit.

    A second raises `KeyboardInterrupt` as usual. A handler of the user's own is left in place.
    """
    main = threading.current_thread() is threading.main_thread()
    if not (main and signal.getsignal(signal.SIGINT) is signal.default_int_handler):
        yield
        return

    def stop(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        clock.stopped = True

    signal.signal(signal.SIGINT, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
