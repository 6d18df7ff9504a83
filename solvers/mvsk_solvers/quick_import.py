"""Imports Pyomo and SciPy without `scipy.stats`, which is a third of the time to a first solve.

Pyomo imports that subpackage as soon as it sees SciPy, so that `scipy.stats` is there if one of its
own modules asks. SciPy now loads its subpackages on first use, so nothing is lost by skipping it.
"""

import sys
from importlib import import_module
from types import ModuleType

_STATS = "scipy.stats"


def import_pyomo_and_scipy() -> None:
    if _STATS in sys.modules:
        return
    sys.modules[_STATS] = ModuleType(_STATS)
    try:
        import_module("pyomo.common.dependencies")
        import_module("scipy")
    finally:
        del sys.modules[_STATS]
