"""The options that say where a result goes, and the exit code that it earns."""

import sys
from collections.abc import Callable, Iterable
from contextlib import redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from mvsk_pyomo.errors import Interrupted, WorkersLostError
from mvsk_pyomo.output.files import check_destination
from mvsk_pyomo.output.formats import PAGES, PLOTS, TABLES, suffix_among
from mvsk_pyomo.output.text import plain

if TYPE_CHECKING:
    from mvsk_pyomo.reports.records import Reportable

BAD_INPUT, INFEASIBLE, STOPPED_SHORT, INTERRUPTED = 2, 3, 4, 130


def _option(name: str, text: str, metavar: str = "FILE") -> Any:
    return typer.Option(name, help=text, metavar=metavar, rich_help_panel="Output")


@dataclass(frozen=True)
class OutputOptions:
    as_json: Annotated[bool, _option("--json", "Print one JSON object, and no more.", "")] = False
    output: Annotated[
        list[Path] | None,
        _option("--output", "Save as .json, .xlsx, .csv, .md or .tex. Repeatable."),
    ] = None
    plot: Annotated[list[Path] | None, _option("--plot", "Draw as .png, .svg or .pdf.")] = None
    report: Annotated[list[Path] | None, _option("--report", "A self-contained .html.")] = None

    def deliver(self, work: "Callable[[], Reportable]", inputs: Iterable[Path | None]) -> None:
        """Check the destinations, do the work, show and save its result, and exit."""
        paths, sources = [], [*filter(None, inputs)]
        for given, suffixes in ((self.output, TABLES), (self.plot, PLOTS), (self.report, PAGES)):
            for path in given or []:
                suffix_among(path, suffixes)
                check_destination(path, sources)
                paths.append(path)
        try:
            with redirect_stdout(sys.stderr):  # where Pyomo would log
                outcome = work()
            code = _exit_code(outcome)
        except Interrupted as interruption:
            print("Interrupted. The finished rows follow.", file=sys.stderr)
            outcome, code = cast("Reportable", interruption.partial), INTERRUPTED
        except WorkersLostError as loss:
            print(f"Error: {plain(loss)} The finished rows follow.", file=sys.stderr)
            outcome, code = cast("Reportable", loss.partial), STOPPED_SHORT

        from mvsk_pyomo.reports import records, saving, terminal

        try:
            if self.as_json:
                print(records.to_json(outcome))
            else:
                terminal.show(outcome)
        finally:  # a closed pipe must not cost the files
            for path in paths:
                saving.save(outcome, path)
                print(f"Wrote {path}", file=sys.stderr)
        raise typer.Exit(code)


def _exit_code(outcome: "Reportable") -> int:
    """A study succeeds if any of its solves did. Its table tells of the others."""
    from mvsk_pyomo.result import Result
    from mvsk_pyomo.studies.backtest import Backtest
    from mvsk_pyomo.studies.frontier import Frontier
    from mvsk_pyomo.studies.walk_forward.rebalancing import MVSK

    if isinstance(outcome, Result):
        statuses = {str(outcome.status)}
    elif isinstance(outcome, Backtest):
        statuses = set(outcome.rebalances.loc[MVSK, "status"])
    else:
        statuses = set((outcome.table if isinstance(outcome, Frontier) else outcome)["status"])
    if "converged" in statuses:
        return 0
    return {"infeasible": INFEASIBLE, "refused": BAD_INPUT}.get("".join(statuses), STOPPED_SHORT)
