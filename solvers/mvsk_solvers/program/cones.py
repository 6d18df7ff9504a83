"""Recognizes second-order cones: rows that are not convex functions, yet bound convex sets.

They are  q(z) + c <= a t^2  and the rotated  q(z) + c <= a t u,  where q is a convex quadratic
form, c >= 0, a > 0, and t and u cannot be negative.
"""

import numpy as np

from mvsk_solvers.arrays import Array, Indices, Mask
from mvsk_solvers.program.functions import Linear, Quadratic
from mvsk_solvers.program.nlp import NLP


def cone_rows(nlp: NLP) -> Mask:
    """The rows that are such cones, whichever way round they are written."""
    rows, capped = nlp.constraints, np.isfinite(nlp.row_upper)
    signs = np.where(capped, 1.0, -1.0)
    constants = signs * (rows.constant - np.where(capped, nlp.row_upper, nlp.row_lower))
    cones = (capped != np.isfinite(nlp.row_lower)) & (constants >= 0) & ~rows.linear
    squares = []
    for terms in rows.terms:
        if isinstance(terms, Quadratic):
            squares.append((terms.rows, terms.left, terms.right, terms.coef))
        elif isinstance(terms, Linear):
            cones[terms.rows[terms.coef != 0]] = False
        else:
            cones[terms.jacobian_entries()[0]] = False
    if cones.any():
        row, left, right, coef = map(np.concatenate, zip(*squares, strict=True))
        for i in np.flatnonzero(cones):
            cones[i] = _is_cone(
                left[row == i], right[row == i], signs[i] * coef[row == i], nlp.lower
            )
    return cones


def _is_cone(left: Indices, right: Indices, coef: Array, lower: Array) -> bool:
    """True if the form is -a t u, for t and u that stand in no other term, plus a convex rest."""
    used, places = np.unique([left, right], return_inverse=True)
    form = np.zeros((len(used), len(used)))
    np.add.at(form, tuple(places.reshape(2, -1)), coef)
    form += form.T
    alone = (np.count_nonzero(form, axis=1) == 1) & (lower[used] >= 0)
    for t, u in np.argwhere((form < 0) & np.outer(alone, alone))[:1]:
        form[t, u] = form[u, t] = 0.0
    spectrum = np.linalg.eigvalsh(form)
    return bool(spectrum.min() >= -1e-13 * np.abs(spectrum).max())
