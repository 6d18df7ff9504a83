"""Opinions on some means, mixed into an estimate as Black and Litterman (1992) do.

For picks P, values q per period, confidences c and the estimate's covariance S, with V = P S P':

    means + S P' (V + diag(V) (1 - c) / c)^-1 (q - P means).

One view alone moves its own mean c of the way to its value, and correlated assets follow.
"""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from mvsk_pyomo.data.labels import Assets, ByAsset, number
from mvsk_pyomo.data.options import option
from mvsk_pyomo.data.phrases import counted, listed, shown
from mvsk_pyomo.errors import InputError
from mvsk_pyomo.estimates.base import Estimate
from mvsk_solvers.arrays import Array

# This share of a typical variance is added to each asset's, so that a view can move cash's mean.
_LEAST_VARIANCE = 1e-12
# Warn if a mean moves this many times as far as the views' own, and this share of its volatility.
_MAGNIFIED, _NOTICEABLE = 10.0, 0.1


@dataclass(frozen=True)
class View:
    """An opinion on the mean return of one asset, or of a mix of assets.

    Give views to `Problem` as `views`. They move any estimate's means as Black and Litterman's do:
    one view alone moves its own mean the share `confidence` of the way to its value, and correlated
    assets follow. `Problem.means` shows what they did.

    Parameters
    ----------
    assets
        One asset; or a weight for each of several, such as `{"A": 1, "B": -1}` for the return of A
        less that of B.
    value
        The expected return, as a decimal: 0.05 is 5%. It is a total return, not an excess over the
        riskless rate.
    confidence
        From 0, which changes nothing, to 1, which makes the view hold exactly. Default 0.5.
    annual
        Whether the value is for a year. If False, it is per period. Default True.

    Raises
    ------
    InputError
        A number is not finite or is out of range, or no asset has a weight.

    Examples
    --------
    >>> import mvsk_pyomo as mvsk
    >>> print(mvsk.View({"Gold": 1, "Bonds": -1}, 0.02, confidence=0.3))
    Gold - Bonds = 2.00% a year, with confidence 30%
    >>> problem = mvsk.Problem(mvsk.example_returns(), views=[mvsk.View("Gold", 0.02)])
    >>> (52 * problem.means.loc["Gold"]).round(3).to_dict()  # annual means
    {'sample': 0.073, 'before_views': 0.073, 'final': 0.046}
    """

    assets: Hashable | ByAsset
    value: float
    confidence: float = 0.5
    annual: bool = field(default=True, kw_only=True)

    def __post_init__(self) -> None:
        if isinstance(self.assets, Mapping | pd.Series):
            picks = {a: number(x, f"A view's weight on {a!r}") for a, x in self.assets.items()}
            if not any(picks.values()) or len(picks) < len(self.assets):
                raise InputError("A view needs a weight other than 0, and each asset once.")
            object.__setattr__(self, "assets", picks)  # a copy, which later edits do not reach
        elif not isinstance(self.assets, Hashable):
            raise InputError(
                f"A view is on one asset, or on a mix such as {{'A': 1, 'B': -1}}, not on "
                f"{self.assets!r}."
            )
        number(self.value, "The value of a view")
        if not 0 <= number(self.confidence, "The confidence of a view") <= 1:
            raise InputError(
                f"The confidence of a view is from 0 to 1, not {self.confidence:g}. Write 50% as "
                "0.5."
            )
        if not isinstance(self.annual, bool | np.bool_):
            raise InputError(f"A view's `annual` must be true or false, not {self.annual!r}.")

    @property
    def picks(self) -> dict[Hashable, float]:
        """The view's weight on each of its assets."""
        if isinstance(self.assets, Mapping | pd.Series):
            return dict(self.assets.items())
        return {self.assets: 1.0}

    def __str__(self) -> str:
        terms = (
            f"{'-' if x < 0 else '+'} {f'{abs(x):g} ' * (abs(x) != 1)}{shown(asset)}"
            for asset, x in self.picks.items()
        )
        span = "a year" if self.annual else "a period"
        mix = " ".join(terms).removeprefix("+ ")
        return f"{mix} = {self.value:.2%} {span}, with confidence {self.confidence:.0%}"


def as_views(given: object) -> tuple[View, ...]:
    if not isinstance(given, Iterable) or isinstance(given, str | Mapping):
        given = [] if given is None else [given]
    views = []
    for view in given:
        if not isinstance(view, View):
            raise InputError(
                f"`views` is a list of View, such as [View('Gold', 0.05)], and {view!r} is none. "
                "A file of them is read with read_views."
            )
        views.append(replace(view))  # with its own copy of the weights
    return tuple(views)


