"""Means shrunk toward a line in market risk.

With b the loadings on the equal-weighted market and v its variance, the prior is a + 3.5 v b. Each
asset votes on a with the precision of its mean, so where there are cash or bonds, they set it.
What the sample adds to the prior has two parts, and each keeps a share of T / (T + T0):

- the common part, which goes with b, or with having risk of one's own: the market's luck;
- the asset's own part. Here T0 is in proportion to its residual variance, so cash keeps its yield.
"""

import numpy as np

from mvsk_pyomo.estimates.moments import RISKLESS
from mvsk_pyomo.estimates.sample import Scenarios
from mvsk_solvers.arrays import Array

# The premium for a unit of market variance. A higher one leans to equal weights, and a lower one to
# the least variance. This is a premium of 8% on a volatility of 15%.
_SLOPE = 3.5
# T0 for a typical asset: true excess returns are taken to spread by a fifth of a year's residual
# volatility. Fewer years trust past winners more.
_YEARS = 25.0
_ASSUMED_PER_YEAR = 52.0

ASSUMED_FREQUENCY = (
    "How far means are shrunk depends on the years of data, and the returns have no regular dates. "
    "They were taken to be weekly. Say otherwise with periods_per_year (--periods-per-year)."
)


def shrink_means(sample: Scenarios, per_year: float | None) -> tuple[Array, float]:
    """The means, and the average share that the risky assets lost of their own parts."""
    means, variances, periods = sample.means, sample.variances, len(sample.centred)
    market, risky = sample.centred.mean(axis=1), variances > RISKLESS
    if not risky.any():
        return means, 0.0
    v = float(market @ market) / periods
    b = risky * (market @ sample.centred) / periods / max(v, RISKLESS)
    residual = np.maximum(variances - v * b * b, 0.0)
    residual[residual <= RISKLESS + 1e-12 * variances] = 0.0
    # Weighted by volatility, the typical asset is a stock even where bonds are the majority.
    typical = np.quantile(residual, 0.5, weights=variances**0.5, method="inverted_cdf")
    odds = _YEARS * (per_year or _ASSUMED_PER_YEAR) / periods
    own_risk = residual / (typical or residual.max() or 1.0)
    kept = 1 / (1 + odds * own_risk)

    prior = _SLOPE * v * b
    prior += np.average(means - prior, weights=1 / np.maximum(variances, RISKLESS))
    surprise, exposures = means - prior, np.column_stack([b, 1 - kept])
    root = kept**0.5  # an asset's own part has a variance in proportion to 1 / kept
    common = exposures @ np.linalg.lstsq(exposures * root[:, None], surprise * root)[0]
    shrunk = prior + common / (1 + odds) + kept * (surprise - common)
    return np.where(risky, shrunk, means), float(1 - kept[risky].mean())
