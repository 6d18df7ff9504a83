"""What a committee reads about a backtest's years and drawdowns, for any number of strategies."""

from collections.abc import Hashable

import pandas as pd

from mvsk_pyomo.output.numbers import percentage
from mvsk_pyomo.reports.summaries.cells import period_cell
from mvsk_pyomo.studies.backtest import Backtest

PART = "*"


def years_table(backtest: Backtest, digits: int = 2) -> pd.DataFrame:
    """A row for each calendar year, and a column for each strategy. Empty without dates."""
    returns, parts = backtest.calendar_returns, backtest.part_years
    cells = returns.map(lambda share: percentage(share, digits)).rename(columns=backtest.labels)
    years = [f"{year}{PART * (year in parts)}" for year in returns.index]
    return cells.set_axis(years).rename_axis("year").reset_index(allow_duplicates=True)


def years_across(backtest: Backtest, width: int) -> pd.DataFrame:
    """A row for each strategy, with as many of the last years as fit in `width` characters."""
    table = years_table(backtest, digits=1)
    cells = table.iloc[:, 1:].set_axis(table.iloc[:, 0].tolist()).T
    widest = max(len(text) for text in [*cells.columns, *cells.to_numpy().ravel()])
    title = "calendar year"
    room = width - max(len(str(name)) for name in [title, *cells.index])
    return cells.iloc[:, -max(room // (widest + 2), 1) :].rename_axis(title).reset_index()


def years_note(backtest: Backtest) -> list[str]:
    """A line on the part years, if there are any."""
    return [f"{PART} Only part of the year, and not annualized."] * bool(backtest.part_years)


def drawdowns_table(backtest: Backtest, strategy: Hashable) -> pd.DataFrame:
    """The worst drawdowns of one strategy, deepest first. Empty if it never lost."""
    table = backtest.worst_drawdowns
    rows = table[table.index.get_level_values("strategy") == strategy]
    cells = {
        "drawdown": list(map(percentage, rows["depth"])),
        "peak": [period_cell(period) or "the start" for period in rows["peak"]],
        "trough": list(map(period_cell, rows["trough"])),
        "recovery": [period_cell(period) or "not yet" for period in rows["recovery"]],
        "periods": [f"{count:,}" for count in rows["periods"]],
    }
    return pd.DataFrame(cells)


def risk_cells(backtest: Backtest) -> pd.DataFrame:
    """Rows for a table of performance: VaR, ES and the range of the rolling volatility."""
    at, tails = f"{100 * backtest.level:g}%", backtest.tail_risk
    rolling = backtest.rolling_volatility.dropna(how="all")
    rows = {
        f"{at} VaR, one period": tails["var"].map(percentage),
        f"{at} ES, one period": tails["cvar"].map(percentage),
    }
    if len(rolling):
        low, high = (ends.map("{:.1%}".format) for ends in (rolling.min(), rolling.max()))
        rows["rolling volatility"] = (low + " to " + high).where(rolling.notna().any(), "")
    return pd.DataFrame(rows).T
