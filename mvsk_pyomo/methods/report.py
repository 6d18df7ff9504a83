"""Turns the end of a run into the fields of a `Result`, checking it apart from the solver."""

from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from mvsk_pyomo.errors import SolverError
from mvsk_pyomo.methods.rules import Rules
from mvsk_pyomo.models.program import Program
from mvsk_solvers.arrays import Array
from mvsk_solvers.outcome import Iteration, Outcome, Status
from mvsk_solvers.sensitivity import BINDS, shadow_prices

Row = tuple[str, float, float, float, float]
"""A constraint's name, value, floor, cap and shadow price."""

_HISTORY = pd.Index(Iteration._fields)
_KINK = (
    " A constraint uses abs(), on whose kink solvers stall. Use Turnover or Shorting, or a "
    "variable t with t >= e and t >= -e in place of abs(e)."
)


def describe(program: Program, outcome: Outcome, rules: Rules | None) -> dict[str, Any]:
    box, weights = program.box, outcome.x[: program.n]
    # A position that a kink holds at zero, not a bound, is zero only to rounding.
    weights = np.clip(np.where(np.abs(weights) < 1e-12, 0.0, weights), box.lower, box.upper) + 0.0
    steps = pd.RangeIndex(1, len(outcome.history) + 1, name="iteration")
    history = np.array(outcome.history).reshape(-1, len(_HISTORY))
    stuck = program.compiled.kinked and outcome.status is not Status.CONVERGED
    return {
        "weights": pd.Series(weights, program.sample.assets.index, name="weight"),
        "moments": program.sample.moments(weights),
        "status": outcome.status,
        "message": outcome.message + _KINK * stuck,
        "kkt_residual": float(outcome.kkt_residual),
        "iterations": outcome.iterations,
        "history": pd.DataFrame(history, steps, _HISTORY, copy=False),
        "constraints": _constraint_table(program, outcome, weights, rules),
        "preference": program.preference,
        "periods": program.sample.periods,
        "notes": program.problem.notes,
        "problem": program.problem,
    }


def _constraint_table(
    program: Program, outcome: Outcome, weights: Array, rules: Rules | None
) -> pd.DataFrame:
    nlp, x = program.nlp, outcome.x
    values, sizes = nlp.constraints.value(x), nlp.row_sizes(x)
    row_prices, bound_prices = np.full(len(values), np.nan), np.full(len(x), np.nan)
    if rules is None and outcome.status is Status.CONVERGED and outcome.multipliers is not None:
        row_prices, bound_prices = shadow_prices(nlp, x, outcome.multipliers)

    rows: list[tuple[Row, bool]] = []
    for row, limit in program.limits.items():
        value = values[row] * limit.unit if limit.measure is None else float(limit.measure(weights))
        low, high = nlp.row_lower[row] * limit.unit, nlp.row_upper[row] * limit.unit
        room = min(value - low, high - value) / (sizes[row] * limit.unit)
        value, low, high = map(limit.shown, (value, low, high))
        if not room >= -BINDS:
            raise SolverError(
                f"The solver's answer breaks {limit.name}, whose value is {value:.10g}. Try "
                "another method or solver."
            )
        price = row_prices[row] * (2 * value if limit.root else 1.0) / limit.unit
        rows.append(((limit.name, value, low, high, price), room <= BINDS))

    # A floor of zero is only the ban on short positions. Under rules, the box is the search's.
    box, labels = program.problem.box if rules else program.box, program.sample.assets.labels
    for i in np.flatnonzero(np.isfinite(box.upper) | (np.isfinite(box.lower) & (box.lower != 0))):
        binds = min(weights[i] - (box.lower[i] or -np.inf), box.upper[i] - weights[i]) <= BINDS
        bounded = f"weight of {labels[i]}", weights[i], box.lower[i], box.upper[i]
        # Under a cap of zero, a push downwards meets the ban on short positions, not the cap.
        price = min(bound_prices[i], 0.0) if box.lower[i] == 0 else bound_prices[i]
        rows.append(((*bounded, price * binds), binds))
    if rules is not None:
        rows += _rule_rows(rules, weights)

    names, *numbers = zip(*(row for row, _ in rows), strict=True)
    value, lower, upper, price = np.array(numbers) + 0.0
    table = {"value": value, "lower": lower, "upper": upper}
    table |= {"binding": np.array([binds for _, binds in rows]), "shadow_price": price}
    return pd.DataFrame(table, _row_names(names).view(), copy=False)


@lru_cache(maxsize=8)
def _row_names(names: tuple[str, ...]) -> pd.Index:
    """Making an index of text takes 4% of a small solve, and most solves have the same rows."""
    return pd.Index(names, name="constraint")


def _rule_rows(rules: Rules, weights: Array) -> list[tuple[Row, bool]]:
    held, rows = np.abs(weights[weights != 0]), []
    if len(held) > rules.count or held.min(initial=np.inf) < rules.size - BINDS:
        raise SolverError(
            "The answer breaks MaxAssets or MinHolding. Try another method or solver."
        )
    if rules.count < len(weights):
        count: Row = ("assets held", len(held), -np.inf, rules.count, np.nan)
        rows.append((count, len(held) == rules.count))
    if rules.size and len(held):
        size: Row = ("smallest holding", held.min(), rules.size, np.inf, np.nan)
        rows.append((size, held.min() <= rules.size + BINDS))
    return rows
