"""The summary of a backtest: each strategy's moments, growth, trading and lead."""

from typing import Any

import numpy as np
import pandas as pd

from mvsk_pyomo.estimates.moments import Moments
from mvsk_pyomo.studies.walk_forward.decision import PARTIAL, TRADED
from mvsk_pyomo.studies.walk_forward.utility import certainty_equivalent, lead
from mvsk_solvers.arrays import Array

EQUAL, BENCHMARK = "equal weights", "benchmark"


def drawdowns(returns: Array) -> Array:
    """The share of wealth lost since its peak, the start included."""
    wealth = np.cumprod(1 + returns, axis=0)
    return 1 - wealth / np.maximum(np.maximum.accumulate(wealth, axis=0), 1.0)


def summarize(
    returns: pd.DataFrame,
    records: pd.DataFrame,
    per_year: float | None,
    aversion: float,
    riskless_rate: float = 0.0,
) -> pd.DataFrame:
    """A row for each column of `returns`. An index has no `records`, since it does not trade.

    Sharpe ratios are measured from `riskless_rate`, which is annual.
    """
    rows = {}
    for strategy in returns if len(returns) else ():
        ours = returns[strategy].to_numpy()
        own = records[records.index.get_level_values("strategy") == strategy]
        row = rows[strategy] = _statistics(ours, own, per_year)
        row["certainty_equivalent"] = float(certainty_equivalent(ours, aversion))
        if strategy != EQUAL:
            row |= lead(ours, returns[EQUAL].to_numpy(), aversion)
        row["sharpe_ratio"] = _annual_ratio(ours - riskless_rate / (per_year or 1), per_year)
        row["partial_rebalances"] = int((own["status"] == PARTIAL).sum())
        if BENCHMARK in returns and strategy != BENCHMARK:
            active = ours - returns[BENCHMARK].to_numpy()
            row["tracking_error"] = _spread(active)
            row["information_ratio"] = _annual_ratio(active, per_year)
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("strategy")


def _spread(returns: Array) -> float:
    return float(returns.std(ddof=1)) if len(returns) > 1 else np.nan


def _annual_ratio(returns: Array, per_year: float | None) -> float:
    spread = _spread(returns)
    return float(returns.mean() / spread * per_year**0.5) if per_year and spread > 1e-14 else np.nan


def _statistics(returns: Array, records: pd.DataFrame, per_year: float | None) -> dict[str, Any]:
    growth = float(np.prod(1 + returns))
    return {
        **Moments.of(returns.mean(), returns - returns.mean()),
        "total_return": growth - 1,
        "annual_return": growth ** (per_year / len(returns)) - 1 if per_year else np.nan,
        "max_drawdown": drawdowns(returns).max(),
        "mean_turnover": records.loc[~records["first"], "turnover"].mean(),
        "total_cost": records["cost"].sum(),
        "failed_rebalances": int((~records["status"].isin(TRADED)).sum()),
    }
