"""The versions and the machine that a timing was measured on."""

import os
import platform
from collections.abc import Iterable
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

from mvsk_solvers.backends.registry import get_backend
from mvsk_solvers.errors import SolverUnavailableError


def environment(solvers: Iterable[str] = ("ipopt",)) -> dict[str, str]:
    facts = {name: version(name) for name in ("mvsk-pyomo", "pyomo", "numpy", "scipy")}
    for name in dict.fromkeys(solvers):
        with suppress(SolverUnavailableError):
            facts[name] = get_backend(name).version()
    machine = f"{_processor()}, {os.cpu_count()} cores, {platform.system()} {platform.machine()}"
    return facts | {"python": platform.python_version(), "machine": machine}


def _processor() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or "unknown processor"
