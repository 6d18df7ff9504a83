"""Warnings for answers that are optimal, but probably not what the user meant."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from mvsk_pyomo.constraints.moments import annual_warnings
from mvsk_pyomo.data.phrases import withheld
from mvsk_pyomo.errors import MVSKError
from mvsk_pyomo.estimates.moments import Moments
from mvsk_pyomo.goals.investors import crra_aversion
from mvsk_pyomo.goals.utility import PowerUtility, series_error
from mvsk_pyomo.instance import Instance
from mvsk_pyomo.methods.diagnosis import MOST_LEVERAGE
from mvsk_pyomo.methods.holdings.supports import box_of, support_of
from mvsk_pyomo.methods.options import SolveOptions
from mvsk_pyomo.methods.plan import CompiledProblem
from mvsk_pyomo.methods.scoring import objective_at
from mvsk_pyomo.methods.starts.search import unexplained
from mvsk_pyomo.models.program import Program
from mvsk_solvers.arrays import Array

_HEDGED = 2e-3  # no real hedge leaves less than this share of its legs' volatility
_SUSPECT = 0.005  # a year: the mean size of what a series leaves out of the utility
_WINDFALL = 0.3  # the series mistakes larger gains for risk, and so keeps its own error small
_COSTLY = 0.01  # a year: the loss of certainty equivalent that is worth a warning
_ASSUMED_PER_YEAR = 12.0  # without dates; a higher frequency would warn sooner


def answer_warnings(instance: Instance, weights: Array, moments: Moments) -> Iterator[str]:
    estimate, box, goal = instance.estimate, instance.box, instance.goal
    if not weights.any():
        remedy = (
            "No trade is worth its risk or its cost. To force one, set a floor on the Mean."
            if box.most_short
            else "A budget of zero needs short positions: allow them with Shorting."
        )
        yield f"The portfolio is empty. {remedy}"
        return
    yield from annual_warnings(instance.constraints, estimate, weights)
    gross = np.abs(weights).sum()
    legs = float(np.abs(weights) @ np.sqrt(np.maximum(estimate.variances, 0.0)))
    if legs > 1e-3 * estimate.typical_volatility * gross and moments.volatility < _HEDGED * legs:
        yield (
            "The portfolio holds risky assets and shows almost no risk. Either there are too few "
            "periods for so many assets, and it is fitted to noise, or some assets repeat "
            "others. Use the estimate 'shrinkage', more periods or fewer assets."
        )
    most_gross = MOST_LEVERAGE * max(abs(box.budget), 1.0)
    if np.isinf(box.most_short) and gross > most_gross:
        yield (
            f"The positions total {gross:,.0f} times the capital. Limit them with "
            "Shorting(short=...)."
        )
    yield from goal.warnings(
        estimate, weights, instance.cost(weights), partial(instance.risk, weights)
    )
    yield from _series_warnings(instance, weights)


def _series_warnings(instance: Instance, x: Array) -> Iterator[str]:
    """A crra preference is a Taylor series, which diverges for returns past 100%.

    A glance at the portfolio's returns clears almost every answer. For the rest the exact utility
    is solved for, so that the warning rests on what is really lost.
    """
    weights, estimate, setting = instance.goal.moment_weights, instance.estimate, instance.setting
    if (aversion := crra_aversion(weights)) is None:
        return
    if periods := estimate.periods:
        earned, p = periods.earned(x), periods.probabilities
    elif setting.history:
        earned = setting.history.returns.to_numpy() @ x
        p = np.full(len(earned), 1 / len(earned))
    else:
        return
    year, z = setting.per_year or _ASSUMED_PER_YEAR, earned - p @ earned
    error = year * series_error(z, p, aversion, weights)
    if error <= _SUSPECT and z.max() <= _WINDFALL:
        return
    goal, whose, how = PowerUtility(aversion), "This portfolio", ""
    if not periods:  # the series is then judged on the past periods, at the estimate's means
        past = setting.scenarios.fit(setting.require_history("This"))
        instance = replace(instance, fitted=replace(past, means=estimate.means))
        whose, how = (
            "On the past periods their choice",
            ", with Shrinkage(intensity=0) or the sample",
        )
    exact = instance.with_goal(goal)
    chosen, rival = x if periods else _best_from(instance, x), _best_from(exact, x)
    cause = f"The returns are too large for {len(weights)} moments to stand for power utility."
    remedy = f"Use the goal {goal.name}, which is exact{how}."
    if chosen is None or rival is None:
        if error > _COSTLY:
            yield f"{cause} They run from {earned.min():.0%} to {earned.max():+.0%}. {remedy}"
        return
    ours, best = -objective_at(exact, chosen), -objective_at(exact, rival)
    # If the series itself prefers the rival, the solve stopped short, and its status says so.
    misled = objective_at(instance, chosen) <= objective_at(instance, rival)
    if misled and year * (best - ours) > _COSTLY:
        times, span = (year, "a year") if setting.per_year else (1.0, "a period")
        worth = f"has a certainty equivalent of {times * ours:.1%} {span}"
        worth = "loses everything in some period" if ours == -np.inf else worth
        yield f"{cause} {whose} {worth}, where {times * best:.1%} {span} can be had. {remedy}"


def _best_from(instance: Instance, x: Array) -> Array | None:
    """One local search from the weights x, which keeps to their holdings if those are limited."""
    limits, options = instance.holding_limits, SolveOptions()
    smooth = instance.with_constraints(c for c in instance.constraints if not c.combinatorial)
    box = box_of(limits, instance.box, support_of(x)) if limits else None
    try:
        with withheld(), unexplained():
            program = Program(smooth, box=box)
            if program.compiled.integer.any():
                return None
            return CompiledProblem(program, options).solve(x, options.start_solver(), True).weights
    except MVSKError:
        return None
