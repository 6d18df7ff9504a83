"""What the experiments share: simulated panels, timing, and tables."""

import multiprocessing
import sys
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mvsk_pyomo.output.files import atomic_path
from mvsk_pyomo.reports.tables import to_markdown


def simulated_panel(periods: int, assets: int, seed: int = 0) -> pd.DataFrame:
    """Weekly stock-like returns: a market, ten sectors, and skewed fat-tailed noise."""
    rng = np.random.default_rng(seed)
    factors = rng.standard_t(5, (periods, 11)) * np.append(0.016, np.full(10, 0.008))
    values = np.empty((periods, assets), order="F")
    for i in range(assets):  # a column at a time, so that only the table itself takes memory
        noise = rng.standard_t(5, periods) + rng.normal(0.2, 0.4) * (
            rng.exponential(1, periods) - 1
        )
        common = rng.uniform(0.5, 1.5) * factors[:, 0] + factors[:, 1 + i % 10]
        values[:, i] = rng.normal(0.002, 0.001) + common + rng.uniform(0.012, 0.035) * noise
    return pd.DataFrame(np.maximum(values, -0.4, out=values), copy=False).add_prefix("S")


def timed(run: Callable[[], Any], patience: float = 1.0, most: int = 9) -> tuple[Any, float]:
    """The value, and the best time of as many runs as fit in `patience` seconds."""
    times: list[float] = []
    while len(times) < most and sum(times) < patience:
        start = time.perf_counter()
        value = run()
        times.append(time.perf_counter() - start)
    return value, min(times)


def peak_megabytes() -> int:
    import resource  # which Windows lacks, and the paper's experiments do not need

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, ru_maxrss is inherited from the parent
        peak = int(status.read_text().split("VmHWM:")[1].split()[0])
    return peak // (2**20 if sys.platform == "darwin" else 2**10)


def _send(pipe: Connection, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
    pipe.send(function(*arguments))


def isolated(function: Callable[..., Any], *arguments: Any, cap: float, fresh: bool = False) -> Any:
    """The function's value from another process, or None if it fails or takes over `cap` seconds.

    A forked process has everything imported. A `fresh` one has none of our memory.
    """
    context: Any = multiprocessing.get_context("spawn" if fresh else "fork")
    ours, theirs = context.Pipe(duplex=False)
    process = context.Process(target=_send, args=(theirs, function, arguments))
    process.start()
    theirs.close()
    try:
        return ours.recv() if ours.poll(cap) else None
    except EOFError:
        return None
    finally:
        process.kill()
        process.join()


def publish(folder: Path, name: str, table: pd.DataFrame, quiet: bool = False) -> None:
    """Write a table as Markdown and as CSV, and print it."""
    folder.mkdir(parents=True, exist_ok=True)
    text = to_markdown(table, {})
    for suffix, content in ((".md", text), (".csv", table.to_csv(index=False))):
        with atomic_path(folder / f"{name}{suffix}") as path:
            path.write_text(content, encoding="utf-8")
    print(f"\n{folder / name}.md" + ("" if quiet else f"\n\n{text}"), flush=True)
