"""Sums up a comparison over several problems and starts.

A *case* is one problem from one start. A run has the *best answer* if its objective is within a
relative distance of the lowest that any run found for that problem, from any start.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from mvsk_pyomo.constraints.base import positive
from mvsk_pyomo.errors import InputError, require_choice

WITHIN = 1e-4
MEASURES = ("seconds", "iterations")

_CASE, _ENTRANT = ["problem", "start"], ["method", "solver"]
_NEEDED = [*_ENTRANT, "status", "iterations", "setup_seconds", "solve_seconds", "objective"]
# The columns of the standings, each as a function of one entrant's runs.
_FIGURES: dict[str, Callable[[pd.DataFrame], float]] = {
    "runs": len,
    "converged": lambda own: int((own["status"] == "converged").sum()),
    "best_share": lambda own: own["best"].mean(),
    "fastest_share": lambda own: own["fastest"].mean(),
    "median_iterations": lambda own: own["iterations"].dropna().median(),
    "median_seconds": lambda own: own["seconds"].dropna().median(),
    "worst_distance": lambda own: own["distance"].max(),
}


def has_several(table: pd.DataFrame) -> bool:
    """True for a comparison over several problems or starts."""
    return set(_CASE) <= set(table.columns)


def is_comparison(table: object) -> bool:
    """True for a table with the columns of `compare`, even if it has lost its `attrs`."""
    return isinstance(table, pd.DataFrame) and set(_NEEDED) <= set(table.columns)


def as_one(table: pd.DataFrame) -> pd.DataFrame:
    """Make comparisons that `pandas.concat` has joined look like one call of `compare`.

    Each part counted its rows from 0, and measured distances from the best of its own runs.
    """
    if "curves" in table.attrs and table.index.is_unique:
        return table
    runs = _with_cases(table).reset_index(drop=True)
    by_row = ("curves", "skipped_boosts")
    runs.attrs = {name: value for name, value in table.attrs.items() if name not in by_row}
    named = runs.assign(problem=runs.get("problem", "1"), method=method_names(runs))
    # A method that appears twice in a case may have run on problems that have no names.
    repeats = named.duplicated([key for key in _CASE + _ENTRANT if key in named]).any()
    if "distance_from_best" in runs and not repeats:
        runs["distance_from_best"] = distance_from_best(named)
    return runs


def _with_cases(table: pd.DataFrame) -> pd.DataFrame:
    """Give problem "1" and start 1 to joined rows that have neither."""
    if not (has_several(table) and table[_CASE].isna().any(axis=None)):
        return table
    return table.fillna({"problem": "1", "start": 1}).astype({"start": int})


def standings(table: pd.DataFrame, within: float | None = None) -> pd.DataFrame:
    """Sum up a comparison, with a row for each method and solver.

    A case is one problem from one start. A run has the best answer if its objective is near the
    lowest that any run found for that problem, whatever its status. Cases that were interrupted
    are left out.

    Parameters
    ----------
    table
        What `compare` returned, or several such tables joined by `pandas.concat`.
    within
        How near the lowest objective, relative, an answer counts as best. By default it is what
        `compare` was given for several problems or starts, or else 1e-4.

    Returns
    -------
    DataFrame
        For each `method` and `solver`: the number of `runs`, and of those that `converged`;
        `best_share`, the share of cases in which it had the best answer; `fastest_share`, the
        share in which it had that answer and no other had it sooner; `median_iterations`;
        `median_seconds`, set-up included; and `worst_distance` from the lowest objective.

    Raises
    ------
    InputError
        If the table is not a comparison, or a method appears twice in one case.

    Examples
    --------
    >>> import mvsk_pyomo as mvsk
    >>> problem = mvsk.Problem(mvsk.example_returns().iloc[:, :5])
    >>> table = mvsk.compare(problem, ["auto", "direct"], ["ipopt"], starts=2)
    >>> print(mvsk.standings(table)[["method", "runs", "converged", "best_share"]])
       method  runs  converged  best_share
    0    auto     2          2         1.0
    1  direct     2          2         1.0
    """
    runs = _scored(table, within)
    runs["fastest"] = _ratios(runs, "seconds") == 1
    rows = [
        [*entrant, *(figure(own) for figure in _FIGURES.values())]
        for entrant, own in runs.groupby(_ENTRANT, sort=False)
    ]
    return pd.DataFrame(rows, columns=[*_ENTRANT, *_FIGURES])


def performance_profile(
    table: pd.DataFrame, by: str = "seconds", within: float | None = None
) -> pd.DataFrame:
    """Compute the performance profile (Dolan and Moré) of each method in a comparison.

    A case is one problem from one start, and a best answer is as in `standings`::

        r(case, method) = its cost / the least cost of a best answer in that case
        profile(ratio)  = the share of cases with r <= ratio

    A run without the best answer has an infinite r, so a profile ends at the method's `best_share`.

    Parameters
    ----------
    table
        What `compare` returned, or several such tables joined by `pandas.concat`.
    by
        The cost: "seconds" (the default), set-up included, or "iterations". A solver that reports
        no iterations has no column in the latter.
    within
        How near the lowest objective, relative, an answer counts as best. The default is that of
        `standings`.

    Returns
    -------
    DataFrame
        A row for each `ratio` at which a profile rises, and a column for each method and solver.

    Raises
    ------
    InputError
        If `by` is unknown, the table is not a comparison, or a method appears twice in one case.

    Examples
    --------
    >>> import mvsk_pyomo as mvsk
    >>> problem = mvsk.Problem(mvsk.example_returns().iloc[:, :3])
    >>> table = mvsk.compare(problem, ["udca", "ubdca"], ["ipopt"])
    >>> profile = mvsk.performance_profile(table, by="iterations")
    >>> profile.loc[1.0].to_dict()  # the share of cases in which each took the fewest
    {'udca, ipopt': 0.0, 'ubdca, ipopt': 1.0}
    """
    require_choice("measure", by, MEASURES)
    runs = _scored(table, within)
    if by == "iterations":
        runs = runs[runs.groupby(_ENTRANT)[by].transform("count") > 0]
        runs = runs.fillna({by: 1.0})  # the start was the answer
    runs = runs.assign(ratio=_ratios(runs, by))
    rises = np.union1d([1.0], runs["ratio"][np.isfinite(runs["ratio"])])
    shares = {
        entrant_name(*entrant): np.searchsorted(np.sort(ratios), rises, side="right") / len(ratios)
        for entrant, ratios in runs.groupby(_ENTRANT, sort=False)["ratio"]
    }
    return pd.DataFrame(shares, pd.Index(rises, name="ratio"))


def distance_from_best(runs: pd.DataFrame) -> pd.Series:
    """How far each run's objective is above its problem's lowest, relatively."""
    lowest = runs.groupby("problem")["objective"].transform("min")
    return (runs["objective"] - lowest) / lowest.abs().replace(0.0, 1.0)


def method_names(table: pd.DataFrame) -> pd.Series:
    """Each run's method, with " + working set" added if that method also ran without one."""
    if "working_set" not in table:
        return table["method"]
    keys = [table[key] for key in _CASE + _ENTRANT if key in table]
    both_ways = table["working_set"].groupby(keys).transform("nunique") > 1
    return table["method"].mask(
        both_ways & table["working_set"], table["method"] + " + working set"
    )


