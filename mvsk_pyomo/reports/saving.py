"""Writes any result to a file, in the format that the file's name asks for."""

import os
from pathlib import Path

import pandas as pd

from mvsk_pyomo.errors import InputError
from mvsk_pyomo.output.files import atomic_path
from mvsk_pyomo.output.formats import ALL, PAGES, PLOTS, suffix_among
from mvsk_pyomo.reports.records import Reportable, to_json
from mvsk_pyomo.reports.summaries.comparison import noteworthy
from mvsk_pyomo.reports.tables import WRITERS
from mvsk_pyomo.result import Result
from mvsk_pyomo.studies.backtest import Backtest
from mvsk_pyomo.studies.frontier import Frontier
from mvsk_pyomo.studies.standings import has_several, standings


def save(outcome: Reportable, path: str | os.PathLike[str]) -> None:
    """Write a result, a comparison, a frontier or a backtest; whole, or not at all.

    .json holds everything, and .xlsx every table. .csv, .md and .tex hold the main table. .png,
    .svg and .pdf hold the plot, and .html a self-contained report.
    """
    if not isinstance(outcome, Reportable):
        raise InputError(
            "Only the result of solve, tilt, compare, frontier or backtest can be saved."
        )
    content = _content(outcome, suffix_among(Path(path), ALL))
    with atomic_path(path) as temporary:
        temporary.write_bytes(content)


def _content(outcome: Reportable, suffix: str) -> bytes:
    if suffix in PLOTS:  # Matplotlib is slow to import
        from mvsk_pyomo.reports.plots.figures import render
        from mvsk_pyomo.reports.plots.plot import plot

        return render(plot(outcome), suffix[1:])
    if suffix in PAGES:
        from mvsk_pyomo.reports.page import to_html

        return to_html(outcome).encode(errors="replace")
    if suffix == ".xlsx":
        from mvsk_pyomo.reports.workbook import to_workbook

        return to_workbook(outcome)
    if suffix == ".json":
        return f"{to_json(outcome)}\n".encode()
    facts = outcome.attrs.get("environment", {}) if isinstance(outcome, pd.DataFrame) else {}
    return WRITERS[suffix](_main_table(outcome, suffix == ".csv"), facts).encode()


def _main_table(outcome: Reportable, whole: bool) -> pd.DataFrame:
    """With `whole`, for a program to read; otherwise, for a page."""
    if isinstance(outcome, Result):
        weights = outcome.weights if whole else outcome.holdings
        return pd.DataFrame({"asset": list(map(str, weights.index)), "weight": weights.to_numpy()})
    if isinstance(outcome, Backtest):
        return outcome.summary.reset_index()
    if isinstance(outcome, Frontier):
        if not whole:
            return outcome.table.drop(columns="message")
        return outcome.table.join(outcome.weights.add_prefix("weight of "))
    if not whole and has_several(outcome):
        return standings(outcome)
    if not whole and "message" in outcome:
        return outcome.assign(message=outcome["message"].where(noteworthy(outcome)))
    return outcome
