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


def _equal_ledger(returns: pd.DataFrame) -> np.ndarray:
    return ledger(returns, lambda past: np.full(past.shape[1], 1 / past.shape[1]))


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


def _walked(
    returns: pd.DataFrame, estimate: EstimateLike, goal: str | None = None
) -> mvsk.Backtest:
    window, step, per_year = schedule(returns)
    problem = mvsk.Problem(returns, estimate=estimate, goal=goal, periods_per_year=per_year)
    return mvsk.backtest(problem, window, step, cost=COST)


def _lead(returns: pd.DataFrame, earned: np.ndarray | pd.Series) -> float:
    """The certainty equivalent less that of equal weights, in points a year."""
    both = 1 + certainty_equivalent(np.array([earned, _equal_ledger(returns)]), AVERSION)
    ours, theirs = both ** schedule(returns)[2]
    return 100 * float(ours - theirs)


def _own_lead(returns: pd.DataFrame, walk: mvsk.Backtest) -> float:
    """The lead of the backtest's own portfolio, or NaN if a rebalance failed."""
    failed = walk.summary["failed_rebalances"]["MVSK"]
    return np.nan if failed else _lead(returns, walk.returns["MVSK"])


def _record(returns: pd.DataFrame) -> dict[str, float]:
    """Shrinkage beside its rivals. All but the sample use the shrinkage estimate.

    The lead is split into the difference in mean returns, and the rest, which is due to risk.
    """
    walk, per_year = _walked(returns, "shrinkage"), schedule(returns)[2]
    lead = _own_lead(returns, walk)
    gain = 100 * per_year * (walk.returns["MVSK"] - walk.returns["equal weights"]).mean()
    row = {"shrinkage": lead, "its p-value": walk.summary["lead_p_value"]["MVSK"]}
    row |= {"from the mean": gain, "from risk": lead - gain}
    row["mean-variance"] = _lead(returns, walk.returns["mean-variance"])
    row["higher moments"] = lead - row["mean-variance"]
    for goal in ("variance", "risk-parity"):
        row[goal] = _own_lead(returns, _walked(returns, "shrinkage", goal))
    row["sample"] = _own_lead(returns, _walked(returns, "sample"))
    row["uncapped prior"] = _own_lead(returns, _walked(returns, mvsk.Shrinkage(max_sharpe=None)))
    return row


def _other_estimates(returns: pd.DataFrame) -> dict[str, float]:
    window, count = schedule(returns)[0], returns.shape[1]
    row = {"weighted": _own_lead(returns, _walked(returns, mvsk.Weighted(half_life=window / 2)))}
    if count <= window - 3:
        row["skew-t"] = _own_lead(returns, _walked(returns, "skew-t"))
    if find_spec("skfolio") and count <= _MOST_FOR_SKFOLIO:
        row["skfolio"] = _lead(returns, ledger(returns, _skfolio))
    return row


def walk_forward(panels: dict[str, pd.DataFrame], tuned: bool = True) -> pd.DataFrame:
    """The investor's certainty equivalent, less that of equal weights, in points a year.

    The panels that `tuned` the prior also get the other estimates, and lose their wrong prices.
    The others are taken whole: there a return of 150% is true.
    """
    rows = {}
    for panel, returns in panels.items():
        print(f"walking {panel}".ljust(70), end="\r", flush=True)
        kept = usable(returns) if tuned else returns
        rows[panel] = {"assets": kept.shape[1], **_record(kept)}
        rows[panel] |= _other_estimates(kept) if tuned else {}
    table = pd.DataFrame.from_dict(rows, orient="index")
    leads = table.drop(columns=["assets", "its p-value"])
    totals = {"panels": leads.count(), "ahead": (leads > 0).sum()}
    totals |= {"median": leads.median(), "mean": leads.mean(), "worst": leads.min()}
    return pd.concat([table, pd.DataFrame(totals).T]).round(2).reset_index(names="panel")


def goals(panels: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """What each goal did out of sample: medians over the smaller panels' last rebalances."""
    rows: list[dict[str, object]] = []
    for panel, whole in panels.items():
        window, step, per_year = schedule(whole)
        returns = usable(whole).iloc[-(window + _REBALANCES * step) :]
        if returns.shape[1] > _MOST_FOR_GOALS:
            continue
        equal = _equal_ledger(returns)
        rows.append({"goal": "equal weights", "estimate": "", **_realized(equal, equal, per_year)})
        for goal, estimate in product(GOALS, ("sample", "shrinkage")):
            print(f"{panel}: {goal}, {estimate}".ljust(70), end="\r", flush=True)
            walk = _walked(returns, estimate, goal)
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
