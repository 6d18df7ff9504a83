"""One self-contained HTML page: the values that `templates/` lay out."""

import base64
from collections.abc import Callable
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from mvsk_pyomo.data.phrases import shown
from mvsk_pyomo.reports import backtest_summary, plots, risk_summary, summary, trade_summary
from mvsk_pyomo.reports.comparison_summary import basis, remarks, standings_table
from mvsk_pyomo.reports.figures import Plot, render, styled
from mvsk_pyomo.reports.records import Reportable, notes
from mvsk_pyomo.reports.tables import cell, facts_line
from mvsk_pyomo.result import Result, TiltResult
from mvsk_pyomo.studies.backtest import Backtest
from mvsk_pyomo.studies.frontier import Frontier
from mvsk_pyomo.studies.standings import has_several
from mvsk_pyomo.studies.walk_forward.rebalancing import MVSK

_TEMPLATES = Environment(
    loader=PackageLoader("mvsk_pyomo.reports"),
    autoescape=True,
    trim_blocks=True,
    undefined=StrictUndefined,
)
_LARGEST = "largest weights"


def to_html(outcome: Reportable) -> str:
    if isinstance(outcome, Result):
        name, parts = "result", _result(outcome)
    elif isinstance(outcome, Backtest):
        name, parts = "backtest", _backtest(outcome)
    elif isinstance(outcome, Frontier):
        name, parts = "frontier", _frontier(outcome)
    else:
        name, parts = "comparison", _comparison(outcome)
    return _TEMPLATES.get_template(f"{name}.html").render(parts, notes=notes(outcome))


def _comparison(table: pd.DataFrame) -> dict[str, Any]:
    columns = table.columns.drop("message")
    runs = {name.replace("_", " "): [cell(v, name) for v in table[name]] for name in columns}
    return {
        "plot": _svg(plots.plot(table)),
        "runs": pd.DataFrame(runs),
        "standings": standings_table(table) if has_several(table) else None,
        "basis": has_several(table) and basis(table),
        "remarks": remarks(table),
        "environment": facts_line(table.attrs["environment"]),
    }


def _frontier(frontier: Frontier) -> dict[str, Any]:
    curves, per_year = {}, frontier.periods_per_year
    for name, table in frontier.table.groupby("preference", sort=False):
        points = summary.frontier_table(table, per_year)
        points[_LARGEST] = [_largest(frontier.weights.loc[point]) for point in points.index]
        curves[name] = points[::-1], summary.folded_points(table)
    return {
        "plot": _svg(plots.plot(frontier)),
        "curves": curves,
        "basis": summary.frontier_basis(per_year),
        "marks": summary.marks_table(frontier.marks, per_year),
    }


def _backtest(backtest: Backtest) -> dict[str, Any]:
    if backtest.summary.empty:
        return {"failures": [], "plot": None}
    ours = backtest.rebalances.loc[MVSK]
    trades = {
        "period": list(map(shown, ours.index)),
        "turnover": list(map(summary.percentage, ours["turnover"])),
        "status": ours["status"].tolist(),
        _LARGEST: [_largest(row) for _, row in backtest.weights.loc[MVSK].iterrows()],
    }
    return {
        "failures": backtest_summary.failures(backtest),
        "verdict": backtest_summary.verdict(backtest),
        "span": backtest_summary.span(backtest),
        "plot": _svg(plots.plot(backtest)),
        "performance": backtest_summary.table(backtest),
        "rebalances": pd.DataFrame(trades),
    }


def _largest(weights: pd.Series) -> str:
    held = weights[weights.abs() > 0].sort_values(ascending=False, key=abs).head(3)
    return ", ".join(f"{asset} {summary.percentage(weight, 0)}" for asset, weight in held.items())


def _result(result: Result) -> dict[str, Any]:
    problem, (constraints, left_out) = result.problem, summary.constraints_table(result, whole=True)
    has_risk = result.contributions is not None
    return {
        "result": result,
        "tilted": isinstance(result, TiltResult),
        "held": f"{len(result.holdings):,} of {len(result.weights):,}",
        "holdings": summary.holdings_table(result),
        "trades": None if result.trades is None else trade_summary.table(result),
        "traded": result.trades is not None and trade_summary.totals(result),
        "moves": bool(result.turnover) and _panel(plots.draw_trades, result),
        "bars": _panel(plots.draw_holdings, result),
        "moments": summary.moments_table(result),
        "caution": summary.estimate_lines(result)[-1:]
        if problem and problem.leans_on_sample_means
        else [],
        "distribution": problem
        and problem.history
        and _panel(plots.draw_distribution, result, problem),
        "risk": risk_summary.table(result, paired=False),
        "moved": risk_summary.moved(result),
        "ideals": None if result.ideals is None else risk_summary.ideals_table(result.ideals),
        "contributions": risk_summary.contributions_table(result) if has_risk else None,
        "shares": has_risk and _panel(plots.draw_contributions, result),
        "constraints": constraints,
        "left_out": left_out,
        "ending": summary.ending(result),
        "convergence": len(result.history) > 1 and _panel(plots.draw_convergence, result),
    }


def _panel(draw: Callable[..., None], *arguments: Any) -> str:
    with styled():
        figure = Plot(5.2, 3.5)
        draw(figure.subplots(), *arguments)
    return _svg(figure)


def _svg(figure: Figure) -> str:
    return base64.b64encode(render(figure, "svg")).decode()
