"""Choices of holdings that meet `MaxAssets` and `MinHolding`."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from mvsk_pyomo.constraints.holdings import HoldingLimits
from mvsk_pyomo.errors import InfeasibleError
from mvsk_pyomo.models.box import DUST, Box
from mvsk_pyomo.models.program import Program
from mvsk_solvers.arrays import Array
from mvsk_solvers.working_sets.feasibility import linear_part

Support = frozenset[tuple[int, int]]
"""The assets held, each with its side: 1 for long, -1 for short."""

NO_HOLDINGS = (
    "No choice of holdings meets both MaxAssets or MinHolding and the other constraints. Loosen "
    "one of them."
)
_INFEASIBLE = 2


def support_of(weights: Array) -> Support:
    held = np.flatnonzero(np.abs(weights) > DUST).tolist()
    return frozenset((i, 1 if weights[i] > 0 else -1) for i in held)


def meets(held: HoldingLimits, weights: Array) -> bool:
    sizes = np.abs(weights[np.abs(weights) > DUST])
    return len(sizes) <= held.count and bool((sizes >= held.size).all())


def box_of(held: HoldingLimits, box: Box, support: Support) -> Box:
    """The bounds under which only `support` is held, each on its side."""
    lower, upper = np.zeros(len(box.lower)), np.zeros(len(box.lower))
    for i, side in support:
        lower[i], upper[i] = (held.size, np.inf) if side > 0 else (-np.inf, -held.size)
    return replace(box, lower=np.maximum(box.lower, lower), upper=np.minimum(box.upper, upper))


def rounded(held: HoldingLimits, box: Box, weights: Array) -> Support:
    """The largest holdings, as many as the rules allow."""
    sizes = np.where(box.forced, np.inf, np.abs(weights))
    gross = abs(box.budget) + 2 * box.most_short
    count = int(min(held.count, gross / held.size + 1e-9)) if held.size else held.count
    order = np.argsort(-sizes, kind="stable")[: max(count, 1)].tolist()
    kept = [i for i in order if sizes[i] > max(held.size / 2, DUST)] or order[:1]
    return frozenset((i, -1 if weights[i] < 0 else 1) for i in kept)


def any_support(held: HoldingLimits, program: Program, weights: Array, seconds: float) -> Support:
    """Holdings that meet the linear constraints, from a mixed-integer program that favours
    those in `weights`."""
    n, nlp, width = program.n, program.nlp, len(program.nlp.lower)
    low, high = program.box.implied()
    bounded = np.isfinite(low).all() and np.isfinite(high).all()
    low, high = np.maximum(low, -1e3), np.minimum(high, 1e3)
    matrix, limits = linear_part(nlp)
    x, diagonal, ones = sparse.eye_array(n, width), sparse.diags_array, np.ones(n)
    # After the program's variables come n indicators of a long position, and n of a short one.
    rows = sparse.block_array(
        [
            [matrix, None, None],
            [x, diagonal(-high), diagonal(held.size * ones)],
            [x, diagonal(-held.size * ones), diagonal(-low)],
            [None, diagonal(ones), diagonal(ones)],
            [None, ones[None], ones[None]],
        ]
    )
    lower = np.concatenate([limits[0], np.repeat([-np.inf, 0.0, 0.0], n), [0.0]])
    upper = np.concatenate([limits[1], np.repeat([0.0, np.inf, 1.0], n), [held.count]])
    found = milp(
        np.concatenate([np.zeros(width), -weights, weights]),
        constraints=LinearConstraint(rows, lower, upper),
        integrality=np.arange(width + 2 * n) >= width,
        bounds=Bounds(
            np.append(nlp.lower, np.zeros(2 * n)),
            np.concatenate([nlp.upper, high > 0, low < 0]),
        ),
        options={"time_limit": float(np.clip(seconds, 0.1, 30.0)), "mip_rel_gap": 0.5},
    )
    if found.status == _INFEASIBLE and bounded:
        raise InfeasibleError(NO_HOLDINGS)
    if found.x is None:
        return frozenset()
    long, short = found.x[width:].reshape(2, n).round()
    return support_of(long - short)
