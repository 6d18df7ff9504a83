"""The money of the orders, counted in decimals so that no binary fraction shows in a file."""

from dataclasses import dataclass
from decimal import Context, Decimal, localcontext

import pandas as pd

from mvsk_pyomo.ordering.positions import Positions
from mvsk_solvers.arrays import Array


@dataclass(frozen=True, eq=False)
class Settlement:
    table: pd.DataFrame
    """As `Orders.table`."""
    cash: float
    fees: float


def settle(positions: Positions, trades: Array) -> Settlement:
    """Book these trades, in shares. Nothing is rounded to cents: a broker does that its own way."""
    columns = (positions.price, positions.held, positions.lot, positions.rate, positions.fee)
    with localcontext(Context(prec=60)):
        rows, cash, fees = [], _decimal(positions.cash), Decimal(0)
        for numbers in zip(*(column.tolist() for column in (*columns, trades)), strict=True):
            price, held, lot, rate, fee, trade = map(_decimal, numbers)
            if trade != -held:
                trade = round(trade / lot) * lot
            if abs(held + trade) < lot / 10**6:  # the lots add up to the position, but for noise
                trade = -held
            value = trade * price
            cash -= value
            fees += rate * abs(value) + (fee if trade else 0)
            rows.append([float(x) + 0.0 for x in (price, held, trade, held + trade, value)])
        names = ["price", "held", "trade", "after", "value"]
        table = pd.DataFrame(rows, positions.prices.index, names, dtype=float)
        return Settlement(table, float(cash - fees), float(fees))


def added(first: float, second: float) -> float:
    """The sum of two amounts in decimal arithmetic, so that 0.1 + 0.2 is 0.3."""
    with localcontext(Context(prec=60)):
        return float(_decimal(first) + _decimal(second))


def _decimal(value: float) -> Decimal:
    """The shortest decimal that reads back as this float."""
    return Decimal(repr(float(value)))
