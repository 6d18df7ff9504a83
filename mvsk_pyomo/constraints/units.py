"""Warns of numbers that look like percent, annual figures or standardized moments."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from mvsk_pyomo.constraints.base import Constraint
from mvsk_pyomo.constraints.linear import Groups
from mvsk_pyomo.constraints.moments import FourthMoment, ThirdMoment, TrackingError, Volatility
from mvsk_pyomo.constraints.trading import TransactionCosts, Turnover
from mvsk_pyomo.constraints.weights import Bounds
from mvsk_pyomo.errors import InputError
from mvsk_pyomo.estimates.base import Estimate
from mvsk_pyomo.models.box import Box

_DECIMALS = "Write 20% as 0.2."
_PER_PERIOD = "It is a decimal, per period: divide an annual one by the root of the periods a year."


def doubts(constraints: Sequence[Constraint], estimate: Estimate, box: Box) -> Iterator[str]:
    """A sentence for each limit that lies beyond anything that a portfolio can reach."""
    gross = max(abs(box.budget), 1.0) + 2 * box.most_short
    for rule in constraints:
        yield from _doubt_weights(rule, estimate, box)
        if isinstance(rule, Bounds | Groups):
            limit, reach, advice = _largest(rule.upper), gross, _DECIMALS
        elif isinstance(rule, Turnover):
            limit, reach, advice = rule.upper, 4 * gross, _DECIMALS
        elif isinstance(rule, Volatility | TrackingError):
            sides = 1 + isinstance(rule, TrackingError)
            limit, reach = _largest(rule.upper), sides * gross * estimate.widest(2)
            advice = _PER_PERIOD
        elif isinstance(rule, ThirdMoment | FourthMoment):
            order, other = (
                (3, "Skewness") if isinstance(rule, ThirdMoment) else (4, "ExcessKurtosis")
            )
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
    if isinstance(rule, Turnover | TransactionCosts) and rule.current is not None:
        what, given = f"The current holdings of {type(rule).__name__}", rule.current
    elif isinstance(rule, TrackingError):
        what, given = "The benchmark", rule.benchmark
    else:
        return
    weights, capital = estimate.assets.vector(given, what), max(abs(box.budget), 1.0)
    net, gross = abs(weights.sum()), np.abs(weights).sum()
    allowed = capital + 2 * min(box.most_short, 10 * capital)
    text = (
        f"{what}: the positions total {gross:,.6g}, and the budget is {box.budget:g}. Give "
        "weights, not money, shares or percent: divide each position's value by the portfolio's."
    )
    if net > 10 * capital or gross > 10 * allowed:
        raise InputError(text)
    if net > 1.25 * capital or gross > 3 * allowed:
        yield text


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
