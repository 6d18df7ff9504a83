"""The results of `solve` and `tilt`."""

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
    """A solved portfolio, and what is known about it.

    `solve` returns one, and `load_result` reads one from a file. The weights meet the constraints
    whatever the status. A run that stops short raises nothing, so check `status`. Weights are
    shares of the portfolio (0.25 is 25%), and figures are per period of the returns.

    The properties `holdings`, `turnover`, `risk`, `contributions`, `candidates` and `means` give
    further figures.

    Attributes
    ----------
    weights
        A Series by asset, with exact zeros where nothing is held.
    objective
        The value that was minimized: the preference's f, with any transaction costs, or the
        value of the goal.
    moments
        The portfolio's `Moments` under the problem's estimate.
    status
        How the run ended, as a `Status`. It compares equal to its text, such as "converged".
    message
        A sentence on how the run ended, with the solver's own words.
    optimality
        "global" if a convex problem converged, or if `lower_bound` is within 1e-4 of the
        objective, relative. Otherwise "local": a better portfolio may exist.
    lower_bound
        No feasible portfolio has a lower objective than this. None if no bound is known.
    kkt_residual
        How far the weights are from meeting the first-order (KKT) conditions, relative to the
        size of the objective. It is computed here, and never taken from the solver.
    method
        The name of the method that was run.
    solver
        The name of the solver.
    formulation
        "lifted" or "compact" for the methods "dca" and "bdca", and None for the others.
    iterations
        The number of iterations of the method.
    seconds
        The time that the solve took in all.
    setup_seconds
        The part of `seconds` spent on building and compiling models.
    solve_seconds
        The part spent in the method. The rest went on bounds, proof and checks.
    history
        A row for each iteration: `seconds`, `objective`, `kkt_residual`, `step` (the distance
        moved) and `boost` (the step size of the line search). A figure that the method does not
        measure is NaN.
    constraints
        A row for each constraint, by name: `value`, `lower`, `upper`, `binding` and
        `shadow_price`, which is the change in the objective for each unit by which the limit is
        raised.
    preference
        The problem's weights on the moments.
    periods
        The number of periods of returns, or zero if co-moments were given.
    notes
        A line on the data, and then any warnings about them or about the constraints.
    problem
        The `Problem` that was solved, or None if the result was loaded from a file.
    estimate
        The name of the estimate, such as "sample" or "shrinkage".
    intensities
        Under shrinkage, how far the "means" (on average) and the "comoments" were shrunk, from
        0 to 1.
    goal
        The name of the goal, or of the preference.
    ideals
        Under goal programming, each aim's ideal, value, distance and exponent. Otherwise None.
    trades
        The `current` and `target` weights and the `trade` between them, for each asset and then
        for any holding outside the assets. If the holdings were given in money, there are also
        `current_value`, `target_value` and `trade_value`. None without current holdings, as are
        the next three.
    cost
        What those trades pay under `TransactionCosts`, as a share of the portfolio. It is not
        divided by the horizon.
    current_moments
        The `Moments` before the trades. A holding outside the assets counts as cash.
    capital
        The value of the current holdings, if they were given in money.
    steps
        Who did the work: a row for each `stage` and `engine`, in order, with its `iterations`
        and `seconds`. Work that repeats is summed. Empty if loaded from a file that lacks them.
    found_by
        The engine that found the weights. Later ones moved them by less than 0.1% in all.
    working_set
        True if the solver saw only some of the assets at a time.
    skipped_boosts
        For a boosted DC method: each reason for which it took no boost, and how often.
    variables
        The values of the Pyomo variables that your own constraints and goal made, by name: a
        number, or a Series if the variable is indexed. One that nothing uses is NaN.
    mandate
        A sentence that names every constraint and its limits, binding or not. A table of more
        than 12 numbers is given by its range. Empty if loaded from a file that lacks it.
    saved_risk
        Internal, and only an argument: `load_result` passes the saved `contributions` and `risk`.

    Examples
    --------
    >>> import mvsk_pyomo as mvsk
    >>> problem = mvsk.Problem(mvsk.example_returns(), constraints=[mvsk.Bounds(upper=0.3)])
    >>> result = mvsk.solve(problem)
    >>> print(result.status, result.optimality)
    converged global
    >>> result.holdings.head(3).round(2).to_dict()
    {'Trend': 0.3, 'Option selling': 0.22, 'Equity A': 0.2}
    >>> print(f"{result.moments.volatility:.2%} a week")
    1.09% a week
    """

    weights: pd.Series
    objective: float
    moments: Moments
    status: Status
    message: str
    optimality: Literal["global", "local"]
    lower_bound: float | None
    kkt_residual: float
    method: str
    solver: str
    formulation: str | None
    iterations: int
    seconds: float
    setup_seconds: float
    solve_seconds: float
    history: pd.DataFrame
    constraints: pd.DataFrame
    preference: tuple[float, ...]
    periods: int
    notes: tuple[str, ...]
    problem: Problem | None
    estimate: str = field(default="sample", kw_only=True)
    intensities: dict[str, float] = field(default_factory=dict, kw_only=True)

    goal: str = field(default="", kw_only=True)
    ideals: pd.DataFrame | None = field(default=None, kw_only=True)

    trades: pd.DataFrame | None = field(default=None, kw_only=True)
    cost: float | None = field(default=None, kw_only=True)
    current_moments: Moments | None = field(default=None, kw_only=True)
    capital: float | None = field(default=None, kw_only=True)

    steps: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=STEPS), kw_only=True)
    found_by: str = field(default="", kw_only=True)
    working_set: bool = field(default=False, kw_only=True)
    skipped_boosts: dict[str, int] = field(default_factory=dict, kw_only=True)
    variables: dict[str, float | pd.Series] = field(default_factory=dict, kw_only=True)
    mandate: str = field(default="", kw_only=True)
    saved_risk: InitVar[_SavedRisk | None] = field(default=None, kw_only=True)

    def __post_init__(self, saved_risk: _SavedRisk | None) -> None:
        if self.problem is not None and not self.mandate:
            object.__setattr__(self, "mandate", self.problem.mandate)
        for name, value in zip(("contributions", "risk"), saved_risk or (), strict=False):
            object.__setattr__(self, name, value)  # this fills the property's cache

    @property
    def turnover(self) -> float | None:
        """Purchases plus sales, as a share of the portfolio. None without current holdings."""
        return None if self.trades is None else float(self.trades["trade"].abs().sum())

    @property
    def level(self) -> float:
        """The confidence level of `risk` and `contributions`: the goal's own, or else 0.95."""
        return level_of(self.goal)

    @cached_property
    def contributions(self) -> pd.DataFrame | None:
        """Each asset's part of the portfolio's moments and of its `risk`, per period.

        Each column sums to the portfolio's figure. None if the result was loaded from a file
        that lacks them.
        """
        if self.problem is None:
            return None
        return self.problem.contributions(self.weights, self.level)

    @cached_property
    def risk(self) -> dict[str, float] | None:
        """The risk report of these weights, as `Problem.risk` gives it at the confidence `level`.

        The keys are `sharpe`, `var`, `cvar`, `modified_var`, `modified_es` and `max_drawdown`.
        Figures are per period, and losses are positive. None if the result was loaded from a
        file that lacks them.
        """
        return None if self.contributions is None else totals(self.contributions)

    @property
    def candidates(self) -> pd.DataFrame | None:
        """A row for every asset, held or not: its `weight`, and its own moments per period.

        The moments are those of the problem's estimate. None if the result was loaded from a
        file.
        """
        if self.problem is None:
            return None
        table = asset_moments(self.problem.estimate)
        table.insert(0, "weight", self.weights.to_numpy())
        return table

    @cached_property
    def means(self) -> pd.DataFrame | None:
        """What shrinkage and views did to each asset's mean, per period.

        The columns are those of `sample`, `prior`, `before_views` and `final` that apply. None
        if no prior or view had a part, or if the result was loaded from a file.
        """
        means = None if self.problem is None else self.problem.means
        return means if means is not None and {"prior", "before_views"} & set(means) else None

    @property
    def holdings(self) -> pd.Series:
        """The nonzero weights, from the largest to the smallest in absolute size."""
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
    """What `tilt` returns: a `Result`, with the reference portfolio that it improves on.

    Its `objective` is minus `delta`.

    Attributes
    ----------
    delta
        Each of the four moments improved by at least this many of its steps. With the default
        steps, 0.1 means that each improved by at least 10%.
    reference
        The weights of the reference portfolio, by asset.
    reference_moments
        The `Moments` of the reference portfolio.

    Examples
    --------
    >>> import mvsk_pyomo as mvsk
    >>> tilted = mvsk.tilt(mvsk.example_returns().iloc[:, :5], tracking_error=0.003)
    >>> before, after = tilted.reference_moments, tilted.moments
    >>> print(f"volatility {before.volatility:.2%} to {after.volatility:.2%}")
    volatility 2.41% to 2.38%
    """

    delta: float
    reference: pd.Series
    reference_moments: Moments

    def _heading(self) -> str:
        return f"Tilted portfolio, with a delta of {self.delta:.4g}"

    def _compared(self) -> dict[str, Moments]:
        return super()._compared() | {"reference": self.reference_moments}
