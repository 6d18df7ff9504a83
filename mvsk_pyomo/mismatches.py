"""Warnings about inputs of a problem that are each valid, but do not fit together."""

from collections.abc import Iterator

import numpy as np

from mvsk_pyomo.constraints.members import spare
from mvsk_pyomo.data.labels import ByAsset
from mvsk_pyomo.data.options import option
from mvsk_pyomo.data.phrases import listed, shown
from mvsk_pyomo.estimates.base import Estimate
from mvsk_pyomo.goals.investors import DEFAULT, parse_preference
from mvsk_pyomo.instance import Instance
from mvsk_solvers.arrays import Array, Mask

_IF_ANNUAL = f"If all are annual, give {option('annual_expected_returns', True)}."
_LEAST_ANNUAL = 0.005  # a smaller forecast is plausible for a period, even of an asset with no risk
_LOW_FOR_A_YEAR = 0.015  # a typical forecast below this, and near a period's mean, is for a period


def mismatches(instance: Instance) -> Iterator[str]:
    """Warn of conflicting current holdings, and of inputs that the goal ignores.

    Also warn if the level of the shrinkage prior is set by assets that cannot be held.
    """
    goal, book = instance.goal, instance.book
    for rule in instance.constraints:
        if book and rule.own_book and not book.same_as(rule.own_book):
            yield (
                f"The current holdings of {type(rule).__name__} are its own, and differ from those "
                "that the trades are listed from. Give the holdings once, as the problem's "
                "`current`."
            )
    if goal.preference is None and instance.preference != parse_preference(DEFAULT):
        yield (
            f"The goal, {goal.name}, takes the preference's place. The preference only sets the "
            "mean-variance portfolio that results are compared with."
        )
    shrunk = instance.fitted and instance.fitted.record.shrunk
    banned = (instance.box.lower == 0) & (instance.box.upper == 0)
    if shrunk and shrunk.set_by(banned):
        voters = instance.assets.index[banned][np.argsort(-shrunk.votes[banned], kind="stable")]
        yield (
            f"The level of the shrinkage prior is set by {listed(voters, 3)}, which cannot be "
            "held, and yet moves every other mean. If that is not meant, leave it out of the "
            f"returns, as with {option('exclude')}."
        )
    may_use_means = any(rule.uses_mean or rule.users_own for rule in instance.constraints)
    if instance.views and goal.ignores_costs and not may_use_means:  # costs come out of the mean
        yield f"Views move the means, which the goal {goal.name} ignores."
    if goal.ignores_costs and any(rule.charges for rule in instance.constraints):
        yield (
            f"TransactionCosts come out of the mean, which the goal {goal.name} ignores. To limit "
            "trading, cap Turnover."
        )


def expected_return_warnings(
    given: ByAsset, estimate: Estimate, sample: Array, span: float
) -> Iterator[str]:
    """Warn of expected returns that seem to be in the wrong unit, or that name unknown assets.

    `estimate` already has the `given` values as its means, and `sample` holds the means of the
    data. `span` is how many periods the given values cover: 1, or those of a year.
    """
    typical, seen = (float(np.median(np.abs(values))) for values in (estimate.means, sample))
    remedy = f"They must be decimals per period, not annual. {_IF_ANNUAL}"
    remedy = remedy if span == 1 else "They must be decimals a year. Write 6% as 0.06."
    if span > 1 and 0 < typical * span < min(_LOW_FOR_A_YEAR, 3 * seen):
        yield (
            f"The expected returns are typically {typical * span:.2%} a year, and the sample means "
            f"{seen * span:.2%}. If they are per period, leave out "
            f"{option('annual_expected_returns', True)}."
        )
    elif typical > max(estimate.typical_volatility, 3 * seen):
        yield (
            f"The expected returns are typically {typical:.2%} a period, and the sample means "
            f"{seen:.2%}. {remedy}"
        )
    elif (odd := _look_annual(estimate, sample)).any():
        found = (
            f"{shown(estimate.assets.labels[i])} ({estimate.means[i]:.2%} against {sample[i]:.2%})"
            for i in np.flatnonzero(odd)
        )
        yield f"Some expected returns are far beyond their sample means: {listed(found)}. {remedy}"
    others = estimate.assets.split(given, "expected_returns")[1]
    yield from spare("Expected returns", list(others), estimate.assets, np.isfinite(sample))


def _look_annual(estimate: Estimate, sample: Array) -> Mask:
    """Mark the assets whose expected return is too large for both their sample mean and their risk.

    The threshold is half a period's volatility, which on weekly data is an annual Sharpe ratio of
    3.6. An annual figure for a very volatile asset can fall below that, so a quarter is enough if
    the figure is also ten times the median forecast.
    """
    given, seen, volatility = np.abs(estimate.means), np.abs(sample), estimate.variances**0.5
    beyond_data = given > np.maximum(3 * seen, max(4 * float(np.median(seen)), _LEAST_ANNUAL))
    dwarfs = given > 10 * np.median(given)
    return beyond_data & (given > np.where(dwarfs, 0.25, 0.5) * volatility)
