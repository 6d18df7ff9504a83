"""Says why a problem has no answer, in the user's terms, before any long solve."""

import numpy as np
from scipy import sparse

from mvsk_pyomo.constraints.holdings import HoldingLimits
from mvsk_pyomo.errors import InfeasibleError, InputError, UnboundedError
from mvsk_pyomo.models.box import Box
from mvsk_pyomo.models.program import Program
from mvsk_solvers.linear_programs.solve import solve_linear_program
from mvsk_solvers.program.nlp import FEASIBILITY
from mvsk_solvers.working_sets.feasibility import linear_part


def unbounded(program: Program) -> InputError:
    if program.instance.holding_limits:
        return InputError(
            "The search for holdings starts from the best portfolio without MaxAssets and "
            "MinHolding, and with unlimited short positions there is none. Limit them with "
            "Shorting(short=...)."
        )
    return UnboundedError(
        "The problem is unbounded: with unlimited short positions the objective falls without end. "
        "Limit them with Shorting(short=...) or Bounds(lower=...)."
    )


def percent(share: float) -> str:
    return f"{100 * share:.10g}%"


def check_arithmetic(program: Program) -> None:
    if limits := program.instance.holding_limits:
        _check_holdings(limits, program.box)
    _check_box(program)


def _check_holdings(limits: HoldingLimits, box: Box) -> None:
    """Refuse what plain arithmetic rules out."""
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
    """Look for a direction that the linear constraints allow for ever, along which f falls."""
    nlp, n, estimate = program.nlp, program.n, program.estimate
    if np.isfinite(program.box.most_short) or not nlp.constraints.linear.all():
        return
    if program.polynomial is None:
        return
    highest, extra = program.instance.goal.highest_order, len(nlp.lower) - n
    matrix, limits = linear_part(nlp)
    low, high = (np.where(np.isfinite(side), 0.0, side) for side in limits)
    cone = np.where(np.isfinite(nlp.lower), 0.0, -1.0), np.where(np.isfinite(nlp.upper), 0.0, 1.0)
    cost = program.charge_terms[0].copy()
    cost[:n] += program.f.linear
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
