"""One self-contained HTML page."""

import base64
from collections.abc import Callable, Iterable
from html import escape
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from mvsk_pyomo.data.phrases import shown
from mvsk_pyomo.reports import plots, summary
from mvsk_pyomo.reports.figures import Plot, render, styled
from mvsk_pyomo.reports.records import Reportable, notes
from mvsk_pyomo.reports.tables import cell, facts_line
from mvsk_pyomo.result import Result, TiltResult
from mvsk_pyomo.studies.backtest import MVSK, Backtest
from mvsk_pyomo.studies.frontier import Frontier
from mvsk_solvers.outcome import Status

_CSS = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1d232b; background: #fff;
       max-width: 62em; margin: 2em auto; padding: 0 1.2em; }
h1 { font-size: 1.7em; margin-bottom: .2em; }
h2 { font-size: 1.15em; margin: 1.8em 0 .6em; padding-bottom: .2em;
     border-bottom: 1px solid #d9dde2; }
.pair { display: flex; flex-wrap: wrap; gap: 1em 3em; align-items: flex-start; }
.pair > * { flex: 1 1 22em; min-width: 0; }
.scroll { overflow: auto; max-height: 34em; }
img { max-width: 100%; }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; }
th, td { padding: .25em .7em; text-align: right; border-bottom: 1px solid #eceef1; }
th { color: #55606d; font-weight: 600; border-bottom-color: #b9c0c8; }
td { white-space: nowrap; }
th:first-child, td:first-child, .prose { text-align: left; }
.prose { white-space: normal; }
.wide { font-size: .84em; }
.wide th, .wide td { padding: .3em .5em; }
.badge { display: inline-block; padding: .1em .8em; margin-right: .4em; border-radius: 1em;
         font-weight: 600; background: #fdf0d9; color: #7a4d00; }
.good { background: #dff2e6; color: #17603a; }
.warning { background: #fdf0d9; color: #7a4d00; padding: .5em .8em; border-radius: .3em; }
.note { color: #55606d; font-size: .92em; }
@media print { .scroll { max-height: none; } h2 { break-after: avoid; } }
"""
_LARGEST = "largest weights"
_SHADOW_PRICE = "A shadow price is the change in the objective as a limit rises by one unit."
_CAVEAT = (
    "Sample moments are noisy estimates, the third and fourth above all. Past returns do not "
    "promise future ones."
)


def to_html(outcome: Reportable) -> str:
    if isinstance(outcome, Result):
        title = "Tilted portfolio" if isinstance(outcome, TiltResult) else "MVSK portfolio"
        parts = _result(outcome)
    elif isinstance(outcome, Backtest):
        title, parts = "Backtest", _backtest(outcome)
    elif isinstance(outcome, Frontier):
        title, parts = "Efficient frontier", _frontier(outcome)
    else:
        title, parts = "Comparison of methods", _comparison(outcome)
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{title}</title><style>{_CSS}</style></head><body><h1>{title}</h1>",
            *parts,
            _text(_CAVEAT, "note"),
            "</body></html>\n",
        ]
    )


def _data(outcome: Reportable) -> list[str]:
    return ["<h2>Data</h2>", *map(_text, notes(outcome))]


def _comparison(table: pd.DataFrame) -> list[str]:
    return [
        *_data(table),
        "<h2>Runs</h2>",
        _image(plots.plot(table), "Convergence and time"),
        _table(_cells(table.drop(columns="message"))),
        *map(_text, summary.comparison_failures(table)),
        _text(facts_line(table.attrs["environment"]), "note"),
    ]


def _frontier(frontier: Frontier) -> list[str]:
    parts = [*_data(frontier), _image(plots.plot(frontier), "Efficient frontier")]
    for name, table in frontier.table.groupby("preference", sort=False):
        largest = [_largest(frontier.weights.loc[point]) for point in table.index]
        cells = summary.frontier_table(table).assign(**{_LARGEST: largest})
        parts += [f"<h2>Preference {escape(name)}, per period</h2>", _table(cells[::-1])]
    return parts


def _backtest(backtest: Backtest) -> list[str]:
    if backtest.summary.empty:
        return _data(backtest)
    failures, ours = summary.backtest_failures(backtest), backtest.rebalances.loc[MVSK]
    trades = {
        "period": list(map(shown, ours.index)),
        "turnover": list(map(summary.percentage, ours["turnover"])),
        "status": ours["status"].tolist(),
        _LARGEST: [_largest(row) for _, row in backtest.weights.loc[MVSK].iterrows()],
    }
    return [
        *(_text(warning, "warning") for warning in failures[:1]),
        *_data(backtest),
        "<h2>Performance</h2>",
        _text(summary.backtest_span(backtest)),
        _image(plots.plot(backtest), "Growth and drawdown"),
        _table(summary.backtest_table(backtest)),
        f"<h2>Rebalances of {MVSK}</h2>",
        _table(pd.DataFrame(trades)),
        *(_text(failure, "note") for failure in failures[1:]),
    ]


def _largest(weights: pd.Series) -> str:
    held = weights[weights.abs() > 0].sort_values(ascending=False, key=abs).head(3)
    return ", ".join(f"{asset} {summary.percentage(weight, 0)}" for asset, weight in held.items())


def _result(result: Result) -> list[str]:
    problem, (constraints, left_out) = result.problem, summary.constraints_table(result, whole=True)
    *run, proof = summary.ending(result)
    badges = [
        (result.status.replace("_", " "), result.status is Status.CONVERGED),
        (
            "proved global"
            if result.optimality == "global"
            else "local optimum"
            if result.status is Status.CONVERGED
            else "not proved",
            result.optimality == "global",
        ),
    ]
    distribution = (
        "" if problem is None else _panel(plots.draw_distribution, "Returns", result, problem)
    )
    convergence = (
        _panel(plots.draw_convergence, "Convergence", result) if len(result.history) > 1 else ""
    )
    return [
        "<p>"
        + "".join(f'<span class="badge{" good" * good}">{text}</span>' for text, good in badges)
        + "</p>",
        "<h2>Data</h2>",
        _text(result.notes[0]),
        *(_text(warning, "warning") for warning in result.notes[1:]),
        f"<h2>Holdings: {len(result.holdings):,} of {len(result.weights):,} assets</h2>",
        _pair(
            _table(summary.holdings_table(result)), _panel(plots.draw_holdings, "Holdings", result)
        ),
        "<h2>Return distribution</h2>",
        _pair(_table(summary.moments_table(result)), distribution),
        "<h2>Constraints</h2>",
        _table(constraints) if len(constraints) else _text("None, but for the budget."),
        _text(
            f"{_SHADOW_PRICE} {left_out}",
            "note",
        )
        * bool(len(constraints)),
        "<h2>Convergence</h2>",
        _pair("".join(map(_text, run)), convergence),
        "<h2>Proof</h2>",
        _text(proof),
    ]


def _text(text: str, kind: str = "") -> str:
    return f'<p class="{kind}">{escape(text)}</p>'


def _pair(*parts: str) -> str:
    return '<div class="pair">' + "".join(f"<div>{part}</div>" for part in parts if part) + "</div>"


def _cells(table: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {name.replace("_", " "): [cell(v, name) for v in table[name]] for name in table}
    )


def _table(cells: pd.DataFrame) -> str:
    kinds = [' class="prose"' * (name in ("constraint", _LARGEST)) for name in cells.columns]

    def row(tag: str, texts: Iterable[str]) -> str:
        pairs = zip(kinds, map(escape, texts), strict=True)
        return "<tr>" + "".join(f"<{tag}{kind}>{text}</{tag}>" for kind, text in pairs) + "</tr>"

    body = row("th", cells.columns) + "".join(row("td", r) for r in cells.itertuples(index=False))
    return f'<div class="scroll{" wide" * (len(kinds) > 6)}"><table>{body}</table></div>'


def _panel(draw: Callable[..., None], label: str, *arguments: Any) -> str:
    with styled():
        figure = Plot(5.2, 3.5)
        draw(figure.subplots(), *arguments)
    return _image(figure, label)


def _image(figure: Figure, label: str) -> str:
    data = base64.b64encode(render(figure, "svg")).decode()
    return f'<img alt="{label}" src="data:image/svg+xml;base64,{data}">'
