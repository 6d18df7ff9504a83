"""Turns the end of a run into a `Result`, checking it apart from the solver."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import null_space

from mvsk_pyomo.errors import SolverError
from mvsk_pyomo.models.program import Program
from mvsk_solvers.arrays import Array, Mask
from mvsk_solvers.outcome import Iteration, Outcome, Status

_BINDS = 1e-8
_LARGEST_RANK_TEST = 500
_COLUMNS = pd.Index(Iteration._fields)


def clean_weights(program: Program, x: Array) -> Array:
    """The weights, without the rounding errors of positions that a kink holds at zero."""
    weights = x[: program.n]
    return (
        np.clip(
            np.where(np.abs(weights) < 1e-12, 0.0, weights), program.box.lower, program.box.upper
        )
        + 0.0
    )


def describe(program: Program, outcome: Outcome, shadow_prices: bool = True) -> dict[str, Any]:
    """The fields of a `Result` that follow from the point reached."""
    weights = clean_weights(program, outcome.x)
    index = pd.RangeIndex(1, len(outcome.history) + 1, name="iteration")
    return {
        "weights": pd.Series(weights, program.sample.assets.index, name="weight"),
        "moments": program.sample.moments(weights),
        "status": outcome.status,
        "message": outcome.message,
        "kkt_residual": float(outcome.kkt_residual),
        "iterations": outcome.iterations,
        "history": pd.DataFrame(
            np.array(outcome.history).reshape(-1, len(_COLUMNS)), index, _COLUMNS
        ),
        "constraints": _constraint_table(program, outcome, weights, shadow_prices),
        "periods": program.sample.periods,
    }


def _constraint_table(
    program: Program, outcome: Outcome, weights: Array, shadow_prices: bool
) -> pd.DataFrame:
    nlp, x, n = program.nlp, outcome.x, program.n
    values, sizes = nlp.constraints.value(x), nlp.row_sizes(x)
    active = np.minimum(values - nlp.row_lower, nlp.row_upper - values) <= _BINDS * sizes
    at_bound = np.minimum(x - nlp.lower, nlp.upper - x) <= _BINDS
    row_prices, bound_prices = np.full(len(values), np.nan), np.full(len(x), np.nan)
    if shadow_prices and outcome.status is Status.CONVERGED and outcome.multipliers is not None:
        row_prices, bound_prices = _prices(program, outcome, active, at_bound)

    names, rows = [], []
    for row, limit in program.limits.items():
        value = values[row] * limit.unit if limit.measure is None else float(limit.measure(weights))
        low, high = nlp.row_lower[row] * limit.unit, nlp.row_upper[row] * limit.unit
        room = min(value - low, high - value) / (sizes[row] * limit.unit)
        if not room >= -_BINDS:
            raise SolverError(
                f"The solver's answer breaks {limit.name}, whose value is {limit.shown(value):.10g}. "
                "Try another method or solver."
            )
        slope = (2 * limit.shown(value) if limit.root else 1.0) / limit.unit
        price = row_prices[row] * slope if room <= _BINDS else 0.0 * row_prices[row]
        names.append(limit.name)
        rows.append(
            (limit.shown(value), limit.shown(low), limit.shown(high), room <= _BINDS, price)
        )

    # The bounds that the user set; a floor of zero alone is only the ban on short positions.
    box = program.problem.box if not shadow_prices else program.box
    for i in np.flatnonzero(np.isfinite(box.upper) | (np.isfinite(box.lower) & (box.lower != 0))):
        binds = min(weights[i] - (box.lower[i] or -np.inf), box.upper[i] - weights[i]) <= _BINDS
        names.append(f"weight of {program.sample.assets.labels[i]}")
        rows.append((weights[i], box.lower[i], box.upper[i], binds, bound_prices[:n][i] * binds))
    columns = zip(
        ("value", "lower", "upper", "binding", "shadow_price"), zip(*rows, strict=True), strict=True
    )
    table = {
        name: np.array(column) + (False if name == "binding" else 0.0) for name, column in columns
    }
    return pd.DataFrame(table, pd.Index(names, name="constraint"))


def _prices(
    program: Program, outcome: Outcome, active: Mask, at_bound: Mask
) -> tuple[Array, Array]:
    """The objective's derivative by each limit; NaN where the multipliers are not unique."""
    nlp, x = program.nlp, outcome.x
    assert outcome.multipliers is not None
    y = np.where(active, outcome.multipliers, 0.0)
    rows, bounds = -y, np.where(at_bound, nlp.gradient(x) + nlp.constraints.gradient(x, y), 0.0)
    if active.sum() == 1 and not at_bound[: program.n].all():  # the budget alone
        return rows, bounds
    normals = nlp.constraints.jacobian_matrix(x)[active] / nlp.row_sizes(x)[active, None]
    normals = normals.tocsr()
    # A row with a free variable of its own, as a trade has, cannot be part of a dependence.
    free = normals[:, ~at_bound] != 0
    shared = np.flatnonzero(free[:, free.sum(axis=0) == 1].sum(axis=1) == 0)
    while len(shared):
        own = free[shared][:, free[shared].sum(axis=0) == 1].sum(axis=1) > 0
        if not own.any():
            break
        shared = shared[~own]
    dense = normals[shared].toarray()
    if len(shared) > _LARGEST_RANK_TEST:
        loose = np.eye(len(shared))
    else:
        loose = null_space(dense[:, ~at_bound].T, rcond=1e-9) if len(shared) else np.zeros((0, 0))
    rows[np.flatnonzero(active)[shared[np.abs(loose).sum(axis=1) > 1e-7]]] = np.nan
    bounds[at_bound & (np.abs(dense.T @ loose).sum(axis=1) > 1e-7)] = np.nan
    return rows, bounds
