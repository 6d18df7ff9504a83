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
    """Write a result, orders or a study to a file, whole or not at all.

    The ending of the file's name chooses what it holds:

    - `.json`: everything. `load_result` reads a result back from it.
    - `.xlsx`: a sheet for each table. Excel has no reliable dates before March 1900, so a column
      with such a date is written as ISO text, which `read_returns` reads.
    - `.csv`, `.md` or `.tex`: only the main table, such as the weights, or the tickets of orders.
    - `.png`, `.svg` or `.pdf`: the figure that `plot` draws.
    - `.html`: a report in one file, which needs no network.

    The `.json`, `.xlsx` and `.html` files state the constraints; a backtest does so in its notes.
    For orders, they also hold all that the result's files do.

    Parameters
    ----------
    outcome
        What `solve`, `tilt`, `orders`, `side_by_side`, `compare`, `frontier` or `backtest`
        returned.
    path
        The file to write. One that exists is replaced.
    runs
        For a comparison over several problems or starts: whether `.md` and `.tex` hold a row for
        every run, in place of the standings. Default False.
    title
        Plain text to head a page, a plot or a workbook's notes. Other formats ignore it. By default
        there is none.

    Raises
    ------
    InputError
        If the ending is unknown, the file cannot be written, or `outcome` is none of those above.

    Examples
    --------
    >>> from pathlib import Path
    >>> import mvsk_pyomo as mvsk
    >>> returns = mvsk.example_returns()[["Equity A", "Gold"]]
    >>> mvsk.save(mvsk.solve(mvsk.Problem(returns)), "weights.md")
    >>> print(Path("weights.md").read_text(), end="")
    | asset | weight |
    | --- | ---: |
    | Equity A | 0.6136 |
    | Gold | 0.3864 |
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
