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
    """A floor and a cap on each weight.

    Of several floors or caps on one asset, the tightest holds.

    Parameters
    ----------
    lower
        The floor, as a weight: one number for every asset, or a dict or Series for some. A negative
        floor allows a short position. By default an asset's floor is 0, or none if there is
        `Shorting`.
    upper
        The cap, in the same forms: 0.2 is 20% of the portfolio. By default there is none.

    Raises
    ------
    InputError
        Neither limit is given. An unknown asset is refused later, by `Problem`.

    Examples
    --------
    >>> import mvsk_pyomo as mvsk
    >>> bounds = mvsk.Bounds(lower={"Bonds": 0.1}, upper=0.2)
    >>> weights = mvsk.solve(mvsk.Problem(mvsk.example_returns(), constraints=[bounds])).weights
    >>> print(round(weights["Bonds"], 4), round(weights.max(), 4))
    0.1 0.2
    """

    lower: float | ByAsset | None = None
    upper: float | ByAsset | None = None

    def __post_init__(self) -> None:
        if self.lower is None and self.upper is None:
            raise InputError("Bounds limits nothing. Give it a `lower` or an `upper`.")

    def add_to(self, builder: ModelBuilder) -> None:
        """Nothing to write, since the weights are created with their bounds by `resolve_box`."""

    def warnings(self, estimate: Estimate, box: Box) -> Iterator[str]:
        return self._unreachable(self.upper, box.most_gross)


@dataclass(frozen=True)
class Budget(Constraint):
    """What the weights sum to, in place of 1.

    Parameters
    ----------
    total
        The sum of the weights. 0.9 leaves a tenth uninvested. Zero, with `Shorting`, is a
        market-neutral portfolio.

    Raises
    ------
    InputError
        The total is not a finite number. Two different budgets are refused later, by `Problem`.

    Examples
    --------
    >>> import mvsk_pyomo as mvsk
    >>> result = mvsk.solve(mvsk.Problem(mvsk.example_returns(), constraints=[mvsk.Budget(0.9)]))
    >>> print(round(result.weights.sum(), 4))
    0.9
    """

    total: float

    def __post_init__(self) -> None:
        number(self.total, "The budget")

    def add_to(self, builder: ModelBuilder) -> None:
        """Nothing to write, since every model has a budget row, with the total of `resolve_box`."""


@dataclass(frozen=True)
class Shorting(Constraint):
    """Allows short positions, and can limit their total.

    It lifts the floor of zero from every asset that `Bounds` gives no floor. A 130/30 fund has
    `short=0.3`, or `gross=1.6`. With neither limit, shorting is unlimited, and there may then be no
    best portfolio.

    Parameters
    ----------
    short
        The cap on the total size of the short positions, as a weight. By default there is none.
    gross
        The cap on the sum of the absolute weights. By default there is none.

    Raises
    ------
    InputError
        A limit is negative, or not a finite number.

    Examples
    --------
    >>> import mvsk_pyomo as mvsk
    >>> problem = mvsk.Problem(mvsk.example_returns(), constraints=[mvsk.Shorting(short=0.3)])
    >>> weights = mvsk.solve(problem).weights
    >>> print(round(weights[weights < 0].sum(), 4))
    -0.3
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
    """Combine every `Bounds`, `Budget` and `Shorting` into one box of bounds and a budget."""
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
