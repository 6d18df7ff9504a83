"""Estimates and goals out of sample, beside equal weights; and against a simulated truth."""

from collections.abc import Callable
from importlib.util import find_spec
from itertools import product

import numpy as np
import pandas as pd

import mvsk_pyomo as mvsk
from experiments.markets import true_losses
from mvsk_pyomo.data.notation.frequency import periods_per_year
from mvsk_pyomo.estimates.table import EstimateLike
from mvsk_pyomo.studies.walk_forward.utility import certainty_equivalent

COST, AVERSION = 0.001, 6.0
GOALS = (None, "modified-var", "modified-es", "sharpe", "pgp", "skewness", "kurtosis")
_REBALANCES, _MOST_FOR_GOALS = 20, 100  # a search from many starts takes about a second
_MOST_FOR_SKFOLIO = 500  # it needs an n x n matrix, and minutes a panel past this


def usable(returns: pd.DataFrame) -> pd.DataFrame:
    """Without the assets that ever return 150% or -75%, which are mostly wrong prices."""
    return returns.loc[:, (returns.max() < 1.5) & (returns.min() > -0.75)]


def schedule(returns: pd.DataFrame) -> tuple[int, int, float]:
    """The window, the step and the periods a year. A panel without dates counts as weekly."""
    per_year = periods_per_year(returns.index) or 52.0
    return (60, 3, per_year) if per_year == 12 else (104, 13, per_year)


def ledger(returns: pd.DataFrame, choose: Callable[[pd.DataFrame], np.ndarray]) -> np.ndarray:
    """The returns of a peer's choices, as `backtest` books ours."""
    (window, step, _), held, earned = schedule(returns), np.zeros(returns.shape[1]), []
    for t in range(window, len(returns), step):
        target = choose(returns.iloc[t - window : t])
        paid, held = COST * np.abs(target - held).sum(), target
        for r in returns.to_numpy()[t : t + step]:
            growth = 1 + held @ r
            earned.append(growth * (1 - paid) - 1)
            paid, held = 0.0, held * (1 + r) / growth
    return np.array(earned)


def _skfolio(past: pd.DataFrame) -> np.ndarray:
    """The same trade between mean and variance, on Bayes-Stein means and Ledoit-Wolf covariance."""
    from skfolio.moments import LedoitWolf, ShrunkMu, ShrunkMuMethods
    from skfolio.optimization import MeanRisk, ObjectiveFunction
    from skfolio.prior import EmpiricalPrior

    means = ShrunkMu(covariance_estimator=LedoitWolf(), method=ShrunkMuMethods.BAYES_STEIN)
    model = MeanRisk(
        ObjectiveFunction.MAXIMIZE_UTILITY,
        risk_aversion=AVERSION / 2,
        prior_estimator=EmpiricalPrior(mu_estimator=means, covariance_estimator=LedoitWolf()),
    )
    return np.asarray(model.fit(past).weights_)


def _row(returns: pd.DataFrame) -> dict[str, float]:
    window, step, per_year = schedule(returns)

    def worth(earned: np.ndarray | pd.Series) -> float:
        return 100 * float(1 + certainty_equivalent(np.asarray(earned), AVERSION)) ** per_year

    equal = worth(ledger(returns, lambda past: np.full(past.shape[1], 1 / past.shape[1])))
    estimates: dict[str, EstimateLike] = {"sample": "sample", "shrinkage": "shrinkage"}
    estimates["weighted"] = mvsk.Weighted(half_life=window / 2)
    if returns.shape[1] <= window - 3:
        estimates["skew-t"] = "skew-t"
    row = {}
    for name, estimate in estimates.items():
        problem = mvsk.Problem(returns, estimate=estimate, periods_per_year=per_year)
        walk = mvsk.backtest(problem, window, step, cost=COST)
        if not walk.summary["failed_rebalances"]["MVSK"]:
            row[name] = worth(walk.returns["MVSK"]) - equal
        if name == "shrinkage":
            row["its p-value"] = walk.summary["lead_p_value"]["MVSK"]
    if find_spec("skfolio") and returns.shape[1] <= _MOST_FOR_SKFOLIO:
        row["skfolio"] = worth(ledger(returns, _skfolio)) - equal
    return row


