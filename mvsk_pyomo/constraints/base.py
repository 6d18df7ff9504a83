"""The base class of constraints, and the checks on their arguments."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass
from numbers import Real
from typing import ClassVar, Self

import numpy as np
import pandas as pd

from mvsk_pyomo.constraints.book import Book
from mvsk_pyomo.constraints.gauges import Gauge
from mvsk_pyomo.data.labels import Assets, number
from mvsk_pyomo.data.phrases import counted
from mvsk_pyomo.errors import InfeasibleError, InputError
from mvsk_pyomo.estimates.base import Estimate, Estimator
from mvsk_pyomo.estimates.history import History
from mvsk_pyomo.models.box import Box
from mvsk_pyomo.models.builder import ModelBuilder
from mvsk_pyomo.output.reprs import Brief
from mvsk_solvers.arrays import Array

DECIMALS = "Write 20% as 0.2."
_MOST_LISTED = 12  # of the entries of one table, in a description


@dataclass(frozen=True, eq=False)
class Setting:
    """What a constraint may need to know of its problem, beyond the estimate."""

    assets: Assets
    history: History | None
    """None for `CoMoments`. In a backtest, its window is that of one rebalance."""
    per_year: float | None
    book: Book | None
    estimator: Estimator
    scenarios: Estimator
    """What gives the past periods their probabilities: a `Weighted` estimator, or `Sample`."""

    def require_history(self, what: str) -> History:
        if self.history is None:
            raise InputError(
                f"{what} needs a history of returns, and the problem was made from CoMoments. "
                "Make it from the returns."
            )
        return self.history


class Constraint(Brief, ABC):
    """A limit on the portfolio. A new kind needs to implement only `add_to`.

    The rest of the package uses the other members to ask what a constraint does. Their defaults
    suit an ordinary limit.
    """

    users_own: ClassVar[bool] = False
    """True if it runs the user's code, which may also change the bounds on the weights."""
    combinatorial: ClassVar[bool] = False
    """True if it limits which assets are held, so that a search must meet it."""
    uses_mean: ClassVar[bool] = False
    """True if the estimated means decide which portfolios meet it."""
    trades: ClassVar[bool] = False
    """True if it depends on what is held now."""
    charges: ClassVar[bool] = False
    """True if it takes a cost from the mean."""

    @abstractmethod
    def add_to(self, builder: ModelBuilder) -> None:
        """Write the constraint into the model."""

    def placed(self, setting: Setting) -> Self:
        """The constraint bound to one problem's assets, history and current holdings."""
        return self

    def describe(self) -> str:
        """Its name and arguments, for reports. A table of over 12 numbers shows as its range."""
        names = [field.name for field in fields(self)] if is_dataclass(self) else list(vars(self))
        parts = [text for name in names if (text := _argument(name, getattr(self, name)))]
        return type(self).__name__ + f" ({', '.join(parts)})" * bool(parts)

    def warnings(self, estimate: Estimate, box: Box) -> Iterator[str]:
        """Warnings that it may be mistaken, such as for a limit in percent or an unknown name."""
        yield from ()

    def _unreachable(self, limit: object, reach: float, advice: str = DECIMALS) -> Iterator[str]:
        """A warning if the largest of the numbers in `limit` is past any portfolio's `reach`."""
        sizes = np.abs(pd.Series(limit, dtype=float).to_numpy())
        if (largest := sizes[np.isfinite(sizes)].max(initial=0.0)) > reach:
            name = type(self).__name__
            yield f"No portfolio comes near the limit of {largest:g} in {name}. {advice}"

    def cost(self, assets: Assets, x: Array) -> float:
        """The cost of trading to the weights x, as it is taken from one period's mean return."""
        return 0.0

    def paid(self, assets: Assets, x: Array) -> float:
        """The whole cost of trading to the weights x, before `cost` spreads it over a horizon."""
        return self.cost(assets, x)

    def rates(self, assets: Assets) -> Array | float:
        """What it charges for each unit of each asset that is traded."""
        return 0.0

    def rates_outside(self, assets: Assets, labels: Sequence[Hashable]) -> Array | float:
        """What it charges for each unit sold of these holdings, which are not among the assets."""
        return 0.0

    def gauges(self, assets: Assets) -> Sequence[Gauge] | None:
        """Its limits as functions of the weights alone, for checking orders without a model.

        If it returns None, the limits are read from the rows that `add_to` writes. So only a
        constraint that adds variables to the model needs to override it.
        """
        return None

    @property
    def most_turnover(self) -> float:
        """The cap that it puts on purchases plus sales, or infinity."""
        return np.inf

    @property
    def own_book(self) -> Book | None:
        """The current holdings that were given to the constraint itself, or None."""
        return None

    @property
    def takes_rounds(self) -> bool:
        """True if it has so many rows that it is quicker to add them only as they are needed."""
        return False

    def relaxed_for(self, portfolios: Sequence[Array]) -> "Constraint":
        """A relaxation with the rows that these portfolios need, and any that it had before."""
        return self

    def covers(self, x: Array) -> bool:
        """True if this relaxation has every row that can bind at the weights x."""
        return True


