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
_LIMITS = {"node_limit": 500, "time_limit": 2.0, "mip_rel_gap": 0.2}


def select(lattice: Lattice, rows: Rows, around: Array, reach: float) -> Array | None:
    """Trades near `around`, at about the least absolute distance from the target. None if HiGHS
    finds none that meet the rows."""
    n, every_row = len(around), np.arange(len(rows.lower))
    each = max(_MOST_BINARIES // n, 3)
    assets, trades = lattice.options(around, reach, int(np.clip(each // 6, 1, 20)))
    order = np.lexsort((np.abs(trades - around[assets]), assets))
    order = order[np.arange(len(order)) - np.searchsorted(assets, assets) < each]
    assets, trades = assets[order], trades[order]

    # Effects are taken from those of `around`, so that the coefficients are small and many are 0.
    now = lattice.effects(rows, every_row, np.arange(n), around)
    changes = lattice.effects(rows, every_row, assets, trades) - now[:, assets]
    values = rows.constant + now.sum(axis=1)
    lower, upper = (_BASIS_POINTS * (side - values) for side in (rows.lower, rows.upper))
    one_each = sparse.csr_array((np.ones(len(assets)), (assets, np.arange(len(assets)))))
    after = (lattice.held[assets] + trades) * lattice.unit[assets]
    with captured():  # some releases of HiGHS print a line of their own
        found = milp(
            _BASIS_POINTS * np.abs(after - lattice.target[assets]),
            integrality=np.ones(len(assets)),
            bounds=Bounds(0, 1),
            constraints=[
                LinearConstraint(one_each, 1, 1),
                LinearConstraint(sparse.csr_array(_BASIS_POINTS * changes), lower, upper),
            ],
            options=dict(_LIMITS),
        )
    return None if found.x is None else trades[found.x > 0.5]
