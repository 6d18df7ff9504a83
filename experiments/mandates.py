"""Real mandates beside CVXPY with Clarabel, and limits on holdings beside SCIP."""

from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd

import mvsk_pyomo as mvsk
from experiments.common import isolated, peak_megabytes, simulated_panel, timed
from experiments.peers import run_scip
from mvsk_solvers.arrays import Array

PREFERENCE = (1.0, 3.0, 7.0, 14.0)
_SECTORS, _PROOF_SECONDS = 10, 10.0


@dataclass(frozen=True)
class Mandate:
    """Turnover, costs and tracking error are all measured from equal weights."""

    turnover: float | None = None
    cost: float = 0.0
    tracking_error: float | None = None
    cap: float | None = None
    sector_cap: float | None = None
    short: float = 0.0
    budget: float = 1.0


MANDATES = {
    "turnover of 30%": Mandate(turnover=0.3),
    "costs of 20 bp": Mandate(cost=0.002),
    "tracking error of 0.5%": Mandate(tracking_error=0.005),
    "caps, sectors, tracking error and turnover": Mandate(
        turnover=0.5, tracking_error=0.004, cap=0.01, sector_cap=0.11
    ),
    "130/30": Mandate(short=0.3),
    "dollar-neutral": Mandate(short=1.0, budget=0.0, cap=0.05),
}


def constraints(mandate: Mandate, assets: pd.Index) -> list[Any]:
    equal = pd.Series(1 / len(assets), assets)
    rules: list[Any] = [mvsk.Budget(mandate.budget)]
    if mandate.turnover:
        rules.append(mvsk.Turnover(upper=mandate.turnover, current=equal))
    if mandate.cost:
        rules.append(mvsk.TransactionCosts(rate=mandate.cost, current=equal))
    if mandate.tracking_error:
        rules.append(
            mvsk.TrackingError(benchmark=equal, upper=mandate.tracking_error, annual=False)
        )
    if mandate.cap:
        rules.append(mvsk.Bounds(upper=mandate.cap))
    if mandate.sector_cap:
        sectors = pd.Series(np.arange(len(assets)) % _SECTORS, assets)
        rules.append(mvsk.Groups(sectors, upper=mandate.sector_cap))
    if mandate.short:
        rules.append(mvsk.Shorting(short=mandate.short))
    return rules


def auto(returns: pd.DataFrame, mandate: Mandate) -> Array:
    problem = mvsk.Problem(returns, PREFERENCE, constraints(mandate, returns.columns))
    return np.asarray(mvsk.solve(problem).weights.to_numpy())


def clarabel(returns: pd.DataFrame, mandate: Mandate) -> Array:
    """The weights from CVXPY with Clarabel.

    To show CVXPY that the quartic in z is convex, it is written as (z - centre)^4 plus a quadratic.
    """
    import cvxpy as cp

    (c1, c2, c3, c4), (periods, n), means = PREFERENCE, returns.shape, returns.mean().to_numpy()
    centred, unit = returns.to_numpy() - means, float(returns.std().median())
    x, z, equal = cp.Variable(n), cp.Variable(periods), np.full(n, 1 / n)  # z is in units
    centre, traded = c3 / (4 * c4), cp.norm1(x - equal)
    square = c2 * periods / (periods - 1) - 6 * c4 * centre**2
    # The linear term in z drops out, since z sums to zero.
    risk = c4 * unit**2 * cp.sum(cp.power(z - centre / unit, 4)) + square * cp.sum_squares(z)
    goal = (
        risk / periods
        - c1 * (means @ x - (mandate.cost * traded if mandate.cost else 0.0)) / unit**2
    )
    rows = [centred / unit @ x == z, cp.sum(x) == mandate.budget]
    rows.append(cp.sum(cp.neg(x)) <= mandate.short if mandate.short else x >= 0)
    if mandate.turnover:
        rows.append(traded <= mandate.turnover)
    if mandate.tracking_error:
        rows.append(
            cp.norm2(z - centred @ equal / unit)
            <= mandate.tracking_error / unit * (periods - 1) ** 0.5
        )
    if mandate.cap:
        rows.append(x <= mandate.cap)
    if mandate.sector_cap:
        rows += [cp.sum(x[k::_SECTORS]) <= mandate.sector_cap for k in range(_SECTORS)]
    cp.Problem(cp.Minimize(goal), rows).solve(solver=cp.CLARABEL)
    return np.asarray(x.value)


