import subprocess
import sys

PROGRAM = """
import sys
import mvsk_pyomo as mvsk
mvsk.solve(mvsk.Problem(mvsk.example_returns()))
assert "scipy.stats" not in sys.modules
from pyomo.common.dependencies import scipy
assert scipy.stats.norm.cdf(0) == 0.5
"""


def test_a_solve_leaves_scipy_stats_unloaded_and_pyomo_can_still_reach_it():
    subprocess.run([sys.executable, "-c", PROGRAM], check=True)
