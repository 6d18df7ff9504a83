"""`tilt`: improving all four moments of a reference portfolio at once."""

from collections.abc import Iterable
from dataclasses import fields, replace

import numpy as np
import pandas as pd

from mvsk_pyomo.constraints.base import mandate, positive
from mvsk_pyomo.constraints.custom import ConstraintLike
from mvsk_pyomo.constraints.moments import TrackingError
from mvsk_pyomo.data.labels import ByAsset, Returns, Weights, listed_numbers
from mvsk_pyomo.data.phrases import warn
from mvsk_pyomo.errors import InputError, SolverError
from mvsk_pyomo.estimates.base import Estimate
from mvsk_pyomo.estimates.given import CoMoments
from mvsk_pyomo.estimates.table import EstimateLike
from mvsk_pyomo.estimates.views import View
from mvsk_pyomo.goals.tilt import Tilt, moments_at
from mvsk_pyomo.methods.options import SolveOptions
from mvsk_pyomo.problem import Problem
from mvsk_pyomo.result import Result, TiltResult
from mvsk_pyomo.snapshots import snapshot
from mvsk_pyomo.solving.solve import solve_watched
from mvsk_pyomo.solving.watching import Progress
from mvsk_solvers.arrays import Array
from mvsk_solvers.backends.base import Options


