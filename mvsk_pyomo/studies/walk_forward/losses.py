"""The risk that a backtest's returns turned out to have. Losses are positive."""

from collections.abc import Hashable, Iterator

import numpy as np
import pandas as pd

from mvsk_pyomo.risk import historical_tail
from mvsk_pyomo.studies.walk_forward.performance import drawdowns
from mvsk_solvers.arrays import Array

_WORST = 5  # drawdowns of each strategy
_ROUNDING = 1e-12  # a smaller drawdown is none, as after -20% and +25%
_UNDATED_WINDOW, _FEWEST = 20, 4  # periods, for a rolling volatility
_DATES = ["peak", "trough", "recovery"]


def worst_drawdowns(returns: pd.DataFrame, start: Hashable | None) -> pd.DataFrame:
    """The deepest falls of each column, which do not overlap. `start` dates the first wealth."""
    periods, rows = [start, *returns.index], []
    for strategy, earned in returns.items():
        depths = np.append(0.0, drawdowns(earned.to_numpy()))
        falls = sorted(_falls(depths), key=lambda fall: -depths[fall[1]])[:_WORST]
        for rank, (peak, trough, end) in enumerate(falls, start=1):
            recovery = periods[end] if end < len(periods) else None
            length = min(end, len(returns)) - peak
            rows.append(
                (strategy, rank, depths[trough], periods[peak], periods[trough], recovery, length)
            )
    table = pd.DataFrame(
        rows, columns=["strategy", "rank", "depth", *_DATES, "periods"], dtype=object
    )
    table[_DATES] = table[_DATES].convert_dtypes()  # so that whole numbers stay so beside a gap
    table = table.astype({"rank": int, "depth": float, "periods": int})
    return table.set_index(["strategy", "rank"])


def _falls(depths: Array) -> Iterator[tuple[int, int, int]]:
    """The positions of each peak, trough and recovery. A recovery yet to come is past the end."""
    turns = np.diff(np.append(depths > _ROUNDING, False))
    for peak, last in np.flatnonzero(turns).reshape(-1, 2).tolist():
        yield peak, peak + int(depths[peak : last + 1].argmax()), last + 1


def rolling_window(periods: int, per_year: float | None) -> int:
    """A year; or half of the periods, if they are no more than that."""
    year = round(per_year) if per_year else _UNDATED_WINDOW
    return max(year if periods > year else periods // 2, _FEWEST)


def tail_risk(returns: pd.DataFrame, level: float) -> pd.DataFrame:
    rows = [
        historical_tail(earned.to_numpy(), level) for _, earned in returns.items() if len(earned)
    ]
    strategies = pd.Index(returns.columns[: len(rows)], name="strategy")
    return pd.DataFrame(rows, strategies, ["var", "cvar"], dtype=float)
