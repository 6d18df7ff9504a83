"""The reports on a comparison of methods."""

from collections.abc import Iterator, Mapping

import pandas as pd

from mvsk_pyomo.errors import InputError
from mvsk_pyomo.reports.kinds.base import UNREPORTABLE, Block, Figure, Paragraph, Report, Table
from mvsk_pyomo.reports.summaries import comparison as summary
from mvsk_pyomo.reports.tables import facts_line
from mvsk_pyomo.studies.standings import WITHIN, as_one, has_several, is_comparison, standings

_UNRECORDED = (
    "This table does not record its data, its constraints or the machine, which pandas drops when "
    "it joins comparisons. To keep them, give all the problems to one call of compare."
)


class ComparisonReport(Report):
    """Over several problems or starts, standings and profiles sum up the runs."""

    template = "comparison.html"

    def __init__(self, runs: pd.DataFrame) -> None:
        self.notes, self.mandate = runs.attrs.get("notes", ()), runs.attrs.get("mandate", ())
        if is_comparison(runs):
            runs, self.notes = as_one(runs), self.notes or (_UNRECORDED,)
        self.runs, self.several = runs, has_several(runs)

    def statuses(self) -> set[str]:
        return set(self.runs["status"])

    def record(self) -> dict[str, object]:
        attrs = self.runs.attrs
        record = {"kind": "compare", "table": self.runs, "environment": attrs.get("environment")}
        record["mandate"] = self.mandate
        if self.several:
            record |= {"within": attrs.get("within", WITHIN), "starts": attrs.get("starts")}
            record |= {"standings": standings(self.runs), "profiles": summary.profiles(self.runs)}
        return record

    def main_table(self, whole: bool) -> pd.DataFrame:
        runs = self.runs
        if not whole and self.several and not self.every_run:
            return standings(runs)
        if not whole and "message" in runs:
            messages = runs["message"].where(summary.noteworthy(runs))
            return runs.assign(message=messages).drop(columns=summary.unshown(runs))
        return runs

    def facts(self) -> Mapping[str, str]:
        return self.runs.attrs.get("environment", {})

    def sheets(self) -> dict[str, pd.DataFrame]:
        if not self.several:
            return {"runs": self.runs}
        profiles = {f"profile in {by}": table for by, table in summary.profiles(self.runs).items()}
        return {"runs": self.runs, "standings": standings(self.runs), **profiles}

    def terminal(self) -> Iterator[Block]:
        yield Paragraph(list(self.mandate))
        if self.several:
            yield Table(summary.standings_table(self.runs), text_columns=2)
            hint = "--output FILE.csv saves every run, and --plot draws the profiles."
            yield Paragraph([summary.basis(self.runs), hint])
        else:
            yield Table(summary.narrow_runs_table(self.runs), text_columns=3)
        yield Paragraph(summary.remarks(self.runs), most=2 * len(self.runs))
        yield Paragraph([facts_line(self.facts())])

    def page(self) -> dict[str, object]:
        return {
            "runs": summary.runs_table(self.runs).rename(columns=lambda c: c.replace("_", " ")),
            "standings": summary.standings_table(self.runs) if self.several else None,
            "basis": self.several and summary.basis(self.runs),
            "remarks": summary.remarks(self.runs),
            "environment": facts_line(self.facts()),
        }

    def figure(self) -> Figure:
        from mvsk_pyomo.reports.plots.comparison import comparison_figure, several_figure

        if not is_comparison(self.runs):
            raise InputError(UNREPORTABLE.format("plotted"))
        return several_figure(self.runs) if self.several else comparison_figure(self.runs)
