"""One self-contained HTML page: the values that `templates/` lay out."""

import base64
from collections.abc import Callable
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from mvsk_pyomo.data.phrases import shown
from mvsk_pyomo.reports.plots.figures import Plot, render, styled
from mvsk_pyomo.reports.plots.plot import plot
from mvsk_pyomo.reports.plots.result import (
    draw_contributions,
    draw_convergence,
    draw_distribution,
    draw_holdings,
    draw_trades,
)
from mvsk_pyomo.reports.records import Reportable, notes
from mvsk_pyomo.reports.summaries import (
    backtest as backtest_summary,
    frontier as frontier_summary,
    result as result_summary,
    risk as risk_summary,
    trades as trade_summary,
)
from mvsk_pyomo.reports.summaries.cells import percentage
from mvsk_pyomo.reports.summaries.comparison import basis, remarks, standings_table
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
        "plot": _svg(plot(table)),
        "runs": pd.DataFrame(runs),
        "standings": standings_table(table) if has_several(table) else None,
        "basis": has_several(table) and basis(table),
        "remarks": remarks(table),
        "environment": facts_line(table.attrs["environment"]),
    }


def _frontier(frontier: Frontier) -> dict[str, Any]:
    curves, per_year = {}, frontier.periods_per_year
    for name, table in frontier.table.groupby("preference", sort=False):
        points = frontier_summary.points_table(table, per_year)
        points[_LARGEST] = [_largest(frontier.weights.loc[point]) for point in points.index]
        curves[name] = points[::-1], frontier_summary.folded_points(table)
    return {
        "plot": _svg(plot(frontier)),
        "curves": curves,
        "basis": frontier_summary.frontier_basis(per_year),
        "marks": frontier_summary.marks_table(frontier.marks, per_year),
    }


def _backtest(backtest: Backtest) -> dict[str, Any]:
    if backtest.summary.empty:
        return {"failures": [], "plot": None}
    ours = backtest.rebalances.loc[MVSK]
    trades = {
        "period": list(map(shown, ours.index)),
        "turnover": list(map(percentage, ours["turnover"])),
        "status": ours["status"].tolist(),
        _LARGEST: [_largest(row) for _, row in backtest.weights.loc[MVSK].iterrows()],
    }
    return {
        "failures": backtest_summary.failures(backtest),
        "verdict": backtest_summary.verdict(backtest),
        "span": backtest_summary.span(backtest),
        "plot": _svg(plot(backtest)),
        "performance": backtest_summary.table(backtest),
        "rebalances": pd.DataFrame(trades),
    }


def _largest(weights: pd.Series) -> str:
    held = weights[weights.abs() > 0].sort_values(ascending=False, key=abs).head(3)
    return ", ".join(f"{asset} {percentage(weight, 0)}" for asset, weight in held.items())


def _result(result: Result) -> dict[str, Any]:
    constraints, left_out = result_summary.constraints_table(result, whole=True)
    problem, has_risk = result.problem, result.contributions is not None
    caution = problem is not None and problem.leans_on_sample_means
    has_returns = problem is not None and problem.history is not None
    return {
        "result": result,
        "tilted": isinstance(result, TiltResult),
        "held": f"{len(result.holdings):,} of {len(result.weights):,}",
        "holdings": result_summary.holdings_table(result),
        "trades": None if result.trades is None else trade_summary.table(result),
        "traded": result.trades is not None and trade_summary.totals(result),
        "moves": bool(result.turnover) and _panel(draw_trades, result),
        "bars": _panel(draw_holdings, result),
        "moments": result_summary.moments_table(result),
        "caution": result_summary.estimate_lines(result)[-1:] if caution else [],
        "distribution": has_returns and _panel(draw_distribution, result, problem),
        "risk": risk_summary.table(result, paired=False),
        "remarks": risk_summary.caveat(result) + risk_summary.moved(result),
        "ideals": None if result.ideals is None else risk_summary.ideals_table(result.ideals),
        "contributions": risk_summary.contributions_table(result) if has_risk else None,
        "shares": has_risk and _panel(draw_contributions, result),
        "constraints": constraints,
        "left_out": left_out,
        "ending": result_summary.ending(result),
        "convergence": len(result.history) > 1 and _panel(draw_convergence, result),
    }


def _panel(draw: Callable[..., None], *arguments: Any) -> str:
    with styled():
        figure = Plot(5.2, 3.5)
        draw(figure.subplots(), *arguments)
    return _svg(figure)


def _svg(figure: Figure) -> str:
    return base64.b64encode(render(figure, "svg")).decode()
