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
    """Trades in whole shares, and the account that they leave. `orders` returns one.

    `tickets` lists what to send to the broker. Money is in the account's currency, and is not
    rounded to cents.

    Attributes
    ----------
    result
        The `Result` whose weights are the target.
    table
        For each asset that is held or targeted: the `price`; the shares `held`, to `trade` and
        `after`; and the `value` of the trade. A sale has a negative trade and value.
    cash
        The money that is left after the trades and the fees.
    fees
        The money paid for trading: the rates of `TransactionCosts` and the fixed fees together.
    capital
        Shares times prices plus cash, before the trades and the fees.
    weights
        The weights by asset after the trades, as shares of `capital`.
    constraints
        For each limit, at those weights: its `value`, `lower` and `upper`, and the `miss`, which
        is 0 if it is met. The value of the budget includes the fees.
    missed
        The names of the limits that are broken. An equality counts as met if it is as near as
        whole lots can bring it.
    tracking_error
        The volatility of the rounded portfolio less the target, per period, under the estimate.
    prices
        For each row of `table`: the `price`, its `source`, and its `date` as text, which is empty
        if unknown.
    notes
        A line on where the prices came from, and then any warnings about the orders.

    Examples
    --------
    >>> import mvsk_pyomo as mvsk
    >>> returns = mvsk.example_returns()[["Equity A", "Gold"]]
    >>> account = mvsk.Holdings({"Gold": 100}, {"Equity A": 40.0, "Gold": 90.0}, cash=1_000)
    >>> made = mvsk.orders(mvsk.solve(mvsk.Problem(returns, current=account)), fee=1.0)
    >>> made.table["after"].to_dict()
    {'Equity A': 153.0, 'Gold': 43.0}
    >>> print(made.fees, made.cash, made.missed)
    2.0 8.0 ()
    """

    result: Result
    table: pd.DataFrame
    cash: float
    fees: float
    capital: float
    weights: pd.Series
    constraints: pd.DataFrame
    missed: tuple[str, ...]
    tracking_error: float
    prices: pd.DataFrame
    notes: tuple[str, ...]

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
