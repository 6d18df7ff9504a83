"""What branch and bound asks of a way to divide the portfolios."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mvsk_pyomo.methods.proof.relaxation import Mix, Relaxation
from mvsk_solvers.arrays import Array, Indices
from mvsk_solvers.branch_and_bound.gaps import cutoff

PRECISION = 1e-7  # of a relaxation's solve, relative to the objective
ROUGH = 0.2  # once a cell cannot be pruned, its bound need only be this close, to the shortfall


@dataclass(frozen=True, slots=True, eq=False)
class Cell:
    shape: Mapping[int, Any]
    """How it differs from the first simplex, by vertex or by asset."""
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
    def halves(self, cell: Cell) -> list[Cell]: ...

    def mix(self, cell: Cell) -> Mix:
        return dict(zip(cell.support.tolist(), cell.weights.tolist(), strict=True))

    def portfolio(self, cell: Cell) -> Array:
        return self.relaxation.portfolio(self.mix(cell))

    def roots(self, x: Array, objective: float) -> list[Cell]:
        """The cell of all portfolios, solved from x in each way there is. The last is tightest."""
        w = np.maximum(x[: self.program.n] - self.program.box.lower, 0.0)
        w = w if w.any() else np.ones(len(w))
        whole = Cell({}, -np.inf, np.flatnonzero(w), w[w > 0] / w.sum())
        return [self.solve(whole, cutoff(objective), PRECISION * self.program.scale(x))]
