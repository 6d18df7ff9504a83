"""Descent on the lattice, by changing the trades of one asset, of two, or of a few at once.

The merit is the tracking variance plus a penalty on the rows that are missed. A finite penalty
repairs rows where that adds least to the variance. Under the strict one, the rows come first.
"""

from dataclasses import dataclass

import numpy as np

from mvsk_pyomo.ordering.lattice import CASH, Lattice, Rows
from mvsk_solvers.arrays import Array, Indices

STRICT = np.inf
# The strict penalty is this many times the largest variance, and as many times more on the cash.
_HEAVY = 1e4
_WATCHED = 24  # the rows, nearest to their limits, by which candidates are screened
_SWEEPS, _EFFORT = (8, 30), 2_000  # n assets get _EFFORT / n sweeps, kept within that range
_MOST_REFUSALS = 150  # after this many moves fail in one sweep, the rest are skipped as stale
_MOST_PAIRS, _MOST_PARTNERS, _MOST_COMBINATIONS = 120_000, 2_000, 30_000
_WORTHWHILE = 2e-3  # the share of the merit that a sweep must gain, for another to follow


@dataclass(frozen=True, eq=False)
class _Candidates:
    """Changes of one asset's trade."""

    assets: Indices
    trades: Array
    shifts: Array
    """The change in the asset's weight."""
    variances: Array
    """The change in the tracking variance."""


