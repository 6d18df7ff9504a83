"""Orders in whole shares: how long they take, and how near they come to their target."""

import itertools
from functools import partial

import numpy as np
import pandas as pd

import mvsk_pyomo as mvsk
from experiments.common import simulated_panel, timed
from mvsk_solvers.arrays import Array


def first_purchase(returns: pd.DataFrame, capital: float, cap: float, seed: int) -> mvsk.Result:
    """A capped portfolio, at random prices from 20 to 500."""
    prices = pd.Series(np.random.default_rng(seed).uniform(20, 500, returns.shape[1]))
    account = mvsk.Holdings(prices=prices.round(2).set_axis(returns.columns), cash=capital)
    return mvsk.solve(mvsk.Problem(returns, "crra:10", mvsk.Bounds(upper=cap), current=account))


def _errors(made: mvsk.Orders, shares: Array) -> Array:
    """The tracking error of each row of shares, from the returns themselves."""
    assert made.result.problem is not None
    names = made.table.index
    weights = shares * made.table["price"].to_numpy() / made.capital
    covariance = made.result.problem.returns[names].cov().to_numpy()
    gaps = np.atleast_2d(weights - made.result.weights[names].to_numpy())
    return np.sqrt(((gaps @ covariance) * gaps).sum(axis=1))


def _ideal(made: mvsk.Orders) -> Array:
    target = made.result.weights[made.table.index]
    return (target * made.capital / made.table["price"]).to_numpy()


def against_rounding_down(made: mvsk.Orders) -> float:
    return made.tracking_error / float(_errors(made, np.floor(_ideal(made) + 1e-9))[0])


def against_enumeration(made: mvsk.Orders, cap: float) -> float:
    """The orders' tracking error, divided by the least of any nearby portfolio in whole shares.

    Those portfolios lie within about six shares of the target, and meet the cash and the cap.
    """
    ranges = [range(max(int(count) - 6, 0), int(count) + 8) for count in _ideal(made)]
    shares = np.array(list(itertools.product(*ranges)), float)
    money = shares * made.table["price"].to_numpy()
    allowed = (money.sum(axis=1) <= made.capital) & (money.max(axis=1) <= cap * made.capital)
    return made.tracking_error / float(_errors(made, shares[allowed]).min())


def closeness(panels: dict[str, pd.DataFrame], trials: int = 12) -> pd.DataFrame:
    """The orders' tracking error, relative to rounding down and to enumeration."""
    rows = []
    for panel, returns in panels.items():
        cases = [(returns, 25_000, 1.0), (returns, 25_000, 0.1), (returns.iloc[:, :5], 3_000, 0.3)]
        for table, capital, cap in cases:
            if cap * table.shape[1] < 1:
                continue
            made = [mvsk.orders(first_purchase(table, capital, cap, s)) for s in range(trials)]
            small = table is not returns
            ratios = [
                against_enumeration(m, cap) if small else against_rounding_down(m) for m in made
            ]
            rows.append(
                {"panel": panel, "against": "enumeration" if small else "rounding down"}
                | {"holdings": len(made[0].result.holdings), "cap": cap, "capital": capital}
                | {"mean ratio": np.mean(ratios), "worst ratio": max(ratios)}
                | {"trials that miss a limit": sum(bool(each.missed) for each in made)}
            )
    return pd.DataFrame(rows)


def rebalance(holdings: int) -> mvsk.Result:
    """Every asset is held before and after, under bounds, ten sectors, turnover and costs."""
    returns, rng = simulated_panel(260, holdings), np.random.default_rng(holdings)
    names = returns.columns
    prices = pd.Series(np.exp(rng.uniform(np.log(10), np.log(600), holdings)), names).round(2)
    shares = (pd.Series(rng.uniform(3_000, 7_000, holdings), names) / prices).round()
    limits = [
        mvsk.Bounds(lower=0.3 / holdings, upper=2 / holdings),
        mvsk.Groups({name: f"sector {i % 10}" for i, name in enumerate(names)}, upper=0.11),
        mvsk.Turnover(upper=0.4),
        mvsk.TransactionCosts(rate=0.001, horizon=13),
    ]
    account = mvsk.Holdings(shares, prices, 50.0 * holdings)
    return mvsk.solve(mvsk.Problem(returns, constraints=limits, current=account))


def times(sizes: tuple[int, ...] = (100, 2_000)) -> pd.DataFrame:
    """Seconds for `orders` alone, without the solve."""
    terms = {
        "whole shares": (1, 0, 0),
        "fee 1, min_trade 200": (1, 1, 200),
        "fractions": (1e-3, 1, 0),
    }
    rows = []
    for result in map(rebalance, sizes):
        for name, arguments in terms.items():
            made, seconds = timed(partial(mvsk.orders, result, *arguments), 2.0, 3)
            rows.append(
                {"holdings": len(result.holdings), "terms": name, "seconds": round(seconds, 2)}
                | {"orders": len(made.tickets), "limits missed": len(made.missed)}
                | {"annual tracking error": made.tracking_error * 52**0.5}
            )
    return pd.DataFrame(rows)
