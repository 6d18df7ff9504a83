"""The trades that can be made, and what each does to the limits and to the tracking variance.

The n assets with a target are free to move. A trade t[i], in shares, is a whole number of lots or
closes the position, and is nothing or worth at least `min_trade`. Every limit is a row

    lower <= constant + sum_i effect_i(t[i]) <= upper,

in units of weight. Fees, odd shares and rules on holdings are then no more than kinks and steps in
the effects, and need no variables of their own.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mvsk_pyomo.constraints.gauges import Separable
from mvsk_pyomo.estimates.base import Estimate
from mvsk_pyomo.ordering.mandate import Mandate
from mvsk_pyomo.ordering.positions import Positions
from mvsk_solvers.arrays import Array, Indices, Mask

CASH, _BUDGET, _BOUNDS, _COUNT = range(4)
_OWN_ROWS = 4
_NOISE, _NOISE_OF_CASH = 1e-12, 2e-14
_IN_CENTS = 100.0  # a smaller capital is taken to be in a larger unit, and not rounded to cents
_RIDGE, _FEW_PERIODS, _TOLL = 1e-4, 0.02, 0.2
_TOO_LARGE = 20.0  # a position too large for its bounds is this much worse than one too small


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows for the cash, the budget, the bounds and the count; then the separable limits."""

    constant: Array
    lower: Array
    upper: Array
    slopes: Array
    """Each row's coefficient on the weight of each free asset."""
    kinks: dict[int, tuple[float, Array]]
    """By row, the factor on |x - reference|, and the reference."""


