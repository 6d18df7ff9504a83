"""Fits a problem's estimate to what it was given: returns or co-moments."""

from dataclasses import replace

from mvsk_pyomo.data.labels import ByAsset, Returns
from mvsk_pyomo.data.phrases import counted
from mvsk_pyomo.data.series.checks import describe_returns, has_gaps
from mvsk_pyomo.errors import InputError
from mvsk_pyomo.estimates.base import Estimate, Estimator
from mvsk_pyomo.estimates.given import CoMoments
from mvsk_pyomo.estimates.history import History
from mvsk_pyomo.estimates.sample import Sample
from mvsk_pyomo.estimates.shrinkage import Shrinkage
from mvsk_solvers.arrays import Array


def fit(
    returns: Returns | CoMoments, estimator: Estimator, per_year: float | None, missing: str | None
) -> tuple[History | None, Estimate, list[str]]:
    """The history, if there is one, its estimate, and notes on the data."""
    if missing not in (None, "keep"):
        raise InputError(
            f"A Problem takes only missing='keep'. Use read_returns(table, missing={missing!r})."
        )
    if isinstance(returns, CoMoments):
        if estimator.name != "sample":
            raise InputError(
                f"The estimate {estimator.name!r} is made from returns, and CoMoments have "
                "none. Give the returns, or leave out `estimate`."
            )
        fitted = returns.estimate()
        return None, fitted, [f"Given co-moments of {counted(len(fitted.assets), 'asset')}."]
    history = History.of(returns, per_year, keep_gaps=missing == "keep")
    if has_gaps(history.whole):  # this estimate serves only to check the units of limits
        rough = Sample().fit(History(history.whole.fillna(0.0)))
        record = replace(rough.record, warnings=estimator.input_warnings(history, rough))
        return history, replace(rough, record=record), describe_returns(history.whole)
    return history, estimator.fit(history), describe_returns(history.whole)


def shrunk_means(history: History) -> Array:
    """The means that shrinkage would give, to show beside those of another estimate."""
    return Shrinkage(intensity=0).fit(history).means


def with_means(estimate: Estimate, expected_returns: ByAsset, periods: float = 1.0) -> Estimate:
    """The estimate with the user's means, which are divided by the `periods` that they cover."""
    means, _ = estimate.assets.split(expected_returns, "expected_returns", default=None)
    record = replace(estimate.record, sample_means=False)
    return replace(estimate, means=means / periods, record=record)