def with_views(estimate: Estimate, views: Sequence[View], per_year: float | None) -> Estimate:
    """The estimate with its means moved by the views.

    In a backtest, a view is skipped while any of its assets is not in use.
    """
    rows = [(view, _picks(view, estimate.assets), _per_period(view, per_year)) for view in views]
    if not (used := [(view, p, q) for view, p, q in rows if p is not None and view.confidence]):
        return estimate
    picks, values = np.array([row[1] for row in used]), np.array([row[2] for row in used])
    confidences = np.array([row[0].confidence for row in used], float)
    _refuse_conflict([row for row in used if row[0].confidence == 1])

    variance = estimate.moment(2)
    covariances = np.array([variance.gradient(pick) / 2 for pick in picks])  # P S, views x assets
    covariances += _LEAST_VARIANCE * estimate.typical_volatility**2 * picks
    v = covariances @ picks.T
    v[np.diag_indices_from(v)] /= confidences
    scale = np.diag(v) ** -0.5  # keeps the system well conditioned with views on cash and stocks
    surprise = values - picks @ estimate.means
    pull = scale * np.linalg.lstsq(scale[:, None] * v * scale, scale * surprise, rcond=1e-14)[0]

    record = estimate.record
    said = f"{record.description} The means take in {counted(len(used), 'view')}.".strip()
    record = replace(record, description=said, before_views=estimate.means)
    return replace(estimate, means=estimate.means + pull @ covariances, record=record)


def view_warnings(views: Sequence[View], estimate: Estimate) -> Iterator[str]:
    """Warn of values that look like percent or annual, and of views that move other means too far.

    `estimate` is the one after the views were applied.
    """
    before, own = estimate.record.before_views, [0.0]
    for view in views:
        picks = _picks(view, estimate.assets)
        assert picks is not None
        if abs(view.value) >= np.abs(picks).max():
            yield f"The view {view} is very large. Write 5% as 0.05."
        elif not view.annual and abs(view.value) > max(
            np.abs(picks) @ estimate.variances**0.5, 0.02
        ):
            yield f"The view {view} is more than a period's volatility. Is it annual?"
        if before is not None and view.confidence:
            own.append(abs(picks @ (estimate.means - before)) / np.abs(picks).max())
    if before is None:
        return
    moves = np.abs(estimate.means - before)
    far = moves > np.maximum(_MAGNIFIED * max(own), _NOTICEABLE * estimate.variances**0.5)
    if far.any():
        names = estimate.assets.index[far][np.argsort(-moves[far], kind="stable")]
        yield (
            f"The views move the means of {listed(names)} up to {moves[far].max() / max(own):,.0f} "
            "times as far as their own. A view on something with almost no risk, such as a bill "
            "fund or the gap between two like funds, does that to whatever is correlated with it. "
            f"Drop that view, or give such means with {option('expected_returns')}."
        )


def _picks(view: View, assets: Assets) -> Array | None:
    """A row of P; None if the view names an asset that is known, but not in use."""
    whole = assets.whole.vector(view.picks, f"The view {view}")
    picks = assets.select(whole)
    return picks if np.count_nonzero(picks) == np.count_nonzero(whole) else None


def _per_period(view: View, per_year: float | None) -> float:
    if view.annual and per_year is None:
        raise InputError(
            f"The view {view} is annual, and the returns have no regular dates. Give "
            f"{option('periods_per_year')}, or the view per period with annual=False."
        )
    return view.value / (per_year if view.annual and per_year else 1.0)


def _refuse_conflict(certain: list[tuple[View, Array, float]]) -> None:
    """Refuse views of confidence 1 that contradict each other, as equations in the means."""
    if not certain:
        return
    sizes = np.array([np.abs(picks).max() for _, picks, _ in certain])
    picks = np.array([row[1] for row in certain]) / sizes[:, None]
    values = np.array([row[2] for row in certain]) / sizes
    misses = np.abs(picks @ np.linalg.lstsq(picks, values)[0] - values)
    if len(broken := np.flatnonzero(misses > 1e-9 * np.abs(values).max())):
        views = "; ".join(str(certain[n][0]) for n in broken[:6])
        raise InputError(
            f"These views are certain, and cannot all hold: {views}. Drop one, or give it a "
            "confidence below 1."
        )
