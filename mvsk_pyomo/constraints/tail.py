"""A cap on the mean loss in the worst periods (Rockafellar and Uryasev 2000)."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pyomo.core as pyo

from mvsk_pyomo.constraints.base import Placed, Setting
from mvsk_pyomo.data.labels import number
from mvsk_pyomo.errors import InputError
from mvsk_pyomo.estimates.base import Estimate
from mvsk_pyomo.models.box import Box
from mvsk_pyomo.models.builder import ModelBuilder
from mvsk_solvers.arrays import Array, Indices

_SHORT = 200  # up to this many periods, one solve with all of them is quicker than several
_SPARE = 1.5  # tails' worth of periods that a round adds: more takes fewer rounds, each longer


@dataclass(frozen=True)
class CVaR(Placed):
    """The mean loss in the worst 1 - level of the history's periods is at most `upper`.

    With k = (1 - level) T and the losses L_t = -r_t'x, that is  v + sum_t e_t / k <= upper  for
    some v and e_t >= max(L_t - v, 0). It is the `cvar` of `Problem.risk`, under every estimate.
    """

    upper: float
    level: float = 0.95

    def __post_init__(self) -> None:
        number(self.upper, "The cap on CVaR")
        if not 0.5 <= number(self.level, "The level of CVaR") < 1:
            raise InputError(
                f"The level of CVaR must be from 0.5 to below 1, not {self.level:g}. For the "
                "worst 5% of periods, write 0.95."
            )

    def placed(self, setting: Setting) -> Self:
        setting.require_history("A cap on CVaR")
        return super().placed(setting)

    @property
    def returns(self) -> Array:
        return self.setting.require_history("A cap on CVaR").returns.to_numpy()

    @property
    def tail(self) -> float:
        """k, the number of periods in the tail. It is at least 1, the worst period."""
        return max((1 - self.level) * len(self.returns), 1.0)

    def worst(self, x: Array, times: float = 1.0) -> Indices:
        """The periods in the tail of these weights, or in one so many times as long."""
        return np.argsort(self.returns @ x, kind="stable")[: math.ceil(times * self.tail)]

    def warnings(self, estimate: Estimate, box: Box) -> Iterator[str]:
        reach = box.most_gross * np.nanmax(np.abs(self.returns))
        return self._unreachable(self.upper, reach, "It is a loss in one period, as a decimal.")

    @property
    def takes_rounds(self) -> bool:
        return len(self.returns) > _SHORT

    def relaxed_for(self, portfolios: Sequence[Array]) -> "_OnPeriods":
        periods = np.unique([self.worst(x, _SPARE) for x in portfolios])
        return _OnPeriods(self.upper, self.level, periods=periods).placed(self.setting)

    def _rows(self) -> Array:
        return self.returns

    def add_to(self, builder: ModelBuilder) -> None:
        rows, tail = self._rows(), self.tail
        scaled, places, block = rows / builder.unit, range(len(rows)), builder.new_block()
        block.level = pyo.Var(initialize=0.0)
        block.excess = pyo.Var(places, bounds=(0, None), initialize=0.0)
        variables = [*builder.x, block.level]
        block.cover = pyo.Constraint(
            places,
            rule=lambda b, t: (
                builder.linear(np.append(scaled[t], [1.0, 1.0]), [*variables, b.excess[t]]) >= 0
            ),
        )
        shares = builder.unit * np.append(1.0, np.full(len(rows), 1 / tail))
        in_tail = np.clip(tail - np.arange(len(rows)), 0.0, 1.0) / tail
        builder.limit(
            f"CVaR at {100 * self.level:g}%",
            builder.linear(shares, [block.level, *block.excess.values()]),
            (-np.inf, self.upper),
            lambda x: -in_tail @ np.sort(rows @ x),
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class _OnPeriods(CVaR):
    """The cap as if no other period could be in the tail, which is a relaxation."""

    periods: Indices

    def relaxed_for(self, portfolios: Sequence[Array]) -> "_OnPeriods":
        periods = np.union1d(self.periods, super().relaxed_for(portfolios).periods)
        return replace(self, periods=periods).placed(self.setting)

    def covers(self, x: Array) -> bool:
        return bool(np.isin(self.worst(x), self.periods).all())

    def _rows(self) -> Array:
        return self.returns[self.periods]
