"""What a portfolio manager reads about a backtest."""

import numpy as np
import pandas as pd

from mvsk_pyomo.data.phrases import counted, when
from mvsk_pyomo.output.numbers import percentage, ratio
from mvsk_pyomo.output.yearly import basis
from mvsk_pyomo.reports.summaries.cells import (
    by_columns,
    largest_weights,
    moment_cells,
    period_cell,
)
from mvsk_pyomo.reports.summaries.track_record import risk_cells
from mvsk_pyomo.studies.backtest import Backtest
from mvsk_pyomo.studies.walk_forward.decision import TRADED
from mvsk_pyomo.studies.walk_forward.performance import EQUAL


def table(backtest: Backtest) -> pd.DataFrame:
    """The performance of each strategy, a column each. Rows that would be empty are left out."""
    per_year, columns = backtest.periods_per_year, {}
    partial = bool(backtest.summary["partial_rebalances"].any())
    rate, risks = backtest.riskless_rate, risk_cells(backtest)
    sharpe = f"Sharpe ratio, over {100 * rate:g}%" if rate else "Sharpe ratio, cash at 0%"
    for strategy, row in backtest.summary.iterrows():
        shares = row.loc["total_return":"total_cost"].dropna()
        traded = strategy in backtest.rebalances.index
        shares = shares if traded else shares.drop("total_cost")
        shares = shares.rename({"annual_return": "compounded, a year"})
        cells = {str(k).replace("_", " "): percentage(v) for k, v in shares.items()}
        trading = {name: cells.pop(name, "") for name in ("mean turnover", "total cost")}
        columns[backtest.labels[strategy]] = {
            **moment_cells(row, per_year),
            sharpe: ratio(row["sharpe_ratio"]),
            **cells,
            **{str(name): text for name, text in risks[strategy].items()},
            **trading,
            **_worth_cells(row, backtest),
            **_active_cells(row, per_year),
            "failed rebalances": f"{row['failed_rebalances']:.0f}" * traded,
            "partial rebalances": f"{row['partial_rebalances']:.0f}" * (traded and partial),
        }
    return by_columns(columns, "out of sample")


def _active_cells(row: pd.Series, per_year: float | None) -> dict[str, str]:
    """The figures relative to the benchmark, if there is one."""
    if "tracking_error" not in row:
        return {}
    error = percentage(row["tracking_error"] * (per_year or 1.0) ** 0.5)
    return {
        "tracking error" + ", annualized" * bool(per_year): error,
        "information ratio": ratio(row["information_ratio"]),
    }


def _worth_cells(row: pd.Series, backtest: Backtest) -> dict[str, str]:
    """The certainty equivalent, and its lead over that of equal weights, compounded to a year."""
    years, digits = backtest.periods_per_year or 1, 2 if backtest.periods_per_year else 3
    equal = backtest.summary["certainty_equivalent"][EQUAL]

    def lead(name: str) -> str:
        return percentage(max(1 + equal + row[name], 0) ** years - (1 + equal) ** years, digits)

    low, high = lead("lead_low"), lead("lead_high")
    title = "certainty equivalent" + ", a year" * bool(backtest.periods_per_year)
    return {
        title: percentage((1 + row["certainty_equivalent"]) ** years - 1, digits),
        "its lead over equal weights": lead("lead"),
        "95% interval of the lead": f"{low} to {high}" if low else "",
    }


def rebalances_table(backtest: Backtest) -> pd.DataFrame:
    """A row for each rebalance of the backtest's subject."""
    ours = backtest.rebalances.xs(backtest.subject)
    cells = {
        "period": list(map(period_cell, ours.index)),
        "turnover": list(map(percentage, ours["turnover"])),
        "largest weights": largest_weights(pd.DataFrame(backtest.weights.xs(backtest.subject))),
        "status": list(ours["status"]),
    }
    return pd.DataFrame(cells)


def verdict(backtest: Backtest) -> str:
    """Whether the strategy's lead over equal weights can be told from noise."""
    if backtest.subject == EQUAL:
        return ""
    row, name = backtest.summary.xs(backtest.subject), backtest.labels[backtest.subject]
    lead, p_value = row["lead"], row["lead_p_value"]
    side = "ahead of" if lead > 0 else "behind" if lead < 0 else "level with"
    if np.isnan(p_value):
        noise = "over too few periods, or with a total loss, so luck cannot be ruled out"
    else:
        more = "more" if p_value < 0.05 else "no more"
        noise = f"by {more} than luck explains (p = {p_value:.2g})"
    aversion = f"{backtest.risk_aversion:.3g}"
    return f"At a risk aversion of {aversion}, {name} is {side} equal weights, {noise}."


def span(backtest: Backtest) -> str:
    """A line on the periods and rebalances that the backtest covers."""
    periods, count = backtest.returns.index, len(backtest.rebalances.xs(backtest.subject))
    fewest, most = backtest.rebalances["assets"].agg(["min", "max"])
    among = f" among {fewest:,} to {most:,} assets" * bool(fewest < most)
    return (
        f"Out of sample: {counted(len(periods), 'period')}, {period_cell(periods[0])} to "
        f"{period_cell(periods[-1])}, and {counted(count, 'rebalance')}{among}. Turnover is "
        "two-way, for each rebalance after the first."
    )


def definitions(backtest: Backtest) -> str:
    """A line on what the figures of risk mean."""
    per_year, rate = backtest.periods_per_year, f"{100 * backtest.riskless_rate:g}%"
    sharpe = f" Sharpe ratios are measured from a riskless rate of {rate} a year." * bool(per_year)
    return (
        f"VaR is the loss that the worst {100 * (1 - backtest.level):.6g}% of the periods "
        "exceeded, and ES, the expected shortfall, is their mean loss. Rolling volatility is over "
        f"{counted(backtest.rolling_window, 'period')}, {basis(per_year)}.{sharpe}"
    )


def failures(backtest: Backtest) -> list[str]:
    """If any rebalance failed: a warning, and then a line for each strategy and cause."""
    records = backtest.rebalances.assign(invested=np.asarray(backtest.weights.any(axis=1)))
    failed = records[~records["status"].isin(TRADED)].reset_index()
    if failed.empty:
        return []
    failed["strategy"] = failed["strategy"].map(backtest.labels)
    counts = failed["strategy"].value_counts(sort=False)
    whose = " and ".join(f"{count:,} of {strategy}" for strategy, count in counts.items())
    lines = [
        f"Warning: {counted(len(failed), 'rebalance')} failed ({whose}), so these figures are not "
        "those of the strategy as stated, and its holdings may have drifted past the constraints."
    ]
    by_reason = failed.groupby(["strategy", "invested", "message"], sort=False)
    for (strategy, held, why), rows in by_reason:
        later = f" and at {counted(len(rows) - 1, 'later rebalance')}" * (len(rows) > 1)
        what = "kept its holdings" if held else "stayed in cash"
        lines.append(f"{strategy} {what} {when(rows['period'].iloc[0])}{later}: {why}")
    return lines
