"""The options that state a problem."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import mvsk_pyomo as mvsk
from mvsk_pyomo.cli.estimate_options import Source
from mvsk_pyomo.cli.groups import options_under
from mvsk_pyomo.errors import InputError
from mvsk_pyomo.goals.investors import DEFAULT
from mvsk_pyomo.output.text import plain

if TYPE_CHECKING:
    import pandas as pd

    from mvsk_pyomo.constraints.base import Constraint
    from mvsk_pyomo.data.side_files import SideFiles

problem_option = options_under("The problem")
_option = options_under("The problem", show_default=False)  # the help text gives any default

PREFERENCE_HELP = (
    "Weights on the mean, variance, third and fourth moment, such as 1,10,1,10; or risk-seeking, "
    "risk-averse or risk-neutral; or crra:GAMMA, which approximates power utility at that risk "
    f"aversion. The default is {DEFAULT}."
)
Preference = Annotated[str, _option(PREFERENCE_HELP, "CHOICE")]
Goal = Annotated[
    str | None,
    _option(
        "What to optimize in place of the preference: variance, cvar, tracking-error, risk-parity, "
        "utility, modified-var, modified-es, sharpe, skewness, kurtosis, or pgp (goal "
        "programming). Some take a setting: a confidence level in cvar:0.99 and modified-es:0.99, "
        "a risk aversion in utility:6, an annual riskless rate in sharpe:0.03, a measure of risk "
        "in risk-parity:modified-es, and exponents in pgp:1,1,1,1.",
        "NAME",
    ),
]


@dataclass(frozen=True)
class ProblemOptions:
    max_weight: Annotated[float | None, _option("Cap every weight: 0.2 is 20%.", "SHARE")] = None
    max_assets: Annotated[int | None, _option("Hold at most this many assets.", "N")] = None
    constraints: Annotated[
        list[Path] | None,
        _option("A TOML file of limits; see docs/constraints.md. Repeatable.", "FILE"),
    ] = None
    expected_returns: Annotated[
        Path | None, _option("Your own means, per period: a CSV of asset,return.", "FILE")
    ] = None
    annual_expected_returns: Annotated[
        bool, problem_option("Read those means as annual.", "", "--annual-expected-returns")
    ] = False
    views: Annotated[
        Path | None,
        _option("A TOML file of opinions on some means; see docs/estimates.md.", "FILE"),
    ] = None
    current: Annotated[
        Path | None,
        _option("What is held now: weights, or a broker's export. Trades start from it.", "FILE"),
    ] = None
    market_values: Annotated[
        bool, problem_option("Read --current as shares or money.", "", "--market-values")
    ] = False
    benchmark: Annotated[
        Path | None, _option("An index's prices or returns, or a CSV of asset,weight.", "FILE")
    ] = None
    benchmark_column: Annotated[
        str | None, _option("The column of --benchmark that holds the index.", "NAME")
    ] = None
    riskless_rate: Annotated[
        float | None, _option("The annual rate for Sharpe ratios: 0.03 is 3%.", "RATE")
    ] = None

    @property
    def paths(self) -> list[Path]:
        from mvsk_pyomo.constraints.file import named_files

        files = self.constraints or []
        named = [path for file in files for path in named_files(file)]
        return [
            *files,
            *named,
            *filter(None, [self.expected_returns, self.views, self.current, self.benchmark]),
        ]

    def read_constraints(self, files: "SideFiles") -> "list[Constraint]":
        from mvsk_pyomo.constraints.file import constraints_in

        constraints = [c for file in self.constraints or [] for c in constraints_in(file, files)]
        if self.max_weight is not None:
            if self.max_weight > 1 and not constraints:
                raise InputError(
                    f"--max-weight {self.max_weight:g} caps nothing. Write 20% as 0.2."
                )
            constraints.append(mvsk.Bounds(upper=self.max_weight))
        if self.max_assets is not None:
            constraints.append(mvsk.MaxAssets(self.max_assets))
        return constraints

    def _read_benchmark(self, files: "SideFiles") -> "pd.Series | None":
        path, column = self.benchmark, self.benchmark_column
        if path is None and column is not None:
            raise InputError("--benchmark-column names a column of --benchmark FILE. Give both.")
        return files.benchmark(path, **({"assets": column} if column else {})) if path else None

    def _read_views(self, files: "SideFiles") -> "list[mvsk.View]":
        from mvsk_pyomo.data.phrases import counted

        if self.views is None:
            return []
        views = mvsk.read_views(self.views)
        files.announce(f"Read {plain(self.views.name)}: {counted(len(views), 'view')}.")
        return views

    def arguments(self, source: Source, account: "mvsk.Holdings | None" = None) -> dict[str, Any]:
        """The keyword arguments that `Problem` and `tilt` both take.

        `account` is --current, if that has been read already.
        """
        files, means = source.files, self.expected_returns
        current = account or (
            self.current and read_current(self.current, files, self.market_values)
        )
        return source.arguments | {
            "benchmark": self._read_benchmark(files),
            "riskless_rate": self.riskless_rate,
            "constraints": self.read_constraints(files),
            "expected_returns": files.numbers(means, "expected_returns") if means else None,
            "annual_expected_returns": self.annual_expected_returns,
            "views": self._read_views(files),
            "current": current,
            "market_values": self.market_values,
        }

    def problem(
        self,
        source: Source,
        preference: str = DEFAULT,
        goal: str | None = None,
        account: "mvsk.Holdings | None" = None,
    ) -> "mvsk.Problem":
        return mvsk.Problem(preference=preference, goal=goal, **self.arguments(source, account))


def read_current(path: Path, files: "SideFiles", in_money: bool) -> "pd.Series | mvsk.Holdings":
    """Weights, unless `in_money` or the layout says that the file holds shares or money."""
    from mvsk_pyomo.account.file import holdings_from
    from mvsk_pyomo.data.files.documents import layout_for

    layout = layout_for("current", files.layout)
    if in_money or ((layout.value or layout.shares) and not layout.weight):
        return holdings_from(files.positions(path), path)
    return files.numbers(path, "current")
