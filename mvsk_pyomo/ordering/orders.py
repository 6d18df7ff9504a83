"""Orders in whole shares, and what they leave."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from mvsk_pyomo.data.phrases import counted, listed
from mvsk_pyomo.output.cards import MOST_ROWS, card
from mvsk_pyomo.output.numbers import percentage
from mvsk_pyomo.output.yearly import basis
from mvsk_pyomo.result import Result


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Orders:
    """What `orders` returns. Money is in the account's currency, and is not rounded to cents."""

    result: Result
    """Its weights are the target."""
    table: pd.DataFrame
    """For each asset that is held or targeted: the `price`; the shares `held`, to `trade` and
    `after`; and the `value` of the trade. A sale has a negative trade and value."""
    cash: float
    """What is left after the trades and the fees."""
    fees: float
    """The rates of `TransactionCosts` and the fixed fees, together."""
    capital: float
    """Shares times prices plus cash, before the trades and the fees."""
    weights: pd.Series
    """By asset, after the trades, as shares of `capital`."""
    constraints: pd.DataFrame
    """For each limit, at those weights: its `value`, `lower` and `upper`, and the `miss`, which is
    0 if it is met. The value of the budget includes the fees."""
    missed: tuple[str, ...]
    """The limits that are broken. An equality is not, if it is as near as whole lots can be."""
    tracking_error: float
    """The volatility of the rounded portfolio less the target, per period, under the estimate."""
    prices: pd.DataFrame
    """For each row of `table`: the `price`, its `source`, and its `date` as text, or ""."""
    notes: tuple[str, ...]
    """Where the prices came from, and then any warnings about the orders."""

    @property
    def tickets(self) -> pd.DataFrame:
        """A row for each order: `asset`, `side` ("sell" or "buy"), `shares`, `price` and `value`.

        The numbers are positive. Sales come first, and on each side the largest.
        """
        rows = self.table[self.table["trade"] != 0]
        rows = rows.iloc[np.lexsort((-rows["value"].abs(), rows["trade"] > 0))]
        return pd.DataFrame(
            {
                "asset": list(map(str, rows.index)),
                "side": ["buy" if trade > 0 else "sell" for trade in rows["trade"]],
                "shares": rows["trade"].abs().to_numpy(),
                "price": rows["price"].to_numpy(),
                "value": rows["value"].abs().to_numpy(),
            }
        )

    def __repr__(self) -> str:
        count = counted(len(self.tickets), "order")
        missed = f", {counted(len(self.missed), 'limit')} missed" * bool(self.missed)
        return f"Orders({count}, fees {self.fees:,.2f}, cash left {self.cash:,.2f}{missed})"

    def _repr_html_(self) -> str:
        from mvsk_pyomo.output.charts import draw_holdings  # Matplotlib is slow to load

        tickets, problem = self.tickets.set_index("asset"), self.result.problem
        largest = tickets[tickets["value"].rank(method="first", ascending=False) <= MOST_ROWS]
        formats = {"shares": "{:,.12g}", "price": "{:,.8g}", "value": "{:,.2f}"}
        cells = largest.assign(**{k: largest[k].map(form.format) for k, form in formats.items()})
        per_year = problem.periods_per_year if problem else None
        tracking = percentage(self.tracking_error * (per_year or 1) ** 0.5, 3)
        lines = [
            f"The rounded portfolio MISSES these limits: {listed(self.missed)}."
            * bool(self.missed),
            f"These are the {MOST_ROWS} largest; .tickets has all." * (len(tickets) > MOST_ROWS),
            f"The tracking error to the target is {tracking}, {basis(per_year)}.",
            *self.notes,
        ]
        held = self.weights[self.weights != 0].sort_values(ascending=False, key=abs)
        return card(
            f"{counted(len(tickets), 'order')}: fees {self.fees:,.2f}, cash left {self.cash:,.2f}",
            [cells],
            lines,
            partial(draw_holdings, held, None, most=MOST_ROWS),
        )
