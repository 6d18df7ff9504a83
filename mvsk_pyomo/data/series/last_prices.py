"""The last price of each asset, which a table of returns keeps from the prices that it came from.

They are kept in `attrs` as one JSON text, since pandas copies `attrs` deeply at every operation.
"""

import json
from collections.abc import Iterable

import numpy as np
import pandas as pd

from mvsk_pyomo.data.phrases import shown

LAST_PRICES = "last_prices"


def record(tables: Iterable[pd.DataFrame]) -> str:
    """The last positive value in each column of these tables of prices, and its period."""
    found = {}
    for table in tables:
        x = table.to_numpy()
        priced = (x > 0) & np.isfinite(x)
        rows = (len(x) - 1 - priced[::-1].argmax(axis=0)).tolist()
        periods = {row: shown(table.index[row]) for row in set(rows)}
        for j in np.flatnonzero(priced.any(axis=0)).tolist():
            found[table.columns[j]] = (_as_quoted(float(x[rows[j], j])), periods[rows[j]])
    return json.dumps(found)


def _as_quoted(price: float) -> float:
    """Some vendors keep prices in single precision, and so write 290.1 as 290.1000061035156."""
    with np.errstate(over="ignore"):
        single = np.float32(price)
    noisy = len(repr(price)) > 14 and abs(float(single) - price) <= 1e-14 * price
    return float(str(single)) if noisy else price


def last_prices(returns: pd.DataFrame) -> pd.DataFrame:
    """By asset, the `price` and its `date`, as text. Empty if no prices were read."""
    return as_table(returns.attrs.get(LAST_PRICES, "{}"))


def as_table(recorded: str) -> pd.DataFrame:
    found = json.loads(recorded)
    return pd.DataFrame(list(found.values()), list(found), ["price", "date"])
