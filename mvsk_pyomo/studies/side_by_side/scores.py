"""The entries' figures in sample, all under one estimate."""

from collections.abc import Sequence
from dataclasses import fields

import numpy as np
import pandas as pd

from mvsk_pyomo.data.phrases import listed
from mvsk_pyomo.estimates.moments import Moments
from mvsk_pyomo.instance import Instance
from mvsk_pyomo.risk import RISKS
from mvsk_pyomo.studies.side_by_side.entries import Entry, positions_of
from mvsk_pyomo.studies.side_by_side.solves import status_of
from mvsk_pyomo.studies.walk_forward.decision import FIXED

INTERRUPTED = "interrupted"
_FIGURES = [*(field.name for field in fields(Moments)), *RISKS]
_OF_SOLVE = ["goal", "estimate", "mandate", "optimality", "method", "solver", "iterations"]


def names_of(entries: Sequence[Entry]) -> pd.Index:
    return pd.Index([entry.name for entry in entries], name="portfolio")


def weights_table(entries: Sequence[Entry], assets: pd.Index) -> pd.DataFrame:
    columns = [np.full(len(assets), np.nan) if e.weights is None else e.weights for e in entries]
    return pd.DataFrame(np.column_stack(columns), assets.copy(), names_of(entries))


def distances(weights: pd.DataFrame) -> pd.DataFrame:
    """Half of sum |x - y|: the share of one portfolio that is sold to buy the other."""
    x = weights.to_numpy()
    halves = [np.abs(x - column[:, None]).sum(axis=0) / 2 for column in x.T]
    return pd.DataFrame(halves, weights.columns, weights.columns.rename(None))


def summary_table(entries: Sequence[Entry], basis: Instance, level: float) -> pd.DataFrame:
    """A row for each entry. One without weights, or with assets outside the `basis`, has NaN."""
    tracking, used, rows = None, positions_of(basis), []
    if (benchmark := basis.benchmark) is not None:
        setting = basis.setting
        tracking = benchmark.tracking_variance(basis.estimate, setting.history, setting.scenarios)
    for entry in entries:
        row: dict[str, object] = dict(zip(("status", "message"), _ending(entry), strict=True))
        rows.append(row)
        if entry.weights is None:
            continue
        row["holdings"], x = np.count_nonzero(entry.weights), entry.weights[used]
        if len(absent := np.setdiff1d(np.flatnonzero(entry.weights), used)):
            labels = listed(basis.assets.whole.index[absent])
            row["message"] = f"It has no figures, since the last window has gaps in {labels}."
            continue
        row |= {**basis.estimate.moments(x), **basis.risk(x, level)}
        if tracking is not None:
            row["tracking_error"] = max(tracking.value(x), 0.0) ** 0.5
    figures = [*_FIGURES, *["tracking_error"] * (tracking is not None), "holdings"]
    table = pd.DataFrame(rows, names_of(entries), [*figures, "status", "message"])
    return table.astype(dict.fromkeys(figures, float))


def _ending(entry: Entry) -> tuple[str, str]:
    """The status, and the reason unless all went well."""
    if entry.error is not None:
        return status_of(entry.error), str(entry.error)
    if entry.result is not None:
        status = str(entry.result.status)
        return status, entry.result.message * (status != "converged")
    if entry.weights is None:
        return INTERRUPTED, "The study was stopped before this solve ended."
    return FIXED, ""


def details_table(entries: Sequence[Entry]) -> pd.DataFrame:
    rows = []
    for entry in entries:
        row = {"given": entry.given}
        if (problem := entry.problem) is not None:
            estimate = problem.instance.setting.estimator.name
            row |= {"goal": problem.goal.name, "estimate": estimate, "mandate": problem.mandate}
        if entry.result is not None:
            row |= {name: getattr(entry.result, name) for name in [*_OF_SOLVE, "seconds"]}
        rows.append(row)
    table = pd.DataFrame(rows, names_of(entries), ["given", *_OF_SOLVE, "seconds"])
    words = _OF_SOLVE[:-1]
    return table.astype(dict.fromkeys(words, object)).fillna(dict.fromkeys(words, ""))
