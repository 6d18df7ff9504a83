"""Other ways to the same minimum. Each takes returns and a preference, and gives weights."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from scipy.optimize import minimize

import mvsk_pyomo as mvsk
from mvsk_pyomo.exports.qcqp import convex_qcqp
from mvsk_solvers.arrays import Array

Preference = tuple[float, ...]


def score(returns: pd.DataFrame, c: Preference, weights: Array) -> float:
    """The objective, apart from every solver, after putting the weights exactly on the simplex."""
    weights = np.maximum(weights, 0.0)
    earned = returns.to_numpy() @ (weights / weights.sum())
    z = earned - earned.mean()
    return float(-c[0] * earned.mean() + c[1] * z.var(ddof=1) + (c[3] * z**4 - c[2] * z**3).mean())


def auto(returns: pd.DataFrame, c: Preference) -> Array:
    return mvsk.solve(mvsk.Problem(returns, c)).weights.to_numpy()


def direct_ipopt(returns: pd.DataFrame, c: Preference) -> Array:
    return mvsk.solve(mvsk.Problem(returns, c), "direct").weights.to_numpy()


def yand(returns: pd.DataFrame, c: Preference) -> Array:
    """yand-mvsk divides the variance by T, so its c2 is raised to match."""
    from yand_mvsk import yand_mvsk_solve

    same = np.array(c, float) * [1, len(returns) / (len(returns) - 1), 1, 1]
    return np.asarray(yand_mvsk_solve(returns.to_numpy(), same).x)


def slsqp(returns: pd.DataFrame, c: Preference) -> Array:
    """SciPy alone, with exact gradients and a scaled objective, from equal weights."""
    values, (periods, n) = returns.to_numpy(), returns.shape
    means = values.mean(axis=0)
    centred, a, b, q = values - means, c[1] / (periods - 1), c[2] / periods, c[3] / periods

    def f(x: Array, unit: float) -> tuple[float, Array]:
        z = centred @ x
        value = (z * z) @ (a + z * (q * z - b)) - c[0] * means @ x
        slope = (z * (2 * a + z * (4 * q * z - 3 * b))) @ centred - c[0] * means
        return value / unit, slope / unit

    start = np.full(n, 1 / n)
    found = minimize(
        f,
        start,
        args=(abs(f(start, 1.0)[0]),),
        jac=True,
        method="SLSQP",
        bounds=[(0, 1)] * n,
        constraints={"type": "eq", "fun": lambda x: x.sum() - 1, "jac": np.ones_like},
        options={"ftol": 1e-10, "maxiter": 1000},
    )
    return np.asarray(found.x)


PEERS: dict[str, Callable[[pd.DataFrame, Preference], Array]] = {
    "auto": auto,
    "yand-mvsk": yand,
    "SLSQP": slsqp,
    "direct IPOPT": direct_ipopt,
}


def run_scip(problem: mvsk.Problem, size: float, seconds: float) -> tuple[Any, Any]:
    """The model, and SCIP's report on it to a gap of 1e-4. `size` scales the objective to 1.

    A convex preference is given as a convex QCQP, which is the form that suits SCIP best.
    """
    lifted = convex_qcqp(problem.instance)
    model = mvsk.build_model(problem) if lifted is None else lifted
    model.objective.expr /= size
    report = pyo.SolverFactory("scip_direct").solve(
        model,
        options={"limits/gap": 1e-4, "display/verblevel": 0},
        timelimit=seconds,
        load_solutions=False,
    )
    return model, report


def scip(returns: pd.DataFrame, c: Preference, size: float, seconds: float) -> tuple[Array, bool]:
    """SCIP's weights, and whether it closed the gap."""
    model, report = run_scip(mvsk.Problem(returns, c), size, seconds)
    if len(report.solution):
        model.solutions.load_from(report)
    weights = np.array([x.value for x in model.x.values()])
    return weights, report.solver.termination_condition.name == "optimal"
