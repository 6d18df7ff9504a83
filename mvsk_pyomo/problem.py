"""What is to be solved: returns, a preference and constraints."""

import copy
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from mvsk_pyomo.constraints.base import Constraint
from mvsk_pyomo.constraints.custom import ConstraintLike, as_constraints
from mvsk_pyomo.constraints.holdings import HoldingLimits
from mvsk_pyomo.constraints.units import doubt_expected_returns, doubts
from mvsk_pyomo.constraints.weights import resolve_box
from mvsk_pyomo.data.labels import Assets, ByAsset
from mvsk_pyomo.data.phrases import warn
from mvsk_pyomo.data.series.checks import check_returns, describe_returns
from mvsk_pyomo.errors import InputError
from mvsk_pyomo.estimates.base import Estimate
from mvsk_pyomo.estimates.moments import Moments
from mvsk_pyomo.estimates.sample import Sample
from mvsk_pyomo.goals.base import Goal
from mvsk_pyomo.goals.investors import DEFAULT, PreferenceLike, parse_preference
from mvsk_pyomo.goals.preference import Preference
from mvsk_pyomo.models.box import Box


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Problem:
    """min  -c1 m1(x) + c2 m2(x) - c3 m3(x) + c4 m4(x)  subject to  sum x = 1, x >= 0, constraints.

    Args:
        returns: a DataFrame or 2-D array, periods by assets, in decimals.
        preference: the weights c, as four to eight numbers; or "risk-seeking", "risk-averse",
            "risk-neutral", or "crra:GAMMA".
        constraints: built-in constraints, and functions of the Pyomo model.
        expected_returns: one for each asset, per period, in place of the sample means. The
            higher moments stay centred on the sample means.
    """

    returns: pd.DataFrame
    preference: tuple[float, ...]
    constraints: tuple[Constraint, ...]
    expected_returns: ByAsset | None
    estimate: Estimate
    """The moments, as functions of the weights."""
    goal: Goal
    """What is minimized."""
    box: Box
    """The bounds and the budget that the constraints add up to. Internal."""
    notes: tuple[str, ...]
    """What the data are, and then any warnings. Every result repeats them."""

    def __init__(
        self,
        returns: Any,
        preference: PreferenceLike = DEFAULT,
        constraints: Iterable[ConstraintLike] | ConstraintLike = (),
        expected_returns: ByAsset | None = None,
    ) -> None:
        weights, rules = parse_preference(preference), as_constraints(constraints)
        frame = check_returns(returns)
        estimate = Sample.of(frame, expected_returns)
        box = resolve_box(rules, estimate.assets)
        doubted = list(doubts(rules, estimate, box))
        if expected_returns is not None:
            doubted += doubt_expected_returns(estimate, frame.to_numpy().mean(axis=0))
            expected_returns = pd.Series(estimate.means, frame.columns)
        for doubt in doubted:
            warn(doubt)
        vars(self).update(
            notes=(*describe_returns(frame), *doubted),
            returns=frame,
            preference=weights,
            constraints=rules,
            expected_returns=expected_returns,
            estimate=estimate,
            goal=Preference(weights),
            box=box,
        )

    @property
    def assets(self) -> Assets:
        return self.estimate.assets

    @property
    def holding_limits(self) -> HoldingLimits | None:
        return HoldingLimits.of(self.constraints, len(self.assets))

    def objective(self, weights: Any) -> float:
        """The objective at any weights, transaction costs included."""
        x = self.assets.in_order(weights, "weights")
        costs = sum(constraint.cost(self.assets, x) for constraint in self.constraints)
        return self.goal.score(self.estimate, x, costs)

    def moments(self, weights: Any) -> Moments:
        """The moments of the portfolio with these weights."""
        x = self.assets.in_order(weights, "weights")
        return self.estimate.moments(x)

    def __repr__(self) -> str:
        periods, assets = self.returns.shape
        return (
            f"Problem({periods} periods x {assets} assets, preference={self.preference}, "
            f"{len(self.constraints)} constraints)"
        )


def require_problem(problem: object) -> Problem:
    if not isinstance(problem, Problem):
        raise InputError(
            f"Expected a Problem, not a {type(problem).__name__}. Use Problem(returns)."
        )
    return problem


def variant(
    problem: Problem,
    *,
    goal: Goal | None = None,
    constraints: Iterable[Constraint] | None = None,
    rows: slice | None = None,
) -> Problem:
    """The problem with some parts replaced. Its returns are not checked, or warned of, again."""
    changes: dict[str, Any] = {"goal": goal or problem.goal}
    if isinstance(goal, Preference):
        changes["preference"] = goal.weights
    if constraints is not None:
        changes["constraints"] = tuple(constraints)
        changes["box"] = resolve_box(changes["constraints"], problem.assets)
    if rows is not None:
        changes["returns"] = problem.returns.iloc[rows]
        changes["estimate"] = Sample.of(changes["returns"], problem.expected_returns)
    changed = copy.copy(problem)
    vars(changed).update(changes)
    return changed
