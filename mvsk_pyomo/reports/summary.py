"""What a portfolio manager reads about a result, as text and small tables of text."""

import numpy as np
import pandas as pd

from mvsk_pyomo.data.frequency import periods_per_year
from mvsk_pyomo.moments import Moments
from mvsk_pyomo.preference import preference_name
from mvsk_pyomo.problem import Problem
from mvsk_pyomo.proof.branch import relative_gap
from mvsk_pyomo.reports.tables import cell
from mvsk_pyomo.result import Result, TiltResult
from mvsk_pyomo.studies.backtest import Backtest
from mvsk_solvers.outcome import Status

_MOST_CONSTRAINTS = 25
_ADVICE = {
    Status.TIME_LIMIT: "Allow more time with --time-limit.",
    Status.ITERATION_LIMIT: "Raise --max-iterations, or use the method auto.",
    Status.SMALL_STEP: "The default method and solver usually reach the tolerance.",
    Status.FAILED: "Try the default method and solver.",
}


def percentage(share: float, digits: int = 2) -> str:
    """Never 0.00% for something that is not zero."""
    if np.isnan(share):
        return ""
    return (
        f"{100 * share:.1g}%"
        if 0 < abs(share) < 0.5 * 10 ** -(digits + 2)
        else f"{share:.{digits}%}"
    )


def yardstick(result: Result, problem: Problem) -> tuple[str, np.ndarray]:
    """The portfolio that a result is shown beside."""
    if isinstance(result, TiltResult):
        return "reference", result.reference.to_numpy()
    return "equal weights", np.full(
        len(result.weights), (problem.box.budget or 1) / len(result.weights)
    )


def holdings_table(result: Result) -> pd.DataFrame:
    held = result.holdings
    table = {"asset": list(map(str, held.index)), "weight": list(map(percentage, held))}
    if isinstance(result, TiltResult):
        table["reference"] = list(map(percentage, result.reference[held.index]))
    return pd.DataFrame(table)


def _moment_cells(moments: Moments, per_year: float | None) -> dict[str, str]:
    cells = {"mean": percentage(moments.mean, 3), "volatility": percentage(moments.volatility, 3)}
    if per_year:
        cells["mean, annualized"] = percentage(moments.mean * per_year)
        cells["volatility, annualized"] = percentage(moments.volatility * per_year**0.5)
    shapes = {"skewness": moments.skewness, "excess kurtosis": moments.excess_kurtosis}
    return cells | {
        name: "" if np.isnan(value) else f"{value:.2f}" for name, value in shapes.items()
    }


def moments_table(result: Result) -> pd.DataFrame:
    columns, per_year = {"portfolio": result.moments}, None
    if result.problem is not None:
        name, weights = yardstick(result, result.problem)
        columns[name] = result.problem.moments(weights)
        per_year = periods_per_year(result.problem.returns.index)
    cells = {name: _moment_cells(moments, per_year) for name, moments in columns.items()}
    if isinstance(result, TiltResult):  # these, not the standardized ones, are what delta improves
        for name, moments in columns.items():
            cells[name]["third central moment"] = f"{moments.third_moment:.3e}"
            cells[name]["fourth central moment"] = f"{moments.fourth_moment:.3e}"
    return pd.DataFrame(cells).rename_axis("in sample").reset_index()


def constraints_table(result: Result) -> tuple[pd.DataFrame, str]:
    """The user's constraints, the binding ones first, and a word on any that are left out."""
    table = result.constraints.drop(index="budget", errors="ignore")
    many = table.index.str.contains(r"^weight of |\[")
    shown = table[table["binding"] | ~many].sort_values("binding", ascending=False, kind="stable")
    shown = shown.loc[sorted(shown.index, key=lambda name: "[" in name)].head(_MOST_CONSTRAINTS)
    rest = table.drop(index=shown.index)
    note = (
        f"Not shown: {len(rest):,} more, of which {rest['binding'].sum():,} bind."
        if len(rest)
        else ""
    )
    cells = shown.reset_index().map(cell).rename(columns={"shadow_price": "shadow price"})
    return cells, note


def ending(result: Result) -> list[str]:
    """How the run ended, and what is proved."""
    form = f", {result.formulation}" if result.formulation else ""
    steps = f"{result.iterations:,} iteration{'s' * (result.iterations != 1)}"
    if isinstance(result, TiltResult):
        goal = f"Delta {result.delta:.6g}: each moment improves by at least delta times its step."
    else:
        goal = f"Objective {result.objective:.8g}, for {preference_name(result.preference)}."
    lines = [
        goal,
        f"Status: {result.status} after {steps} and {result.seconds:.2f} s "
        f"({result.method}{form}, {result.solver}); KKT residual {result.kkt_residual:.0e}.",
    ]
    if result.status is not Status.CONVERGED:
        lines.append(f"{result.message} {_ADVICE.get(result.status, '')}".strip())
    if result.optimality == "global":
        lines.append(
            "Optimality: global. No portfolio is better by more than 0.01% of the objective."
        )
    elif result.lower_bound is None or isinstance(result, TiltResult):
        lines.append("Optimality: local. A better portfolio may exist.")
    else:
        gap = percentage(relative_gap(result.objective, result.lower_bound))
        lines.append(
            f"Optimality: local. No portfolio is below {result.lower_bound:.8g}, a gap of {gap}."
        )
    return lines


def backtest_table(backtest: Backtest) -> pd.DataFrame:
    per_year, columns = periods_per_year(backtest.returns.index), {}
    for strategy, row in backtest.summary.iterrows():
        moments = Moments(**row.loc["mean":"excess_kurtosis"].to_dict())
        shares = row.loc["total_return":"total_cost"].dropna()
        columns[strategy] = {
            **_moment_cells(moments, per_year),
            **{name.replace("_", " "): percentage(share) for name, share in shares.items()},
            "failed rebalances": f"{row['failed_rebalances']:.0f}",
        }
    return pd.DataFrame(columns).fillna("").rename_axis("out of sample").reset_index()
