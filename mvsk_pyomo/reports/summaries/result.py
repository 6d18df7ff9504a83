"""What a portfolio manager reads about a result, as text and small tables of text."""

import numpy as np
import pandas as pd

from mvsk_pyomo.data.phrases import counted
from mvsk_pyomo.estimates.fitting import shrunk_means
from mvsk_pyomo.goals.tilt import SURPLUS
from mvsk_pyomo.output.numbers import percentage
from mvsk_pyomo.reports.summaries.cells import moment_cells
from mvsk_pyomo.reports.tables import cell
from mvsk_pyomo.result import Result
from mvsk_solvers.arrays import Array
from mvsk_solvers.branch_and_bound.gaps import GLOBAL_GAP, relative_gap
from mvsk_solvers.outcome import Status

_MOST_CONSTRAINTS, _MOST_ON_A_PAGE, _FEW_GROUPS = 10, 250, 4
SHARES = (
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


def estimate_lines(result: Result) -> list[str]:
    """How the moments were estimated, and a word of caution if the means are the sample's."""
    if (problem := result.problem) is None:
        return []
    assumed = " (here for weekly data)" * (problem.periods_per_year is None)
    caution = SAMPLE_MEANS.format(assumed) * problem.leans_on_sample_means
    return list(filter(None, [problem.estimate.record.description, caution]))


def holdings_table(weights: pd.Series, reference: pd.Series | None) -> pd.DataFrame:
    table = {"asset": list(map(str, weights.index)), "weight": list(map(percentage, weights))}
    if reference is not None:
        table["reference"] = list(map(percentage, reference.loc[weights.index]))
    return pd.DataFrame(table)


def moments_table(result: Result, others: dict[str, Array], central: bool) -> pd.DataFrame:
    """The moments of the result and of the `others`, which are weights by name, a column each.

    If `central`, the third and fourth central moments are listed too.
    """
    problem, columns = result.problem, {"portfolio": result.moments}
    if problem is not None:
        columns |= {name: problem.moments(x) for name, x in others.items()}
    elif result.current_moments is not None:
        columns["current"] = result.current_moments
    per_year = problem.periods_per_year if problem else None
    cells = {name: moment_cells(moments, per_year) for name, moments in columns.items()}
    if problem and problem.leans_on_sample_means and (history := problem.instance.setting.history):
        shrunk = shrunk_means(history)
        for name, x in ({"portfolio": result.weights.to_numpy()} | others).items():
            cells[name] = _with_shrunk_mean(cells[name], float(shrunk @ x), per_year)
    if central:
        for name, moments in columns.items():
            cells[name]["third central moment"] = f"{moments.third_moment:.3e}"
            cells[name]["fourth central moment"] = f"{moments.fourth_moment:.3e}"
    table = pd.DataFrame(cells)
    if problem is not None and problem.expected_returns is not None:
        table.index = table.index.str.replace("mean", "expected return")
    basis = "in sample" if result.estimate == "sample" else f"by {result.estimate}"
    return table.rename_axis(basis).reset_index()


def _with_shrunk_mean(cells: dict[str, str], mean: float, per_year: float | None) -> dict[str, str]:
    """`cells` with a row for the shrunk mean, right under the sample mean."""
    title = "mean, annualized" if per_year else "mean"
    text = percentage(mean * per_year) if per_year else percentage(mean, 3)
    rows = list(cells.items())
    rows.insert(list(cells).index(title) + 1, (f"{title}, shrunk", text))
    return dict(rows)


def constraints_table(result: Result, whole: bool = False) -> tuple[pd.DataFrame, str]:
    """The user's constraints, binding ones first, and a note on units and on the rows left out.

    Bounds that do not bind are always left out. The terminal also leaves out the slack rows of
    indexed constraints, and those of groups if there are many.

    `whole` is for a page, which has room for more rows and shows shares in percent.
    """
    table = result.constraints.drop(index="budget", errors="ignore")
    table = table[~table.index.str.endswith(SURPLUS)]
    groups = table.index.str.startswith("group ")
    bounds, indexed = table.index.str.startswith("weight of "), table.index.str.contains(r"\[")
    many = bounds if whole else bounds | indexed | (groups & (groups.sum() > _FEW_GROUPS))
    # If there are too many rows, drop the indexed ones first, and then the bounds on weights.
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
        shares, figures = rows.index.str.match(SHARES), ["value", "lower", "upper"]
        finite = rows.loc[shares, figures].replace([-np.inf, np.inf], np.nan)
        cells.loc[shares, figures] = finite.map(percentage)
    return cells.reset_index().rename(columns={"shadow_price": "shadow price"}), " ".join(notes)


def _optimality(result: Result, lower_bound: float | None) -> str:
    if result.optimality == "global":
        return "global. No portfolio is better by more than 0.01% of the objective."
    word = "local" if result.kkt_residual <= 1e-4 else "not even local"
    gap = np.inf if lower_bound is None else relative_gap(result.objective, lower_bound)
    if gap >= 1:  # so weak a bound says nothing
        return f"{word}. A better portfolio may exist."
    if gap <= GLOBAL_GAP:
        return "local, but no portfolio is better by more than 0.01% of the objective."
    return f"{word}. No portfolio is below {lower_bound:.8g}, a gap of {percentage(gap)}."


def _work_done(result: Result) -> list[str]:
    """What found the answer, what the named solver did, and where the time went."""
    if result.steps.empty:  # from a file that did not record them
        return []
    counts, solver = result.steps.groupby("engine")["iterations"].sum(), result.solver
    count = counts.get(result.found_by, 0)
    found = f"Found by {result.found_by}" + f", in {counted(count, 'iteration')}" * bool(count)
    if result.found_by == solver:
        did = ""
    elif solver not in counts:
        did = f" {solver} was not called."
    elif solver.startswith("pyomo:"):
        did = f" {solver} was called, and reports no count of iterations."
    elif counts[solver]:
        did = f" {solver} took {counted(counts[solver], 'iteration')}."
    else:
        did = f" {solver} was given that point, and took no iteration."
    seconds = result.steps.groupby("stage", sort=False)["seconds"].sum()
    stages = ", ".join(f"{spent:.3f} s to {stage}" for stage, spent in seconds.items())
    return [f"{found}.{did}", f"Steps: {stages}."]


def ending(result: Result, lower_bound: float | None) -> list[str]:
    """How the run ended, and what is proved. The gap to `lower_bound` is quoted if one is given."""
    form = f", {result.formulation}" if result.formulation else ""
    steps = counted(result.iterations, "iteration")
    lines = [
        f"Status: {result.status} after {steps} and {result.seconds:.2f} s "
        f"({result.method}{form}); KKT residual {result.kkt_residual:.0e}.",
        *_work_done(result),
    ]
    if result.status is not Status.CONVERGED:
        lines.append(f"{result.message} {_ADVICE.get(result.status, '')}".strip())
    return [*lines, f"Optimality: {_optimality(result, lower_bound)}"]
