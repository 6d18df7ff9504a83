"""The least mean loss in the worst periods, as a linear program (Rockafellar and Uryasev 2000).

With a = 1 - level, and periods of the returns r_t and the probabilities p_t,

    CVaR(x) = min over v and e >= 0 of  v + sum_t p_t e_t / a,    where e_t >= -r_t'x - v.

Costs add to every period's loss, and so to the CVaR.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyomo.core as pyo

from mvsk_pyomo.estimates.base import Estimate
from mvsk_pyomo.estimates.periods import Periods
from mvsk_pyomo.goals.base import Context, Goal, Risk
from mvsk_pyomo.goals.tail import LEVEL, checked_level
from mvsk_pyomo.models.builder import ModelBuilder
from mvsk_solvers.arrays import Array, Indices, column_chunks
from mvsk_solvers.pyomo_types import Expression

_SPARE = 1.2  # a round adds the worst periods, up to this times the tail's probability
_TIED = 1e-7  # losses this close, relative to the typical volatility, are the same


@dataclass(frozen=True, eq=False)
class LeastCVaR(Goal):
    level: float = LEVEL
    rows: Indices | None = None
    """If given, the model has only these periods, as if no other could be in the tail."""

    def __post_init__(self) -> None:
        checked_level(self.level)

    @property
    def name(self) -> str:
        return f"cvar:{self.level:.10g}"

    @property
    def tail_probability(self) -> float:
        return 1 - self.level

    def placed(self, context: Context) -> "LeastCVaR":
        self._periods(context.estimate)
        return replace(self, rows=None)

    def _periods(self, estimate: Estimate) -> Periods:
        return estimate.require_periods(f"The goal {self.name}", "the goal modified-es")

    def write(self, builder: ModelBuilder) -> Expression:
        periods, unit, block = self._periods(builder.estimate), builder.unit, builder.new_block()
        rows = np.s_[:] if self.rows is None else self.rows
        scaled, p = (periods.centred[rows] + periods.means) / unit, periods.probabilities[rows]
        block.level = pyo.Var(initialize=0.0)
        block.excess = pyo.Var(range(len(p)), bounds=(0, None), initialize=0.0)
        block.cover = pyo.Constraint(
            range(len(p)), rule=lambda b, t: builder.linear(scaled[t]) + b.level + b.excess[t] >= 0
        )
        shares = unit * np.append(1.0, p / self.tail_probability)
        return builder.linear(shares, [block.level, *block.excess.values()]) + builder.costs()

    def score(self, estimate: Estimate, x: Array, cost: float) -> float:
        periods = self._periods(estimate)
        return float(self._tail_loss(periods.earned(x), periods.probabilities)) + cost

    def _tail_loss(self, earned: Array, p: Array) -> Array:
        """The CVaR of the returns along the last axis.

        The tail holds the worst periods whole, and as much of the next one as fills it.
        """
        order = np.argsort(earned, axis=-1)
        worse = np.cumsum(p[order], axis=-1) - p[order]
        shares = np.clip(self.tail_probability - worse, 0.0, p[order]) / self.tail_probability
        return -(shares * np.take_along_axis(earned, order, axis=-1)).sum(axis=-1)

    def alone(self, estimate: Estimate, size: float = 1.0, beside: Array | None = None) -> Array:
        periods = self._periods(estimate)
        rest, p = 0.0 if beside is None else periods.earned(beside), periods.probabilities
        losses = [self._tail_loss(size * c.T + rest, p) for c in column_chunks(periods.centred)]
        return np.concatenate(losses) - size * periods.means

    def least_scale(self, estimate: Estimate) -> Callable[[Array], float]:
        floor = 0.01 * estimate.typical_volatility
        return lambda _: floor

    def relaxed_for(self, estimate: Estimate, portfolios: Sequence[Array]) -> "LeastCVaR":
        periods, rows = self._periods(estimate), [] if self.rows is None else [self.rows]
        for earned in map(periods.earned, portfolios):
            edge = _quantile(earned, periods.probabilities, _SPARE * self.tail_probability)
            # At a minimum, about as many periods tie at the value at risk as assets are held.
            rows.append(np.flatnonzero(earned <= edge + _TIED * estimate.typical_volatility))
        return replace(self, rows=np.unique(np.concatenate(rows)))

    def covers(self, estimate: Estimate, x: Array) -> bool:
        if self.rows is None:
            return True
        periods = self._periods(estimate)
        earned, p = periods.earned(x), periods.probabilities
        missed = self._tail_loss(earned, p) - self._tail_loss(earned[self.rows], p[self.rows])
        return bool(missed <= 1e-11 * estimate.typical_volatility)

    def warnings(self, estimate: Estimate, x: Array, cost: float, risk: Risk) -> Iterator[str]:
        p = self._periods(estimate).probabilities
        if self.tail_probability < p.min() * (1 - 1e-9):
            yield (
                f"The tail is shorter than one period of the {len(p):,}, so this CVaR is simply "
                "the worst loss. Use a lower level, or more periods."
            )


def _quantile(earned: Array, p: Array, probability: float) -> float:
    """The least return whose cumulative probability is at least `probability`."""
    order = np.argsort(earned)
    last = min(int(np.searchsorted(np.cumsum(p[order]), probability)), len(p) - 1)
    return float(earned[order[last]])
