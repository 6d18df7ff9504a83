"""Shrinks the sample means toward a prior that is linear in market risk.

With b the assets' betas on the market and v its variance, the prior is a + premium b, where

    premium = min(3.5 v, max_sharpe sqrt(v / periods per year)).

The level a is an average over the assets, each weighted by the precision of its mean. Those weights
are called votes, and cash or bonds have most of them.

The sample's departure from the prior is split in two, and each part keeps a share T / (T + T0):

- The common part is what b and residual risk explain across the assets. It reflects how the market
  happened to do in this sample.
- The rest is the asset's own. Its T0 is in proportion to its residual variance, so cash keeps its
  own yield.
"""

from dataclasses import dataclass

import numpy as np

from mvsk_pyomo.data.labels import Assets
from mvsk_pyomo.data.phrases import listed
from mvsk_pyomo.estimates.moments import RISKLESS
from mvsk_solvers.arrays import Array, Mask

# The premium for a unit of market variance. A higher one leans to equal weights, and a lower one to
# the least variance. This is a premium of 8% on a volatility of 15%.
_SLOPE = 3.5
# T0 for a typical asset: true excess returns are taken to spread by a fifth of a year's residual
# volatility. Fewer years trust past winners more.
_YEARS = 25.0
_ASSUMED_PER_YEAR = 52.0
_MOST_VOTERS = 3  # a note names at most this many assets as setting the level

ASSUMED_FREQUENCY = (
    "How far means are shrunk depends on the years of data, and the returns have no regular dates. "
    "They were taken to be weekly. Say otherwise with periods_per_year (--periods-per-year)."
)


@dataclass(frozen=True, eq=False)
class ShrunkMeans:
    """The shrunk means and their prior, by asset and per period, and how they were found."""

    means: Array
    prior: Array
    level: float
    """a, the prior of an asset with no market risk."""
    votes: Array
    """Each asset's share in setting the level."""
    intensity: float
    """How far the assets' own parts were shrunk, from 0 to 1, averaged over the risky assets."""
    per_year: float

    def about_level(self, assets: Assets) -> str:
        """A sentence on the level, and the assets that have over half of the votes on it."""
        order = np.argsort(-self.votes, kind="stable")
        voters = order[: np.searchsorted(np.cumsum(self.votes[order]), 0.5, side="right") + 1]
        who = "many assets together"
        if len(voters) <= _MOST_VOTERS:
            who = f"{listed(assets.index[voters])}, as the calmest"
        return f"The prior's level, {self.level * self.per_year:z.1%} a year, is set by {who}."

    def set_by(self, some: Mask) -> bool:
        """Whether these assets have more than half of the votes on the level."""
        return bool(self.votes[some].sum() > 0.5)


def shrink_means(
    means: Array, centred: Array, market: Array, per_year: float | None, max_sharpe: float | None
) -> ShrunkMeans:
    """`means` and the T x n `centred` returns are the sample's. `market` is centred too."""
    periods, per_year = len(centred), per_year or _ASSUMED_PER_YEAR
    variances = np.einsum("tn,tn->n", centred, centred) / periods
    risky, precisions = variances > RISKLESS, 1 / np.maximum(variances, RISKLESS)
    v = float(market @ market) / periods
    b = risky * (market @ centred) / periods / max(v, RISKLESS)
    premium = _SLOPE * v
    if max_sharpe is not None:
        premium = min(premium, max_sharpe * (v / per_year) ** 0.5)
    votes = precisions / precisions.sum()
    level = float(votes @ (means - premium * b))
    prior = level + premium * b
    if not risky.any():
        return ShrunkMeans(means, prior, level, votes, 0.0, per_year)

    residual = np.maximum(variances - v * b * b, 0.0)
    residual[residual <= RISKLESS + 1e-12 * variances] = 0.0
    # Weighted by volatility, the typical asset is a stock even where bonds are the majority.
    typical = np.quantile(residual, 0.5, weights=variances**0.5, method="inverted_cdf")
    odds = _YEARS * per_year / periods
    own_risk = residual / (typical or residual.max() or 1.0)
    kept = 1 / (1 + odds * own_risk)

    surprise, exposures = means - prior, np.column_stack([b, 1 - kept])
    root = kept**0.5  # an asset's own part has a variance in proportion to 1 / kept
    common = exposures @ np.linalg.lstsq(exposures * root[:, None], surprise * root)[0]
    shrunk = np.where(risky, prior + common / (1 + odds) + kept * (surprise - common), means)
    return ShrunkMeans(shrunk, prior, level, votes, float(1 - kept[risky].mean()), per_year)