def tilt(
    returns: Returns | CoMoments,
    reference: Weights | None = None,
    tracking_error: float | None = None,
    *,
    steps: Iterable[float] | None = None,
    constraints: Iterable[ConstraintLike] | ConstraintLike = (),
    expected_returns: ByAsset | None = None,
    solver: str = "ipopt",
    time_limit: float | None = None,
    progress: Progress = False,
    estimate: EstimateLike = "sample",
    periods_per_year: float | None = None,
    current: ByAsset | None = None,
    market_values: bool = False,
    solver_options: Options | None = None,
    log: bool = False,
    benchmark: ByAsset | pd.DataFrame | None = None,
    riskless_rate: float | None = None,
    views: Iterable[View] | View = (),
    annual_expected_returns: bool = False,
) -> TiltResult:
    """Improve all four moments of a reference portfolio at once.

    With the reference w0, a step d_k for each moment and the covariance Sigma, it solves::

        max  delta  such that  m1 and m3 rise by at least delta d_k,
                               m2 and m4 fall by at least delta d_k,
                               sqrt((w - w0)' Sigma (w - w0)) <= tracking_error

    Here m1 is the mean, and m2, m3 and m4 are the central moments. The limit on m3 is nonconvex,
    so the answer is local.

    Parameters
    ----------
    returns
        Returns, periods by assets, as decimals; or `CoMoments`.
    reference
        The weights w0, by asset or in the order of the columns. They must sum to the budget. Equal
        weights by default.
    tracking_error
        A cap on the volatility of the portfolio less the reference, per period. By default there
        is none.
    steps
        The four steps d_k, each in the unit of its moment. By default each is the absolute size of
        the reference's own moment, so that a delta of 0.1 improves all four by 10%.
    constraints
        Constraints, as for `Problem`, except `TransactionCosts`. By default the portfolio is
        long-only and fully invested.
    expected_returns
        Means of your own by asset, per period. By default they are estimated.
    solver
        The solver: "ipopt" (the default), "slsqp", "trust-constr", "filtersqp" or "pyomo:NAME".
    time_limit
        The most seconds for the solve. By default there is no limit.
    progress
        True prints at most one line a second on stderr, and a function receives those lines.
        Default False.
    estimate
        How the moments are estimated, as for `Problem`. Default "sample".
    periods_per_year
        The number of periods in a year, for annual limits and figures. By default it is inferred
        from the dates.
    current
        What is held now, as for `Problem`. Trades start from it. Default None.
    market_values
        Whether `current` is in money, and not in weights. Default False.
    solver_options
        Options to pass to the solver, such as `{"max_iter": 50}`. Default None.
    log
        Whether to print the solver's own log on stdout. Default False.
    benchmark
        An index's returns by date, or weights by asset, as for `Problem`. It is not the reference.
        Default None.
    riskless_rate
        The annual rate from which Sharpe ratios are measured: 0.03 is 3%. By default it is 0.
    views
        `View` objects: opinions on some of the means. By default there are none.
    annual_expected_returns
        Whether `expected_returns` are for a year. Default False.

    Returns
    -------
    TiltResult
        The tilted portfolio, with its `delta` and the reference's moments.

    Raises
    ------
    InputError
        If the reference does not sum to the budget, or another argument cannot be used.
    InfeasibleError
        If no portfolio meets the constraints.
    SolverError
        If none is found that meets them and is as good as the reference in all four moments.

    Examples
    --------
    >>> import mvsk_pyomo as mvsk
    >>> tilted = mvsk.tilt(mvsk.example_returns(), tracking_error=0.003)
    >>> print(f"Each moment is at least {tilted.delta:.0%} better than with equal weights.")
    Each moment is at least 12% better than with equal weights.
    """
    if isinstance(returns, Problem):
        raise InputError("A tilt has no preference. Use tilt(returns, constraints=[...]).")
    problem = Problem(
        returns,
        constraints=constraints,
        expected_returns=expected_returns,
        estimate=estimate,
        periods_per_year=periods_per_year,
        current=current,
        market_values=market_values,
        benchmark=benchmark,
        riskless_rate=riskless_rate,
        views=views,
        annual_expected_returns=annual_expected_returns,
    )
    instance = problem.instance
    fitted, budget = instance.estimate, instance.box.budget
    if any(constraint.charges for constraint in problem.constraints):
        raise InputError("A tilt maximizes delta, which has no place for costs. Cap Turnover.")
    w0 = instance.box.equal_weights()
    w0 = w0 if reference is None else fitted.assets.in_order(snapshot(reference), "The reference")
    if abs(w0.sum() - budget) > 1e-3:
        raise InputError(
            f"The reference sums to {w0.sum():.6g}, and the budget is {budget:g}. Rescale it, or "
            "set a Budget."
        )
    before, cap = moments_at(fitted, w0), None
    goal = Tilt(w0, _steps(steps, before))
    if tracking_error is not None:
        benchmark = dict(zip(fitted.assets.labels, w0.tolist(), strict=True))
        cap = TrackingError(benchmark=benchmark, upper=tracking_error, annual=False)
        instance = instance.with_constraints([*instance.constraints, cap])
    options = SolveOptions(
        solver=solver, time_limit=time_limit, solver_options=solver_options, log=log
    )
    result = solve_watched(instance.with_goal(goal), options, w0, progress, problem)
    sizes = np.maximum(np.abs(before), fitted.typical_volatility ** np.arange(1, 5))
    if (goal.gains(fitted, result.weights.to_numpy()) < -1e-8 * sizes).any():
        raise SolverError(
            "No portfolio was found that meets the constraints and is as good as the reference in "
            f"all four moments (the best delta is {-result.objective:.3g}). Loosen the constraints."
        )
    if cap is not None:
        result = _with_annual_warning(result, cap.placed(instance.setting), fitted)
    result = replace(result, mandate=mandate(instance.constraints))  # with the tracking error
    return TiltResult(
        **{field.name: getattr(result, field.name) for field in fields(result)},
        delta=max(-result.objective, 0.0),
        reference_moments=fitted.moments(w0),
        reference=pd.Series(w0, fitted.assets.index, name="weight"),
    )


def _with_annual_warning(result: Result, cap: TrackingError, estimate: Estimate) -> Result:
    """Warn if `tracking_error` looks like an annual figure, and give its value per period."""
    if not (cap.upper and (tighter := cap.cap_if_annual(estimate, result.weights.to_numpy()))):
        return result
    text = (
        f"The tracking error of {100 * cap.upper:g}% is per period, and does not bind. As an "
        f"annual one it would. If that is meant, give {tighter:.3g}."
    )
    warn(text)
    return replace(result, notes=(*result.notes, text))


def _steps(steps: Iterable[float] | None, before: Array) -> Array:
    sizes = np.abs(before)
    if steps is not None:
        given = listed_numbers(steps, "`steps`")
        sizes = np.array([positive(d, "Each step", zero=True) for d in given])
    if len(sizes) != 4 or not sizes.any():
        raise InputError("steps must be four numbers, one for each moment, and not all zero.")
    return sizes
