"""What a researcher reads about a comparison, as text and small tables of text."""

from collections import Counter

import pandas as pd

from mvsk_pyomo.data.phrases import counted
from mvsk_pyomo.reports.tables import cell
from mvsk_pyomo.studies import standings

_SHORT_TITLES = {
    "iterations": "iter",
    "setup_seconds": "set-up s",
    "solve_seconds": "solve s",
    "distance_from_best": "from best",
    "kkt_residual": "KKT",
}


def noteworthy(table: pd.DataFrame) -> pd.Series:
    """True for each run that did not converge, or in which our own code took some of the steps."""
    return (table["status"] != "converged") | table.get("own_steps", False)


def unshown(table: pd.DataFrame) -> list[str]:
    """The columns that a printed table leaves out: the remarks cover them, or they add nothing."""
    named = table[table["method"] != "auto"]
    idle = ["working_set"] * (not named.get("working_set", pd.Series()).any())
    return [name for name in ("own_steps", "skipped_boosts", *idle) if name in table]


def remarks(table: pd.DataFrame) -> list[str]:
    """The messages of the noteworthy runs, and then a line for each method that skipped boosts."""
    named = table.assign(method=standings.method_names(table))
    return [*_messages(named), *_skipped_boosts(named)]


def _skipped_boosts(table: pd.DataFrame) -> list[str]:
    lines = []
    for (method, solver), runs in table.groupby(["method", "solver"], sort=False):
        reasons: Counter[str] = Counter()
        for row in runs.index:
            reasons.update(table.attrs.get("skipped_boosts", {}).get(row, {}))
        if reasons:
            share = f"{reasons.total():,} of {counted(int(runs['iterations'].sum()), 'boost')}"
            why = ", and ".join(f"{n:,} because {reason}" for reason, n in reasons.most_common())
            lines.append(f"{method} on {solver} skipped {share}: {why}.")
    return lines


def _messages(table: pd.DataFrame) -> list[str]:
    """A line for each noteworthy run; with several cases, for each method, solver and status."""
    runs = table[noteworthy(table)]
    if not standings.has_several(table):
        return [f"{run.method} on {run.solver}: {run.message}" for run in runs.itertuples()]
    cases, lines = len(table.groupby(["problem", "start"])), []
    for (method, solver, status), own in runs.groupby(["method", "solver", "status"], sort=False):
        what = "converged with steps of our own" if status == "converged" else f"ended as {status}"
        first = own["message"].iloc[0]
        lines.append(f"{method} on {solver}: {len(own)} of {cases} runs {what}. The first: {first}")
    return lines


def basis(table: pd.DataFrame) -> str:
    """A line under the standings: how many cases there were, and what best and fastest mean."""
    problems, starts = table["problem"].nunique(), table["start"].nunique()
    within = table.attrs.get("within", standings.WITHIN)
    unfinished = " Unfinished cases are left out." * bool((table["status"] == "interrupted").any())
    return (
        f"{counted(problems, 'problem')}, from {counted(starts, 'start')}{' each' * (problems > 1)}"
        f". An answer is best if within {100 * within:g}% of its problem's lowest objective, and "
        f"fastest if no best one came sooner.{unfinished}"
    )


def runs_table(table: pd.DataFrame) -> pd.DataFrame:
    """Every column of the runs as text, except their messages."""
    columns = table.columns.drop(["message", *unshown(table)])
    return pd.DataFrame({name: [cell(value, name) for value in table[name]] for name in columns})


def narrow_runs_table(table: pd.DataFrame) -> pd.DataFrame:
    """The runs for a terminal: short titles, and each formulation next to its method."""
    cells = runs_table(table)
    cells["method"] = (cells["method"] + " " + cells.pop("formulation")).str.rstrip()
    if "working_set" in cells:
        cells["method"] += cells.pop("working_set").map({"yes": ", working set"}).fillna("")
    cells = cells.drop(columns="assets", errors="ignore")
    return cells.rename(columns=_SHORT_TITLES)


def standings_table(table: pd.DataFrame) -> pd.DataFrame:
    found = standings.standings(table)
    cells = {
        "method": found["method"],
        "solver": found["solver"],
        "converged": [f"{row.converged} of {row.runs}" for row in found.itertuples()],
        "best": found["best_share"].map("{:.0%}".format),
        "fastest": found["fastest_share"].map("{:.0%}".format),
        "median iter": found["median_iterations"].map("{:,g}".format, na_action="ignore"),
        "median s": [cell(v, "solve_seconds") for v in found["median_seconds"]],
        "worst from best": [cell(v, "distance_from_best") for v in found["worst_distance"]],
    }
    return pd.DataFrame(cells).fillna("")


def profiles(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The performance profile in each measure of cost."""
    return {by: standings.performance_profile(table, by).reset_index() for by in standings.MEASURES}
