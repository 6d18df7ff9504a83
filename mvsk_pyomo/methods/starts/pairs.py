"""Starts with short positions: the best trades of one asset against another."""

from collections.abc import Iterator

import numpy as np

from mvsk_pyomo.methods.starts.sparse import made_feasible
from mvsk_pyomo.models.program import Program
from mvsk_solvers.arrays import Array
from mvsk_solvers.kkt.local import Solver
from mvsk_solvers.working_sets.feasibility import minimize_linear

_PAIR_WORK = 40_000_000  # returns visited in scoring pairs: about a third of a second


def long_short_starts(program: Program, solver: Solver, count: int) -> Iterator[Array]:
    """Feasible points at the best pair trades, or where the constraints forbid one, near it."""
    nlp = program.nlp
    if not program.box.most_short:
        return
    for weights, lean in pair_trades(program, count):
        if solver.clock.expired:
            return
        x: Array | None = program.point(weights)
        if x is not None and not nlp.feasible(x):
            x = _nearest_vertex(program, weights, lean, solver)
        if x is not None and np.isfinite(nlp.value(x)):
            yield x


def _nearest_vertex(program: Program, weights: Array, lean: Array, solver: Solver) -> Array | None:
    """A feasible point with as much of the pair as is allowed. The slope `lean` picks the rest."""
    nlp, reach = program.nlp, np.abs(weights).max()
    cost = lean / (np.abs(lean).max() or 1.0) - 2 * np.sign(weights)
    lower, upper = program.box.lower, program.box.upper
    bounded = program.within(
        np.maximum(lower, np.minimum(upper, -reach)), np.minimum(upper, np.maximum(lower, reach))
    )
    vertex = minimize_linear(bounded, np.pad(cost, (0, len(nlp.lower) - program.n))).x
    return None if vertex is None else made_feasible(program, vertex, solver).x


def pair_trades(program: Program, count: int) -> list[tuple[Array, Array]]:
    """The best books of one long and one short position, each with the objective's slope there.

    Every pair is scored if that is quick. Else one leg is among the assets that do best alone.
    """
    goal, estimate, box, n = program.instance.goal, program.estimate, program.box, program.n
    short = box.most_short
    if np.isinf(short):
        short = max(abs(box.budget), 1.0) + max(-box.budget, 0.0)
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
    possible = [pair for pair, value in scored.items() if value < np.inf]
    for pair in sorted(possible, key=scored.__getitem__)[:count]:
        x = program.compiled.start()
        x[:n] = 0.0
        x[list(pair)] = legs
        smooth = goal.polynomial(estimate) or goal.smooth(estimate)
        slope = smooth.gradient(x[:n]) if smooth else program.nlp.gradient(x)[:n]
        trades.append((x[:n], np.nan_to_num(slope)))
    return trades
