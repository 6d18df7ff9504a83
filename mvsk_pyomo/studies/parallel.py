"""Runs one job on many items: here, in worker processes, or on a Dask cluster."""

import logging
import pickle
import signal
import tempfile
import threading
import uuid
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import cloudpickle

from mvsk_pyomo.errors import InputError, Interrupted, WorkersLostError
from mvsk_pyomo.solving.watching import Progress, reporter
from mvsk_solvers.clock import Clock
from mvsk_solvers.threads import caught_warnings

if TYPE_CHECKING:
    from distributed import Client, Future

Item = TypeVar("Item")
Value = TypeVar("Value")
Stream = Generator[tuple[int, Any], None, None]
"""Each item's position and value, in the order in which they are finished."""

_CONNECT_SECONDS = 10
_DASK_ATTEMPTS = 3
_loaded = threading.local()  # a job keeps compiled models, which two threads must not share


@dataclass(frozen=True)
class Stop:
    """Why a run ended early."""

    message: str = "Stopped by Ctrl-C."
    lost: bool = False

    def error(self, partial: object) -> BaseException:
        """What a study raises, once it has put its finished rows together."""
        return WorkersLostError(self.message, partial) if self.lost else Interrupted(partial)


@dataclass(frozen=True)
class Workers:
    jobs: int = 1
    scheduler: "str | Client | None" = None
    progress: Progress = False

    def __post_init__(self) -> None:
        if not isinstance(self.jobs, Integral) or not (self.jobs >= 1 or self.jobs == -1):
            raise InputError(f"jobs must be 1 or more, or -1 for every core, not {self.jobs!r}.")
        if self.scheduler is not None and self.jobs != 1:
            raise InputError("Give jobs or scheduler, not both: a cluster has its own workers.")

    @property
    def serial(self) -> bool:
        return self.jobs == 1 and self.scheduler is None

    def run(
        self, job: Callable[[Item], Value], items: Sequence[Item], noun: str
    ) -> tuple[dict[int, Value], Stop | None]:
        """The values by the items' positions, and what cut the run short, if anything did.

        The job, with its data and any custom constraints, goes to each worker once.
        """
        if self.serial or not items:
            stream: Stream = ((i, job(item)) for i, item in enumerate(items))
        elif self.scheduler is None:
            stream = _on_processes(_packed(job), items, self.jobs)
        else:
            stream = _on_cluster(_packed(job), items, self.scheduler)
        values, clock = {}, Clock(progress=reporter(self.progress))
        try:
            with closing(stream):
                for position, value in stream:
                    values[position] = value
                    clock.report(f"{len(values)} of {len(items)} {noun} done")
        except KeyboardInterrupt:
            return values, Stop()
        except WorkersLostError as loss:
            return values, Stop(str(loss), lost=True)
        return values, None


def _packed(job: object) -> bytes:
    try:
        return bytes(cloudpickle.dumps(job))
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(
            f"A custom constraint cannot be sent to other processes: {error}. Let it refer to "
            "plain data only, or run with one job."
        ) from error


def _call(token: str, packed: bytes | Path, position: int, item: object) -> tuple[int, object]:
    if getattr(_loaded, "token", None) != token:
        _loaded.job = pickle.loads(packed.read_bytes() if isinstance(packed, Path) else packed)
        _loaded.token = token
    return position, _loaded.job(item)


def _ignore_ctrl_c() -> None:
    """Ignore Ctrl-C in a worker. It reaches every process, and the parent stops the workers."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _on_processes(packed: bytes, items: Sequence[object], jobs: int) -> Stream:
    from joblib import Parallel, delayed, parallel_config

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "job")
        path.write_bytes(packed)
        tasks = (delayed(_call)(folder, path, *task) for task in enumerate(items))
        try:
            with parallel_config("loky", initializer=_ignore_ctrl_c):
                results = Parallel(jobs, return_as="generator_unordered")(tasks)
                try:
                    for result in results:  # noqa: UP028 (`yield from` would warn on closing)
                        yield result
                finally:
                    with caught_warnings():
                        warnings.filterwarnings("ignore", ".*tasks.*(cancelled|not used)")
                        results.close()
        except BrokenExecutor as error:
            raise WorkersLostError(
                "A worker process died, as one does when memory runs out or a custom constraint "
                "crashes. Use fewer jobs; with one, any error shows itself."
            ) from error


def _on_cluster(packed: bytes, items: Sequence[object], scheduler: "str | Client") -> Stream:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("A scheduler needs Dask. Install it: `pip install distributed`.") from None
    if isinstance(scheduler, Client):
        yield from _through(scheduler, packed, items)
        return
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {scheduler!r} ({error}). Start one with "
            "`dask scheduler`, and give the address that it prints."
        ) from None
    try:
        yield from _through(client, packed, items)
    finally:
        # Closed while it tries to reconnect, a client logs three tracebacks of its own.
        log = logging.getLogger("distributed.client")
        level = log.level
        log.setLevel(level if client.status == "running" else logging.CRITICAL)
        try:
            client.close()
        finally:
            log.setLevel(level)


def _through(client: "Client", packed: bytes, items: Sequence[object]) -> Stream:
    """Run the items on a Dask client.

    Dask itself reruns the tasks of a worker that dies. If the job's data are lost with it, they are
    sent again.
    """
    from distributed import as_completed

    if client.status == "closed":
        raise InputError("The Dask client is closed. Give an open one, or a scheduler's address.")
    token, waiting = uuid.uuid4().hex, dict(enumerate(items))
    for attempt in range(_DASK_ATTEMPTS):
        with _in_touch(client):
            _await_workers(client, began=attempt > 0)
            shared = client.scatter(packed, broadcast=True, hash=False)
            futures = [
                client.submit(_call, token, shared, *task, pure=False) for task in waiting.items()
            ]
        try:
            for future in as_completed(futures, loop=client.loop):
                with _in_touch(client):
                    found = _fetched(future)
                if isinstance(found, BaseException):  # the job's own
                    raise found
                if found is not None:
                    del waiting[found[0]]
                    yield found
        finally:
            if client.status == "running":
                with suppress(OSError):
                    client.cancel([*futures, shared])
        if not waiting:
            return
    raise WorkersLostError(
        f"Dask lost {len(waiting)} tasks {_DASK_ATTEMPTS} times, as it does when workers run out "
        "of memory. See their logs."
    )


def _fetched(future: "Future") -> tuple[int, object] | BaseException | None:
    """A task's value, or what it raised; None if it was lost."""
    from distributed import KilledWorker

    try:
        error = None if future.cancelled() else future.exception()
        return None if isinstance(error, KilledWorker) else error or future.result()
    except (CancelledError, KilledWorker):
        return None


def _await_workers(client: "Client", began: bool) -> None:
    if client.status != "running" and began:
        raise ConnectionError("the connection closed")
    try:
        client.wait_for_workers(1, timeout=3 * _CONNECT_SECONDS)
    except TimeoutError:
        if began:
            raise WorkersLostError(
                "The Dask scheduler lost all its workers. See their logs, and start `dask worker`."
            ) from None
        raise InputError("The Dask scheduler has no workers. Start `dask worker`.") from None


@contextmanager
def _in_touch(client: "Client") -> Iterator[None]:
    """Turn the many errors by which Dask reports a lost scheduler into `WorkersLostError`."""
    try:
        yield
    except Exception as error:
        if client.status == "running" and not isinstance(error, OSError | CancelledError):
            raise
        raise WorkersLostError(
            f"The Dask scheduler was lost ({error}). See its log, start it again, and rerun."
        ) from error
