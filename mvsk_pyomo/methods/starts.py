"""Feasible portfolios to start from."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mvsk_pyomo.models.program import Program
from mvsk_solvers.arrays import Array
from mvsk_solvers.kkt.local import Solver
from mvsk_solvers.large.feasibility import Feasibility, find_feasible, minimize_linear
from mvsk_solvers.program.nlp import NLP

_PAIR_WORK = 40_000_000  # returns visited in scoring pairs: about a third of a second


def sparse_start(
    program: Program, solver: Solver, nlp: NLP | None = None, first: int | None = None
) -> Feasibility:
    """A feasible point with few holdings, among the assets that do best when held alone.

    Args:
        nlp: the program's own, with other limits.
        first: an asset to hold as much of as possible.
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
    """From a point that meets the linear rows."""
    found = find_feasible(
        program.without_goal(nlp or program.nlp), program.completed(x), program.n, solver
    )
    return found if found.x is None else Feasibility(program.completed(found.x))


def long_short_starts(program: Program, solver: Solver, count: int) -> Iterator[Array]:
    """Feasible points at the best pair trades, or where the constraints forbid one, near it."""
    nlp = program.nlp
    if not program.box.most_short:
        return
    for weights, lean in _pair_trades(program, count):
        if solver.clock.expired:
            return
        x: Array | None = program.point(weights)
        if x is not None and not nlp.feasible(x):
            x = _nearest_vertex(program, weights, lean, solver)
        if x is not None and np.isfinite(nlp.value(x)):
            yield x


def _nearest_vertex(program: Program, weights: Array, lean: Array, solver: Solver) -> Array | None:
    """As much of the pair as is allowed, and then of whatever is most like it."""
    nlp, reach = program.nlp, np.abs(weights).max()
    cost = lean / (np.abs(lean).max() or 1.0) - 2 * np.sign(weights)
    lower, upper = program.box.lower, program.box.upper
    bounded = program.within(
        np.maximum(lower, np.minimum(upper, -reach)), np.minimum(upper, np.maximum(lower, reach))
    )
    vertex = minimize_linear(bounded, np.pad(cost, (0, len(nlp.lower) - program.n))).x
    return None if vertex is None else made_feasible(program, vertex, solver).x


def _pair_trades(program: Program, count: int) -> list[tuple[Array, Array]]:
    """The best books of one long and one short position, each with the objective's slope there.

    Every pair is scored if that is quick. Else one leg is among the assets that do best alone.
    """
    goal, estimate, box, n = program.problem.goal, program.estimate, program.box, program.n
    short = (
        box.most_short
        if np.isfinite(box.most_short)
        else max(abs(box.budget), 1.0) + max(-box.budget, 0.0)
    )
    legs, unit = (box.budget + short, -short), np.eye(1, n, 0)[0]
    tried = max(_PAIR_WORK // (estimate.moment(2).rows.size or 1), 2 * count)
    scored: dict[tuple[int, ...], float] = {}
    for side in (1,) if tried >= n else (1, 0):
        own = goal.alone(estimate, legs[side])
        order = np.argsort(legs[side] * program.alone if own is None else own, kind="stable")
        order = order[box.lower[order] < 0] if side else order
        for first in order[: n if tried >= n else tried // 2].tolist():
            values = goal.alone(estimate, legs[1 - side], legs[side] * np.roll(unit, first))
            if values is None:
                values = (
                    legs[0] * program.alone * (2 * side - 1) + legs[side] * program.alone[first]
                )
            values = np.where(box.upper > 0 if side else box.lower < 0, values, np.inf)
            values[first] = np.inf
            second = int(values.argmin())
            scored[(second, first) if side else (first, second)] = values[second]
    trades = []
    for pair in sorted(filter(lambda pair: scored[pair] < np.inf, scored), key=scored.__getitem__)[
        :count
    ]:
        x = program.compiled.start()
        x[:n] = 0.0
        x[list(pair)] = legs
        smooth = goal.polynomial(estimate) or goal.smooth(estimate)
        slope = smooth.gradient(x[:n]) if smooth else program.nlp.gradient(x)[:n]
        trades.append((x[:n], np.nan_to_num(slope)))
    return trades
