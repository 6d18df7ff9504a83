"""Says why a problem has no answer, in the user's terms, before any long solve."""

import numpy as np
from scipy import sparse

from mvsk_pyomo.constraints.holdings import HoldingLimits
from mvsk_pyomo.errors import InfeasibleError, InputError, UnboundedError
from mvsk_pyomo.estimates.base import Estimate
from mvsk_pyomo.estimates.moments import RISKLESS
from mvsk_pyomo.models.box import Box, without_dust
from mvsk_pyomo.models.program import Program
from mvsk_solvers.arrays import Array
from mvsk_solvers.linear_programs.solve import solve_linear_program
from mvsk_solvers.program.nlp import FEASIBILITY
from mvsk_solvers.working_sets.feasibility import linear_part

MOST_LEVERAGE = 1000.0
"""Positions of more than this many times the capital are no portfolio that anyone could hold."""


def unbounded(program: Program) -> InputError:
    """The error to raise when unlimited short positions leave no best portfolio."""
    if program.instance.holding_limits:
        return InputError(
            "The search for holdings starts from the best portfolio without MaxAssets and "
            "MinHolding, and with unlimited short positions there is none. Limit them with "
            "Shorting(short=...)."
        )
    if (goal := program.instance.goal).is_ratio and program.box.budget == 0:
        return UnboundedError(
            f"Under a budget of zero the goal {goal.name} has a best value, but every multiple of "
            "the best portfolio has it too: the scale is open. Set it, as with Shorting(gross=2)."
        )
    if goal.is_ratio:
        return UnboundedError(
            f"No portfolio is best: with unlimited short positions the goal {goal.name} goes on "
            "improving as they grow. For the Sharpe ratio that means that there is no tangency "
            "portfolio. Limit them with Shorting(short=...) or Bounds(lower=...)."
        )
    return UnboundedError(
        "The problem is unbounded: with unlimited short positions the objective falls without end. "
        "Limit them with Shorting(short=...) or Bounds(lower=...)."
    )


def percent(share: float) -> str:
    return f"{100 * share:.10g}%"


def check_arithmetic(program: Program) -> None:
    """Refuse bounds, a budget and limits on holdings that plainly contradict each other."""
    if limits := program.instance.holding_limits:
        _check_holdings(limits, program.box)
    _check_box(program)


def _check_holdings(limits: HoldingLimits, box: Box) -> None:
    """Refuse a MaxAssets that the floors exceed, or under which the caps miss the budget."""
    forced = np.count_nonzero(box.forced)
    if forced > limits.count:
        raise InfeasibleError(
            f"The bounds force {forced} assets to be held, and at most {limits.count} may be. "
            "Raise MaxAssets, or drop some floors."
        )
    most = np.sort(np.maximum(box.upper, 0.0))[-limits.count :].sum()
    if most < box.budget - FEASIBILITY and limits.count < len(box.upper):
        raise InfeasibleError(
            f"With at most {limits.count} assets the caps total {percent(most)} of a "
            f"{percent(box.budget)} budget. Raise MaxAssets or the caps."
        )


def _check_box(program: Program) -> None:
    box, labels = program.box, program.assets.labels
    if (crossed := box.lower > box.upper).any():
        i = int(crossed.argmax())
        raise InfeasibleError(
            f"The floor on {labels[i]!r}, {percent(box.lower[i])}, is above its cap, "
            f"{percent(box.upper[i])}. Change one of them."
        )
    budget = percent(box.budget)
    if box.lower.sum() > box.budget + FEASIBILITY:
        raise InfeasibleError(
            f"The floors total {percent(box.lower.sum())} of a {budget} budget. Lower them."
        )
    if box.upper.sum() < box.budget - FEASIBILITY:
        raise InfeasibleError(
            f"The caps total {percent(box.upper.sum())} of a {budget} budget. Raise them, or add "
            "assets."
        )


