"""What it takes to get from the current holdings to the new ones."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from mvsk_pyomo.constraints.base import Constraint, positive
from mvsk_pyomo.data.labels import Assets, ByAsset
from mvsk_pyomo.errors import InputError
from mvsk_pyomo.models.builder import ModelBuilder
from mvsk_solvers.arrays import Array


def _holdings(current: ByAsset | None, assets: Assets, owner: str) -> Array:
    if current is None:
        raise InputError(
            f"{owner} needs `current`, the weights held now. Only a backtest fills them in. "
            "To start from cash, give an empty mapping."
        )
    return assets.vector(current, f"The current holdings of {owner}")


def cost_rate(value: object, what: str) -> float:
    if (rate := positive(value, what, zero=True)) >= 0.5:
        raise InputError(f"{what} must be below 0.5, not {rate:g}. Write 10 bp as 0.001.")
    return rate


@dataclass(frozen=True, kw_only=True)
class Turnover(Constraint):
    """sum |x - current| <= upper: purchases plus sales. With `one_way`, half of that sum."""

    upper: float
    current: ByAsset | None = None
    one_way: bool = False

    def __post_init__(self) -> None:
        positive(self.upper, "The cap on turnover", zero=True)
        if not isinstance(self.one_way, bool):
            raise InputError(f"Turnover's one_way must be true or false, not {self.one_way!r}.")

    def add_to(self, builder: ModelBuilder) -> None:
        current = _holdings(self.current, builder.assets, "Turnover")
        share = np.full(len(current), 0.5 if self.one_way else 1.0)
        builder.limit(
            "one-way turnover" if self.one_way else "two-way turnover",
            builder.distance(current, share),
            (-np.inf, self.upper),
            lambda x: share @ np.abs(x - current),
        )


@dataclass(frozen=True, kw_only=True)
class TransactionCosts(Constraint):
    """Takes sum rate[i] |x[i] - current[i]| from the mean, so the objective gains c1 times that.

    The mean is per period. To spread a cost over a holding time of h periods, divide it by h.
    """

    rate: float | ByAsset
    current: ByAsset | None = None

    def rates(self, assets: Assets) -> Array:
        rates = assets.each(self.rate, "The rate of TransactionCosts", 0.0)
        for rate in (rates.min(), rates.max()):
            cost_rate(rate, "Every rate of TransactionCosts")
        return rates

    def cost(self, assets: Assets, x: Array) -> float:
        current = _holdings(self.current, assets, "TransactionCosts")
        return float(self.rates(assets) @ np.abs(x - current))

    def add_to(self, builder: ModelBuilder) -> None:
        current = _holdings(self.current, builder.assets, "TransactionCosts")
        builder.trades.append((current, self.rates(builder.assets)))


def trades(constraints: Iterable[object]) -> bool:
    """True if the answer depends on what is held now."""
    return any(isinstance(c, Turnover | TransactionCosts) for c in constraints)


def starting_from(
    constraints: Iterable[Constraint], assets: Assets, held: Array | None
) -> list[Constraint]:
    """The constraints with `held` as the current weights. None is a first purchase, from cash,
    which no cap on turnover applies to."""
    current = {} if held is None else dict(zip(assets.labels, held.tolist(), strict=True))
    return [
        replace(c, current=current) if isinstance(c, Turnover | TransactionCosts) else c
        for c in constraints
        if held is not None or not isinstance(c, Turnover)
    ]