def mandates(returns: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for name, mandate in MANDATES.items():
        print(name.ljust(70), end="\r", flush=True)
        problem = mvsk.Problem(returns, PREFERENCE, constraints(mandate, returns.columns))
        ours, seconds = timed(partial(auto, returns, mandate), 3.0, 4)
        row = {
            "mandate": name,
            "assets": returns.shape[1],
            "held": np.count_nonzero(ours),
            "auto, s": round(seconds, 2),
        }
        if find_spec("cvxpy"):
            theirs, peer = timed(partial(clarabel, returns, mandate), 6.0, 2)
            value, other = problem.objective(ours), problem.objective(theirs)
            row |= {"Clarabel, s": round(peer, 1), "ratio": round(peer / seconds, 1)}
            row["ours less theirs"] = f"{(value - other) / abs(other):.0e}"
        rows.append(row)
    return pd.DataFrame(rows)


def _under_turnover(assets: int, periods: int) -> tuple[float, int]:
    mandate = Mandate(turnover=0.3)
    auto(simulated_panel(20, 4), mandate)
    _, seconds = timed(partial(auto, simulated_panel(periods, assets), mandate), 6.0, 5)
    return seconds, peak_megabytes()


def dense_sizes() -> pd.DataFrame:
    """How a turnover cap from equal weights scales, each size in a process of its own."""
    shapes = [(assets, periods) for periods in (250, 1_000) for assets in (500, 5_000)]
    rows = [(*shape, *isolated(_under_turnover, *shape, cap=600, fresh=True)) for shape in shapes]
    table = pd.DataFrame(rows, columns=["assets", "periods", "seconds", "peak MB"])
    fewest = table.groupby("periods")["seconds"].transform("first")
    return table.assign(**{"times that of 500": (table["seconds"] / fewest).round(1)})


def _scip(problem: mvsk.Problem, size: float) -> tuple[float, bool]:
    _, report = run_scip(problem, size, _PROOF_SECONDS)
    best = report.problem.upper_bound
    return (
        np.nan if best is None else best * size,
        report.solver.termination_condition.name == "optimal",
    )


def holdings(returns: pd.DataFrame) -> pd.DataFrame:
    """Limits on holdings: `auto`, beside `certify` and SCIP."""
    cases: dict[str, list[Any]] = {
        "5 holdings": [mvsk.MaxAssets(5)],
        "10 holdings": [mvsk.MaxAssets(10)],
        "10 holdings of 3% to 15%": [
            mvsk.MaxAssets(10),
            mvsk.Bounds(upper=0.15),
            mvsk.MinHolding(0.03),
        ],
    }
    rows = []
    for name, rules in cases.items():
        problem = mvsk.Problem(returns, PREFERENCE, rules)
        quick = mvsk.solve(problem)
        proved = mvsk.solve(problem, certify=True, time_limit=_PROOF_SECONDS)
        size = abs(proved.objective)
        row = {"limits": name, "assets": returns.shape[1], "auto, s": round(quick.seconds, 2)}
        row |= {"auto's excess": f"{(quick.objective - proved.objective) / size:.0e}"}
        row |= {"certify, s": round(proved.seconds, 2), "proved": proved.optimality == "global"}
        if find_spec("pyscipopt"):
            value, closed = isolated(_scip, problem, size, cap=4 * _PROOF_SECONDS) or (
                np.nan,
                False,
            )
            row |= {
                "SCIP's excess": f"{(value - proved.objective) / size:.0e}",
                "SCIP proved": closed,
            }
        rows.append(row)
    return pd.DataFrame(rows)
