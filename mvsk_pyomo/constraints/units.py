"""Warns of numbers that look like percent, annual figures or standardized moments."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from mvsk_pyomo.constraints.base import Constraint
from mvsk_pyomo.constraints.book import doubt_scale
from mvsk_pyomo.constraints.linear import Groups
from mvsk_pyomo.constraints.moments import (
    FourthMoment,
    ThirdMoment,
    TrackingError,
    Volatility,
    benchmark_weights,
)
from mvsk_pyomo.constraints.tail import CVaR
from mvsk_pyomo.constraints.trading import Trading, Turnover
from mvsk_pyomo.constraints.weights import Bounds
from mvsk_pyomo.estimates.base import Estimate
from mvsk_pyomo.models.box import Box

_DECIMALS = "Write 20% as 0.2."
_PER_PERIOD = "It is a decimal, per period: for an annual one, add annual=True."


def doubts(constraints: Sequence[Constraint], estimate: Estimate, box: Box) -> Iterator[str]:
    """A sentence for each limit that lies beyond anything that a portfolio can reach."""
    gross = max(abs(box.budget), 1.0) + 2 * box.most_short
    for rule in constraints:
        yield from rule.remarks(estimate.assets)
        yield from _doubt_weights(rule, estimate, box)
        if isinstance(rule, Bounds | Groups):
            limit, reach, advice = _largest(rule.upper), gross, _DECIMALS
        elif isinstance(rule, Turnover):
            limit, reach, advice = rule.upper, 4 * gross, _DECIMALS
        elif isinstance(rule, Volatility | TrackingError):
            sides = 1 + isinstance(rule, TrackingError)
            limit, reach = _largest(rule.upper), sides * gross * estimate.widest(2)
            reach *= rule.periods**0.5
            advice = _DECIMALS if rule.annual else _PER_PERIOD
        elif isinstance(rule, CVaR):
            limit, reach = rule.upper, gross * np.nanmax(np.abs(rule.returns))
            advice = "It is a loss in one period, as a decimal."
        elif isinstance(rule, ThirdMoment | FourthMoment):
            order = 3 if isinstance(rule, ThirdMoment) else 4
            other = "Skewness" if order == 3 else "ExcessKurtosis"
            limit = max(_largest(rule.upper), _largest(rule.lower))
            reach = (gross * estimate.widest(order)) ** order
            advice = f"It is not standardized; for that, use {other}."
        else:
            continue
        if limit > reach:
            name = type(rule).__name__
            yield f"No portfolio comes near the limit of {limit:g} in {name}. {advice}"


def _doubt_weights(rule: Constraint, estimate: Estimate, box: Box) -> Iterator[str]:
    """Holdings and benchmarks must be weights, on the scale of the budget."""
    if isinstance(rule, Trading) and rule.current is not None:
        yield from rule.book.doubts(rule.whose, box.budget, box.most_short)
    elif isinstance(rule, TrackingError) and not rule.tracks_index:
        weights = benchmark_weights(rule.benchmark, estimate.assets)
        yield from doubt_scale(weights, "The benchmark", box.budget, box.most_short)


def doubt_expected_returns(estimate: Estimate, means: np.ndarray) -> Iterator[str]:
    """`estimate` has the user's expected returns, and `means` are those of the data."""
    given, seen = (float(np.median(np.abs(values))) for values in (estimate.means, means))
    if given > max(estimate.typical_volatility, 3 * seen):
        yield (
            f"The expected returns are typically {given:.2%} a period, and the sample means "
            f"{seen:.2%}. They must be decimals per period, not annual."
        )


def _largest(limit: object) -> float:
    sizes = np.abs(pd.Series(limit, dtype=float).to_numpy())
    return float(sizes[np.isfinite(sizes)].max(initial=0.0))
