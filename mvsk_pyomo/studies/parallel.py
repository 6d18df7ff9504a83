"""Runs one job on many items: here, in worker processes, or on a Dask cluster."""

import pickle
import signal
import tempfile
import threading
import uuid
import warnings
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import Any, TypeVar

import cloudpickle

from mvsk_pyomo.errors import InputError, SolverError
from mvsk_pyomo.methods.solve import Progress, reporter
from mvsk_solvers.clock import Clock

Item = TypeVar("Item")
Value = TypeVar("Value")
Stream = Generator[tuple[int, Any], None, None]

_CONNECT_SECONDS = 10
_DASK_ATTEMPTS = 3
_loaded = threading.local()  # a job keeps compiled models, which two threads must not share


@dataclass(frozen=True)
class Workers:
    jobs: int = 1
    scheduler: Any = None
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
    ) -> tuple[dict[int, Value], bool]:
        """The values by the items' positions, and whether Ctrl-C cut the run short.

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
            return values, True
        return values, False


def _packed(job: object) -> bytes:
    try:
        return bytes(cloudpickle.dumps(job))
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(
            f"A custom constraint cannot be sent to other processes: {error}. Let it refer to "
            "plain data only, or run with one job."
        ) from error


def _call(token: str, packed: bytes | Path, position: int, item: object) -> tuple[int, Any]:
    if getattr(_loaded, "token", None) != token:
        _loaded.job = pickle.loads(packed.read_bytes() if isinstance(packed, Path) else packed)
        _loaded.token = token
    return position, _loaded.job(item)


def _ignore_ctrl_c() -> None:
    """The terminal signals every process. The parent alone answers, and stops the workers."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _on_processes(packed: bytes, items: Sequence[object], jobs: int) -> Stream:
    from joblib import Parallel, delayed, parallel_config

    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*tasks.*(cancelled|not used)")
        path = Path(folder, "job")
        path.write_bytes(packed)
        tasks = (delayed(_call)(folder, path, *task) for task in enumerate(items))
        with parallel_config("loky", initializer=_ignore_ctrl_c):
            yield from Parallel(jobs, return_as="generator_unordered")(tasks)


def _on_cluster(packed: bytes, items: Sequence[object], scheduler: Any) -> Stream:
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
    with client:
        yield from _through(client, packed, items)


def _through(client: Any, packed: bytes, items: Sequence[object]) -> Stream:
    """Dask itself reruns the tasks of a worker that dies. If the data die too, send them again."""
    from distributed import KilledWorker, as_completed

    token, waiting = uuid.uuid4().hex, dict(enumerate(items))
    for _ in range(_DASK_ATTEMPTS):
        try:
            client.wait_for_workers(1, timeout=3 * _CONNECT_SECONDS)
        except TimeoutError:
            raise InputError("The Dask scheduler has no workers. Start `dask worker`.") from None
        shared = client.scatter(packed, broadcast=True, hash=False)
        futures = [
            client.submit(_call, token, shared, *task, pure=False) for task in waiting.items()
        ]
        try:
            for future in as_completed(futures, loop=client.loop):
                lost = future.cancelled() or isinstance(future.exception(), KilledWorker)
                if not lost:
                    position, value = future.result()
                    del waiting[position]
                    yield position, value
        finally:
            client.cancel([*futures, shared])
        if not waiting:
            return
    raise SolverError(
        f"Dask lost {len(waiting)} tasks {_DASK_ATTEMPTS} times. See its workers' logs."
    )
