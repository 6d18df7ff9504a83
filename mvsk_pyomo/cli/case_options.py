"""The options that give `compare` several problems, and several starts."""

from dataclasses import dataclass, replace
from itertools import product
from typing import TYPE_CHECKING, Annotated, Any

from mvsk_pyomo.cli.data_options import DataOptions
from mvsk_pyomo.cli.estimate_options import EstimateOptions
from mvsk_pyomo.cli.method_options import typer_option
from mvsk_pyomo.cli.problem_options import PANEL, PREFERENCE_HELP, ProblemOptions
from mvsk_pyomo.goals.investors import DEFAULT

if TYPE_CHECKING:
    from mvsk_pyomo.problem import Problem

_PANEL = "Several problems and starts"


@dataclass(frozen=True)
class CaseOptions:
    preference: Annotated[
        list[str] | None,
        typer_option(f"{PREFERENCE_HELP} Repeat it for several problems.", "C", panel=PANEL),
    ] = None
    goal: Annotated[
        list[str] | None,
        typer_option(
            "In place of the preference, as for solve. Repeatable too.", "NAME", panel=PANEL
        ),
    ] = None
    each: Annotated[
        bool, typer_option("Each FILE is a problem, not a part of one.", "", "--each", panel=_PANEL)
    ] = False
    starts: Annotated[
        int | None,
        typer_option("Starts for each problem: the usual one, and random ones.", "N", panel=_PANEL),
    ] = None
    seed: Annotated[int, typer_option("Of the random starts.", "N", panel=_PANEL)] = 0
    within: Annotated[
        float,
        typer_option("An answer this near the lowest, relatively, is best.", "R", panel=_PANEL),
    ] = 1e-4

    def problems(
        self, problem: ProblemOptions, estimation: EstimateOptions, data: DataOptions
    ) -> "Problem | dict[str, Problem]":
        """Every file with every preference and goal. Each is named for what sets it apart."""
        parts = {"": data}
        if self.each and data.files:
            distinct = len({path.name for path in data.files}) == len(data.files)
            parts = {p.name if distinct else str(p): replace(data, files=[p]) for p in data.files}
        sources = {name: estimation.arguments(part) for name, part in parts.items()}
        choices: list[list[Any]] = [[*sources], self.preference or [DEFAULT], self.goal or [None]]
        found = {}
        for file, preference, goal in product(*choices):
            chosen = zip((file, preference, goal), choices, strict=True)
            name = " / ".join(str(choice) for choice, among in chosen if len(among) > 1)
            found[name or file] = problem.problem(sources[file], preference, goal)
        return found.get("") or found
