"""Limits on single weights and on their totals."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mvsk_pyomo.constraints.base import Constraint, positive
from mvsk_pyomo.constraints.gauges import Separable
from mvsk_pyomo.data.labels import Assets, ByAsset, number
from mvsk_pyomo.errors import InputError
from mvsk_pyomo.estimates.base import Estimate
from mvsk_pyomo.models.box import Box
from mvsk_pyomo.models.builder import ModelBuilder


@dataclass(frozen=True)
class Bounds(Constraint):
    """lower <= x[i] <= upper: one number for every asset, or a mapping for some.

    An asset without a floor has the floor 0, unless there is `Shorting`. A negative floor allows
    a short position. Of several floors or caps on one asset, the tightest holds.
    """

    lower: float | ByAsset | None = None
    upper: float | ByAsset | None = None

    def __post_init__(self) -> None:
        if self.lower is None and self.upper is None:
            raise InputError("Bounds limits nothing. Give it a `lower` or an `upper`.")

    def add_to(self, builder: ModelBuilder) -> None:
        """The variables are created with their bounds: see `resolve_box`."""

    def warnings(self, estimate: Estimate, box: Box) -> Iterator[str]:
        return self._unreachable(self.upper, box.most_gross)


@dataclass(frozen=True)
class Budget(Constraint):
    """sum x = total, in place of 1. Zero, with `Shorting`, is a market-neutral book."""

    total: float

    def __post_init__(self) -> None:
        number(self.total, "The budget")

    def add_to(self, builder: ModelBuilder) -> None:
        """Every model has a budget row: see `resolve_box`."""


@dataclass(frozen=True)
class Shorting(Constraint):
    """Allows short positions, with sum max(-x, 0) <= short and sum |x| <= gross.

    A 130/30 fund has short=0.3, or gross=1.6. With neither, shorting is unlimited.
    """

    short: float | None = None
    gross: float | None = None

    def __post_init__(self) -> None:
        for name, limit in (("short", self.short), ("gross", self.gross)):
            if limit is not None:
                positive(limit, f"The {name} limit", zero=True)

    def add_to(self, builder: ModelBuilder) -> None:
        if self.short is None and self.gross is None:
            return
        short = builder.linear(np.ones(len(builder.x)), builder.sales(np.zeros(len(builder.x))))
        if self.short is not None:
            builder.limit(
                "short exposure", short, (-np.inf, self.short), lambda x: np.maximum(-x, 0).sum()
            )
        if self.gross is not None:
            gross = sum(builder.x) + 2 * short
            builder.limit("gross exposure", gross, (-np.inf, self.gross), lambda x: abs(x).sum())

    def gauges(self, assets: Assets) -> list[Separable]:
        # max(-x, 0) = (|x| - x) / 2
        forms = (("short", self.short, -0.5, 0.5), ("gross", self.gross, 0.0, 1.0))
        return [
            Separable(f"{name} exposure", -np.inf, cap, np.full(len(assets), slope), kink=kink)
            for name, cap, slope, kink in forms
            if cap is not None
        ]


def resolve_box(constraints: Sequence[Constraint], assets: Assets) -> Box:
    """What `Bounds`, `Budget` and `Shorting` add up to."""
    totals = {float(c.total) for c in constraints if isinstance(c, Budget)} or {1.0}
    if len(totals) > 1:
        raise InputError(f"There are several budgets, {sorted(totals)}. Keep one.")
    (budget,) = totals
    lower, upper = np.full(len(assets), np.nan), np.full(len(assets), np.inf)
    for bounds in (c for c in constraints if isinstance(c, Bounds)):
        if bounds.lower is not None:
            lower = np.fmax(lower, assets.each(bounds.lower, "Bounds lower", np.nan, infinite=True))
        if bounds.upper is not None:
            upper = np.fmin(upper, assets.each(bounds.upper, "Bounds upper", np.inf, infinite=True))
    if np.isposinf(lower).any() or np.isneginf(upper).any():
        raise InputError("Bounds has a floor of infinity, or a cap of minus infinity. Swap them.")
    shorting = [c for c in constraints if isinstance(c, Shorting)]
    lower[np.isnan(lower)] = -np.inf if shorting else 0.0
    if (lower >= 0).all() and any(c.short != 0 for c in shorting):
        raise InputError(
            "Shorting has no effect, because Bounds gives every asset a floor of zero or more. "
            "Leave out `lower`, or make it negative."
        )
    limits = [c.short for c in shorting if c.short is not None]
    limits += [(c.gross - budget) / 2 for c in shorting if c.gross is not None]
    return Box(lower, upper, budget, max(min(limits, default=np.inf), 0.0))