def check_bounded(program: Program) -> None:
    """Raise an error if f falls without end along a direction that the linear constraints allow."""
    nlp, n, estimate = program.nlp, program.n, program.estimate
    if np.isfinite(program.box.most_short) or not nlp.constraints.linear.all():
        return
    tail = program.instance.goal.tail_probability
    if program.polynomial is None and tail is None:
        limits = np.concatenate([nlp.lower, nlp.upper, *linear_part(nlp)[1]])
        if program.instance.goal.is_ratio and not limits[np.isfinite(limits)].any():
            raise unbounded(program)  # the portfolios form a cone, so nothing sets the scale
        return
    highest, extra = program.instance.goal.highest_order, len(nlp.lower) - n
    matrix, sides = linear_part(nlp)
    low, high = (np.where(np.isfinite(side), 0.0, side) for side in sides)
    cone = np.where(np.isfinite(nlp.lower), 0.0, -1.0), np.where(np.isfinite(nlp.upper), 0.0, 1.0)
    if tail is None:
        cost = program.charge_terms[0].copy()
        cost[:n] += program.f.linear
    else:  # the objective is linear
        cost = nlp.gradient(np.zeros(len(nlp.lower)))
    if highest > 1 and highest % 2:  # the highest moment is odd, and leverage will use it
        for cube in np.pad(estimate.moment(3).alone(), (0, extra)) * np.array([[1.0], [-1.0]]):
            d = solve_linear_program(cube, matrix, (low, high), cone).x
            if d is not None and estimate.central(d[:n], highest)[-1] > 1e-12 * np.abs(cube).max():
                raise unbounded(program)
    if highest > 1:  # only a direction with no risk can fall for ever
        risk, own = estimate.sources_of_risk()
        if (
            own.all()
            or np.linalg.matrix_rank(np.vstack([risk, np.ones(n)])[:, ~own]) == (~own).sum()
        ):
            return
        for side in cone:
            side[:n][own] = 0.0
        risk = np.pad(risk, ((0, 0), (0, extra)))
        matrix = sparse.vstack([matrix, sparse.csr_array(risk)], format="csr")
        low, high = (np.pad(side, (0, len(risk))) for side in (low, high))
    d = solve_linear_program(cost, matrix, (low, high), cone).x
    if d is not None and cost @ d < -1e-7 * np.abs(cost).max():
        raise unbounded(program)


def check_attained(program: Program, x: Array) -> None:
    """Refuse an answer whose positions are growing without limit.

    A ratio flattens out as they grow, so such a point can pass the KKT check.
    """
    weights, box = x[: program.n], program.box
    leverage = np.abs(weights).sum() / max(abs(box.budget), 1.0)
    if leverage <= MOST_LEVERAGE:
        return
    farther = np.where(np.where(weights > 0, box.upper, -box.lower) == np.inf, 10, 1) * weights
    farther[np.abs(weights).argmax()] += box.budget - farther.sum()
    point = program.point(farther)
    no_worse = program.nlp.value(point) <= program.nlp.value(x) and program.nlp.feasible(point)
    if no_worse or leverage > MOST_LEVERAGE**2:  # past that, rounding hides the budget itself
        raise unbounded(program)


def matches_benchmark(program: Program, objective: float) -> bool:
    """True if the model's objective is a squared tracking error of zero, to rounding.

    No tracking error is lower, so such an answer needs no proof. A relative gap to zero would mean
    nothing.
    """
    rounding = 1e-18 * program.estimate.typical_volatility**2
    return program.instance.goal.squared and objective <= rounding


def has_hedges(estimate: Estimate) -> bool:
    """True if some positions in assets that have risk can add up to none."""
    risk, own = estimate.sources_of_risk()
    hedging = risk[:, ~own & (estimate.variances > RISKLESS)]
    periods, count = hedging.shape
    return count > periods or (count > 0 and np.linalg.matrix_rank(hedging) < count)


def best_without_risk(program: Program) -> Array | None:
    """The riskless weights that earn most after costs, for a program whose goal is a preference."""
    nlp, n, (risk, own) = program.nlp, program.n, program.estimate.sources_of_risk()
    matrix, limits = linear_part(nlp)
    risk = np.pad(risk, ((0, 0), (0, len(nlp.lower) - n)))
    matrix = sparse.vstack([matrix, sparse.csr_array(risk)], format="csr")
    low, high = (np.pad(side, (0, len(risk))) for side in limits)
    lower, upper = nlp.lower.copy(), nlp.upper.copy()
    lower[:n][own] = upper[:n][own] = 0.0
    cost = program.charge_terms[0] + np.pad(program.f.linear, (0, len(lower) - n))
    x = solve_linear_program(cost, matrix, (low, high), (lower, upper)).x
    return None if x is None or not nlp.feasible(x) else without_dust(x[:n])
