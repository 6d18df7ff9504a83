"""Writes any outcome to a file, in the format that the file's name asks for."""

import os
from pathlib import Path

from mvsk_pyomo.output.files import atomic_path
from mvsk_pyomo.output.formats import ALL, PAGES, PLOTS, suffix_among
from mvsk_pyomo.reports.kinds.base import Report
from mvsk_pyomo.reports.kinds.table import Reportable, report_on
from mvsk_pyomo.reports.records import to_json
from mvsk_pyomo.reports.tables import WRITERS


def save(outcome: Reportable, path: str | os.PathLike[str], *, runs: bool = False) -> None:
    """Write a result, orders, a comparison, a frontier or a backtest; whole, or not at all.

    .json holds everything, and .xlsx every table. .csv, .md and .tex hold the main table. .png,
    .svg and .pdf hold the plot, and .html a self-contained report. The main table of
    orders is their tickets, and their other formats also hold all that their result's do.

    Args:
        runs: for a comparison over several problems or starts, .md and .tex hold a row for every
            run, in place of the standings.
    """
    report = report_on(outcome, "saved")
    report.every_run = runs
    content = _content(report, suffix_among(Path(path), ALL))
    with atomic_path(path) as temporary:
        temporary.write_bytes(content)


def _content(report: Report, suffix: str) -> bytes:
    """Matplotlib, Jinja and openpyxl are slow to load, so each is imported only for its format."""
    if suffix in PLOTS:
        from mvsk_pyomo.reports.plots.figures import render, styled

        with styled():
            return render(report.figure(), suffix[1:])
    if suffix in PAGES:
        from mvsk_pyomo.reports.page import to_html

        return to_html(report).encode(errors="replace")
    if suffix == ".xlsx":
        from mvsk_pyomo.reports.workbook import to_workbook

        return to_workbook(report)
    if suffix == ".json":
        return f"{to_json(report)}\n".encode()
    return WRITERS[suffix](report.main_table(whole=suffix == ".csv"), report.facts()).encode()