class Placed(Constraint):
    """A constraint that needs its problem's `Setting`. Each problem holds its own copy."""

    setting: Setting

    def placed(self, setting: Setting) -> Self:
        twin = copy.copy(self)
        object.__setattr__(twin, "setting", setting)  # constraints are frozen
        return twin


def mandate(constraints: Iterable[Constraint]) -> str:
    """A sentence that names every constraint and its limits, whether or not they bind."""
    names = dict.fromkeys(rule.describe() for rule in constraints)
    return f"Constraints: {', '.join(names) or 'long only'}."


def _argument(name: str, value: object) -> str:
    """One argument of a constraint in words, or nothing if it is not in use."""
    if isinstance(value, bool | np.bool_):
        return name.replace("_", "-") if value else ""
    if isinstance(value, Real):
        return f"{name} {float(value):g}"
    if isinstance(value, str):
        return f"{name} {value}"
    if isinstance(value, Mapping | pd.Series):
        entries = dict(value.items())
        numbers = [float(item) for item in entries.values() if isinstance(item, Real)]
        if numbers and len(numbers) == len(entries):
            if len(numbers) > _MOST_LISTED:
                span = f"{np.nanmin(numbers):g} to {np.nanmax(numbers):g}"
                return f"{name} from {span} in {len(numbers):,} rows"
            pairs = (f"{label}: {x:g}" for label, x in zip(entries, numbers, strict=True))
            return f"{name} {{{', '.join(pairs)}}}"
    if isinstance(value, Mapping | pd.Series | pd.DataFrame | list | tuple | np.ndarray):
        rows = len(value) if getattr(value, "ndim", 1) else 1
        return f"{name} in {counted(rows, 'row')}"
    return ""


def interval(
    name: str, lower: float | None, upper: float | None, target: float | None = None
) -> tuple[float, float]:
    """Checked limits, infinite where there is none."""
    if target is not None:
        if lower is not None or upper is not None:
            raise InputError(f"{name} has both a target and limits. Give one or the other.")
        lower = upper = target
    low = -np.inf if lower is None else number(lower, f"The floor on {name}", infinite=True)
    high = np.inf if upper is None else number(upper, f"The cap on {name}", infinite=True)
    if np.isinf(low) and np.isinf(high):
        raise InputError(f"{name} limits nothing. Give it a finite `lower` or `upper`.")
    if low > high:
        raise InfeasibleError(
            f"The floor on {name}, {low:g}, is above its cap, {high:g}. Swap them."
        )
    return low, high


def positive(value: object, what: str, *, zero: bool = False) -> float:
    result = number(value, what)
    if result < 0 or (result == 0 and not zero):
        raise InputError(
            f"{what} must be {'zero or more' if zero else 'positive'}, not {result:g}."
        )
    return result
