"""Answers that are right, and yet cannot be what was meant."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from mvsk_pyomo.constraints.moments import annual_warnings
from mvsk_pyomo.estimates.moments import Moments
from mvsk_pyomo.instance import Instance
from mvsk_pyomo.methods.diagnosis import MOST_LEVERAGE
from mvsk_solvers.arrays import Array

_HEDGED = 2e-3  # no real hedge leaves less than this share of its legs' volatility


def answer_warnings(instance: Instance, weights: Array, moments: Moments) -> Iterator[str]:
    estimate, box, goal = instance.estimate, instance.box, instance.goal
    if not weights.any():
        remedy = (
            "No trade is worth its risk or its cost. To force one, set a floor on the Mean."
            if box.most_short
            else "A budget of zero needs short positions: allow them with Shorting."
        )
        yield f"The portfolio is empty. {remedy}"
        return
    yield from annual_warnings(instance.constraints, estimate, weights)
    gross = np.abs(weights).sum()
    legs = float(np.abs(weights) @ np.sqrt(np.maximum(estimate.variances, 0.0)))
    if legs > 1e-3 * estimate.typical_volatility * gross and moments.volatility < _HEDGED * legs:
        yield (
            "The portfolio holds risky assets and shows almost no risk. Either there are too few "
            "periods for so many assets, and it is fitted to noise, or some assets repeat "
            "others. Use the estimate 'shrinkage', more periods or fewer assets."
        )
    most_gross = MOST_LEVERAGE * max(abs(box.budget), 1.0)
    if np.isinf(box.most_short) and gross > most_gross:
        yield (
            f"The positions total {gross:,.0f} times the capital. Limit them with "
            "Shorting(short=...)."
        )
    yield from goal.warnings(
        estimate, weights, instance.cost(weights), partial(instance.risk, weights)
    )
