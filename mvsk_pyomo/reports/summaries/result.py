"""What a portfolio manager reads about a result, as text and small tables of text."""

import numpy as np
import pandas as pd

from mvsk_pyomo.data.phrases import counted
from mvsk_pyomo.estimates.means import shrink_means
from mvsk_pyomo.estimates.sample import Sample
from mvsk_pyomo.goals.investors import preference_name
from mvsk_pyomo.goals.tilt import SURPLUS
from mvsk_pyomo.methods.proof.cells import GLOBAL_GAP, relative_gap
from mvsk_pyomo.problem import Problem
from mvsk_pyomo.reports.summaries.cells import moment_cells, percentage
from mvsk_pyomo.reports.tables import cell
from mvsk_pyomo.result import Result, TiltResult
from mvsk_solvers.arrays import Array
from mvsk_solvers.outcome import Status

_MOST_CONSTRAINTS, _MOST_ON_A_PAGE, _FEW_GROUPS = 10, 250, 4
_SHARES = (
    r"(group|weight of|CVaR at) |(annual )?(mean|volatility|tracking error)( \(\d+\))?$"
    r"|(one|two)-way turnover|(short|gross) exposure$|smallest holding$"
)
_PER_PERIOD = ("mean", "volatility", "tracking error", "third moment", "fourth moment")
SAMPLE_MEANS = "Past means are mostly noise. --estimate shrinkage solves with the shrunk ones{}."
_ADVICE = {
    Status.TIME_LIMIT: "Allow more time with --time-limit.",
    Status.ITERATION_LIMIT: "Raise --max-iterations, or use the method auto.",
    Status.SMALL_STEP: "The default method and solver usually reach the tolerance.",
    Status.FAILED: "Try the default method and solver.",
}


def yardstick(result: Result, problem: Problem) -> tuple[str, np.ndarray]:
    """The portfolio that a result is shown beside."""
    if isinstance(result, TiltResult):
        return "reference", result.reference.to_numpy()
    count = len(result.weights)
    return "equal weights", np.full(count, (problem.box.budget or 1) / count)


def beside(result: Result) -> dict[str, np.ndarray]:
    """The current holdings, if there are any, and the yardstick."""
    if (problem := result.problem) is None:
        return {}
    book = problem.book
    current = {"current": book.weights} if book and book.weights.any() else {}
    return current | dict([yardstick(result, problem)])


def shown_weights(result: Result) -> pd.Series:
    """The holdings, largest first, and then what a tilt sold out."""
    held = result.holdings
    if not isinstance(result, TiltResult):
        return held
    return pd.concat([held, result.weights[(result.weights == 0) & (result.reference != 0)]])


def basis(estimate: str) -> str:
    """What a table's moments rest on."""
    return "in sample" if estimate == "sample" else f"by {estimate}"


def shrunk_means(problem: Problem) -> Array | None:
    """The means under shrinkage, if the problem leans on averages of past returns instead."""
    if problem.history is None or not problem.leans_on_sample_means:
        return None
    return shrink_means(Sample().fit(problem.history), problem.periods_per_year)[0]


def estimate_lines(result: Result) -> list[str]:
    """How the moments were estimated, and a word of caution if the means are the sample's."""
    if (problem := result.problem) is None:
        return []
    assumed = " (here for weekly data)" * (problem.periods_per_year is None)
    caution = SAMPLE_MEANS.format(assumed) * problem.leans_on_sample_means
    return list(filter(None, [problem.estimate.record.description, caution]))


def holdings_table(result: Result) -> pd.DataFrame:
    held = shown_weights(result)
    table = {"asset": list(map(str, held.index)), "weight": list(map(percentage, held))}
    if isinstance(result, TiltResult):
        table["reference"] = list(map(percentage, result.reference.loc[held.index]))
    return pd.DataFrame(table)


def moments_table(result: Result) -> pd.DataFrame:
    columns, per_year = {"portfolio": result.moments}, None
    portfolios = {"portfolio": result.weights.to_numpy()} | beside(result)
    if result.problem is not None:
        columns |= {name: result.problem.moments(x) for name, x in beside(result).items()}
        per_year = result.problem.periods_per_year
    elif result.current_moments is not None:
        columns["current"] = result.current_moments
    cells = {name: moment_cells(moments, per_year) for name, moments in columns.items()}
    if result.problem is not None and (shrunk := shrunk_means(result.problem)) is not None:
        for name, column in cells.items():
            cells[name] = _with_shrunk_mean(column, float(shrunk @ portfolios[name]), per_year)
    if isinstance(result, TiltResult):  # these, not the standardized ones, are what delta improves
        for name, moments in columns.items():
            cells[name]["third central moment"] = f"{moments.third_moment:.3e}"
            cells[name]["fourth central moment"] = f"{moments.fourth_moment:.3e}"
    table = pd.DataFrame(cells)
    if result.problem is not None and result.problem.expected_returns is not None:
        table.index = table.index.str.replace("mean", "expected return")
    return table.rename_axis(basis(result.estimate)).reset_index()


