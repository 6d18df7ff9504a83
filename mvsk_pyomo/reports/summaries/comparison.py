"""What a researcher reads about a comparison, as text and small tables of text."""

import pandas as pd

from mvsk_pyomo.data.phrases import counted
from mvsk_pyomo.methods.dc.steps import tells_of_own_steps
from mvsk_pyomo.reports.tables import cell
from mvsk_pyomo.studies.standings import WITHIN, has_several, standings


def noteworthy(table: pd.DataFrame) -> pd.Series:
    """The runs that did not converge, or whose steps were not all the named solver's."""
    return (table["status"] != "converged") | table["message"].map(tells_of_own_steps)


def remarks(table: pd.DataFrame) -> list[str]:
    """The messages of those runs. Of several cases, one for each method and kind of ending."""
    runs = table[noteworthy(table)]
    if not has_several(table):
        return [f"{run.method} on {run.solver}: {run.message}" for run in runs.itertuples()]
    cases, lines = len(table.groupby(["problem", "start"])), []
    for (method, solver, status), own in runs.groupby(["method", "solver", "status"], sort=False):
        what = "converged with steps of our own" if status == "converged" else f"ended as {status}"
        first = own["message"].iloc[0]
        lines.append(f"{method} on {solver}: {len(own)} of {cases} runs {what}. The first: {first}")
    return lines


def basis(table: pd.DataFrame) -> str:
    """What the shares are shares of."""
    problems, starts = table["problem"].nunique(), table["start"].nunique()
    within = table.attrs.get("within", WITHIN)
    unfinished = " Unfinished cases are left out." * bool((table["status"] == "interrupted").any())
    return (
        f"{counted(problems, 'problem')}, from {counted(starts, 'start')}{' each' * (problems > 1)}"
        f". An answer is best if within {100 * within:g}% of its problem's lowest objective, and "
        f"fastest if no best one came sooner.{unfinished}"
    )


def standings_table(table: pd.DataFrame) -> pd.DataFrame:
    found = standings(table)
    return pd.DataFrame(
        {
            "method": found["method"],
            "solver": found["solver"],
            "converged": [f"{row.converged} of {row.runs}" for row in found.itertuples()],
            "best": found["best_share"].map("{:.0%}".format),
            "fastest": found["fastest_share"].map("{:.0%}".format),
            "median iter": found["median_iterations"].map("{:,g}".format, na_action="ignore"),
            "median s": [cell(v, "solve_seconds") for v in found["median_seconds"]],
            "worst from best": [cell(v, "distance_from_best") for v in found["worst_distance"]],
        }
    ).fillna("")