class Lattice:
    def __init__(
        self, positions: Positions, mandate: Mandate, estimate: Estimate, wide: bool = False
    ) -> None:
        """If `wide`, assets without a target may be bought too, in case a limit needs them."""
        self.positions, self.mandate, self.capital = positions, mandate, positions.capital
        self.free = free = (
            np.arange(len(positions.places)) if wide else np.flatnonzero(positions.target)
        )
        self.places, self.target = positions.places[free], positions.target[free]
        self.held, self.lot = positions.held[free], positions.lot[free]
        self._price, self.min_trade = positions.price[free], positions.min_trade[free]
        self.unit = self._price / self.capital
        """The weight of one share."""
        self._settled = np.where(positions.closed, -positions.held, 0.0)
        self._settled[free] = 0.0
        self._others = positions.weights(self._settled)
        self._others[self.places] = 0.0
        leeway = mandate.leeway_of_bounds / 2
        self._floor = (mandate.box.lower - leeway)[self.places]
        self._cap = (mandate.box.upper + leeway)[self.places]
        open_side = np.where(self.held == 0, np.where(self._cap > 0, 1.0, -1.0), np.sign(self.held))
        self._side = np.where(self.target == 0, open_side, np.sign(self.target))
        self.covariance, self._pull, self._stuck = self._tracking(estimate)
        # Penalize assets without a target, so that the search does not buy them merely as hedges.
        self._pull += (
            _TOLL * self.covariance.diagonal().max(initial=0.0) * self._side * (self.target == 0)
        )

    def _tracking(self, estimate: Estimate) -> tuple[Array, Array, float]:
        """The variance of the error e is e'Se + 2 pull'e + stuck, given the positions that stay.

        S has a ridge. Without it, a riskless asset could be any distance from its target, and so
        could a mix of assets that only seems riskless because there are few periods.
        """
        chosen: Mask = np.zeros(len(self._others), bool)
        chosen[self.places] = True
        if not chosen.any():
            return np.zeros((0, 0)), np.zeros(0), 0.0
        matrix, variance = np.array(estimate.of_assets(chosen).covariance()), estimate.moment(2)
        few = variance.rest is None and len(variance.rows) < 2 * len(matrix)
        ridge = _RIDGE * estimate.typical_volatility**2 + few * _FEW_PERIODS * matrix.diagonal()
        matrix[np.diag_indices_from(matrix)] += ridge
        return matrix, variance.gradient(self._others)[chosen] / 2, variance.value(self._others)

    def all_trades(self, trades: Array) -> Array:
        """The trade of every position, from those of the free assets."""
        whole = self._settled.copy()
        whole[self.free] = trades
        return whole

    def weights(self, trades: Array) -> Array:
        return self.positions.weights(self.all_trades(trades))

    def tracking(self, trades: Array) -> tuple[float, Array]:
        """The tracking variance, and half its gradient by the free weights."""
        error = (self.held + trades) * self.unit - self.target
        half = self.covariance @ error + self._pull
        return max(float(error @ (half + self._pull)) + self._stuck, 0.0), half

    def nearest(self) -> Array:
        """For each asset alone, the trade nearest to its target, within its bounds if any is."""
        ideal = self.target / self.unit - self.held
        assets, trades = self.options(np.round(ideal / self.lot) * self.lot, 0.0, 1)
        distance = np.abs(trades - ideal[assets]) * self.unit[assets]
        order = np.lexsort((distance + 1e3 * self._outside(assets, trades), assets))
        return trades[order[np.unique(assets[order], return_index=True)[1]]]

    def options(self, trades: Array, reach: float, dense: int) -> tuple[Indices, Array]:
        """Pairs of an asset and a trade that it could make, sorted by asset.

        They are the trades within `dense` lots of these; ever sparser ones up to a weight of
        `reach` away; and those at which an effect has a kink or a step.
        """
        held, lot, step = self.held[:, None], self.lot[:, None], (self.lot * self.unit)[:, None]
        most = max(reach / step.min(), dense)
        growth = max(1.5, (most / dense) ** (1 / 16))
        far = np.unique(
            np.ceil(dense * growth ** np.arange(1, np.log(most / dense) / np.log(growth) + 1))
        )
        offsets = np.concatenate([np.arange(-dense, dense + 1), far, -far])
        lots = np.round(trades[:, None] / lot) + offsets
        lots[np.abs(offsets) > np.maximum(dense, growth * reach / step)] = 0.0

        size, side = self.mandate.holdings.size, self._side
        edges = np.column_stack([self._floor, self._cap, side * size, self.target])
        edges = np.where(np.isfinite(edges), edges, self.target[:, None]) / step - held / lot
        least = np.ceil(self.min_trade[:, None] / self.capital / step - 1e-9)
        lots = np.hstack([lots, np.floor(edges), np.ceil(edges), least, -least, 0 * least])
        found = np.hstack([lots * lot, -held])
        found = np.sort(np.where(np.abs(held + found) < 1e-6 * lot, -held, found), axis=1)

        worth = np.abs(found) * self._price[:, None]
        allowed = (found == 0) | (worth >= self.min_trade[:, None] * (1 - 1e-14))
        # No order opens a position, or adds to one, on the other side of zero from its target.
        allowed &= ((held + found) * side[:, None] >= 0) | (found * side[:, None] >= 0)
        allowed[:, 1:] &= found[:, 1:] != found[:, :-1]
        return np.nonzero(allowed)[0], found[allowed]

    def rows(self, limits: Sequence[Separable]) -> Rows:
        """The account's own rows, and these limits, each scaled to a steepest slope of 1."""
        positions, budget, places = self.positions, self.mandate.box.budget, self.places
        paid = self._paid(np.arange(len(self._settled)), self._settled).sum()
        spent = 1 - (positions.cash - paid) / self.capital
        constant = [spent, spent, 0.0, float(np.count_nonzero(self._others))]
        lower = [-np.inf] * _OWN_ROWS
        upper = [max(budget, 1.0) + _NOISE_OF_CASH, budget + _NOISE if budget < 1 else np.inf]
        upper += [_NOISE, self.mandate.holdings.count + 0.5]
        slopes, kinks = [np.zeros(len(places))] * _OWN_ROWS, {}
        for limit in limits:
            if not (scale := limit.steepest[places].max(initial=0.0)):
                continue  # no trade can change it
            reference = np.broadcast_to(limit.reference, len(self._others))[places]
            if limit.kink:
                kinks[len(slopes)] = limit.kink / scale, reference
            at_zero = limit.value(self._others) - limit.kink * np.abs(reference).sum()
            constant.append(at_zero / scale)
            lower.append(limit.lower / scale - _NOISE)
            upper.append(limit.upper / scale + _NOISE)
            slopes.append(limit.slopes[places] / scale)
        return Rows(np.array(constant), np.array(lower), np.array(upper), np.array(slopes), kinks)

    def effects(self, rows: Rows, chosen: Indices, assets: Indices, trades: Array) -> Array:
        """What each pair of an asset and a trade adds to the `chosen` rows: rows by pairs."""
        x = (self.held[assets] + trades) * self.unit[assets]
        effects = rows.slopes[chosen][:, assets] * x
        for place, row in enumerate(chosen.tolist()):
            if row in (CASH, _BUDGET):
                effects[place] = self._paid(self.free[assets], trades) / self.capital
            elif row == _BOUNDS:
                effects[place] = self._outside(assets, trades)
            elif row == _COUNT:
                effects[place] = x != 0
            elif row in rows.kinks:
                factor, reference = rows.kinks[row]
                effects[place] += factor * np.abs(x - reference[assets])
        return effects

    def _paid(self, which: Indices, trades: Array) -> Array:
        """The most cash that these trades can take, however a broker rounds them to cents."""
        positions = self.positions
        value = trades * positions.price[which]
        fees = positions.rate[which] * np.abs(value) + positions.fee[which] * (value != 0)
        if self.capital < _IN_CENTS:
            return value + fees
        cents = np.floor(100 * np.array([value, fees, value + fees]) + 0.500001) / 100
        return np.maximum(np.maximum(value, cents[0]) + np.maximum(fees, cents[1]), cents[2])

    def _outside(self, assets: Indices, trades: Array) -> Array:
        """How far the weights after these trades break their bounds and `MinHolding`."""
        x = (self.held[assets] + trades) * self.unit[assets]
        beyond = np.maximum(self._floor[assets] - x, x - self._cap[assets])
        beyond *= np.where(np.where(x > self._cap[assets], x, -x) > 0, _TOO_LARGE, 1.0)
        too_small = (self.mandate.holdings.size - np.abs(x)) * (x != 0)
        return np.maximum(beyond - _NOISE, 0.0) + np.maximum(too_small - _NOISE, 0.0)
