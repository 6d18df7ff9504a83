"""A solved portfolio, and what is known about it."""

from dataclasses import InitVar, dataclass, field
from functools import cached_property, partial
from typing import Literal

import pandas as pd

from mvsk_pyomo.estimates.moments import Moments
from mvsk_pyomo.output.cards import MOST_ROWS, card, moment_rows
from mvsk_pyomo.output.numbers import percentage, ratio
from mvsk_pyomo.output.yearly import basis
from mvsk_pyomo.problem import Problem
from mvsk_pyomo.risk import asset_moments, level_of, totals
from mvsk_solvers.outcome import Status

STEPS = pd.Index(["stage", "engine", "iterations", "seconds"])
_SavedRisk = tuple[pd.DataFrame, dict[str, float]]


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The weights always meet the constraints, whatever the status."""

    weights: pd.Series
    """By asset, with exact zeros where nothing is held."""
    objective: float
    moments: Moments
    status: Status
    message: str
    """How the run ended, with the solver's own words."""
    optimality: Literal["global", "local"]
    """"global" for a convex problem solved to tolerance, or a lower bound within 1e-4, relative."""
    lower_bound: float | None
    """No feasible portfolio has a lower objective."""
    kkt_residual: float
    method: str
    solver: str
    formulation: str | None
    iterations: int
    seconds: float
    setup_seconds: float
    """The part of `seconds` spent on building and compiling models."""
    solve_seconds: float
    """The part spent in the method. The rest went on bounds, proof and checks."""
    history: pd.DataFrame
    """A row for each iteration."""
    constraints: pd.DataFrame
    """A row for each constraint: value, lower, upper, binding, and shadow_price, which is the
    change in the objective for each unit by which the limit is raised."""
    preference: tuple[float, ...]
    periods: int
    """Zero if co-moments were given."""
    notes: tuple[str, ...]
    """What data were used, and then any warnings about them and about the constraints."""
    problem: Problem | None
    """What was solved. A result that was loaded from a file has none."""
    estimate: str = field(default="sample", kw_only=True)
    intensities: dict[str, float] = field(default_factory=dict, kw_only=True)
    """Under shrinkage, how far the "means" (on average) and the "comoments" were shrunk."""

    goal: str = field(default="", kw_only=True)
    """The name of the goal, or of the preference."""
    ideals: pd.DataFrame | None = field(default=None, kw_only=True)
    """Under goal programming, each aim's ideal, value, distance and exponent."""

    trades: pd.DataFrame | None = field(default=None, kw_only=True)
    """By asset, and then for any holding outside them: the `current` and `target` weights, and
    the `trade` between. From market values, each has a `_value` too. None without `current`."""
    cost: float | None = field(default=None, kw_only=True)
    """What those trades pay under `TransactionCosts`, as a share of the portfolio, whatever the
    horizon."""
    current_moments: Moments | None = field(default=None, kw_only=True)
    """Before the trades. A holding outside the assets has no returns, and counts as cash."""
    capital: float | None = field(default=None, kw_only=True)
    """The sum of the market values, if those were given."""

    steps: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=STEPS), kw_only=True)
    """Who did the work: a row for each stage and engine, in order, with its `iterations` and
    `seconds`. Work that repeats is summed. Empty if an older file did not hold them."""
    found_by: str = field(default="", kw_only=True)
    """The engine that found the weights. Any after it moved them by less than 0.1% in all."""
    working_set: bool = field(default=False, kw_only=True)
    """True if the solver saw only some of the assets at a time, as it always does under "auto"."""
    skipped_boosts: dict[str, int] = field(default_factory=dict, kw_only=True)
    """For a boosted DC method: each reason for which it took no boost, and how often."""
    variables: dict[str, float | pd.Series] = field(default_factory=dict, kw_only=True)
    """The Pyomo variables of the user's own constraints and goal, by name: a number, or a Series if
    indexed. A variable that nothing uses is NaN."""
    mandate: str = field(default="", kw_only=True)
    """A sentence that names every constraint and its limits. Empty if an older file lacked it."""
    saved_risk: InitVar[_SavedRisk | None] = field(default=None, kw_only=True)
    """`contributions` and `risk` as a file held them, since it holds no problem. Internal."""

    def __post_init__(self, saved_risk: _SavedRisk | None) -> None:
        if self.problem is not None and not self.mandate:
            object.__setattr__(self, "mandate", self.problem.mandate)
        for name, value in zip(("contributions", "risk"), saved_risk or (), strict=False):
            object.__setattr__(self, name, value)  # in place of the cached properties' own work

    @property
    def turnover(self) -> float | None:
        """Purchases plus sales."""
        return None if self.trades is None else float(self.trades["trade"].abs().sum())

    @property
    def level(self) -> float:
        """The confidence level of `risk` and `contributions`: the goal's own, or else 0.95."""
        return level_of(self.goal)

    @cached_property
    def contributions(self) -> pd.DataFrame | None:
        """Each asset's part of the moments and of `risk`. None if an old file did not hold them."""
        if self.problem is None:
            return None
        return self.problem.contributions(self.weights, self.level)

    @cached_property
    def risk(self) -> dict[str, float] | None:
        """As `Problem.risk`."""
        return None if self.contributions is None else totals(self.contributions)

    @property
    def candidates(self) -> pd.DataFrame | None:
        """For each asset, held or not: its `weight`, and its own moments per period under the
        estimate. None if the result was loaded from a file."""
        if self.problem is None:
            return None
        table = asset_moments(self.problem.estimate)
        table.insert(0, "weight", self.weights.to_numpy())
        return table

    @cached_property
    def means(self) -> pd.DataFrame | None:
        """As `Problem.means`. None if no prior or view had a part, or the result was loaded."""
        means = None if self.problem is None else self.problem.means
        return means if means is not None and {"prior", "before_views"} & set(means) else None

    @property
    def holdings(self) -> pd.Series:
        """The nonzero weights, largest first."""
        held = self.weights[self.weights != 0]
        return held.sort_values(ascending=False, key=abs, kind="stable")

    def __repr__(self) -> str:
        return (
            f"{type(self).__name__}({self.status}, {self.optimality}, "
            f"objective={self.objective:.8g}, "
            f"{len(self.holdings)} of {len(self.weights)} assets held, method={self.method!r})"
        )

    def _repr_html_(self) -> str:
        from mvsk_pyomo.output.charts import draw_holdings  # Matplotlib is slow to load

        per_year = self.problem.periods_per_year if self.problem else None
        compared = {name: dict(moments) for name, moments in self._compared().items()}
        figures = moment_rows(pd.DataFrame(compared).T, per_year)
        if risk := self.risk:
            rows = {
                f"Sharpe ratio, {basis(per_year)}": ratio(risk["sharpe"] * (per_year or 1) ** 0.5),
                f"{100 * self.level:g}% ES, one period": percentage(risk["cvar"]),
                "max drawdown": percentage(risk["max_drawdown"]),
            }
            own = pd.Series({name: text for name, text in rows.items() if text}, name="portfolio")
            figures = pd.concat([figures, own.to_frame()]).fillna("")
        source = "in sample" if self.estimate == "sample" else f"by {self.estimate}"
        if self.problem and self.problem.expected_returns is not None:
            figures.index = figures.index.str.replace("mean", "expected return")
        held = self.holdings
        proof = "proved global" if self.optimality == "global" else "not proved global"
        return card(
            f"{self._heading()}: {len(held):,} of {len(self.weights):,} assets held",
            [figures.rename_axis(source), held.head(MOST_ROWS).map(percentage).to_frame("weight")],
            [f"Status: {self.status}, {proof}. {self.mandate}", *self.notes],
            partial(draw_holdings, held, None, most=MOST_ROWS),
        )

    def _heading(self) -> str:
        return f"Portfolio for {self.goal}" if self.goal else "Portfolio"

    def _compared(self) -> dict[str, Moments]:
        current = {"current": self.current_moments} if self.current_moments else {}
        return {"portfolio": self.moments} | current


@dataclass(frozen=True, eq=False, repr=False)
class TiltResult(Result):
    """A tilted portfolio. Its objective is -delta."""

    delta: float
    reference: pd.Series
    reference_moments: Moments

    def _heading(self) -> str:
        return f"Tilted portfolio, with a delta of {self.delta:.4g}"

    def _compared(self) -> dict[str, Moments]:
        return super()._compared() | {"reference": self.reference_moments}
