"""The cells of a proof: each bound lies below f, and halving loses no portfolio."""

import itertools

import numpy as np
import pytest

import mvsk_pyomo as mvsk
from mvsk_pyomo.methods.proof.boxes import Boxes
from mvsk_pyomo.methods.proof.branch import cells_of
from mvsk_pyomo.methods.proof.simplices import Simplices
from mvsk_pyomo.models.program import Program
from support import objective, simulated

PREFERENCE, STEPS = (1, 1, 200, 10), 40
GRID = np.array([p for p in itertools.product(range(STEPS + 1), repeat=3) if sum(p) == STEPS])
GRID = GRID / STEPS


def inside(cell, kind):
    """The points of the grid that lie in the cell."""
    if kind is Boxes:
        sides = [
            (low <= GRID[:, i]) & (GRID[:, i] <= high) for i, (low, high) in cell.shape.items()
        ]
        return np.all([np.ones(len(GRID), bool), *sides], axis=0)
    vertices = np.eye(3)
    for i, vertex in cell.shape.items():
        vertices[:, i] = [vertex.mix.get(asset, 0.0) for asset in range(3)]
    return (np.linalg.solve(vertices, GRID.T) >= -1e-12).all(axis=0)


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize(
    ("kind", "rules", "allowed"),
    [
        (Simplices, [], np.ones(len(GRID), bool)),
        (Simplices, [mvsk.Exposure({"A0": 1, "A1": 1}, upper=0.7)], GRID[:, 2] >= 0.3),
        (Boxes, [mvsk.Bounds(upper=0.6)], GRID.max(axis=1) <= 0.6),
    ],
)
def test_bounds_hold_on_a_grid_and_tighten(kind, rules, allowed, seed):
    returns = simulated(3, 15, seed, size=0.1)
    cells = cells_of(Program(mvsk.Problem(returns, PREFERENCE, rules).instance))
    assert type(cells) is kind
    values = np.where(allowed, [objective(returns, x, PREFERENCE) for x in GRID], np.inf)
    level = [root := cells.roots(np.full(3, 1 / 3), values.max(where=allowed, initial=0))[-1]]
    for _ in range(4):
        level = [cells.solve(half, 1e3, 1e-9) for cell in level for half in cells.halves(cell)]
        assert np.any([inside(cell, kind) for cell in level], axis=0)[allowed].all()
        for cell in level:
            assert cell.bound <= values[inside(cell, kind)].min(initial=np.inf) + 1e-10
        level = [cell for cell in level if cell.bound < np.inf]
    assert root.bound <= min(cell.bound for cell in level) <= values.min() + 1e-10
    assert np.median([cell.bound for cell in level]) > root.bound
