"""Trades toward the other limits, when only the cap on turnover keeps them out of reach.

Of the portfolios that meet them with the least trading, take the best, and go the share of the way
that the cap allows. No trade of that size ends nearer to the limits, and a convex limit that held
before still holds.
"""

from dataclasses import dataclass, replace

import numpy as np

from mvsk_pyomo.constraints.trading import Turnover
from mvsk_pyomo.constraints.weights import Bounds
from mvsk_pyomo.errors import InfeasibleError, SolverError, UnboundedError
from mvsk_pyomo.estimates.base import Estimate
from mvsk_pyomo.goals.base import Goal
from mvsk_pyomo.instance import Instance
from mvsk_pyomo.methods.options import SolveOptions
from mvsk_pyomo.models.builder import ModelBuilder
from mvsk_pyomo.solving.solve import solve_once
from mvsk_pyomo.studies.walk_forward.decision import FAILED, PARTIAL, Decision, solved
from mvsk_pyomo.studies.walk_forward.schedule import Rebalance
from mvsk_solvers.arrays import Array
from mvsk_solvers.pyomo_types import Expression

_ROOM = 1e-7  # beyond the least turnover that meets the limits, so that a solver has an interior


def partial_trade(
    instance: Instance, options: SolveOptions, step: Rebalance, held: Array
) -> Decision | None:
    """Trade as far toward the limits as the cap on turnover allows.

    Returns None if there is no such cap, or if the limits are out of reach without it too.
    """
    decision, limits = _toward(instance, options, step, held), instance.holding_limits
    if decision is None or decision.weights is None or limits is None:
        return decision
    opened = np.abs(decision.weights[(held == 0) & (decision.weights != 0)])
    too_many = np.count_nonzero(decision.weights) > limits.count
    if (
        decision.status != PARTIAL
        or not len(opened)
        or not (too_many or opened.min() < limits.size)
    ):
        return decision
    # Part of the way to a new asset breaks MaxAssets or MinHolding, so try with those held now.
    shut = dict.fromkeys(instance.assets.index[held[step.usable] == 0], 0.0)
    within = instance.with_constraints([*instance.constraints, Bounds(shut, shut)])
    return _toward(within, options, step, held) or decision


def _toward(
    instance: Instance, options: SolveOptions, step: Rebalance, held: Array
) -> Decision | None:
    cap = min((rule.most_turnover for rule in instance.constraints), default=np.inf)
    if cap == np.inf:
        return None
    free = [rule for rule in instance.constraints if not rule.trades]
    least = instance.with_goal(_LeastTrading(held[step.usable])).with_constraints(free)
    try:
        nearest = solve_once(least, replace(options, method="auto", working_set=None))
    except (InfeasibleError, SolverError):
        return None
    needed, start = nearest.turnover or 0.0, nearest.weights.to_numpy()
    rules = [rule for rule in instance.constraints if rule.most_turnover == np.inf]
    eased = instance.with_constraints([*rules, Turnover(upper=max(cap, needed + _ROOM))])
    try:
        best = solved(solve_once(eased, options, start), step)
    except (InfeasibleError, SolverError, UnboundedError):
        best = Decision(None, FAILED)
    if needed + _ROOM <= cap:  # the first search had only missed the feasible set
        return best if best.weights is not None else None
    target = step.spread(start) if best.weights is None else best.weights
    distance = float(np.abs(target - held).sum())
    share = cap / distance if distance > cap else 1.0
    message = (
        f"Meeting the limits takes a turnover of {needed:.2%}, and the cap allows {cap:.2%}. "
        f"Traded {share:.0%} of the way."
    )
    return Decision(held + share * (target - held), PARTIAL, message)


@dataclass(frozen=True, eq=False)
class _LeastTrading(Goal):
    """1 + sum |x - held|. The 1 keeps tolerances, which are relative, on the scale of a weight."""

    held: Array

    name = "least trading"

    def write(self, builder: ModelBuilder) -> Expression:
        return 1 + builder.distance(self.held, np.ones(len(self.held)))

    def score(self, estimate: Estimate, x: Array, cost: float) -> float:
        return 1 + float(np.abs(x - self.held).sum())
