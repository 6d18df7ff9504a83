"""Points inside a goal's domain, where a logarithm or a power has a value. Each takes one LP."""

import numpy as np
from scipy import sparse

from mvsk_pyomo.models.program import Program
from mvsk_solvers.arrays import Array, Mask
from mvsk_solvers.linear_programs.solve import solve_linear_program
from mvsk_solvers.program.nlp import NLP
from mvsk_solvers.working_sets.feasibility import linear_part

_SLIVER = 1e-6  # so small that every asset that can be held can have this much at once


def deepest_point(program: Program, rows: Array | sparse.sparray, offset: float) -> Array | None:
    """The point that maximizes the least entry of rows @ x + offset, under the linear constraints.

    The entry is raised no further than 1. Returns None if it cannot be made positive.
    """
    found = _raised(program.nlp, rows, offset, np.ones((rows.shape[0], 1)), 1.0)
    return None if found is None or found[-1] <= 0 else program.completed(found[:-1])


def holdable(nlp: NLP, sides: Array) -> Mask:
    """The assets that the linear constraints let be held on these sides, 1 or -1, all at once."""
    rows, able = side_rows(sides), np.zeros(len(sides), bool)
    found = _raised(nlp, rows, 0.0, sparse.eye_array(rows.shape[0]), _SLIVER)
    if found is not None:
        able[sides != 0] = found[len(nlp.lower) :] > 1e-3 * _SLIVER
    return able


def side_rows(sides: Array) -> sparse.csr_array:
    """A row that gives sides_i x_i, for each asset that has a side."""
    return sparse.diags_array(sides).tocsr()[sides != 0]


def _raised(
    nlp: NLP, rows: Array | sparse.sparray, offset: float, shares: Array, most: float
) -> Array | None:
    """Maximize sum t, under the linear constraints and rows @ x + offset >= shares @ t.

    Each t lies between 0 and `most`. Returns the program's variables followed by t, or None.
    """
    matrix, (low, high) = linear_part(nlp)
    (count, n), width, extra = rows.shape, len(nlp.lower), shares.shape[1]
    padded = sparse.csr_array(rows) @ sparse.eye_array(n, width)
    return solve_linear_program(
        np.repeat([0.0, -1.0], [width, extra]),
        sparse.block_array([[matrix, None], [padded, -sparse.csr_array(shares)]], format="csr"),
        (np.append(low, np.full(count, -offset)), np.append(high, np.full(count, np.inf))),
        (np.pad(nlp.lower, (0, extra)), np.append(nlp.upper, np.full(extra, most))),
    ).x
