"""What a committee reads about one walk forward of several portfolios."""

import numpy as np
import pandas as pd

from mvsk_pyomo.data.phrases import counted, listed, shown
from mvsk_pyomo.output.numbers import percentage, ratio
from mvsk_pyomo.output.yearly import annual_cells
from mvsk_pyomo.reports.summaries.cells import by_columns
from mvsk_pyomo.studies.side_by_side.outcome import JointBacktest
from mvsk_pyomo.studies.walk_forward.utility import certainty_equivalent


def leads(walk: JointBacktest) -> pd.DataFrame:
    """Each `lead`, `lead_low` and `lead_high`, compounded to a year if that can be done."""
    years = walk.periods_per_year or 1
    base = 1 + float(certainty_equivalent(walk.baseline_returns.to_numpy(), walk.risk_aversion))
    ends = walk.summary[["lead", "lead_low", "lead_high"]]
    return (base + ends).clip(lower=0) ** years - base**years


def table(walk: JointBacktest) -> pd.DataFrame:
    per_year, ahead, columns = walk.periods_per_year, leads(walk), {}
    years, digits, a_year = (per_year, 2, ", a year") if per_year else (1, 3, "")
    counts = [k for k in ("failed_rebalances", "partial_rebalances") if walk.summary[k].any()]
    for name, row in walk.summary.iterrows():
        lead, low, high = (percentage(end, digits) for end in ahead.loc[str(name)].to_numpy())
        worth = (1 + row["certainty_equivalent"]) ** years - 1
        tracking = row.get("tracking_error", np.nan) * years**0.5
        columns[str(name)] = {
            **annual_cells(row, per_year),
            "Sharpe ratio, annualized": ratio(row["sharpe_ratio"]),
            "total return": percentage(row["total_return"]),
            "compounded, a year": percentage(row["annual_return"]),
            "max drawdown": percentage(row["max_drawdown"]),
            "mean turnover": percentage(row["mean_turnover"]),
            "total cost": percentage(row["total_cost"]) if walk.summary["total_cost"].any() else "",
            "tracking error" + ", annualized" * bool(per_year): percentage(tracking),
            "information ratio": ratio(row.get("information_ratio", np.nan)),
            f"certainty equivalent{a_year}": percentage(worth, digits),
            f"its lead over {walk.baseline}": lead,
            "95% interval, from": low,
            "95% interval, to": high,
            **{key.replace("_", " "): f"{row[key]:,.0f}" for key in counts},
        }
    return by_columns(columns, "walked forward")


def verdict(walk: JointBacktest) -> list[str]:
    """Which leads can be told from noise."""
    led = walk.summary[walk.summary["lead"].notna()]
    p_values, over = led["lead_p_value"], walk.baseline
    kinds = {
        f"Ahead of {over} by more than luck explains": (p_values < 0.05) & (led["lead"] > 0),
        f"Behind {over} by more than luck explains": (p_values < 0.05) & (led["lead"] < 0),
        f"No further from {over} than luck explains": p_values >= 0.05,
        "Too few periods, or a total loss, to rule out luck": p_values.isna(),
    }
    lines = [f"{k}: {listed(led.index[is_], len(led))}." for k, is_ in kinds.items() if is_.any()]
    several = " Each interval stands alone, and among many leads one may pass by luck."
    worth = f"Certainty equivalents are at a risk aversion of {walk.risk_aversion:.3g}."
    return [*lines, worth + several * (len(led) > 1)]


def span(walk: JointBacktest) -> str:
    periods, count = walk.returns.index, len(walk.rebalances) // len(walk.summary)
    return (
        f"{counted(len(periods), 'period')}, {shown(periods[0])} to {shown(periods[-1])}, and "
        f"{counted(count, 'rebalance')}. Turnover is two-way, for each rebalance after the first."
    )
