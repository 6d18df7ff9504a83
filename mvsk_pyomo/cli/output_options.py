"""The options that say where a result goes, and the exit code for it."""

import sys
from collections.abc import Callable, Iterable
from contextlib import redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

import typer

from mvsk_pyomo.cli.groups import options_under
from mvsk_pyomo.errors import Interrupted, WorkersLostError
from mvsk_pyomo.output.files import check_destination
from mvsk_pyomo.output.formats import PAGES, PLOTS, TABLES, suffix_among
from mvsk_pyomo.output.text import plain
from mvsk_solvers.streams import stdout_to

if TYPE_CHECKING:
    from mvsk_pyomo.reports.kinds.table import Reportable

BAD_INPUT, INFEASIBLE, STOPPED_SHORT, INTERRUPTED = 2, 3, 4, 130
_STDERR = 2

_option = options_under("Output")


@dataclass(frozen=True)
class OutputOptions:
    as_json: Annotated[bool, _option("Print JSON, not the summary.", "", "--json")] = False
    output: Annotated[
        list[Path] | None, _option("Save as .json, .xlsx, .csv, .md or .tex. Repeatable.", "FILE")
    ] = None
    plot: Annotated[list[Path] | None, _option("Save a plot as .png, .svg or .pdf.", "FILE")] = None
    report: Annotated[list[Path] | None, _option("Save a report as one .html file.", "FILE")] = None
    title: Annotated[str | None, _option("The title of the report or plot.", "TEXT")] = None

    @property
    def paths(self) -> list[Path]:
        return [*(self.output or []), *(self.plot or []), *(self.report or [])]

    def deliver(
        self,
        work: "Callable[[], Reportable]",
        inputs: Iterable[Path | None],
        runs: bool = False,
        unwritten: Path | None = None,
    ) -> None:
        """Check the destinations, do the work, show and save its result, and exit.

        `unwritten` is the file of orders, which the work writes only if it is not interrupted.
        """
        sources = [*filter(None, inputs)]
        for given, suffixes in ((self.output, TABLES), (self.plot, PLOTS), (self.report, PAGES)):
            for path in given or []:
                suffix_among(path, suffixes)
                check_destination(path, sources)
        try:
            # Pyomo and the solvers log to stdout, which is kept for the result.
            with redirect_stdout(sys.stderr), stdout_to(_STDERR):
                outcome, code = work(), None
        except Interrupted as interruption:
            print("Interrupted. What was found so far follows.", file=sys.stderr)
            if unwritten:
                print(f"No orders were made, and {unwritten} was not written.", file=sys.stderr)
            outcome, code = cast("Reportable", interruption.partial), INTERRUPTED
        except WorkersLostError as loss:
            print(f"Error: {plain(loss)} The finished rows follow.", file=sys.stderr)
            outcome, code = cast("Reportable", loss.partial), STOPPED_SHORT

        from mvsk_pyomo.reports import records, saving, terminal
        from mvsk_pyomo.reports.kinds.table import report_on

        report = report_on(outcome)
        try:
            if self.as_json:
                print(records.to_json(report))
            else:
                terminal.show(outcome)
        finally:  # write the files even if stdout is a closed pipe
            for path in self.paths:
                saving.save(outcome, path, runs=runs, title=self.title)
                print(f"Wrote {path}", file=sys.stderr)
        raise typer.Exit(code or _exit_code(report.statuses()))


def _exit_code(statuses: set[str]) -> int:
    """A study succeeds if any of its solves converged. Its table shows how the others ended."""
    if "converged" in statuses:
        return 0
    return {"infeasible": INFEASIBLE, "refused": BAD_INPUT}.get("".join(statuses), STOPPED_SHORT)
