"""MVSK tilting (Zhou and Palomar, 2021): improve all four moments of a reference portfolio."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pyomo.core as pyo

from mvsk_pyomo.builder import ModelBuilder
from mvsk_pyomo.constraints.base import Constraint, positive
from mvsk_pyomo.constraints.custom import ConstraintLike
from mvsk_pyomo.constraints.moments import TrackingError
from mvsk_pyomo.constraints.trading import TransactionCosts
from mvsk_pyomo.errors import InputError, SolverError
from mvsk_pyomo.labels import Assets, ByAsset, listed_numbers
from mvsk_pyomo.methods.session import Progress, Session, reporter, solving
from mvsk_pyomo.methods.settings import Settings
from mvsk_pyomo.problem import Problem, variant
from mvsk_pyomo.result import TiltResult
from mvsk_pyomo.sample import Sample
from mvsk_solvers.arrays import Array

SURPLUS = " gain beyond delta"
_NAMES = ("mean", "variance", "third_moment", "fourth_moment")
_BETTER = np.array([1.0, -1.0, 1.0, -1.0])


def _four_moments(sample: Sample, x: Array) -> Array:
    moments = sample.moments(x)
    return np.array([moments[name] for name in _NAMES])


@dataclass(frozen=True, eq=False)
class _Improvement(Constraint):
    """Each moment gains at least delta * steps[k], and -delta joins the objective."""

    sample: Sample
    before: Array
    steps: Array

    def add_to(self, builder: ModelBuilder) -> None:
        # Left free below, delta gives the feasible set an interior even if nothing can improve.
        delta = builder.model.mvsk.delta = pyo.Var(initialize=0.0)
        moments = [builder.linear(self.sample.means)]
        moments += [builder.expression(self.sample.moment(order)) for order in (2, 3, 4)]
        for k, (name, moment) in enumerate(zip(_NAMES, moments, strict=True)):
            unit = float(self.steps[k] or self.sample.typical_volatility ** (k + 1))
            gain = float(_BETTER[k]) * (moment - float(self.before[k])) / unit
            row = builder.rows.add(gain - delta >= 0 if self.steps[k] else gain >= 0)
            label = f"{name.replace('_', ' ')}{SURPLUS}"
            builder.list_row(label, row, label)
        builder.charge(-delta)

    def cost(self, assets: Assets, x: Array) -> float:
        gains, used = _BETTER * (_four_moments(self.sample, x) - self.before), self.steps > 0
        return -float((gains[used] / self.steps[used]).min())


def tilt(
    returns: Any,
    reference: Any = None,
    tracking_error: float | None = None,
    *,
    steps: Iterable[float] | None = None,
    constraints: Iterable[ConstraintLike] | ConstraintLike = (),
    expected_returns: ByAsset | None = None,
    solver: str = "ipopt",
    time_limit: float | None = None,
    progress: Progress = False,
) -> TiltResult:
    """Maximize delta such that, from the reference w0,

        m1 and m3 rise by at least delta d_k,    m2 and m4 fall by at least delta d_k,

    and sqrt((w - w0)' Sigma (w - w0)) <= tracking_error. The limit on m3 is nonconvex, so the
    answer is local.

    Args:
        reference: w0, by asset or in the order of the columns; equal weights by default.
        tracking_error: per period.
        steps: the four d_k. By default d_k = |m_k(w0)|, so that delta is a relative gain.
    """
    if isinstance(returns, Problem):
        raise InputError("A tilt has no preference. Use tilt(returns, constraints=[...]).")
    problem = Problem(returns, (1, 0, 0, 0), constraints, expected_returns)
    sample, budget = problem.sample, problem.box.budget
    if any(isinstance(constraint, TransactionCosts) for constraint in problem.constraints):
        raise InputError("A tilt maximizes delta, which has no place for costs. Cap Turnover.")
    w0 = np.full(len(sample.assets), budget / len(sample.assets))
    w0 = w0 if reference is None else sample.assets.in_order(reference, "The reference")
    if abs(w0.sum() - budget) > 1e-3:
        raise InputError(
            f"The reference sums to {w0.sum():.6g}, and the budget is {budget:g}. Rescale it, or "
            "set a Budget."
        )
    before = _four_moments(sample, w0)
    added: list[Constraint] = [_Improvement(sample, before, _steps(steps, before))]
    if tracking_error is not None:
        benchmark = dict(zip(sample.assets.labels, w0.tolist(), strict=True))
        added.append(TrackingError(benchmark=benchmark, upper=tracking_error))
    tilted, settings = (
        variant(problem, constraints=[*problem.constraints, *added]),
        Settings(solver=solver, time_limit=time_limit),
    )
    with solving():
        effort = settings.effort(reporter(progress))
        result = Session(tilted, settings, effort, (0.0, 0.0, 0.0, 0.0)).solve(w0, effort)
    loss = _BETTER * (before - _four_moments(sample, result.weights.to_numpy()))
    if (
        loss > 1e-8 * np.maximum(np.abs(before), sample.typical_volatility ** np.arange(1, 5))
    ).any():
        raise SolverError(
            "No portfolio was found that meets the constraints and is as good as the reference in "
            f"all four moments (the best delta is {-result.objective:.3g}). Loosen the constraints."
        )
    return TiltResult(
        **vars(replace(result, problem=problem)),
        delta=max(-result.objective, 0.0),
        reference_moments=sample.moments(w0),
        reference=pd.Series(w0, sample.assets.index, name="weight"),
    )


def _steps(steps: Iterable[float] | None, before: Array) -> Array:
    sizes = (
        np.abs(before)
        if steps is None
        else np.array(
            [positive(d, "Each step", zero=True) for d in listed_numbers(steps, "`steps`")]
        )
    )
    if len(sizes) != 4 or not sizes.any():
        raise InputError("steps must be four numbers, one for each moment, and not all zero.")
    return sizes
