"""What columns of numbers look like: prices or returns, percent or decimal."""

import numpy as np

_SAMPLED_ROWS = 120


class Evidence:
    """Statistics of each column that tell prices from returns. Gaps and outliers hardly move them.

    `size` is the median absolute value, `negative` the share of values below zero, and `step` the
    median absolute log change from one row to the next. The masks are `level` for a column that
    behaves like a price, `steady` for a level that moves little, `swinging` for one that changes
    sign like a return, and `gross` for one that looks like one plus a return.
    """

    def __init__(self, x: np.ndarray) -> None:
        # Neighbouring rows are sampled in pairs, to see how far a value moves in one period.
        rows = np.unique(np.linspace(0, max(len(x) - 2, 0), _SAMPLED_ROWS).astype(int))
        now, then = x[rows], x[np.minimum(rows + 1, len(x) - 1)]
        sample = x if len(x) <= _SAMPLED_ROWS else now
        with np.errstate(all="ignore"):
            # Stale prices give zeros, which say nothing of size; nor does one lone value.
            moves = np.where(sample == 0, np.nan, np.abs(sample))
            lone = (np.sum(moves > 0, axis=0) == 1) & np.any(sample == 0, axis=0)
            self.size = np.where(lone, np.nan, _median(moves))
            self.negative = (sample < 0).sum(axis=0) / np.isfinite(sample).sum(axis=0)
            step = _median(np.where((now > 0) & (then > 0), np.abs(np.log(then / now)), np.nan))
            scatter = _median(np.abs(np.log(sample / self.size)))
            travel, distance = (np.nansum(np.abs(z), axis=0) for z in (then - now, then - 1))
        self.lowest, self.highest = np.fmin.reduce(x, axis=0), np.fmax.reduce(x, axis=0)
        self.constant = ~(self.highest > self.lowest)
        # A price stays above zero and moves by a fraction of itself. So does an interest rate.
        self.level = (self.negative <= 0.25) & ~(step > 0.25) & ~self.constant
        self.level &= np.isfinite(step) | (self.lowest > 0)
        self.swinging = (self.negative > 0) & ~self.level & ~self.constant
        self.step = step
        # In a few rows, returns too can stay above zero and near one another.
        narrow = (step < 0.15) if len(x) >= 12 else (self.highest < 1.25 * self.lowest)
        self.steady = self.level & (self.lowest > 0) & narrow
        # A price near 1 drifts, while a gross return goes back to about 1 in the next period. That
        # shows even in a short history, but a series that starts at exactly 1 is a rebased price.
        near = self.level & (np.abs(self.size - 1) < np.fmax(0.05, step))
        rebased, short = x[0] == 1, len(x) < 8
        self.gross = near & (step > scatter) & (len(x) > 20)
        self.gross |= near & (travel > (1.3 if short else 1) * distance) & ~rebased
        # One column among others needs more evidence. A pegged price reverts too, in tiny steps.
        sure = (travel > (0.9 + 4 / len(x)) * distance) & (step > 0.004) & (self.lowest > 0.5)
        self.surely_gross = self.gross & sure & (len(x) >= 12)


def levels_of_others(x: np.ndarray, levels: np.ndarray, others: np.ndarray) -> np.ndarray:
    """For each of the columns `levels`, whether one of the `others` is its change, in any unit."""
    x = x[-_SAMPLED_ROWS:]
    changes, moves = np.diff(x[:, levels], axis=0), x[1:, others]
    rows = np.isfinite(changes).all(axis=1) & np.isfinite(moves).all(axis=1)
    if rows.sum() < 8 or not len(others):
        return np.zeros(len(levels), dtype=bool)
    with np.errstate(all="ignore"):
        a, b = ((z - z.mean(axis=0)) / z.std(axis=0) for z in (changes[rows], moves[rows]))
        return np.any(a.T @ b / len(a) > 0.98, axis=1)


def typical(sizes: np.ndarray) -> float:
    """The median of the finite sizes, or 0 if there are none."""
    known = sizes[np.isfinite(sizes)]
    return float(np.median(known)) if len(known) else 0.0


def in_percent(size: float, lowest: float) -> bool:
    """Whether returns of this typical size and this minimum must be in percent.

    A decimal return is never below -1.
    """
    return size > 0.5 or (size > 0.1 and lowest < -1.5) or (size > 0.25 and lowest < -1)


def _median(x: np.ndarray) -> np.ndarray:
    """The lower median down each column, without NaN. np.nanmedian is slow on many columns."""
    counts = (~np.isnan(x)).sum(axis=0)
    return np.sort(x, axis=0)[np.maximum(counts - 1, 0) // 2, np.arange(x.shape[1])]