def _with_shrunk_mean(cells: dict[str, str], mean: float, per_year: float | None) -> dict[str, str]:
    """It goes under the mean that it is to be compared with."""
    title = "mean, annualized" if per_year else "mean"
    text = percentage(mean * per_year) if per_year else percentage(mean, 3)
    rows = list(cells.items())
    rows.insert(list(cells).index(title) + 1, (f"{title}, shrunk", text))
    return dict(rows)


def constraints_table(result: Result, whole: bool = False) -> tuple[pd.DataFrame, str]:
    """The user's constraints, the binding ones first, and a word on units and on any left out.

    Slack bounds are left out. Unless `whole`, so are the slack rows of an indexed constraint, and
    of groups if there are many. With `whole`, for a page, shares are in percent.
    """
    table = result.constraints.drop(index="budget", errors="ignore")
    table = table[~table.index.str.endswith(SURPLUS)]
    groups = table.index.str.startswith("group ")
    bounds, indexed = table.index.str.startswith("weight of "), table.index.str.contains(r"\[")
    many = bounds if whole else bounds | indexed | (groups & (groups.sum() > _FEW_GROUPS))
    # If some must be cut, single weights and indexed rows go first.
    ranks = pd.Series(~table["binding"] + 2 * bounds * (not whole) + 4 * indexed, table.index)
    order = ranks[table["binding"] | ~many].sort_values(kind="stable").index
    rows = table.loc[order[: _MOST_ON_A_PAGE if whole else _MOST_CONSTRAINTS]]
    rows = rows.sort_values("binding", ascending=False, kind="stable")
    rest, notes = table.drop(index=rows.index), []
    if rows.index.isin(_PER_PERIOD).any():
        notes.append("Limits on moments are per period, not annualized.")
    if rows.index.str.startswith("CVaR at").any():
        notes.append("CVaR is a loss in one period.")
    if len(rest):
        notes.append(f"Not shown: {len(rest):,} more, of which {rest['binding'].sum():,} bind.")
    cells = rows.map(cell).astype(object)
    if whole:
        shares, figures = rows.index.str.match(_SHARES), ["value", "lower", "upper"]
        finite = rows.loc[shares, figures].replace([-np.inf, np.inf], np.nan)
        cells.loc[shares, figures] = finite.map(percentage)
    return cells.reset_index().rename(columns={"shadow_price": "shadow price"}), " ".join(notes)


def _goal(result: Result) -> str:
    if not isinstance(result, TiltResult):
        name = result.goal or preference_name(result.preference)
        return f"Objective {result.objective:.8g}, for {name}."
    binding = result.constraints.query("binding").index
    tight = ", ".join(name.removesuffix(SURPLUS) for name in binding if name.endswith(SURPLUS))
    return (
        f"Delta {result.delta:.6g}: the mean and the three central moments each improve by at "
        f"least delta times their step{f' (exactly so: {tight})' * bool(tight)}. Skewness and "
        "kurtosis are divided by a volatility that fell, so they need not improve."
    )


def _optimality(result: Result) -> str:
    if result.optimality == "global":
        return "global. No portfolio is better by more than 0.01% of the objective."
    word = "local" if result.kkt_residual <= 1e-4 else "not even local"
    if result.lower_bound is None or isinstance(result, TiltResult):
        return f"{word}. A better portfolio may exist."
    gap = relative_gap(result.objective, result.lower_bound)
    if gap <= GLOBAL_GAP:
        return "local, but no portfolio is better by more than 0.01% of the objective."
    return f"{word}. No portfolio is below {result.lower_bound:.8g}, a gap of {percentage(gap)}."


def ending(result: Result) -> list[str]:
    """How the run ended, and what is proved."""
    form = f", {result.formulation}" if result.formulation else ""
    steps = counted(result.iterations, "iteration")
    lines = [
        _goal(result),
        f"Status: {result.status} after {steps} and {result.seconds:.2f} s "
        f"({result.method}{form}, {result.solver}); KKT residual {result.kkt_residual:.0e}.",
    ]
    if result.status is not Status.CONVERGED:
        lines.append(f"{result.message} {_ADVICE.get(result.status, '')}".strip())
    return [*lines, f"Optimality: {_optimality(result)}"]
