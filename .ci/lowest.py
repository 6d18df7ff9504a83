"""Installs the package, alone and with each extra, at its lowest declared versions, and uses it.

The versions come from pyproject.toml. What those packages need in turn is taken at its newest, as
it is for a user who has one old pin. The uses are in test_lowest.py.
"""

import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from packaging.requirements import Requirement

ROOT = Path(__file__).resolve().parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
EXTRAS: dict[str, list[str]] = PROJECT["optional-dependencies"]
TOOLS = ("pytest", "polars")


def pinned(requirements: list[str]) -> list[str]:
    """Each at exactly its lower bound, so that a bound that cannot be installed is an error."""
    pins = []
    for requirement in map(Requirement, requirements):
        if requirement.name == PROJECT["name"]:
            pins += [pin for extra in requirement.extras for pin in pinned(EXTRAS[extra])]
        elif requirement.marker is None or requirement.marker.evaluate():
            floors = [s.version for s in requirement.specifier if s.operator in (">=", "==", "~=")]
            if not floors:
                sys.exit(f"{requirement.name} has no lower bound. Give it one in pyproject.toml.")
            pins.append(f"{requirement.name}=={floors[0]}")
    return pins


def run(*words: str | Path) -> None:
    if code := subprocess.run(words, cwd=ROOT, check=False).returncode:
        sys.exit(code)


def main() -> None:
    jobs = {"main": PROJECT["dependencies"]} | {k: v for k, v in EXTRAS.items() if k != "dev"}
    uv = (sys.executable, "-m", "uv", "--quiet")
    with tempfile.TemporaryDirectory() as folder:
        run(*uv, "venv", "--python", sys.executable, folder)
        python = Path(folder, "Scripts" if sys.platform == "win32" else "bin", "python")
        install = (*uv, "pip", "install", "--python", folder)
        for job, requirements in jobs.items():
            pins = pinned(requirements)
            print(f"{job}: {' '.join(pins)}", flush=True)
            # An extra may need more of a main dependency than the package does.
            lowest = ("--exact", "--upgrade", "--resolution", "lowest-direct")
            run(*install, *lowest, "--editable", ".", *pins)
            run(*install, *TOOLS)
            run(python, "-m", "pytest", "-q", "-o", "addopts=", f".ci/test_lowest.py::test_{job}")


if __name__ == "__main__":
    main()
