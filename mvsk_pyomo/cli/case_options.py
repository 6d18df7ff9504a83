"""The options that give `compare` several problems, and several starts."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Annotated

import mvsk_pyomo as mvsk
from mvsk_pyomo.cli.data_options import DataOptions
from mvsk_pyomo.cli.estimate_options import EstimateOptions
from mvsk_pyomo.cli.groups import options_under
from mvsk_pyomo.cli.problem_options import PREFERENCE_HELP, ProblemOptions, problem_option
from mvsk_pyomo.goals.investors import DEFAULT

_option = options_under("Several problems and starts")


@dataclass(frozen=True)
class CaseOptions:
    preference: Annotated[
        list[str] | None, problem_option(f"{PREFERENCE_HELP} Repeatable.", "CHOICE")
    ] = None
    goal: Annotated[
        list[str] | None,
        problem_option("A goal in place of the preference; see solve --help. Repeatable.", "NAME"),
    ] = None
    each: Annotated[
        bool, _option("Make a problem of each FILE, and do not join them.", "", "--each")
    ] = False
    starts: Annotated[
        int | None, _option("How many starts each problem gets. All but the first are random.", "N")
    ] = None
    seed: Annotated[int, _option("The seed of the random starts.", "N")] = 0
    within: Annotated[
        float, _option("A run is best within this share of the lowest objective.", "SHARE")
    ] = 1e-4

    def problems(
        self, problem: ProblemOptions, estimation: EstimateOptions, data: DataOptions
    ) -> "mvsk.Problem | dict[str, mvsk.Problem]":
        """One problem for each file, preference and goal, named by whichever of those vary."""
        parts = {"": data}
        if self.each and data.files:
            distinct = len({path.name for path in data.files}) == len(data.files)
            parts = {p.name if distinct else str(p): replace(data, files=[p]) for p in data.files}
        sources = {name: estimation.source(part) for name, part in parts.items()}
        choices = [*sources], self.preference or [DEFAULT], self.goal or (None,)
        found = {}
        for file, preference, goal in product(*choices):
            chosen = zip((file, preference, goal), choices, strict=True)
            name = " / ".join(str(choice) for choice, among in chosen if len(among) > 1)
            found[name or file] = problem.problem(sources[file], preference, goal)
        return found.get("") or found
