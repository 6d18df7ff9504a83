"""The interface of a way to divide the portfolios into cells, for branch and bound."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mvsk_pyomo.methods.proof.relaxation import Mix, Relaxation
from mvsk_solvers.arrays import Array, Indices
from mvsk_solvers.branch_and_bound.gaps import cutoff

PRECISION = 1e-7  # of a relaxation's solve, relative to the objective
ROUGH = 0.2  # a cell that cannot be pruned is solved to this share of its gap to the cutoff


@dataclass(frozen=True, slots=True, eq=False)
class Cell:
    shape: Mapping[int, Any]
    """How the cell differs from the root: its moved vertices, or its bounds by asset."""
    bound: float
    support: Indices
    weights: Array
    """The relaxation's minimizer, or a start for it, as weights on the vertices `support`."""
    cut: tuple[int, float] | None = None
    """Where to halve it, if its solve has chosen that."""


class Cells(ABC):
    def __init__(self, relaxation: Relaxation) -> None:
        self.relaxation, self.program = relaxation, relaxation.program

    @abstractmethod
    def solve(self, cell: Cell, cutoff: float, precision: float) -> Cell:
        """Work until the bound passes `cutoff`, or is near the best that the cell allows."""

    @abstractmethod
    def halves(self, cell: Cell) -> list[Cell]:
        """Two cells that cover this one, not yet solved."""

    def mix(self, cell: Cell) -> Mix:
        """The cell's minimizer, as weights on the first simplex's vertices."""
        return dict(zip(cell.support.tolist(), cell.weights.tolist(), strict=True))

    def portfolio(self, cell: Cell) -> Array:
        return self.relaxation.portfolio(self.mix(cell))

    def roots(self, x: Array, objective: float) -> list[Cell]:
        """The root cell, solved from x by each relaxation. The last has the tightest bound."""
        w = np.maximum(x[: self.program.n] - self.program.box.lower, 0.0)
        w = w if w.any() else np.ones(len(w))
        whole = Cell({}, -np.inf, np.flatnonzero(w), w[w > 0] / w.sum())
        return [self.solve(whole, cutoff(objective), PRECISION * self.program.scale(x))]
