"""The returns that an estimate is fitted to, and the aligning of other series to them."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from mvsk_pyomo.data.cells.frames import with_labels
from mvsk_pyomo.data.labels import Returns
from mvsk_pyomo.data.notation.dates import as_dates
from mvsk_pyomo.data.notation.frequency import periods_per_year
from mvsk_pyomo.data.options import option
from mvsk_pyomo.data.phrases import shown, warn
from mvsk_pyomo.data.series.alignment import on_periods
from mvsk_pyomo.data.series.checks import check_returns
from mvsk_pyomo.errors import InputError
from mvsk_solvers.arrays import Array

GAPS = (
    f"The returns have gaps, and only a backtest can use {option('missing', 'keep')}. For one "
    f"portfolio, read them with {option('missing', 'drop-assets')}, and a later "
    f"{option('from_')} to keep the younger assets."
)


@dataclass(frozen=True, eq=False)
class History:
    whole: pd.DataFrame
    """Checked returns, oldest first."""
    per_year: float | None = None
    reordered: bool = False
    """True if the user gave the periods in another order."""
    order: np.ndarray | None = None
    """The user's row for each period, to reorder a table without dates in the same way.

    It is set only if the returns had Arrow dates. Such a table was once accepted beside those, so
    it gets a warning there and not an error.
    """
    window: slice = field(default_factory=lambda: slice(None))
    """The periods that an estimate may see."""
    columns: np.ndarray | None = None
    """The positions of the assets that it may see, if not all."""

    @classmethod
    def of(
        cls, returns: Returns, per_year: float | None = None, keep_gaps: bool = False
    ) -> "History":
        """Check the user's table. Unless it is given, the frequency comes from the dates."""
        frame = check_returns(returns, keep_gaps)
        reordered, order = False, None
        if isinstance(returns, pd.Series | pd.DataFrame) and returns.index is not frame.index:
            given = pd.DataFrame(returns).iloc[:, -1].dropna()
            reordered = not np.array_equal(given, frame.iloc[:, -1].dropna())
            if reordered and isinstance(returns.index.dtype, pd.ArrowDtype):
                dates = as_dates(returns.index)
                order = None if dates is None else dates.argsort()
        return cls(frame, per_year or periods_per_year(frame.index), reordered, order)

    @cached_property
    def returns(self) -> pd.DataFrame:
        seen = self.whole if self.window == slice(None) else self.whole.iloc[self.window]
        return seen if self.columns is None else seen.iloc[:, self.columns]

    def aligned(self, table: object, what: str, first: int = 0, additive: bool = False) -> Array:
        """The window's rows of a table: by label if it has labels, and else by position.

        `first` and `additive` are as for `on_periods`.
        """
        index, frame = self.whole.index[first:], with_labels(table)
        if frame is not None and index.dtype.kind != "i" and isinstance(frame.index, pd.RangeIndex):
            frame = None
        undated = (
            f"The returns were put in order of date, and {what} have no dates to follow them by."
        )
        remedy = "Give a pandas table with the same index as the returns."
        if frame is None and self.reordered and (self.order is None or first):
            raise InputError(f"{undated} {remedy}")
        try:
            values = np.asarray(table if frame is None else frame.astype(float), float)
        except (TypeError, ValueError):
            raise InputError(
                f"{what.capitalize()} must be numbers, with the periods as rows."
            ) from None
        if frame is not None:
            numbers = pd.DataFrame(values, frame.index)
            values = on_periods(numbers, self.whole, what, first, additive)
        if values.ndim not in (1, 2) or len(values) != len(index):
            raise InputError(
                f"{what.capitalize()} need a row for each of the {len(index):,} periods, and have "
                f"the shape {values.shape}. With the same index as the returns, more rows may be "
                "given."
            )
        if frame is None and self.order is not None:
            warn(f"{undated} They were taken to be in the returns' first order. {remedy}")
            values = values[self.order]
        if len(gaps := np.argwhere(~np.isfinite(values))):
            raise InputError(
                f"{what.capitalize()} have no finite value for {shown(index[gaps[0][0]])}. Give "
                "one, or leave that period out of the returns."
            )
        return values[self.window]
