"""Mandates that need a search: limits on holdings, CVaR and nonconvex goals, mixed."""

from functools import partial

import numpy as np
import pandas as pd
from scipy.optimize import nnls

import mvsk_pyomo as mvsk
from experiments.common import timed
from mvsk_solvers.arrays import Array

_WEEKLY = 52
_SOME = 150  # the stocks in the two mandates that hold nearly all of theirs


def _equal(returns: pd.DataFrame) -> pd.Series:
    return pd.Series(1 / returns.shape[1], returns.columns)


def _tail_cap(returns: pd.DataFrame, share: float) -> mvsk.CVaR:
    """A cap at this share of the CVaR of equal weights."""
    return mvsk.CVaR(share * mvsk.Problem(returns).risk(_equal(returns))["cvar"])


def problems(few: pd.DataFrame, many: pd.DataFrame) -> dict[str, mvsk.Problem]:
    """The mandates by name. `few` is a long panel of a few dozen assets; `many` has hundreds."""
    some = many.iloc[:, :_SOME]
    held, weekly = _equal(some), partial(mvsk.Problem, periods_per_year=_WEEKLY)
    tight, loose = _tail_cap(few, 0.8), _tail_cap(some, 0.9)
    return {
        "5 holdings under CVaR": weekly(few, constraints=[mvsk.MaxAssets(5), tight]),
        "modified ES under CVaR": weekly(few, constraints=[tight], goal="modified-es"),
        "goal programming under caps": weekly(
            many, constraints=[mvsk.Bounds(upper=0.05)], estimate="shrinkage", goal="pgp"
        ),
        "skew-heavy 120/20 under turnover and CVaR": weekly(
            some,
            (0, 1, 21, 2),
            [mvsk.Shorting(short=0.2), mvsk.Turnover(upper=0.6), loose],
            estimate="shrinkage",
            current=held,
        ),
        "60 holdings, costs, tracking error and CVaR": weekly(
            some,
            constraints=[
                mvsk.MaxAssets(60),
                mvsk.Bounds(-0.02, 0.05),
                mvsk.TransactionCosts(rate=0.0002, horizon=1),
                mvsk.TrackingError(benchmark=held, upper=0.04, annual=True),
                loose,
            ],
            current=held,
        ),
    }


def mixes(few: pd.DataFrame, many: pd.DataFrame) -> pd.DataFrame:
    """Time each mandate. Those without a limit on holdings are also given whole to IPOPT."""
    rows = []
    for name, problem in problems(few, many).items():
        row: dict[str, object] = {"mandate": name, "assets": len(problem.estimate.means)}
        try:
            found, seconds = timed(partial(mvsk.solve, problem), 4.0, 3)
        except mvsk.InfeasibleError:  # on another panel, the cap on CVaR may be out of reach
            rows.append(row | {"status": "infeasible"})
            continue
        row |= {"status": str(found.status), "auto, s": round(seconds, 2)}
        if "holdings" not in name:
            direct, its_seconds = timed(partial(mvsk.solve, problem, "direct"), 4.0, 3)
            excess = (direct.objective - found.objective) / abs(found.objective)
            row |= {"times direct's": round(seconds / its_seconds, 2)}
            row |= {"direct's excess": f"{excess:.0e}"}
        rows.append(row)
    return pd.DataFrame(rows)


def greedy_tracking_errors(returns: Array, index: Array, most: int) -> list[float]:
    """The tracking errors of forward selection, with 1 to `most` stocks and a new fit each time."""
    gaps = returns - index[:, None]
    gaps = (gaps - gaps.mean(axis=0)) / (len(gaps) - 1) ** 0.5
    # The least |gaps @ w| with w >= 0 and sum w = 1 is a multiple of this least-squares answer.
    stacked, target = np.vstack([gaps, np.ones(gaps.shape[1])]), np.eye(len(gaps) + 1)[-1]

    def error(held: list[int]) -> float:
        weights = nnls(stacked[:, held], target)[0]
        return float(np.linalg.norm(gaps[:, held] @ weights) / weights.sum())

    held: list[int] = []
    errors = []
    for _ in range(most):
        least, best = min((error([*held, i]), i) for i in range(gaps.shape[1]) if i not in held)
        held.append(best)
        errors.append(least)
    return errors


def tracking(returns: pd.DataFrame) -> pd.DataFrame:
    """The annual tracking error against equal weights, in sample, beside a greedy choice."""
    counts = [count for count in (10, 20, 50) if count < returns.shape[1]]
    values = returns.to_numpy()
    greedy, rows = greedy_tracking_errors(values, values.mean(axis=1), max(counts)), []
    for count in counts:
        problem = mvsk.Problem(
            returns,
            constraints=[mvsk.MaxAssets(count)],
            goal="tracking-error",
            benchmark=_equal(returns),
        )
        found, seconds = timed(partial(mvsk.solve, problem), 4.0, 3)
        rows.append(
            {"assets": returns.shape[1], "holdings": count, "auto, s": round(seconds, 2)}
            | {"auto": f"{found.objective * _WEEKLY**0.5:.2%}"}
            | {"greedy": f"{greedy[count - 1] * _WEEKLY**0.5:.2%}"}
        )
    return pd.DataFrame(rows)
