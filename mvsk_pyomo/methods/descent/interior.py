"""Interior-point steps, for problems whose answer is likely to involve most assets."""

import numpy as np

from mvsk_pyomo.methods.stages import State
from mvsk_pyomo.methods.starts.search import find_feasible_point
from mvsk_pyomo.models.program import Program
from mvsk_solvers.interior_point.path import INTERIOR_POINT, interior_point
from mvsk_solvers.kkt.local import Solver
from mvsk_solvers.program.structure import Structure

_MANY = 100  # with fewer assets in play, rounds of a working set are quicker


def looks_dense(program: Program) -> bool:
    """True if the answer is likely to hold, sell or be limited by more than a hundred assets."""
    nlp, box = program.nlp, program.box
    if program.n <= _MANY or (program.polynomial is None and not _smooth_and_convex(program)):
        return False
    fewest = int(np.searchsorted(np.cumsum(np.sort(box.upper)[::-1]), box.budget))
    if program.polynomial is None:
        spread = program.instance.goal.squared  # an index is best tracked by many small holdings
    else:
        spread = program.f.rest is not None and program.objective_convex
    in_play = max(len(nlp.lower) - program.n, fewest, int((box.lower < 0).sum()))
    return in_play > _MANY or spread or not nlp.constraints.linear.all()


def _smooth_and_convex(program: Program) -> bool:
    return program.objective_convex and program.instance.goal.smooth(program.estimate) is not None


def follow_central_path(state: State, solver: Solver) -> State:
    """The stage that moves very near a minimum. If the steps fail, it finds any feasible point."""
    program = state.program
    structure = Structure.of(program.nlp, program.n)
    guess = interior_point(structure, program.scale, solver) if structure else None
    if guess is None:
        return find_feasible_point(state, solver)
    return state.at(guess.x, INTERIOR_POINT, guess.multipliers)
