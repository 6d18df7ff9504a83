"""Names the fewest constraints that cannot be met together, and what a limit could attain."""

from dataclasses import replace
from itertools import combinations, islice

import numpy as np

from mvsk_pyomo.methods.diagnosis import percent
from mvsk_pyomo.methods.starts.sparse import sparse_start
from mvsk_pyomo.models.program import Program
from mvsk_solvers.kkt.local import Solver
from mvsk_solvers.program.nlp import NLP
from mvsk_solvers.working_sets.feasibility import extreme_point, row_function

_FLOORS, _CAPS = "the floors on weights", "the caps on weights"
_MOST_SUBSETS = 200


def explain_conflict(program: Program, solver: Solver) -> str:
    """The message of an `InfeasibleError`, which names a small set of conflicting constraints."""

    def conflicts(owners: set[str]) -> bool:
        return sparse_start(program, solver, _keeping(program, owners)).impossible

    everything = [_FLOORS] * bool((program.box.lower > 0).any())
    everything += [_CAPS] * bool(np.isfinite(program.box.upper).any())
    everything += dict.fromkeys(c.owner for c in program.limits.values() if c.owner != "budget")
    conflict = list(everything)
    for owner in everything:  # drop each constraint that the conflict does not need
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


def _keeping(program: Program, owners: set[str]) -> NLP:
    """The program with the budget, the ban on short positions, and only these constraints."""
    nlp, weights = program.nlp, np.arange(len(program.nlp.lower)) < program.n
    dropped = program.goal_rows.copy()
    dropped[[row for row, c in program.limits.items() if c.owner not in {*owners, "budget"}]] = True
    return replace(
        nlp.without_rows(dropped),
        lower=np.where(weights & (_FLOORS not in owners), np.minimum(nlp.lower, 0.0), nlp.lower),
        upper=np.where(weights & (_CAPS not in owners), np.inf, nlp.upper),
    )


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def _out_of_reach(
    program: Program, owner: str, everything: set[str], rest: set[str], solver: Solver
) -> str | None:
    """Words for the range that one limit's quantity can attain, if the limit lies outside it.

    The range is taken under all the other constraints or, if those are infeasible too, under the
    `rest` of the conflict.
    """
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
