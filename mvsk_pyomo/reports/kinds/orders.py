"""The reports on orders, which add the orders to the reports on their result."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from mvsk_pyomo.ordering.orders import Orders
from mvsk_pyomo.reports.kinds.base import Block, Figure, Paragraph, Report, Table
from mvsk_pyomo.reports.summaries import orders as summary
from mvsk_pyomo.reports.tables import by_asset

_MOST_ORDERS, _MOST_LIMITS, _MOST_ON_A_PAGE = 20, 10, 250


@dataclass(frozen=True)
class ResultWithOrders:
    """An outcome whose main table is still the weights, as `--output` promises.

    `Orders` itself is reported alike, but has the tickets as its main table and first sheet.
    """

    orders: Orders


class ResultWithOrdersReport(Report):
    template = "orders.html"

    def __init__(self, orders: Orders, target: Report) -> None:
        """`target` is the report on the orders' result."""
        self.orders, self.target = orders, target
        self.notes, self.mandate = (*target.notes, *orders.notes), target.mandate

    def statuses(self) -> set[str]:
        return {"infeasible"} if self.orders.missed else self.target.statuses()

    def record(self) -> dict[str, object]:
        orders = self.orders
        own = {
            "tickets": orders.tickets,
            "table": by_asset(orders.table),
            "cash": orders.cash,
            "fees": orders.fees,
            "capital": orders.capital,
            "weights": orders.weights,
            "constraints": orders.constraints.reset_index(),
            "missed": orders.missed,
            "tracking_error": orders.tracking_error,
            "prices": by_asset(orders.prices),
            "notes": orders.notes,
        }
        return {**self.target.record(), "orders": own}

    def main_table(self, whole: bool) -> pd.DataFrame:
        return self.target.main_table(whole)

    def sheets(self) -> dict[str, pd.DataFrame]:
        orders = self.orders
        return self.target.sheets() | {
            "orders": orders.tickets,
            "positions": by_asset(orders.table.join(orders.prices[["source", "date"]])).rename(
                columns={"trade": "traded"}  # a workbook shows a column called "trade" in percent
            ),
            "rounded constraints": orders.constraints.reset_index(),
        }

    def workbook_notes(self) -> list[str]:
        return [*self.target.workbook_notes(), *summary.lines(self.orders), *self.orders.notes]

    def terminal(self) -> Iterator[Block]:
        yield from self.target.terminal()
        if len(rows := summary.table(self.orders)):
            yield Table(rows.head(_MOST_ORDERS), text_columns=2)
        if len(rows) > _MOST_ORDERS:
            yield f"{len(rows) - _MOST_ORDERS:,} more orders; --orders FILE saves them all"
        if len(missed := summary.limits_table(self.orders, _MOST_LIMITS, only_missed=True)):
            yield Table(missed)
        yield Paragraph([*summary.lines(self.orders), self.orders.notes[0]])

    def page(self) -> dict[str, object]:
        return self.target.page() | {
            "notes": self.target.notes,
            "orders": self.orders,
            "tickets": summary.table(self.orders),
            "about_orders": summary.lines(self.orders),
            "rounded_limits": summary.limits_table(self.orders, _MOST_ON_A_PAGE),
        }

    def figure(self) -> Figure:
        return self.target.figure()


class OrdersReport(ResultWithOrdersReport):
    def main_table(self, whole: bool) -> pd.DataFrame:
        return summary.for_a_broker(self.orders)

    def sheets(self) -> dict[str, pd.DataFrame]:
        sheets = super().sheets()
        return {"orders": sheets["orders"]} | sheets
