"""The options of a walk forward, which `backtest` and `side-by-side` share."""

import re
from typing import Annotated

from mvsk_pyomo.cli.problem_options import problem_option

WINDOW_HELP = "The past periods that each rebalance sees."

Rebalance = Annotated[
    str,
    problem_option("The periods between rebalances; or weekly, monthly, quarterly or yearly.", "N"),
]
Expanding = Annotated[
    bool, problem_option("See all the past, and at least --window.", "", "--expanding")
]
Cost = Annotated[float | None, problem_option("Paid on each unit traded: 0.001 is 10 bp.", "RATE")]


def read_rebalance(text: str) -> int | str:
    return int(text) if re.fullmatch(r"[-+]?\d+", text.strip()) else text.lower()
