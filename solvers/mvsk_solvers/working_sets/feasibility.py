"""Finds a feasible point, or says how sure it is that there is none."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from mvsk_solvers.arrays import Array
from mvsk_solvers.kkt.crossover import Face
from mvsk_solvers.kkt.local import Solver
from mvsk_solvers.linear_programs.solve import LinearAnswer, solve_linear_program
from mvsk_solvers.outcome import Status
from mvsk_solvers.program.functions import Linear, VectorFunction, WeightedRows, linear_function
from mvsk_solvers.program.nlp import NLP
from mvsk_solvers.working_sets.rounds import solve_on_working_set


@dataclass(frozen=True)
class Feasibility:
    x: Array | None
    impossible: bool = False
    """True if there is proof that no feasible point exists."""
    violation: float = 0.0
    """If no point was found, how far from one the search ended."""


def linear_part(nlp: NLP) -> tuple[sparse.csr_array, tuple[Array, Array]]:
    """The linear rows, as a matrix and the limits on its product with x. Others are left empty."""
    linear, zero = nlp.constraints.linear, np.zeros(len(nlp.lower))
    matrix = nlp.constraints.jacobian_matrix(zero)
    matrix.data[~linear[nlp.constraints.pattern.rows]] = 0.0
    offset = np.where(linear, nlp.constraints.constant, 0.0)
    lower = np.where(linear, nlp.row_lower - offset, -np.inf)
    return matrix, (lower, np.where(linear, nlp.row_upper - offset, np.inf))


def minimize_linear(nlp: NLP, cost: Array) -> LinearAnswer:
    """min cost'x under the bounds and the linear rows."""
    return solve_linear_program(cost, *linear_part(nlp), (nlp.lower, nlp.upper))


def find_feasible(nlp: NLP, start: Array, count: int, solver: Solver) -> Feasibility:
    """Search from a start that meets the linear rows, by minimizing the others' violation.

    The working set ranges over the first `count` variables.
    """
    if not np.isfinite(nlp.row_violations(start)).all():
        return Feasibility(None, violation=np.inf)
    x = start
    for _ in range(3):  # again if the rows' sizes, taken at the start, prove far too large
        if nlp.feasible(x):
            return Feasibility(x)
        elastic, point = _elastic(nlp, x)
        outcome = solve_on_working_set(
            elastic, point, count, lambda _: 1.0, replace(solver, tolerance=1e-8)
        )
        x = outcome.x[: len(start)]
        if outcome.objective > 1e-7:
            proved = outcome.status is Status.CONVERGED and bool(nlp.convex_rows().all())
            return Feasibility(None, proved, nlp.violation(x))
        if not nlp.feasible(x):
            x = Face(nlp, x, 1e-9).project()
    return Feasibility(x) if nlp.feasible(x) else Feasibility(None, violation=nlp.violation(x))


def extreme_point(
    nlp: NLP, goal: VectorFunction, start: Array, count: int, solver: Solver
) -> Array | None:
    """Where another objective is least, found from a feasible start; None on failure."""
    changed = replace(nlp, objective=goal, source=None)
    if nlp.constraints.linear.all() and goal.linear.all():
        return minimize_linear(nlp, changed.gradient(start)).x
    floor = 1e-3 * np.abs(changed.gradient(start)).max() or 1.0
    outcome = solve_on_working_set(
        changed, start, count, lambda x: max(abs(changed.value(x)), floor), solver
    )
    return outcome.x if outcome.status is Status.CONVERGED else None


def row_function(nlp: NLP, row: int, sign: float) -> VectorFunction:
    """sign * c[row], to be used as an objective."""
    weights, width = np.zeros(nlp.constraints.size), len(nlp.lower)
    weights[row] = sign
    if nlp.constraints.linear[row]:
        return linear_function(nlp.constraints.gradient(np.zeros(width), weights)[None])
    return VectorFunction(np.zeros(1), [WeightedRows(nlp.constraints, weights)], width)


def _elastic(nlp: NLP, x: Array) -> tuple[NLP, Array]:
    """min sum s, where a slack s >= 0 eases each side of each nonlinear row; and a point of it."""
    rows, width = nlp.constraints, len(x)
    capped = np.flatnonzero(~rows.linear & np.isfinite(nlp.row_upper))
    floored = np.flatnonzero(~rows.linear & np.isfinite(nlp.row_lower))
    sizes, values = nlp.row_sizes(x), rows.value(x)
    coef = np.concatenate([-sizes[capped], sizes[floored]])
    short = np.concatenate([(nlp.row_upper - values)[capped], (nlp.row_lower - values)[floored]])
    slack = Linear(np.concatenate([capped, floored]), width + np.arange(len(coef)), coef)
    elastic = NLP(
        linear_function(np.repeat([[0.0, 1.0]], [width, len(coef)], axis=1)),
        VectorFunction(rows.constant, [*rows.terms, slack], width + len(coef)),
        np.concatenate([nlp.lower, np.zeros(len(coef))]),
        np.concatenate([nlp.upper, np.full(len(coef), np.inf)]),
        nlp.row_lower,
        nlp.row_upper,
    )
    return elastic, np.concatenate([x, np.maximum(short / coef, 0.0)])
