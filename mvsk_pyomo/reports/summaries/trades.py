"""What a portfolio manager reads about the trades that a result calls for."""

import pandas as pd

from mvsk_pyomo.data.phrases import counted
from mvsk_pyomo.output.numbers import percentage
from mvsk_pyomo.result import Result

_DUST = 1e-8  # a trade below this is zero, to the solver's tolerance


def orders(result: Result) -> pd.DataFrame:
    """The nonzero trades, largest first, with an `order` such as "buy" or "sell all"."""
    assert result.trades is not None
    rows = result.trades[result.trades["trade"].abs() > _DUST]
    rows = rows.sort_values("trade", key=abs, ascending=False, kind="stable")
    words = [
        ("buy" if trade > 0 else "sell") + (" all" if trade < 0 else " back") * (target == 0)
        for trade, target in zip(rows["trade"], rows["target"], strict=True)
    ]
    return rows.assign(order=words)


def table(result: Result, kept: bool = False) -> pd.DataFrame:
    """The orders as text. With `kept`, the holdings that do not change follow them."""
    assert result.trades is not None
    rows = orders(result)
    if kept:
        staying = result.trades.loc[[a for a in result.holdings.index if a not in rows.index]]
        rows = pd.concat([rows, staying.assign(order="keep")]) if len(staying) else rows
    moves = rows["order"] != "keep"
    cells = {
        "asset": list(map(str, rows.index)),
        "order": rows["order"].tolist(),
        "current": list(map(percentage, rows["current"])),
        "target": list(map(percentage, rows["target"])),
        "trade": ["+" * (t > 0) + percentage(t) for t in rows["trade"].where(moves)],
    }
    if result.capital is not None:
        money = rows["trade_value"].map("{:+,.2f}".format)
        cells["in money"] = money.where(moves, "").tolist()
    return pd.DataFrame(cells)


def totals(result: Result) -> str:
    """A line on the purchases, sales, turnover and cost."""
    trades, capital = orders(result)["trade"], result.capital
    if trades.empty:
        return "No trades: the current holdings stay as they are."

    def amount(share: float, digits: int = 2) -> str:
        return percentage(share, digits) + (f" ({share * capital:,.2f})" if capital else "")

    buys, sales = trades[trades > 0], -trades[trades < 0]
    cost = f"cost {amount(result.cost, 3)}" if result.cost else "no costs are charged"
    whole = f" The portfolio is worth {capital:,.2f}." if capital else ""
    return (
        f"{counted(len(buys), 'purchase')} of {amount(buys.sum())} and "
        f"{counted(len(sales), 'sale')} of {amount(sales.sum())}. Turnover "
        f"{percentage(result.turnover or 0.0)}, two-way; {cost}.{whole}"
    )