class Walk:
    """A point of the lattice, which its methods move downhill."""

    values: Array
    """The value of each row at this point."""
    variance: float
    _half: Array

    def __init__(self, lattice: Lattice, rows: Rows, trades: Array) -> None:
        self.lattice, self.rows, self.trades = lattice, rows, trades.copy()
        self._every_row, self._every_asset = np.arange(len(rows.lower)), np.arange(len(trades))
        self._penalty, self._largest = STRICT, float(lattice.covariance.diagonal().max())
        self._refresh()

    @property
    def missed(self) -> float:
        """By how much the rows are missed, in all."""
        return float(self._excess(self.values[:, None], self._every_row).sum())

    @property
    def rank(self) -> tuple[float, float]:
        """A key that sorts points as the strict merit does: by their miss, then their variance."""
        self._penalty = STRICT
        return round(self._charge_now() / self._largest, 9), self.variance

    def descend(self, penalty: float = STRICT, pairs: bool = True) -> None:
        """Sweep until little is gained. `penalty` is for each unit by which a row is missed."""
        self._penalty = penalty
        for _ in range(np.clip(_EFFORT // len(self.trades), *_SWEEPS)):
            before, was_met = self._merit(), not self.missed
            self._singles(self._candidates())
            if pairs:
                self._pairs(self._candidates())
            gain = before - self._merit()
            if gain <= _WORTHWHILE * before and was_met == (not self.missed):
                break

    def combine(self, block: Indices) -> bool:
        """Try the nearest trades of these assets in every combination. True if one was better."""
        self._penalty = STRICT
        found, watched = self._candidates(dense=12 if len(block) < 6 else 3), self._watched()
        width, lists = int(_MOST_COMBINATIONS ** (1 / len(block))) - 1, []
        for asset in block.tolist():
            own = np.flatnonzero(found.assets == asset)
            lists.append(own[np.argsort(np.abs(found.shifts[own]), kind="stable")[:width]])
        # One asset at a time joins the combinations so far, staying put or making one of its moves.
        variances, values = np.zeros(1), self.values[watched, None]
        cross = np.zeros((len(block), 1))
        for place, own in enumerate(lists):
            shifts, alone = np.append(0.0, found.shifts[own]), np.append(0.0, found.variances[own])
            effects = np.pad(self._changes(found, own, watched), ((0, 0), (1, 0)))
            variances = (variances[:, None] + alone + 2 * cross[0][:, None] * shifts).ravel()
            values = (values[:, :, None] + effects[:, None, :]).reshape(len(watched), -1)
            later = self.lattice.covariance[block[place + 1 :], block[place]]
            cross = cross[1:, :, None] + later[:, None, None] * shifts
            cross = cross.reshape(len(later), len(variances))
        hopeful = np.flatnonzero(variances < self._charge_now())
        merits = variances[hopeful] + self._charge(values[:, hopeful], watched)
        for best in hopeful[_best(merits - self._charge_now(), 8)].tolist():
            picks = np.unravel_index(best, [len(own) + 1 for own in lists])
            move = np.array([own[k - 1] for own, k in zip(lists, picks, strict=True) if k], int)
            if len(move) and self._take(found, move[None, :]):
                return True
        return False

    def _singles(self, found: _Candidates) -> None:
        charge, watched = self._charge_now(), self._watched()
        hopeful = np.flatnonzero(found.variances < charge)
        values = self.values[watched, None] + self._changes(found, hopeful, watched)
        gains = found.variances[hopeful] + self._charge(values, watched) - charge
        self._take(found, hopeful[_best(gains, 2 * len(self.trades))][:, None])

    def _pairs(self, found: _Candidates) -> None:
        """The moves that are best for the variance or for the merit, each with its best partner."""
        charge, watched = self._charge_now(), self._watched()
        seconds = np.argsort(found.variances, kind="stable")
        if len(seconds) > _MOST_PARTNERS:  # the cheapest, and a spread of the larger moves
            half = _MOST_PARTNERS // 2
            seconds = np.append(seconds[:half], seconds[half :: len(seconds) // half])
        if not len(seconds):
            return
        effects = self._changes(found, seconds, watched)
        values, count = self.values[watched, None] + effects, _MOST_PAIRS // len(seconds)
        leading = np.arange(min(count, len(seconds)))
        if charge:
            merits = found.variances[seconds] + self._charge(values, watched)
            leading = np.union1d(leading[: count // 2], np.argsort(merits)[: count // 2])
        firsts = seconds[leading]
        ours, theirs = found.assets[firsts], found.assets[seconds]
        gains = self.lattice.covariance[np.ix_(ours, theirs)] * found.shifts[seconds]
        gains *= 2 * found.shifts[firsts, None]
        gains += found.variances[firsts, None] + found.variances[seconds] - charge
        gains[ours[:, None] == theirs] = np.inf
        a, b = np.nonzero(gains < 0)
        both = values.take(leading[a], axis=1) + effects.take(b, axis=1)
        best = _best(gains[a, b] + self._charge(both, watched), 1_500)
        self._take(found, np.column_stack([firsts[a[best]], seconds[b[best]]]))

    def _take(self, found: _Candidates, moves: Indices) -> bool:
        """Make each move that still gains after those before it. A move is a row of candidates."""
        covariance, charge, moved = self.lattice.covariance, self._charge_now(), set[int]()
        used, places = np.unique(moves, return_inverse=True)
        changes, least = self._changes(found, used, self._every_row), 1e-9 * self.variance
        listed = zip(moves, places.reshape(moves.shape), found.assets[moves].tolist(), strict=True)
        refusals = 0
        for move, place, assets in listed:
            if refusals > _MOST_REFUSALS:
                break
            if not moved.isdisjoint(assets):
                continue
            shifts, mutual = found.shifts[move], covariance[np.array(assets)[:, None], assets]
            variance = float(shifts @ (2 * self._half[assets] + mutual @ shifts))
            values = self.values + changes[:, place].sum(axis=1)
            after = float(self._charge(values[:, None], self._every_row)[0])
            if variance + after - charge < -least - 1e-12 * charge:
                self.trades[assets], self.values, charge = found.trades[move], values, after
                self._half += shifts @ covariance[assets]
                moved.update(assets)
            else:
                refusals += 1
        if moved:
            self._refresh()
        return bool(moved)

    def _refresh(self) -> None:
        """Work everything out afresh, so that no error of rounding builds up."""
        self._now = self.lattice.effects(self.rows, self._every_row, self._every_asset, self.trades)
        self.values = self.rows.constant + self._now.sum(axis=1)
        self.variance, self._half = self.lattice.tracking(self.trades)

    @property
    def reach(self) -> float:
        """The largest useful change of a weight: enough to mend a row, or to pay for any order."""
        lattice = self.lattice
        error = np.abs((lattice.held + self.trades) * lattice.unit - lattice.target).max()
        order = max((lattice.lot * lattice.unit).max(), lattice.min_trade.max() / lattice.capital)
        return min(float(max(2 * order, 2 * error, 4 * self.missed)), 1.0)

    def _candidates(self, dense: int = 2) -> _Candidates:
        lattice = self.lattice
        assets, trades = lattice.options(self.trades, self.reach, dense)
        new = trades != self.trades[assets]
        assets, trades = assets[new], trades[new]
        shifts = (trades - self.trades[assets]) * lattice.unit[assets]
        slopes = 2 * self._half[assets] + shifts * lattice.covariance.diagonal()[assets]
        return _Candidates(assets, trades, shifts, shifts * slopes)

    def _changes(self, found: _Candidates, chosen: Indices, rows: Indices) -> Array:
        assets = found.assets[chosen]
        effects = self.lattice.effects(self.rows, rows, assets, found.trades[chosen])
        return effects - self._now[rows][:, assets]

    def _watched(self) -> Indices:
        room = np.minimum(self.values - self.rows.lower, self.rows.upper - self.values)
        room[CASH] = -np.inf
        nearest = np.argsort(room, kind="stable")[:_WATCHED]
        return nearest[room[nearest] < np.inf]

    def _excess(self, values: Array, rows: Indices) -> Array:
        excess = np.maximum(
            self.rows.lower[rows, None] - values, values - self.rows.upper[rows, None]
        )
        return np.maximum(excess, 0.0, out=excess)

    def _charge(self, values: Array, rows: Indices) -> Array:
        """The penalty on each column of values of these rows."""
        excess = self._excess(values, rows)
        if self._penalty < STRICT:
            return self._penalty * excess.sum(axis=0)
        # The step at zero makes the smallest miss dearer than any tracking variance.
        return (
            self._largest * np.where(rows == CASH, _HEAVY, 1.0) @ (_HEAVY * excess + (excess > 0))
        )

    def _charge_now(self) -> float:
        return float(self._charge(self.values[:, None], self._every_row)[0])

    def _merit(self) -> float:
        return self.variance + self._charge_now()


def _best(gains: Array, most: int) -> Indices:
    """The places of the negative entries, lowest first, and no more than `most` of them."""
    places = np.flatnonzero(gains < 0)
    if len(places) > most:
        places = places[np.argpartition(gains[places], most)[:most]]
    return places[np.argsort(gains[places], kind="stable")]
