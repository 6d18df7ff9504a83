"""The trades of least tracking variance that meet the mandate, or else miss it by least.

Separable limits are rows of the lattice, and hold exactly. A curved one is checked afterwards. If
it is missed, its tangent there becomes a row too, and the search goes on.
"""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from mvsk_pyomo.constraints.gauges import Gauge, Separable
from mvsk_pyomo.ordering.lattice import Lattice, Rows
from mvsk_pyomo.ordering.moves import Walk
from mvsk_pyomo.ordering.selection import select
from mvsk_solvers.arrays import Array, Indices

_MOST_ROUNDS, _PLAIN_ROUNDS = 24, 4  # rounds of tangents; after the plain ones, they get a margin
_FEW, _MANY = 10, 300  # assets: few are searched hard, and many lightly
_BLOCK, _BLOCKS = 7, 8
_G = TypeVar("_G", bound=Gauge)


def best_trades(lattice: Lattice) -> Array:
    """The best trade that the search finds for every position, in shares."""
    if not len(lattice.free):
        return lattice.all_trades(np.zeros(0))
    mandate = lattice.mandate
    gauges = [_widened(gauge, mandate.leeway(gauge) / 2) for gauge in mandate.gauges]
    exact = [gauge for gauge in gauges if isinstance(gauge, Separable)]
    curved = [gauge for gauge in gauges if gauge not in exact]
    tangents: list[Separable] = []
    tried: list[Walk] = []
    trades, failures = lattice.nearest(), 0

    def judge(trades: Array) -> list[Separable]:
        """Keep the trades among those tried, and give the tangents of the limits they miss."""
        x = lattice.weights(trades)
        here = [gauge.near(x) for gauge in curved]
        tried.append(Walk(lattice, lattice.rows([*exact, *here]), trades))
        return [tangent for tangent in here if tangent.miss(tangent.value(x)) > _noise(tangent)]

    for done in range(_MOST_ROUNDS):
        walk = _searched(lattice, lattice.rows([*exact, *tangents]), trades, first=not done)
        trades, x = walk.trades, lattice.weights(walk.trades)
        missed, failures = judge(trades), failures + bool(walk.missed)
        if not missed or failures > 2:
            break
        if mandate.own_rows and done % _PLAIN_ROUNDS == 1:
            # Such rules may have more faces than tangents can find, and HiGHS takes them whole.
            chosen = select(lattice, walk.rows, trades, walk.reach)
            if chosen is not None and not judge(chosen):
                break
        if walk.missed:  # the tangents of a nonconvex limit may contradict each other
            tangents.clear()
        margin = max(done + 1 - _PLAIN_ROUNDS, 0) / 2
        tangents += [_widened(t, -margin * t.miss(t.value(x))) for t in missed]
    return lattice.all_trades(min(tried, key=lambda walk: walk.rank).trades)


def _noise(tangent: Separable) -> float:
    return 2e-12 * float(tangent.steepest.max())


def _widened(gauge: _G, room: float) -> _G:
    """Move both limits outward by `room`. A negative `room` closes at most half of their gap."""
    room = max(room, (gauge.lower - gauge.upper) / 4)
    return replace(gauge, lower=gauge.lower - room, upper=gauge.upper + room)


def _searched(lattice: Lattice, rows: Rows, start: Array, first: bool) -> Walk:
    """Descend from `start`, and also from HiGHS's choice if that fails or the problem is small."""
    n = len(start)
    walk = _repaired(Walk(lattice, rows, start))
    if walk.missed or n <= _FEW:
        chosen = select(lattice, rows, walk.trades, 1.0 if n <= _MANY else walk.reach)
        if chosen is not None:
            other = Walk(lattice, rows, chosen)
            other.descend()
            walk = min(walk, other, key=lambda each: each.rank)
    if n <= _FEW:
        _combined(walk, [np.arange(n)])
    elif first and n <= _MANY:
        draws = np.random.default_rng(0)
        _combined(walk, [draws.choice(n, _BLOCK, replace=False) for _ in range(_BLOCKS)])
    return walk


def _repaired(walk: Walk) -> Walk:
    """Descend under a penalty that rises until the rows are met, and then under the strict one."""
    variances = walk.lattice.covariance.diagonal()
    typical, few = float(np.median(variances)), len(variances) <= _MANY
    # About the slope of the tracking variance, at the error that rounding or a repair leaves.
    penalty = 0.1 * max((walk.variance * typical) ** 0.5, typical * walk.missed / len(variances))
    for _ in range(8):
        walk.descend(penalty, pairs=False)
        if walk.missed and few:
            walk.descend(penalty)
        if not walk.missed:
            break
        penalty *= 4
    walk.descend()
    return walk


def _combined(walk: Walk, blocks: list[Indices]) -> None:
    for _ in range(4):
        if not sum(walk.combine(block) for block in blocks):
            break
        walk.descend()
