"""The options of a walk forward, which `backtest` and `side-by-side` share."""

import re
from typing import Annotated

from mvsk_pyomo.cli.problem_options import problem_option

WINDOW_HELP = "Each rebalance sees this many past periods."

Rebalance = Annotated[
    str,
    problem_option("Rebalance every N periods; or weekly, monthly, quarterly or yearly.", "N|WORD"),
]
Expanding = Annotated[
    bool,
    problem_option(
        "Let each rebalance see all the past. --window is then the least.", "", "--expanding"
    ),
]
Cost = Annotated[
    float | None,
    problem_option("The cost of each purchase and sale: 0.001 is 0.1% of its value.", "RATE"),
]


def read_rebalance(text: str) -> int | str:
    return int(text) if re.fullmatch(r"[-+]?\d+", text.strip()) else text.lower()
