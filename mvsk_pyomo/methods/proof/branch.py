"""The tree of branch and bound over the weights."""

from collections.abc import Callable, Iterator

from mvsk_pyomo.methods.proof.boxes import Boxes
from mvsk_pyomo.methods.proof.cells import PRECISION, Cell, Cells
from mvsk_pyomo.methods.proof.relaxation import Relaxation
from mvsk_pyomo.methods.proof.simplices import Simplices
from mvsk_pyomo.models.program import Program
from mvsk_solvers.arrays import Array
from mvsk_solvers.branch_and_bound.gaps import cutoff
from mvsk_solvers.outcome import Outcome


def cells_of(program: Program) -> Cells:
    relaxation = Relaxation(program)
    return Boxes(relaxation) if Boxes.suit(relaxation) else Simplices(relaxation)


class CellTree:
    """A node is a cell whose relaxation has been solved. Branching halves it, and solves both.

    Args:
        best: the best feasible point so far.
        improve: a local solve from a feasible point that is better still.
    """

    def __init__(self, cells: Cells, best: Outcome, improve: Callable[[Array], Outcome]) -> None:
        self._cells, self._improve, self.best, self.examined = cells, improve, best, 1
        self._precision = PRECISION * cells.program.scale(best.x)

    @property
    def incumbent(self) -> float:
        return self.best.objective

    def size(self, cell: Cell) -> int:
        return 8 * len(self._cells.program.f.rows) + 40 * len(cell.shape) + 1500

    def branch(self, cell: Cell, bound: float) -> Iterator[tuple[float, Cell]]:
        program, weights = self._cells.program, self._cells.portfolio(cell)
        if program.f.value(weights) < (to_beat := self.incumbent - self._precision):
            x = program.point(weights)
            if program.nlp.value(x) < to_beat and program.nlp.feasible(x):
                self.best = min(self.best, self._improve(x), key=lambda found: found.objective)
        for half in self._cells.halves(cell):
            solved = self._cells.solve(half, cutoff(self.incumbent), self._precision)
            self.examined += 1
            yield solved.bound, solved
