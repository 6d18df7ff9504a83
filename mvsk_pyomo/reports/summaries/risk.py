"""What a risk manager reads about a result."""

import math

import pandas as pd

from mvsk_pyomo.data.phrases import withheld
from mvsk_pyomo.errors import MVSKError
from mvsk_pyomo.estimates.base import RISKLESS
from mvsk_pyomo.goals.preference import mean_variance
from mvsk_pyomo.output.numbers import percentage, ratio
from mvsk_pyomo.reports.summaries.cells import by_columns
from mvsk_pyomo.reports.tables import by_asset
from mvsk_pyomo.result import Result
from mvsk_pyomo.solving.solve import solve
from mvsk_solvers.arrays import Array
from mvsk_solvers.outcome import Status

TITLES = {
    "mean": "mean",
    "volatility": "volatility",
    "var": "VaR",
    "modified_var": "modified VaR",
    "cvar": "ES",
    "modified_es": "modified ES",
    "max_drawdown": "drawdown",
}
_LEAST_SECONDS = 2.0  # the mean-variance solve gets twice the result's time, or at least this


def _cells(
    risk: dict[str, float], level: float, per_year: float | None, paired: bool
) -> dict[str, str]:
    sharpe, at = risk["sharpe"] * (per_year or 1.0) ** 0.5, f"{100 * level:g}%"
    cells = {"Sharpe ratio" + ", annualized" * bool(per_year): ratio(sharpe)}
    for name, keys in {"VaR": ("var", "modified_var"), "ES": ("cvar", "modified_es")}.items():
        past, modified = (percentage(risk[key]) for key in keys)
        if paired:
            cells[f"{at} {name}, past / modified"] = f"{past or '-'} / {modified or '-'}"
        else:
            cells |= {f"{at} {name}, past": past, f"{at} {name}, modified": modified}
    return cells | {"max drawdown": percentage(risk["max_drawdown"])}


def table(result: Result, others: dict[str, Array], paired: bool = True) -> pd.DataFrame:
    """The risk figures of the result and of the `others`, a column each. Empty if it has none.

    If `paired`, each past figure shares a cell with its modified one, to save lines.
    """
    problem, columns = result.problem, {}
    if result.risk is not None:
        columns["portfolio"] = result.risk
    if problem is not None:
        columns |= {name: problem.risk(x, result.level) for name, x in others.items()}
    per_year = problem.periods_per_year if problem else None
    cells = {name: _cells(risk, result.level, per_year, paired) for name, risk in columns.items()}
    if problem is not None and (benchmark := problem.instance.benchmark) is not None:
        estimate, setting = problem.instance.estimate, problem.instance.setting
        variance = benchmark.tracking_variance(estimate, setting.history, setting.scenarios)
        title = "tracking error" + ", annualized" * bool(per_year)
        for name, x in ({"portfolio": result.weights.to_numpy()} | others).items():
            cells[name][title] = percentage((max(variance.value(x), 0) * (per_year or 1)) ** 0.5)
    return by_columns(cells, "risk")


def sheet(result: Result) -> pd.DataFrame:
    """The moments and risk figures as numbers, after and before trading, for a workbook."""
    columns = {"portfolio": {**result.moments, **(result.risk or {})}}
    if result.current_moments is not None:
        problem = result.problem
        book = problem.instance.book if problem else None
        risk = problem.risk(book.weights, result.level) if problem and book else {}
        columns["before trading"] = {**result.current_moments, **risk}
    return pd.DataFrame(columns).rename_axis(f"per period, at {result.level:.4g}").reset_index()


def caveat(result: Result) -> list[str]:
    """A line for when the modified ES has fallen to its floor, the modified VaR."""
    risk = result.risk
    if not risk or not result.moments.variance > RISKLESS:
        return []
    if not math.isclose(risk["modified_es"], risk["modified_var"], rel_tol=1e-6):
        return []
    return ["Modified ES is at its floor, modified VaR: the expansion fails on these tails."]


def contributions_table(result: Result) -> pd.DataFrame | None:
    if result.contributions is None:
        return None
    parts = result.contributions.loc[result.holdings.index, list(TITLES)].rename(columns=TITLES)
    rows = pd.concat([parts.sum(skipna=False).to_frame("portfolio").T, parts]).dropna(axis=1)
    return by_asset(rows.map("{:z.3%}".format))


def ideals_table(ideals: pd.DataFrame) -> pd.DataFrame:
    cells = ideals.map("{:.4g}".format).assign(distance=ideals["distance"].map(percentage))
    return cells.reset_index()


def moved(result: Result) -> list[str]:
    """A line on how far the portfolio is from mean-variance's, if that can be solved in time."""
    problem = result.problem
    if problem is None or result.status is not Status.CONVERGED:
        return []
    plain = problem.goal.preference is not None
    tracks = problem.goal.squared  # a tracker is no rival of mean-variance
    if tracks or (plain and not any(problem.preference[2:])):
        return []
    rival = mean_variance(problem.preference)
    try:
        with withheld():
            other = solve(
                problem.with_instance(problem.instance.with_goal(rival)),
                start=result.weights,
                time_limit=max(2 * result.seconds, _LEAST_SECONDS),
            )
    except MVSKError:
        return []
    gross = result.weights.abs().sum() + other.weights.abs().sum()
    if other.status is not Status.CONVERGED or not gross:
        return []
    share = (result.weights - other.weights).abs().sum() / gross
    cause = "The higher moments" if plain else "The goal"
    return [f"{cause} moved {share:.1%} of the portfolio, against mean-variance ({rival.name})."]
