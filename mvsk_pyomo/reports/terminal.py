"""Results on the terminal."""

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table

from mvsk_pyomo.data.phrases import listed
from mvsk_pyomo.output.text import for_terminal, plain
from mvsk_pyomo.reports.records import Reportable
from mvsk_pyomo.reports.summaries import (
    backtest as backtest_summary,
    frontier as frontier_summary,
    result as result_summary,
    risk as risk_summary,
    trades as trade_summary,
)
from mvsk_pyomo.reports.summaries.comparison import basis, remarks, standings_table
from mvsk_pyomo.reports.tables import cell, facts_line
from mvsk_pyomo.result import Result
from mvsk_pyomo.studies.backtest import Backtest
from mvsk_pyomo.studies.frontier import Frontier
from mvsk_pyomo.studies.standings import has_several

_MOST_HOLDINGS = 15  # so that a summary fits a screen
_MOST_NAMES = 12
_MOST_NOTES = 12


def show(outcome: Reportable) -> None:
    if isinstance(outcome, Result):
        _result(outcome)
    elif isinstance(outcome, Frontier):
        _frontier(outcome)
    elif isinstance(outcome, Backtest):
        _backtest(outcome)
    else:
        _comparison(outcome)


def _table(cells: pd.DataFrame, text_columns: int = 1) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
    for place, name in enumerate(cells.columns):
        table.add_column(for_terminal(name), justify="left" if place < text_columns else "right")
    for row in cells.itertuples(index=False):
        table.add_row(*map(for_terminal, row))
    print()
    # Wider than any table: a long line may wrap in the terminal, but no digit is ever cut.
    Console(width=10_000, highlight=False, emoji=False).print(table)


def _lines(lines: list[str], most: int = _MOST_NOTES) -> None:
    if lines:
        more = [f"... and {len(lines) - most:,} more, in --json."] * (len(lines) > most)
        print("\n" + "\n".join(map(plain, lines[:most] + more)))


def _result(result: Result) -> None:
    if result.trades is None:
        _holdings(result)
    else:
        _trades(result)
    moments, risk = result_summary.moments_table(result), risk_summary.table(result)
    risk = risk.rename(columns={"risk": moments.columns[0]})
    _table(pd.concat([moments, risk]).fillna("") if len(risk) else moments)
    if result.ideals is not None:
        _table(risk_summary.ideals_table(result.ideals))
    constraints, note = result_summary.constraints_table(result)
    if len(constraints):
        _table(constraints)
    if note:
        print(note if len(constraints) else "\nNo constraint binds.")
    remarked = risk_summary.caveat(result) + result_summary.estimate_lines(result)
    remarked += risk_summary.moved(result)
    _lines(remarked + result_summary.ending(result))


def _held(result: Result) -> str:
    return f"{len(result.holdings):,} of {len(result.weights):,} assets held"


def _holdings(result: Result) -> None:
    holdings = result_summary.holdings_table(result)
    _table(holdings.head(_MOST_HOLDINGS))
    print(_held(result) + "; --output FILE.csv saves them all" * (len(holdings) > _MOST_HOLDINGS))


def _trades(result: Result) -> None:
    """One table for the holdings too. If it is cut, sales in full are still named."""
    rows = trade_summary.table(result, kept=True)
    _table(rows.head(_MOST_HOLDINGS), text_columns=2)
    rest = rows.iloc[_MOST_HOLDINGS:]
    if len(closed := rest.loc[rest["order"] == "sell all", "asset"]):
        print(f"Also sold in full: {listed(closed, _MOST_NAMES)}")
    more = f"; {len(rest):,} more in --output FILE.xlsx" * bool(len(rest))
    print(f"{_held(result)}{more}\n{trade_summary.totals(result)}")


def _comparison(table: pd.DataFrame) -> None:
    if has_several(table):
        _table(standings_table(table), text_columns=2)
        _lines([basis(table), "--output FILE.csv saves every run, and --plot draws the profiles."])
    else:
        _runs(table)
    _lines(remarks(table), len(table))
    _lines([facts_line(table.attrs["environment"])])


def _runs(table: pd.DataFrame) -> None:
    titles = {
        "method": "method",
        "solver": "solver",
        "status": "status",
        "iterations": "iter",
        "setup_seconds": "set-up s",
        "solve_seconds": "solve s",
        "objective": "objective",
        "distance_from_best": "from best",
        "kkt_residual": "KKT",
    }
    cells = pd.DataFrame(
        {title: [cell(v, name) for v in table[name]] for name, title in titles.items()}
    )
    cells["method"] += (
        table["formulation"].map(" {}".format, na_action="ignore").fillna("").astype(str)
    )
    _table(cells, text_columns=3)


def _frontier(frontier: Frontier) -> None:
    finished = frontier.table[frontier.table["status"] != "interrupted"]
    per_year = frontier.periods_per_year
    units = frontier_summary.frontier_basis(per_year)
    for name, table in finished.groupby("preference", sort=False):
        print(f"\nPreference {plain(name)}; {units}, as estimated")
        _table(frontier_summary.points_table(table, per_year), text_columns=0)
        _lines(frontier_summary.folded_points(table))
    if len(frontier.marks):
        _table(frontier_summary.marks_table(frontier.marks, per_year))
    short = finished[finished["status"] != "converged"]
    _lines([f"Mean {row.target:.4g}: {row.message}" for row in short.itertuples()])


def _backtest(backtest: Backtest) -> None:
    if backtest.summary.empty:
        return
    _table(backtest_summary.table(backtest))
    _lines(
        [backtest_summary.verdict(backtest), *backtest.notes[1:], backtest_summary.span(backtest)]
    )
    _lines(backtest_summary.failures(backtest))
