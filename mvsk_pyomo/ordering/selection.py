"""One trade for each asset, chosen by HiGHS so that every row is met.

Each pair of an asset and a possible trade is a binary variable. Unlike counts of lots with big-M
links, that form stays exact when a lot is a millionth of a position.
"""

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from mvsk_pyomo.ordering.lattice import Lattice, Rows
from mvsk_solvers.arrays import Array
from mvsk_solvers.streams import captured

_MOST_BINARIES = 4_000
_BASIS_POINTS = 1e4  # rows in this unit make HiGHS's absolute tolerances negligible
# The node limit should end a search before the time limit, so that a busy machine gives the same
# orders as an idle one.
_LIMITS = {"node_limit": 500, "time_limit": 30.0, "mip_rel_gap": 0.3}


def select(lattice: Lattice, rows: Rows, around: Array, reach: float) -> Array | None:
    """Trades near `around`, at about the least absolute distance from the target.

    They meet these rows, and the user's that have variables of their own. None if none are found.
    """
    n, every_row = len(around), np.arange(len(rows.lower))
    each = max(_MOST_BINARIES // n, 3)
    assets, trades = lattice.options(around, reach, int(np.clip(each // 6, 1, 20)))
    order = np.lexsort((np.abs(trades - around[assets]), assets))
    order = order[np.arange(len(order)) - np.searchsorted(assets, assets) < each]
    assets, trades = assets[order], trades[order]

    # Effects are taken from those of `around`, so that the coefficients are small and many are 0.
    now = lattice.effects(rows, every_row, np.arange(n), around)
    changes = lattice.effects(rows, every_row, assets, trades) - now[:, assets]
    values, pairs = rows.constant + now.sum(axis=1), np.arange(len(assets))
    blocks = [
        [sparse.csr_array((np.ones(len(pairs)), (assets, pairs)))],
        [sparse.csr_array(changes)],
    ]
    lower, upper = [np.ones(n), rows.lower - values], [np.ones(n), rows.upper - values]
    costs = np.abs((lattice.held[assets] + trades) * lattice.unit[assets] - lattice.target[assets])
    floors, caps, integer = np.zeros(len(pairs)), np.ones(len(pairs)), np.ones(len(pairs), bool)
    if (own := lattice.mandate.own_rows) is not None:
        x, shifts = lattice.weights(around), (trades - around[assets]) * lattice.unit[assets]
        moved = sparse.csr_array((shifts, (lattice.places[assets], pairs)), (len(x), len(pairs)))
        blocks = [*([*row, None] for row in blocks), [own.on_weights @ moved, own.on_own]]
        lower.append(own.lower - own.on_weights @ x)
        upper.append(own.upper - own.on_weights @ x)
        floors, caps = np.append(floors, own.floors), np.append(caps, own.caps)
        costs, integer = np.pad(costs, (0, len(own.caps))), np.append(integer, own.integer)
    limits = (_BASIS_POINTS * np.concatenate(side) for side in (lower, upper))
    with captured():  # some releases of HiGHS print a line of their own
        found = milp(
            _BASIS_POINTS * costs,
            integrality=integer,
            bounds=Bounds(floors, caps),
            constraints=LinearConstraint(_BASIS_POINTS * sparse.block_array(blocks), *limits),
            options=dict(_LIMITS),
        )
    return None if found.x is None else trades[found.x[: len(pairs)] > 0.5]