def entrant_name(method: object, solver: object) -> str:
    return f"{method}, {solver}"


def _ratios(runs: pd.DataFrame, by: str) -> pd.Series:
    costs = runs[by].where(runs["best"])
    least = costs.groupby([runs[key] for key in _CASE]).transform("min")
    return (costs / least).fillna(np.inf)


def _scored(table: pd.DataFrame, within: float | None) -> pd.DataFrame:
    """The runs of the cases that were finished, with `seconds`, `distance` and `best`."""
    if not is_comparison(table):
        raise InputError("This takes the table that `compare` returns, with all its columns.")
    within = table.attrs.get("within", WITHIN) if within is None else within
    within = positive(within, "`within`", zero=True)
    table = _with_cases(table).reset_index(drop=True)
    columns = {name: table[name].to_numpy() if name in table else 1 for name in _CASE + _NEEDED}
    columns["method"] = method_names(table).to_numpy()
    columns["iterations"] = table["iterations"].to_numpy(float, na_value=np.nan)
    runs = pd.DataFrame(columns)
    if runs.duplicated(_CASE + _ENTRANT).any():
        raise InputError(
            "A method appears twice for one problem and start. Before joining comparisons, give "
            "their problems, or their methods, names that differ."
        )
    cut_short = runs["status"] == "interrupted"
    runs = runs[~cut_short.groupby([runs[key] for key in _CASE]).transform("any")]
    distance = distance_from_best(runs)
    seconds = runs["setup_seconds"] + runs["solve_seconds"]
    return runs.assign(seconds=seconds, distance=distance, best=distance <= within)
