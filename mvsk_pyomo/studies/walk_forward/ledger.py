"""One strategy's account in a backtest: what it holds, pays and earns."""

from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd

from mvsk_pyomo.studies.walk_forward.decision import Decision
from mvsk_pyomo.studies.walk_forward.schedule import Rebalance
from mvsk_solvers.arrays import Array

_RECORDS = ["strategy", "period", "turnover", "cost", "status", "message", "assets", "first"]
DELISTINGS = ["strategy", "period", "asset", "weight"]


class Ledger:
    """Weights are shares of the wealth, and the rest is cash, which earns nothing.

    In a period without a return, a holding keeps its last value. If it still has none at the next
    rebalance, it becomes cash, even if its returns resume later. To check that would look ahead.
    """

    def __init__(self, returns: pd.DataFrame, rates: Array) -> None:
        self._periods, self._assets, self._rates = returns.index, returns.columns, rates
        self._values, self._ruined = returns.to_numpy(), False
        self.held: Array | None = None
        """None before the first purchase."""
        self.earned: list[float] = []
        self.records: list[dict[str, object]] = []
        self.books: list[Array] = []
        """What was held just after each rebalance."""
        self.delistings: list[dict[str, object]] = []
        self.paused: set[Hashable] = set()
        """The assets that were held through a gap, and had returns again."""

    def advance(self, step: Rebalance, stop: int, decision: Decision) -> None:
        """Trade, and hold until the period `stop`."""
        if self._ruined:
            decision = Decision(None, "ruined", "Nothing is left.")
        before = np.zeros(len(self._rates)) if self.held is None else self.held
        w = before if decision.weights is None else decision.weights
        traded = np.abs(w - before)
        paid = float(self._rates @ traded)
        self.books.append(w)
        self.records.append(
            {
                "period": self._periods[step.start],
                "turnover": traded.sum(),
                "cost": paid,
                "status": decision.status,
                "message": decision.message,
                "assets": int(step.usable.sum()),
                "first": self.held is None,
            }
        )
        block = self._values[step.start : stop]
        for row, r in enumerate(np.nan_to_num(block)):
            growth = 1 + float(w @ r)
            self.earned.append(max(growth * (1 - paid * (row == 0)), 0.0) - 1)
            self._ruined |= growth <= 0
            w = w * (1 + r) / growth if growth > 0 else 0 * w
        if self.held is not None or decision.weights is not None:
            self.held = self._without_delisted(w, np.isnan(block), step.start)

    def _without_delisted(self, w: Array, missing: np.ndarray, start: int) -> Array:
        gone = missing[-1] & (w != 0)
        self.paused.update(self._assets[missing.any(axis=0) & (w != 0) & ~gone])
        for i in np.flatnonzero(gone).tolist():
            since = start + np.flatnonzero(~missing[:, i]).max(initial=-1) + 1
            self.delistings.append(
                {"period": self._periods[since], "asset": self._assets[i], "weight": w[i]}
            )
        return np.where(gone, 0.0, w)


def tabulated(
    ledgers: Mapping[str, Ledger], count: int, assets: pd.Index
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The records and the weights of the first `count` rebalances, and the delistings."""
    done = range(count)
    rows = [{"strategy": s} | ledger.records[k] for k in done for s, ledger in ledgers.items()]
    records = pd.DataFrame(rows, columns=_RECORDS).set_index(["strategy", "period"])
    books = [ledger.books[k] for k in done for ledger in ledgers.values()]
    gone = [{"strategy": s} | row for s, ledger in ledgers.items() for row in ledger.delistings]
    weights = pd.DataFrame(books, records.index, assets)
    return records, weights, pd.DataFrame(gone, columns=DELISTINGS)
