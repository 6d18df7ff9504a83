"""The named goals beside skfolio's, on one panel: the ratio of their times, and their answers.

Each time runs from the table of returns to the weights. skfolio has no exact power utility, so
there the rival is cvxpy with Clarabel, which is also what skfolio calls.
"""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import mvsk_pyomo as mvsk
from mvsk_solvers.arrays import Array

Rival = Callable[[pd.DataFrame, pd.Series, float], Array]
"""Weights, from the returns, the index and a cap on each weight."""

_RUNS = 3


def _skfolio(kind: str, risk: str, returns: pd.DataFrame, index: pd.Series, cap: float) -> Array:
    from skfolio import RiskMeasure, optimization

    model = getattr(optimization, kind)(risk_measure=RiskMeasure[risk], max_weights=cap)
    return np.asarray(model.fit(returns, index if kind == "BenchmarkTracker" else None).weights_)


def _clarabel(aversion: float, returns: pd.DataFrame, index: pd.Series, cap: float) -> Array:
    import cvxpy

    cp: Any = cvxpy
    x = cp.Variable(returns.shape[1])
    wealth = 1 + returns.to_numpy() @ x
    loss = -cp.log(wealth) if aversion == 1 else cp.power(wealth, 1 - aversion)
    cp.Problem(cp.Minimize(cp.sum(loss)), [cp.sum(x) == 1, x >= 0, x <= cap]).solve("CLARABEL")
    return np.asarray(x.value)


RIVALS: dict[str, tuple[str, Rival]] = {
    "variance": ("MeanRisk", partial(_skfolio, "MeanRisk", "VARIANCE")),
    "cvar": ("MeanRisk", partial(_skfolio, "MeanRisk", "CVAR")),
    "tracking-error": (
        "BenchmarkTracker",
        partial(_skfolio, "BenchmarkTracker", "STANDARD_DEVIATION"),
    ),
    "risk-parity": ("RiskBudgeting", partial(_skfolio, "RiskBudgeting", "VARIANCE")),
    "utility:1": ("cvxpy", partial(_clarabel, 1.0)),
    "utility:6": ("cvxpy", partial(_clarabel, 6.0)),
}


def _problem(goal: str, returns: pd.DataFrame, index: pd.Series, cap: float) -> mvsk.Problem:
    limits = [mvsk.Bounds(upper=cap)] if cap < 1 else []
    benchmark = index if goal == "tracking-error" else None
    return mvsk.Problem(returns, constraints=limits, goal=goal, benchmark=benchmark)


def _ours(goal: str, returns: pd.DataFrame, index: pd.Series, cap: float) -> Array:
    return mvsk.solve(_problem(goal, returns, index, cap)).weights.to_numpy()


def side_by_side(returns: pd.DataFrame) -> pd.DataFrame:
    """The best of a few runs of each, taken in turn so that a busy spell slows both."""
    noise = np.random.default_rng(0).standard_normal(len(returns))
    index = returns.mean(axis=1) + 0.1 * returns.mean(axis=1).std() * noise
    rows = []
    for cap in (1.0, min(10 / returns.shape[1], 0.5)):
        for goal, (name, rival) in RIVALS.items():
            seconds, weights = np.full(2, np.inf), np.zeros((2, returns.shape[1]))
            runs: list[Rival] = [partial(_ours, goal), rival]
            for side, run in [*enumerate(runs)] * _RUNS:
                start = time.perf_counter()
                weights[side] = run(returns, index, cap)
                seconds[side] = min(seconds[side], time.perf_counter() - start)
            problem = _problem(goal, returns, index, cap)
            ours, theirs = (problem.objective(x / x.sum()) for x in weights)
            rows.append(
                {
                    "goal": goal,
                    "cap": f"{cap:.1%}" if cap < 1 else "none",
                    "rival": name,
                    "seconds": round(seconds[0], 3),
                    "rival's seconds": round(seconds[1], 3),
                    "time ratio": round(seconds[0] / seconds[1], 2),
                    "rival's objective above ours": f"{(theirs - ours) / abs(ours):.1e}",
                }
            )
    return pd.DataFrame(rows)
