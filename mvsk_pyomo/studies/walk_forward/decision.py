"""What comes of one rebalance: new weights or none, and why."""

from dataclasses import dataclass

import numpy as np

from mvsk_pyomo.result import Result
from mvsk_pyomo.studies.walk_forward.schedule import Rebalance
from mvsk_solvers.arrays import Array
from mvsk_solvers.outcome import Status

FIXED, PARTIAL, INFEASIBLE, FAILED = "fixed", "partial", "infeasible", "failed"
TRADED = (str(Status.CONVERGED), FIXED, PARTIAL)
"""The statuses of a rebalance that did not fail."""


@dataclass(frozen=True)
class Decision:
    weights: Array | None
    """A weight for every asset, usable or not. None keeps the holdings."""
    status: str
    message: str = ""
    annual_warnings: tuple[str, ...] = ()
    """Warnings of caps that would bind here if they were annual."""
    warnings: tuple[str, ...] = ()
    """Warnings about the answer itself."""


NOTHING_USABLE = Decision(None, FAILED, "No asset has a full window.")


def solved(result: Result, step: Rebalance) -> Decision:
    weights = step.spread(result.weights.to_numpy()) if result.status is Status.CONVERGED else None
    return Decision(weights, str(result.status), result.message)


def fixed(weights: Array, step: Rebalance) -> Decision:
    """Trade to fixed weights. The assets that have a full window share the weight of the rest."""
    kept = np.where(step.usable, weights, 0.0)
    if step.usable.all():
        return Decision(weights, FIXED)
    if not step.usable.any() or (weights.any() and not kept.any()):
        return NOTHING_USABLE
    return Decision(kept * (weights.sum() / kept.sum() if kept.sum() else 1.0), FIXED)
