"""Missing returns. Nothing is ever filled in: periods or assets are left out, and that is said."""

import shlex

import numpy as np
import pandas as pd

from mvsk_pyomo.data.options import option
from mvsk_pyomo.data.phrases import counted, listed, shown, warn
from mvsk_pyomo.data.series.checks import FEWEST_PERIODS
from mvsk_pyomo.errors import DataError

_FEW_PERIODS = 24
_MOST_TO_EXCLUDE = 8


class GapsError(DataError):
    """The gaps cost so much that the user must choose what to leave out."""


def without_gaps(returns: pd.DataFrame, missing: str | None) -> tuple[pd.DataFrame, list[str]]:
    """The complete table, and notes on what was left out."""
    gaps = np.isnan(returns.to_numpy())
    if not gaps.any():
        return returns, []
    if gaps.all():
        raise DataError("there are no returns in these periods. Check the file and the options.")
    notes = []
    assets = ~gaps.all(axis=0)
    if not assets.all():
        warn(f"Left out {listed(returns.columns[~assets])}: no returns in these periods.")
        notes.append(f"left out {counted(np.sum(~assets), 'empty asset')}")
    # Empty rows at either end, such as the first of a table of price changes, lose nothing.
    filled = np.flatnonzero(~gaps.all(axis=1))
    returns = returns.iloc[filled[0] : filled[-1] + 1, assets]
    gaps = gaps[filled[0] : filled[-1] + 1, assets]

    shared, void = ~gaps.any(axis=1), gaps.all(axis=1)
    counts = gaps[~void].sum(axis=0)
    complete = counts == 0
    worst = np.argsort(-counts, kind="stable")[: np.sum(~complete)]
    culprits = listed(f"{shown(returns.columns[j])[:40]} ({counts[j]:,})" for j in worst)
    culprits = culprits or "every asset"
    if shared.all():
        return returns, notes
    if missing == "drop-assets" and complete.any():
        if len(worst):
            notes.append(f"left out {counted(len(worst), 'asset')} with gaps: {culprits}")
        if void.any():
            notes.append(f"left out {counted(void.sum(), 'empty period')}")
        return returns.iloc[~void, complete], notes

    loss = f"{np.sum(~shared):,} of {counted(len(shared), 'period')}"
    if missing == "drop-assets":
        cause = "every asset has gaps"
    elif not shared.any():
        cause = "no period has a return for every asset"
    elif shared.sum() < FEWEST_PERIODS or (missing is None and 2 * shared.sum() < len(shared)):
        cause = f"keeping the periods that all assets share would lose {loss}"
    else:
        if shared.sum() < _FEW_PERIODS and missing and 2 * shared.sum() < len(shared):
            warn(f"Only {shared.sum()} periods are left, too few to estimate four moments from.")
        return returns.iloc[shared], [*notes, f"lost {loss} to gaps in {culprits}"]

    choices = [
        f"{option('missing', how)} keeps {counted(periods, 'period')} of {counted(width, 'asset')}"
        for how, periods, width in (
            ("drop-assets", np.sum(~void), complete.sum()),
            ("drop-periods", shared.sum(), len(complete)),
        )
        if periods >= FEWEST_PERIODS and width
    ]
    choices[:0] = _best_exclusion(returns.columns, gaps[~void], worst)
    choices.append(f"{option('assets')}, {option('from_')} and {option('to')} select a part")
    raise GapsError(f"{cause}. Missing periods: {culprits}. Choose: {'; '.join(choices)}.")


def _best_exclusion(assets: pd.Index, gaps: np.ndarray, worst: np.ndarray) -> list[str]:
    """The few gappiest assets to leave out, if that keeps more returns than either extreme."""

    def kept(count: int) -> tuple[int, int]:
        return int((~np.delete(gaps, worst[:count], axis=1).any(axis=1)).sum()), len(assets) - count

    counts = [0, len(worst), *range(1, min(len(worst), _MOST_TO_EXCLUDE + 1))]
    count = max(counts, key=lambda count: np.prod(kept(count)))
    periods, width = kept(count)
    if count in (0, len(worst)) or 2 * periods < len(gaps):
        return []
    names = shlex.quote(",".join(map(shown, assets[worst[:count]])))
    return [f"--exclude {names} keeps {counted(periods, 'period')} of {counted(width, 'asset')}"]
