"""Rules on which assets are held at all. They are combinatorial, so answers are local."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral

import numpy as np
import pyomo.core as pyo

from mvsk_pyomo.constraints.base import Constraint, positive
from mvsk_pyomo.errors import InputError
from mvsk_pyomo.models.builder import ModelBuilder


class HoldingRule(Constraint):
    """A rule that `solve` meets by searching over which assets are held.

    Only `build_model` writes it into the model, with binary variables.
    """

    combinatorial = True


@dataclass(frozen=True)
class MaxAssets(HoldingRule):
    """A cap on the number of assets held.

    The cap holds exactly. The holdings come from a search, so the answer is `local` unless
    `solve(certify=True)` proves it, and there are no shadow prices.

    Parameters
    ----------
    count
        The most weights that may be nonzero: a whole number, 1 or more.

    Raises
    ------
    InputError
        The count is not such a number.

    Examples
    --------
    >>> import mvsk_pyomo as mvsk
    >>> result = mvsk.solve(mvsk.Problem(mvsk.example_returns(), constraints=[mvsk.MaxAssets(3)]))
    >>> sorted(result.holdings.index)
    ['Equity A', 'Option selling', 'Trend']
    """

    count: int

    def __post_init__(self) -> None:
        if isinstance(self.count, bool) or not isinstance(self.count, Integral) or self.count < 1:
            raise InputError(f"MaxAssets needs a whole number of 1 or more, not {self.count!r}.")

    def add_to(self, builder: ModelBuilder) -> None:
        block = _with_indicators(builder, 0.0)
        block.count = pyo.Constraint(expr=sum(block.side.values()) <= int(self.count))


@dataclass(frozen=True)
class MinHolding(HoldingRule):
    """A least size for every position: each weight is zero, or at least `size` in absolute value.

    The rule holds exactly. The holdings come from a search, so the answer is `local` unless
    `solve(certify=True)` proves it, and there are no shadow prices.

    Parameters
    ----------
    size
        The smallest position, as a weight: 0.05 is 5% of the portfolio.

    Raises
    ------
    InputError
        The size is not a positive number.

    Examples
    --------
    >>> import mvsk_pyomo as mvsk
    >>> problem = mvsk.Problem(mvsk.example_returns(), constraints=[mvsk.MinHolding(0.15)])
    >>> print(round(mvsk.solve(problem).holdings.min(), 2))
    0.15
    """

    size: float

    def __post_init__(self) -> None:
        positive(self.size, "The size of MinHolding")

    def add_to(self, builder: ModelBuilder) -> None:
        _with_indicators(builder, self.size)


@dataclass(frozen=True)
class HoldingLimits:
    """The tightest count of any `MaxAssets`, and the tightest size of any `MinHolding`."""

    count: int
    size: float

    @classmethod
    def of(cls, constraints: Sequence[Constraint], assets: int) -> "HoldingLimits | None":
        counts = [int(c.count) for c in constraints if isinstance(c, MaxAssets)]
        sizes = [float(c.size) for c in constraints if isinstance(c, MinHolding)]
        if not counts and not sizes:
            return None
        return cls(min(counts, default=assets), max(sizes, default=0.0))


def _with_indicators(builder: ModelBuilder, size: float) -> pyo.Block:
    """side[i, 1] = 1 where asset i is held long, and side[i, -1] = 1 where it is held short."""
    lower, upper = builder.box.implied()
    if not (np.isfinite(lower).all() and np.isfinite(upper).all()):
        raise InputError("MaxAssets and MinHolding need bounded weights. Limit the shorting.")
    block = builder.new_block()
    sides = [(i, 1) for i in range(len(lower))]
    sides += [(i, -1) for i in np.flatnonzero(lower < 0).tolist()]
    block.side = pyo.Var(sides, domain=pyo.Binary)
    block.link = pyo.ConstraintList()
    for i, x in enumerate(builder.x):
        long, short = block.side[i, 1], block.side[i, -1] if lower[i] < 0 else 0
        block.link.add(x <= float(upper[i]) * long - size * short)
        block.link.add(x >= float(lower[i]) * short + size * long)
        if lower[i] < 0:
            block.link.add(long + short <= 1)
    return block
