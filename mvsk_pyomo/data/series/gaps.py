"""Missing returns. They are never filled in: periods or assets are left out, with a note."""

import numpy as np
import pandas as pd

from mvsk_pyomo.data.options import flag, option
from mvsk_pyomo.data.phrases import counted, listed, shown, warn
from mvsk_pyomo.data.series.calendar import Calendar, Shared
from mvsk_pyomo.data.series.checks import FEWEST_PERIODS
from mvsk_pyomo.errors import DataError

_FEW_PERIODS = 24
_MOST_TO_EXCLUDE = 8


class GapsError(DataError):
    """The gaps cost so much that the user must choose what to leave out."""


def without_gaps(calendar: Calendar, missing: str | None) -> tuple[pd.DataFrame, list[str]]:
    """The complete table, unless gaps are to be kept; and notes on what was left out."""
    if len(late := calendar.long_gaps()):
        warn(
            f"No prices for a long stretch before {listed(late, 3)}. Left out "
            f"{counted(len(late), 'return')} that would span more than a period and a holiday."
        )
    each = calendar.each()
    gaps = np.isnan(each.to_numpy())
    if gaps.all():
        raise DataError("there are no returns in these periods. Check the file and the options.")
    notes = []
    empty = gaps.all(axis=0)
    if empty.any():
        warn(f"Left out {listed(each.columns[empty])}: no returns in these periods.")
        notes.append(f"left out {counted(empty.sum(), 'empty asset')}")
    # Empty rows at either end, such as the first of a table of price changes, lose nothing.
    filled = np.flatnonzero(~gaps.all(axis=1))
    periods = filled[-1] + 1 - filled[0]
    counts = np.where(empty, 0, gaps[filled].sum(axis=0))
    assets, complete = np.flatnonzero(~empty), np.flatnonzero(~empty & (counts == 0))
    worst = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    culprits = listed(f"{shown(each.columns[j])[:40]} ({counts[j]:,})" for j in worst)
    culprits = culprits or "every asset"

    inside = periods - len(filled)
    blank = [f"left out {counted(inside, 'empty period')}"] if inside else []
    if missing == "keep":
        if len(worst):
            notes.append(f"kept the gaps in {culprits}")
        return each.iloc[filled, assets], notes + blank
    if missing == "drop-assets" and len(complete):
        if len(worst):
            notes.append(f"left out {counted(len(worst), 'asset')} with gaps: {culprits}")
        return _with_closures(calendar.shared(complete), notes + blank)

    shared = calendar.shared(assets)
    kept, lost = len(shared.returns), periods - shared.covered
    if missing == "drop-assets":
        cause = "every asset has gaps"
    elif not kept:
        cause = "no period has a return for every asset"
    elif kept < min(FEWEST_PERIODS, periods) or (missing is None and 2 * kept < periods):
        cause = (
            "keeping the periods that all assets share would lose "
            f"{periods - kept:,} of {counted(periods, 'period')}"
        )
    else:
        if kept < _FEW_PERIODS and 2 * kept < periods:
            warn(f"Only {kept} periods are left, too few to estimate four moments from.")
        if lost > 0:
            notes.append(f"lost {lost:,} of {counted(periods, 'period')} to gaps in {culprits}")
        return _with_closures(shared, notes)

    choices = _best_exclusion(calendar, assets, worst, len(filled))
    for how, chosen in (("drop-assets", complete), ("drop-periods", assets)):
        if len(chosen) and len(returns := calendar.shared(chosen).returns) >= FEWEST_PERIODS:
            choices.append(f"{option('missing', how)} {_keeps(returns)}")
    choices.append(f"{option('assets')}, {option('from_')} and {option('to')} select a part")
    choices.append(f"a backtest can take them all, with {option('missing', 'keep')}")
    raise GapsError(f"{cause}. Missing periods: {culprits}. Choose: {'; '.join(choices)}.")


def _with_closures(shared: Shared, notes: list[str]) -> tuple[pd.DataFrame, list[str]]:
    if shared.spanning:
        verb = "spans" if shared.spanning == 1 else "span"
        notes = [f"{counted(shared.spanning, 'return')} {verb} a short closure", *notes]
    return shared.returns, notes


def _keeps(returns: pd.DataFrame) -> str:
    return f"keeps {counted(len(returns), 'period')} of {counted(returns.shape[1], 'asset')}"


def _best_exclusion(
    calendar: Calendar, assets: np.ndarray, worst: np.ndarray, periods: int
) -> list[str]:
    """Suggest excluding the few assets with the most gaps.

    The list is empty unless that keeps more returns than excluding none of them, or all.
    """

    def without(count: int) -> pd.DataFrame:
        return calendar.shared(np.setdiff1d(assets, worst[:count])).returns

    counts = [0, len(worst), *range(1, min(len(worst), _MOST_TO_EXCLUDE + 1))]
    count = max(counts, key=lambda count: without(count).size)
    returns = without(count)
    if count in (0, len(worst)) or len(returns) < max(periods / 2, FEWEST_PERIODS):
        return []
    return [f"{flag('exclude', calendar.assets[worst[:count]])} {_keeps(returns)}"]
