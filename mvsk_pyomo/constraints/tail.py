"""A cap on the mean loss in the worst periods (Rockafellar and Uryasev 2000)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import pyomo.core as pyo

from mvsk_pyomo.constraints.base import Placed, Setting
from mvsk_pyomo.constraints.gauges import Curved
from mvsk_pyomo.data.labels import Assets, number
from mvsk_pyomo.errors import InputError
from mvsk_pyomo.estimates.base import Estimate
from mvsk_pyomo.models.box import Box
from mvsk_pyomo.models.builder import ModelBuilder
from mvsk_solvers.arrays import Array, Indices

_SHORT = 200  # up to this many periods, one solve with all of them is quicker than several
_SPARE = 1.5  # a round adds this many times the tail's periods: more means fewer, longer rounds


@dataclass(frozen=True)
class CVaR(Placed):
    """A cap on the conditional value at risk: the mean loss in the worst past periods.

    It is convex, and is measured on the returns themselves, so a problem made from `CoMoments`
    cannot have it. With T periods, the losses L_t = -r_t'x, and k = (1 - level) T, the model has
    (Rockafellar and Uryasev 2000)::

        v + sum_t n_t e_t / k <= upper,    e_t >= max(L_t - v, 0).

    Here v is a free variable, and period t counts n_t = T p_t times if its probability is p_t.

    Parameters
    ----------
    upper
        The cap, as a loss in one period: 0.03 is a loss of 3%.
    level
        The confidence level, from 0.5 to below 1. Default 0.95, for the worst 5% of periods.
    weighted
        True takes the periods' probabilities from a `Weighted` estimate. False counts every period
        once, as the `cvar` of `Problem.risk` does. The default does that too, with a warning if the
        estimate is weighted.

    Raises
    ------
    InputError
        The cap is not a finite number, the level is out of range, or `weighted` is not a bool.

    Examples
    --------
    >>> import mvsk_pyomo as mvsk
    >>> result = mvsk.solve(mvsk.Problem(mvsk.example_returns(), constraints=[mvsk.CVaR(0.018)]))
    >>> round(result.risk["cvar"], 4)
    0.018
    """

    upper: float
    level: float = 0.95
    weighted: bool | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        number(self.upper, "The cap on CVaR")
        if not 0.5 <= number(self.level, "The level of CVaR") < 1:
            raise InputError(
                f"The level of CVaR must be from 0.5 to below 1, not {self.level:g}. For the "
                "worst 5% of periods, write 0.95."
            )
        if not isinstance(self.weighted, bool | np.bool_ | None):
            raise InputError(
                f"`weighted` of CVaR is a switch, not {self.weighted!r}. Write True or False; in "
                "a TOML file, true or false without quotes."
            )

    def placed(self, setting: Setting) -> Self:
        setting.require_history("A cap on CVaR")
        twin = super().placed(setting)
        vars(twin).pop("_scenarios", None)  # the cache is from another problem or window
        return twin

    @property
    def _has_probabilities(self) -> bool:
        return self.setting.scenarios.name == "weighted"

    @cached_property
    def _scenarios(self) -> tuple[Array, Array]:
        """The returns r_t, T x n, and the counts n_t. Periods of no probability are left out."""
        history = self.setting.require_history("A cap on CVaR")
        if not (self.weighted and self._has_probabilities):
            return history.returns.to_numpy(), np.ones(len(history.returns))
        fitted = self.setting.scenarios.fit(history)
        # The variance has a row r_t - mean for each period, and weighs it in proportion to p_t.
        variance = fitted.moment(2)
        weights = variance.phi(np.ones(len(variance.rows)))
        return variance.rows + fitted.means, weights / weights.mean()

    @property
    def returns(self) -> Array:
        """The returns r_t, periods by assets. Periods of zero probability are left out."""
        return self._scenarios[0]

    @property
    def counts(self) -> Array:
        """n_t, how many times each period counts. They sum to T."""
        return self._scenarios[1]

    @property
    def tail(self) -> float:
        """k, the number of periods in the tail. It is at least the count of one period."""
        return max((1 - self.level) * len(self.returns), float(self.counts.min()))

    def worst(self, x: Array, times: float = 1.0) -> Indices:
        """The worst periods for the weights x: enough to fill the tail this many `times`."""
        order = np.argsort(self.returns @ x, kind="stable")
        return order[: np.searchsorted(np.cumsum(self.counts[order]), times * self.tail) + 1]

    def warnings(self, estimate: Estimate, box: Box) -> Iterator[str]:
        returns = self.setting.require_history("A cap on CVaR").returns.to_numpy()
        reach = box.most_gross * np.nanmax(np.abs(returns))
        yield from self._unreachable(self.upper, reach, "It is a loss in one period, as a decimal.")
        if self._has_probabilities and self.weighted is None:
            yield (
                "The cap on CVaR counts every period alike, and ignores the probabilities that the "
                "estimate gives them. Say weighted=True to use those, or weighted=False to keep it "
                "so; in a TOML file, weighted = true or false."
            )
        elif self.weighted and not self._has_probabilities:
            yield (
                "The cap on CVaR is weighted, but the estimate gives the periods no probabilities, "
                "so all count alike. Use Weighted (--half-life or --probabilities), or leave out "
                "`weighted`."
            )

    @property
    def takes_rounds(self) -> bool:
        return len(self.setting.require_history("A cap on CVaR").returns) > _SHORT

    def relaxed_for(self, portfolios: Sequence[Array]) -> "_OnPeriods":
        periods = np.unique(np.concatenate([self.worst(x, _SPARE) for x in portfolios]))
        relaxed = _OnPeriods(self.upper, self.level, weighted=self.weighted, periods=periods)
        return relaxed.placed(self.setting)

    def _rows(self) -> tuple[Array, Array]:
        return self._scenarios

    @property
    def _title(self) -> str:
        return f"CVaR at {100 * self.level:g}%" + ", weighted" * bool(self.weighted)

    def gauges(self, assets: Assets) -> list[Curved]:
        (rows, counts), tail = self._scenarios, self.tail

        def gradient(x: Array) -> Array:
            order, shares = _tail_shares(rows @ x, counts, tail)
            return -shares[shares > 0] @ rows[order[shares > 0]] / tail

        def loss(x: Array) -> float:
            return _tail_loss(rows @ x, counts, tail)

        return [Curved(self._title, -np.inf, self.upper, loss, gradient)]

    def add_to(self, builder: ModelBuilder) -> None:
        (rows, counts), tail = self._rows(), self.tail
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
        shares = builder.unit * np.append(1.0, counts / tail)
        builder.limit(
            self._title,
            builder.linear(shares, [block.level, *block.excess.values()]),
            (-np.inf, self.upper),
            lambda x: _tail_loss(rows @ x, counts, tail),
        )


def _tail_loss(earned: Array, counts: Array, tail: float) -> float:
    """The mean loss over the worst periods, with a fraction of the next worst to fill the tail."""
    order, shares = _tail_shares(earned, counts, tail)
    return float(-shares @ earned[order] / tail)


def _tail_shares(earned: Array, counts: Array, tail: float) -> tuple[Indices, Array]:
    """The periods, worst first, and how many times each counts in the tail."""
    order = np.argsort(earned)
    worse = np.cumsum(counts[order]) - counts[order]
    return order, np.clip(tail - worse, 0.0, counts[order])


@dataclass(frozen=True, eq=False, kw_only=True)
class _OnPeriods(CVaR):
    """A relaxation of the cap, in which only these `periods` can be in the tail."""

    periods: Indices

    def relaxed_for(self, portfolios: Sequence[Array]) -> "_OnPeriods":
        periods = np.union1d(self.periods, super().relaxed_for(portfolios).periods)
        return replace(self, periods=periods).placed(self.setting)

    def covers(self, x: Array) -> bool:
        return bool(np.isin(self.worst(x), self.periods).all())

    def _rows(self) -> tuple[Array, Array]:
        return self.returns[self.periods], self.counts[self.periods]
