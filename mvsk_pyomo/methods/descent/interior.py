"""Chooses the working set where the constraints keep most assets in play."""

import numpy as np

from mvsk_pyomo.models.program import Program
from mvsk_solvers.clock import Clock
from mvsk_solvers.interior_point.path import Guess, interior_point
from mvsk_solvers.program.structure import Structure

_MANY = 100  # with fewer assets in play, rounds of a working set are quicker


def dense_start(program: Program, clock: Clock) -> Guess | None:
    """A point all but at a minimum, if the problem looks dense and interior steps reach one."""
    nlp, box = program.nlp, program.box
    if program.n <= _MANY or program.polynomial is None:
        return None
    fewest = int(np.searchsorted(np.cumsum(np.sort(box.upper)[::-1]), box.budget))
    spread = program.f.rest is not None and program.objective_convex
    in_play = max(len(nlp.lower) - program.n, fewest, int((box.lower < 0).sum()))
    if in_play <= _MANY and not spread and nlp.constraints.linear.all():
        return None
    structure = Structure.of(nlp, program.n)
    return interior_point(structure, program.scale, clock) if structure else None
