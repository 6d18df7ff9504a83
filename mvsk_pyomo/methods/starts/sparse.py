"""Feasible portfolios with few holdings."""

from dataclasses import replace

import numpy as np

from mvsk_pyomo.models.program import Program
from mvsk_solvers.arrays import Array
from mvsk_solvers.kkt.local import Solver
from mvsk_solvers.program.nlp import NLP
from mvsk_solvers.working_sets.feasibility import Feasibility, find_feasible, minimize_linear


def sparse_start(
    program: Program, solver: Solver, nlp: NLP | None = None, first: int | None = None
) -> Feasibility:
    """A feasible point with few holdings, among the assets that do best when held alone.

    `nlp` replaces the program's own, to try other limits. `first` is an asset to hold as much of as
    possible.
    """
    if nlp is None and program.on_simplex:
        held = int(program.alone.argmin()) if first is None else first
        return Feasibility(program.point(program.box.budget * (np.arange(program.n) == held)))
    ranks = np.empty(program.n)
    ranks[np.argsort(program.alone, kind="stable")] = np.linspace(1.0, 2.0, program.n)
    if first is not None:
        ranks[first] = -10.0
    nlp = nlp or program.nlp
    cost = np.concatenate([ranks, np.zeros(len(nlp.lower) - program.n)])
    long_only = np.where(cost != 0, np.maximum(nlp.lower, np.minimum(nlp.upper, 0.0)), nlp.lower)
    found = minimize_linear(replace(nlp, lower=long_only), cost)
    if found.x is None and (long_only != nlp.lower).any():
        found = minimize_linear(nlp, 0 * cost)
    if found.x is None:
        return Feasibility(None, found.infeasible, np.inf)
    x = program.completed(found.x)
    if not np.isfinite(nlp.row_violations(x)).all():  # a vertex is outside the domain of log(x)
        x = np.clip(program.compiled.start(), nlp.lower, nlp.upper)
    return made_feasible(program, x, solver, nlp)


def made_feasible(
    program: Program, x: Array, solver: Solver, nlp: NLP | None = None
) -> Feasibility:
    """Search for a feasible point from x, which must meet the linear rows."""
    found = find_feasible(
        program.without_goal(nlp or program.nlp), program.completed(x), program.n, solver
    )
    return found if found.x is None else Feasibility(program.completed(found.x))