def walk_forward(panels: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """The investor's certainty equivalent, less that of equal weights, in points a year."""
    rows = {}
    for panel, returns in panels.items():
        print(f"walking {panel}".ljust(70), end="\r", flush=True)
        kept = usable(returns)
        rows[panel] = {"assets": kept.shape[1], **_row(kept)}
    table = pd.DataFrame.from_dict(rows, orient="index")
    leads = table.drop(columns=["assets", "its p-value"])
    totals = {"panels": leads.count(), "ahead": (leads > 0).sum()}
    totals |= {"median": leads.median(), "worst": leads.min()}
    whole = pd.concat([table, pd.DataFrame(totals).T])
    return whole.round(dict.fromkeys(leads, 1) | {"its p-value": 2}).reset_index(names="panel")


def goals(panels: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """What each goal did out of sample: medians over the smaller panels' last rebalances."""
    rows: list[dict[str, object]] = []
    for panel, whole in panels.items():
        window, step, per_year = schedule(whole)
        returns = usable(whole).iloc[-(window + _REBALANCES * step) :]
        if returns.shape[1] > _MOST_FOR_GOALS:
            continue
        equal = ledger(returns, lambda past: np.full(past.shape[1], 1 / past.shape[1]))
        rows.append({"goal": "equal weights", "estimate": "", **_realized(equal, equal, per_year)})
        for goal, estimate in product(GOALS, ("sample", "shrinkage")):
            print(f"{panel}: {goal}, {estimate}".ljust(70), end="\r", flush=True)
            problem = mvsk.Problem(returns, estimate=estimate, goal=goal, periods_per_year=per_year)
            walk = mvsk.backtest(problem, window, step, cost=COST)
            row = {"goal": goal or "crra:6", "estimate": estimate}
            row["failed"] = walk.summary["failed_rebalances"]["MVSK"]
            rows.append({**row, **_realized(walk.returns["MVSK"].to_numpy(), equal, per_year)})
    table = pd.DataFrame(rows).groupby(["goal", "estimate"], sort=False)
    medians = table.median().assign(failed=table["failed"].sum(), panels=table.size())
    return medians.round(2).reset_index()


def _realized(earned: np.ndarray, equal: np.ndarray, per_year: float) -> dict[str, float]:
    """Risks as multiples of those of equal weights, and the lead over them in points a year."""
    ours, theirs = (mvsk.Problem(series[:, None]) for series in (earned, equal))
    risk, usual, moments = ours.risk([1.0]), theirs.risk([1.0]), ours.moments([1.0])
    worth = (1 + certainty_equivalent(np.array([earned, equal]), AVERSION)) ** per_year
    return {
        "volatility": earned.std() / equal.std(),
        "ES": risk["cvar"] / usual["cvar"],
        "drawdown": risk["max_drawdown"] / usual["max_drawdown"],
        "skewness": moments.skewness,
        "excess kurtosis": moments.excess_kurtosis,
        "lead": 100 * (worth[0] - worth[1]),
    }


def known_truth() -> pd.DataFrame:
    """True utility lost a year, on 120 periods of 100 assets, over 20 markets of each kind."""
    rows = []
    for per_year in (12, 52):
        for bonds in (5, 30, 75):
            sample, shrunk = 100 * per_year * true_losses(99 - bonds, bonds, per_year, draws=20)
            rows.append(
                {"periods a year": per_year, "stocks": 99 - bonds, "bonds": bonds}
                | {"sample": sample, "shrinkage": shrunk, "ratio": shrunk / sample}
            )
    return pd.DataFrame(rows).round(2)
