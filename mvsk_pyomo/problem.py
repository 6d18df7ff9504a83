"""What is to be solved: returns, a preference and constraints."""

import copy
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from mvsk_pyomo.builder import Box
from mvsk_pyomo.constraints.base import Constraint
from mvsk_pyomo.constraints.custom import ConstraintLike, as_constraints
from mvsk_pyomo.constraints.units import doubt_expected_returns, doubts
from mvsk_pyomo.constraints.weights import resolve_box
from mvsk_pyomo.data.checks import check_returns, describe_returns
from mvsk_pyomo.data.phrases import warn
from mvsk_pyomo.errors import InputError
from mvsk_pyomo.labels import ByAsset
from mvsk_pyomo.moments import Moments
from mvsk_pyomo.preference import DEFAULT, PreferenceLike, parse_preference
from mvsk_pyomo.sample import Sample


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
    sample: Sample
    """The returns as the models use them. Internal."""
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
        sample = Sample.of(frame, expected_returns)
        box = resolve_box(rules, sample.assets)
        doubted = list(doubts(rules, sample, box))
        if expected_returns is not None:
            doubted += doubt_expected_returns(sample, frame.to_numpy().mean(axis=0))
            expected_returns = pd.Series(sample.means, frame.columns)
        for doubt in doubted:
            warn(doubt)
        vars(self).update(
            notes=(*describe_returns(frame), *doubted),
            returns=frame,
            preference=weights,
            constraints=rules,
            expected_returns=expected_returns,
            sample=sample,
            box=box,
        )

    def objective(self, weights: Any) -> float:
        """The objective at any weights, transaction costs included."""
        x = self.sample.assets.in_order(weights, "weights")
        costs = sum(constraint.cost(self.sample.assets, x) for constraint in self.constraints)
        moments = self.sample.objective(self.preference).value(x)
        return moments + self.preference[0] * costs

    def moments(self, weights: Any) -> Moments:
        """The moments of the portfolio with these weights."""
        x = self.sample.assets.in_order(weights, "weights")
        return self.sample.moments(x)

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
    preference: tuple[float, ...] | None = None,
    constraints: Iterable[Constraint] | None = None,
    rows: slice | None = None,
) -> Problem:
    """The problem with some parts replaced. Its returns are not checked, or warned of, again."""
    changes: dict[str, Any] = {"preference": preference or problem.preference}
    if constraints is not None:
        changes["constraints"] = tuple(constraints)
        changes["box"] = resolve_box(changes["constraints"], problem.sample.assets)
    if rows is not None:
        changes["returns"] = problem.returns.iloc[rows]
        changes["sample"] = Sample.of(changes["returns"], problem.expected_returns)
    changed = copy.copy(problem)
    vars(changed).update(changes)
    return changed
