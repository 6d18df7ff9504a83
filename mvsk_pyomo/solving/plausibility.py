"""Answers that are right, and yet cannot be what was meant."""

from collections.abc import Iterator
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
# Returns a year. Past the first error of a series, the exact utility is solved for, and a loss to
# that answer of the second is worth a warning. If it cannot be solved, so is an error of the third.
_SUSPECT, _COSTLY, _FAR = 0.005, 0.01, 0.02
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
    """A crra preference is a Taylor series, which diverges for returns past 100%."""
    weights, estimate, history = (
        instance.goal.moment_weights,
        instance.estimate,
        instance.setting.history,
    )
    if (aversion := crra_aversion(weights)) is None:
        return
    if periods := estimate.periods:
        earned, p = periods.earned(x), periods.probabilities
    elif history:
        earned = history.returns.to_numpy() @ x
        p = np.full(len(earned), 1 / len(earned))
    else:
        return
    per_year = instance.setting.per_year
    year = per_year or _ASSUMED_PER_YEAR
    error = year * series_error(earned - p @ earned, p, aversion, weights)
    if error <= _SUSPECT:
        return
    exact = instance.with_goal(PowerUtility(aversion))
    cause = f"The returns are too large for {len(weights)} moments to stand for power utility."
    remedy = f"Use the goal {exact.goal.name}, which is exact"
    rival = _best_from(exact, x) if periods else None
    if rival is None:
        if error > _FAR:
            how = "" if periods else ", with the sample or Shrinkage(intensity=0)"
            seen = f"{earned.min():.0%} to {earned.max():+.0%}"
            yield f"{cause} Those of this portfolio run from {seen}. {remedy}{how}."
        return
    ours, best = -objective_at(exact, x), -objective_at(exact, rival)
    # If the series itself prefers the rival, the solve stopped short, and its status says so.
    misled = objective_at(instance, x) <= objective_at(instance, rival)
    if misled and year * (best - ours) > _COSTLY:
        times, span = (per_year, "a year") if per_year else (1.0, "a period")
        worth = f"has a certainty equivalent of {times * ours:.1%} {span}"
        if ours == -np.inf:
            worth = "loses everything in some period"
        yield f"{cause} This portfolio {worth}, where {times * best:.1%} {span} can be had. {remedy}."


def _best_from(instance: Instance, x: Array) -> Array | None:
    """One local search from the weights x, which keeps to their holdings if those are limited."""
    limits, options = instance.holding_limits, SolveOptions()
    smooth = instance.with_constraints(c for c in instance.constraints if not c.combinatorial)
    try:
        with withheld(), unexplained():
            program = Program(smooth, box=limits and box_of(limits, instance.box, support_of(x)))
            if program.compiled.integer.any():
                return None
            return CompiledProblem(program, options).solve(x, options.start_solver(), True).weights
    except MVSKError:
        return None
