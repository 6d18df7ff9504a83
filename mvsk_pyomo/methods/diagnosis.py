"""Says why a problem has no answer, in the user's terms, before any long solve."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from itertools import combinations, islice

import numpy as np
from scipy import sparse

from mvsk_pyomo.constraints.holdings import HoldingLimits
from mvsk_pyomo.errors import InfeasibleError, InputError, SolverError, UnboundedError
from mvsk_pyomo.methods.starts import long_short_starts, made_feasible, sparse_start
from mvsk_pyomo.models.box import Box
from mvsk_pyomo.models.program import Program
from mvsk_solvers.arrays import Array
from mvsk_solvers.kkt.local import Solver
from mvsk_solvers.large.feasibility import (
    Feasibility,
    extreme_point,
    linear_part,
    minimize_linear,
    row_function,
)
from mvsk_solvers.program.linear_program import solve_linear_program
from mvsk_solvers.program.nlp import FEASIBILITY, NLP

_FLOORS, _CAPS = "the floors on weights", "the caps on weights"
_MOST_SUBSETS = 200
_RETRIES = 6
_EXPLAINING = ContextVar("explaining", default=True)


@contextmanager
def unexplained() -> Iterator[None]:
    """Naming a conflict takes dozens of solves. Within this, an error only says there is one."""
    token = _EXPLAINING.set(False)
    try:
        yield
    finally:
        _EXPLAINING.reset(token)


def unbounded(program: Program) -> InputError:
    if program.problem.holding_limits:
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


def feasible_start(program: Program, solver: Solver, given: Array | None = None) -> Array:
    """A feasible point, the given one if it will do, or an error that says why there is none."""
    check_arithmetic(program)
    nlp = program.nlp

    def usable(x: Array | None) -> bool:
        return x is not None and (
            program.polynomial is not None or (bool(np.isfinite(nlp.value(x))) and nlp.feasible(x))
        )

    found = (
        Feasibility(given)
        if given is not None and nlp.feasible(given) and usable(given)
        else sparse_start(program, solver)
    )
    if (
        not usable(found.x)
        and not found.impossible
        and (found.x is not None or not nlp.constraints.linear.all())
    ):
        found = next((f for f in _retries(program, solver, given) if usable(f.x)), found)
    if found.x is not None:
        if not usable(found.x):
            raise InputError(
                f"The goal, {program.problem.goal.name}, has no value at any portfolio that was "
                "tried. A ratio is 0 / 0 without risk. Allow risky assets, or give a `start` at "
                "which it is defined."
            )
        _check_bounded(program)
        return found.x
    if found.impossible and not _EXPLAINING.get():
        raise InfeasibleError("No portfolio meets the constraints. Loosen them.")
    if found.impossible:
        raise InfeasibleError(_explain(program, solver))
    cause = "The time limit passed" if solver.clock.expired else "A local search ended"
    raise SolverError(
        f"{cause} before it found a portfolio that meets {program.nonlinear_names or 'the limits'}."
        " That is no proof that there is none. Loosen the limits, or give a feasible `start`."
    )


def check_arithmetic(program: Program) -> None:
    if limits := program.problem.holding_limits:
        _check_holdings(limits, program.box)
    _check_box(program)


def _retries(program: Program, solver: Solver, given: Array | None) -> Iterator[Feasibility]:
    """Nonconvex constraints can defeat one search and yield to another."""
    nlp = program.nlp
    for x in (given, program.equal_weights()):
        within = x is not None and (x >= nlp.lower).all() and (x <= nlp.upper).all()
        if (
            x is not None
            and within
            and nlp.row_violations(x)[nlp.constraints.linear].max() <= FEASIBILITY
        ):
            yield made_feasible(program, x, solver)
    for asset in np.argsort(program.alone)[1:_RETRIES].tolist():
        yield sparse_start(program, solver, first=asset)
    # Those starts are long-only, and under a budget of zero they all hold nothing.
    yield from map(Feasibility, long_short_starts(program, solver, _RETRIES))
    vertex = minimize_linear(
        nlp, np.pad(np.nan_to_num(program.alone, posinf=0.0), (0, len(nlp.lower) - program.n))
    ).x
    if vertex is not None:
        yield made_feasible(program, vertex, solver)


def _check_holdings(limits: HoldingLimits, box: Box) -> None:
    """Refuse what plain arithmetic rules out."""
    forced = np.count_nonzero((box.lower > 0) | (box.upper < 0))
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


def _check_bounded(program: Program) -> None:
    """Look for a direction that the linear constraints allow for ever, along which f falls."""
    nlp, n, estimate = program.nlp, program.n, program.estimate
    if np.isfinite(program.box.most_short) or not nlp.constraints.linear.all():
        return
    if program.polynomial is None:
        return
    weights, extra = program.problem.goal.moment_weights, len(nlp.lower) - n
    highest = max((k for k, c in enumerate(weights, start=1) if c), default=1)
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


def _keeping(program: Program, owners: set[str]) -> NLP:
    """The program with the budget, the ban on short positions, and only these constraints."""
    nlp, weights = program.nlp, np.arange(len(program.nlp.lower)) < program.n
    dropped = program.goal_rows.copy()
    dropped[[row for row, c in program.limits.items() if c.owner not in {*owners, "budget"}]] = True
    return replace(
        nlp,
        lower=np.where(weights & (_FLOORS not in owners), np.minimum(nlp.lower, 0.0), nlp.lower),
        upper=np.where(weights & (_CAPS not in owners), np.inf, nlp.upper),
        row_lower=np.where(dropped, -np.inf, nlp.row_lower),
        row_upper=np.where(dropped, np.inf, nlp.row_upper),
        source=None,
    )


def _explain(program: Program, solver: Solver) -> str:
    def conflicts(owners: set[str]) -> bool:
        return sparse_start(program, solver, _keeping(program, owners)).impossible

    everything = [_FLOORS] * bool((program.box.lower > 0).any())
    everything += [_CAPS] * bool(np.isfinite(program.box.upper).any())
    everything += dict.fromkeys(c.owner for c in program.limits.values() if c.owner != "budget")
    conflict = list(everything)
    for owner in everything:  # what is left after this has no member to spare
        if conflicts(set(conflict) - {owner}):
            conflict.remove(owner)
    smaller = (
        subset for size in range(1, len(conflict)) for subset in combinations(everything, size)
    )
    conflict = next(
        (list(s) for s in islice(smaller, _MOST_SUBSETS) if conflicts(set(s))), conflict
    )

    budget = f"a {percent(program.box.budget)} budget"
    for owner in sorted(conflict, key=lambda name: name != "mean"):
        rest = [other for other in conflict if other != owner]
        if (owner == "mean" or set(rest) <= {_FLOORS, _CAPS}) and (
            reach := _out_of_reach(program, owner, set(everything), set(rest), solver)
        ):
            return f"The {reach}. Move the limit into that range, or loosen the other constraints."
    if len(conflict) == 1:
        return f"No portfolio with {budget} meets {conflict[0]}. Loosen it."
    return f"With {budget}, these constraints conflict: {_listed(conflict)}. Loosen one of them."


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def _out_of_reach(
    program: Program, owner: str, everything: set[str], rest: set[str], solver: Solver
) -> str | None:
    """What one limit can attain under all the others, or else under those in its conflict."""
    rows = [row for row, limit in program.limits.items() if limit.owner == owner]
    if len(rows) != 1:
        return None
    (row,), limit = rows, program.limits[rows[0]]
    for others in (everything - {owner}, rest):
        nlp = _keeping(program, others)
        if (start := sparse_start(program, solver, nlp).x) is not None:
            break
    else:
        return None

    def end(sign: float, convex: bool) -> float:
        goal = row_function(nlp, row, sign)
        x = extreme_point(nlp, goal, start, program.n, solver) if convex else None
        return np.nan if x is None else limit.shown(limit.unit * nlp.constraints.value(x)[row])

    up, down = nlp.constraints.curvature()
    least, most = end(1.0, up[row]), end(-1.0, down[row])
    floor, cap = (limit.unit * side[row] for side in (program.nlp.row_lower, program.nlp.row_upper))
    wanted = limit.shown(cap) if limit.shown(cap) < least else limit.shown(floor)
    if not (wanted < least or wanted > most):
        return None
    nearest = least if wanted < least else most
    digits = next((d for d in range(3, 17) if f"{wanted:.{d}g}" != f"{nearest:.{d}g}"), 17)
    if np.isnan(least) or np.isnan(most):
        attainable = f"{nearest:.{digits}g} or {'more' if wanted < least else 'less'}"
    else:
        attainable = f"{least:.{digits}g} to {most:.{digits}g}"
    subject = f"mean {wanted:.10g}" if owner == "mean" else f"limit of {wanted:.10g} on {owner}"
    return f"{subject} is out of reach: {attainable} is attainable"
