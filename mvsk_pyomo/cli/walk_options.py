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
    bool, problem_option("Use all the past, and at least --window periods.", "", "--expanding")
]
Cost = Annotated[float | None, problem_option("The cost of a trade: 0.001 is 0.1%.", "RATE")]


def read_rebalance(text: str) -> int | str:
    return int(text) if re.fullmatch(r"[-+]?\d+", text.strip()) else text.lower()
