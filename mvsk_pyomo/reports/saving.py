"""Writes any outcome to a file, in the format that the file's name asks for."""

import os
from pathlib import Path

from mvsk_pyomo.errors import InputError
from mvsk_pyomo.output.files import atomic_path
from mvsk_pyomo.output.formats import ALL, PAGES, PLOTS, suffix_among
from mvsk_pyomo.output.text import plain
from mvsk_pyomo.reports.kinds.base import Report
from mvsk_pyomo.reports.kinds.table import Reportable, report_on
from mvsk_pyomo.reports.records import to_json
from mvsk_pyomo.reports.tables import WRITERS


def save(
    outcome: Reportable,
    path: str | os.PathLike[str],
    *,
    runs: bool = False,
    title: str | None = None,
) -> None:
    """Write a result, orders, a comparison, a frontier or a backtest; whole, or not at all.

    .json holds everything, and .xlsx every table. .csv, .md and .tex hold the main table. .png,
    .svg and .pdf hold the plot, and .html a self-contained report. The main table of
    orders is their tickets, and their other formats also hold all that their result's do.

    Args:
        runs: for a comparison over several problems or starts, .md and .tex hold a row for every
            run, in place of the standings.
        title: plain text to head a page, a plot or a workbook's notes. Other formats ignore it.
    """
    if not isinstance(title, str | None):
        raise InputError(f"The title must be text, not {title!r}.")
    report = report_on(outcome, "saved")
    report.every_run, report.title = runs, plain(title or "").strip() or None
    content = _content(report, suffix_among(Path(path), ALL))
    with atomic_path(path) as temporary:
        temporary.write_bytes(content)


def _content(report: Report, suffix: str) -> bytes:
    """Matplotlib, Jinja and openpyxl are slow to load, so each is imported only for its format."""
    if suffix in PLOTS:
        from mvsk_pyomo.output.figures import render, styled
        from mvsk_pyomo.reports.plots.figures import titled

        with styled():
            return render(titled(report.figure(), report.title), suffix[1:])
    if suffix in PAGES:
        from mvsk_pyomo.reports.page import to_html

        return to_html(report).encode(errors="replace")
    if suffix == ".xlsx":
        from mvsk_pyomo.reports.workbook import to_workbook

        return to_workbook(report)
    if suffix == ".json":
        return f"{to_json(report)}\n".encode()
    return WRITERS[suffix](report.main_table(whole=suffix == ".csv"), report.facts()).encode()
