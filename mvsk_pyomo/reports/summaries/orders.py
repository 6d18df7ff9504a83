"""What an investor reads about orders in whole shares."""

import numpy as np
import pandas as pd

from mvsk_pyomo.data.phrases import counted, listed, shown
from mvsk_pyomo.ordering.orders import Orders
from mvsk_pyomo.output.numbers import percentage
from mvsk_pyomo.reports.summaries.result import SHARES
from mvsk_pyomo.reports.tables import cell


def in_full(number: float, least: int = 0) -> str:
    """Every digit of a number and at least `least` decimals, with no exponent and no commas."""
    text = np.format_float_positional(number, min_digits=least or None, trim="k" if least else "-")
    return str(text)


def for_a_broker(orders: Orders) -> pd.DataFrame:
    """The tickets, with their numbers as text that loses nothing."""
    tickets = orders.tickets
    decimals = {"shares": 0, "price": 2, "value": 2}
    return tickets.assign(
        **{name: [in_full(x, least) for x in tickets[name]] for name, least in decimals.items()}
    )


def table(orders: Orders) -> pd.DataFrame:
    """The tickets for people to read, with the position that each leaves and its target."""
    tickets = orders.tickets
    rows = orders.table.set_axis(list(map(str, orders.table.index))).loc[tickets["asset"]]
    targets = {str(asset): weight for asset, weight in orders.result.holdings.items()}
    return pd.DataFrame(
        {
            "asset": tickets["asset"],
            "side": tickets["side"],
            "shares": list(map(_shares, tickets["shares"])),
            "price": [_grouped(in_full(float(f"{x:.8g}"), 2)) for x in tickets["price"]],
            "value": [f"{x:,.2f}" for x in tickets["value"]],
            "shares after": list(map(_shares, rows["after"])),
            "weight": list(map(percentage, rows["after"] * rows["price"] / orders.capital)),
            "target": [percentage(targets.get(asset, 0.0)) for asset in tickets["asset"]],
        }
    )


def _shares(count: float) -> str:
    return _grouped(in_full(count))


def _grouped(text: str) -> str:
    whole, point, rest = text.removeprefix("-").partition(".")
    return "-" * text.startswith("-") + f"{int(whole):,}{point}{rest}"


def lines(orders: Orders) -> list[str]:
    """The money, how far rounding moved the portfolio, and whether it meets its limits."""
    values = orders.table["value"]
    sales, buys = -values[values < 0], values[values > 0]
    traded = (
        f"{counted(len(sales), 'sale')} of {sales.sum():,.2f} and "
        f"{counted(len(buys), 'purchase')} of {buys.sum():,.2f}"
    )
    money = (
        f"Orders: {traded if values.any() else 'none'}. Fees {orders.fees:,.2f}; cash left "
        f"{orders.cash:,.2f}. Weights are shares of {orders.capital:,.2f}, the capital before fees."
    )
    return [money, _moved(orders), _verdict(orders)]


def _moved(orders: Orders) -> str:
    errors, problem = (orders.weights - orders.result.weights).abs(), orders.result.problem
    if errors.max() < 1e-12:
        return "Rounding did not move the portfolio."
    per_year = problem.periods_per_year if problem else None
    tracking = percentage(orders.tracking_error * (per_year or 1.0) ** 0.5, 3)
    return (
        f"Rounding moved the weights by {percentage(errors.sum())} in all, and that of "
        f"{shown(errors.idxmax())} most, by {percentage(errors.max())}. The tracking error to the "
        f"target is {tracking} a {'year' if per_year else 'period'}."
    )


def _verdict(orders: Orders) -> str:
    if orders.missed:
        return f"The rounded portfolio MISSES these limits: {listed(orders.missed, 12)}."
    near = orders.constraints.index[orders.constraints["miss"] > 0]
    but = f", but only comes near the exact target of {listed(near)}" * bool(len(near))
    return f"The rounded portfolio meets every limit{but}."


def limits_table(orders: Orders, most: int, only_missed: bool = False) -> pd.DataFrame:
    """The limits after rounding, missed ones first. Bounds are listed only if they are missed."""
    rows = orders.constraints
    routine = rows.index.str.startswith("weight of ") | (rows.index == "budget") | only_missed
    rows = rows[(rows["miss"] > 0) | ~routine]
    rows = rows.sort_values("miss", ascending=False, kind="stable").head(most)
    rows = rows.assign(miss=rows["miss"].where(rows["miss"] > 0)).replace([-np.inf, np.inf], np.nan)
    cells, shares = rows.map(cell).astype(object), rows.index.str.match(f"budget$|{SHARES}")
    cells.loc[shares] = rows.loc[shares].map(percentage)
    return cells.rename_axis("after rounding").reset_index()
