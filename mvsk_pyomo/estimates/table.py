"""Estimates by name."""

from collections.abc import Callable

from mvsk_pyomo.errors import InputError, require_choice
from mvsk_pyomo.estimates.base import Estimator
from mvsk_pyomo.estimates.given import CoMoments
from mvsk_pyomo.estimates.sample import Sample, Weighted
from mvsk_pyomo.estimates.shrinkage import Shrinkage
from mvsk_pyomo.estimates.skew_t import SkewT

EstimateLike = str | Estimator

ESTIMATORS: dict[str, Callable[[], Estimator]] = {
    kind.name: kind for kind in (Sample, Shrinkage, SkewT, Weighted)
}


def as_estimator(estimate: EstimateLike) -> Estimator:
    """A name stands for the estimator with its defaults."""
    if isinstance(estimate, Estimator):
        return estimate
    if isinstance(estimate, CoMoments):
        raise InputError("CoMoments take the place of the returns. Write Problem(CoMoments(...)).")
    if not isinstance(estimate, str):
        raise InputError(
            f"The estimate must be a name such as 'shrinkage', or an object such as "
            f"Weighted(half_life=52), not {estimate!r}."
        )
    name = estimate.strip().lower().replace("_", "-")
    require_choice("estimate", name, ESTIMATORS)
    return ESTIMATORS[name]()
