"""An estimate from a skfolio prior, which gives scenarios, means and a covariance separately.

The prior's covariance is kept exactly. In a direction where the scenarios vary more than it says,
they are scaled down. Where they vary less, as a factor model's do without their residuals, normal
noise makes up the rest. With s the scenarios' variance and q the noise's,

    m2 = s + q,    m3 = E z^3,    m4 = E z^4 + 6 s q + 3 q^2 = E z^4 + 3 (s + q)^2 - 3 s^2.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mvsk_pyomo.estimates.base import Estimate, Estimator, Record
from mvsk_pyomo.estimates.history import History
from mvsk_pyomo.estimates.moments import RISKLESS
from mvsk_pyomo.estimates.sample import Scenarios
from mvsk_pyomo.polynomials.base import Polynomial
from mvsk_pyomo.polynomials.moment_sum import MomentSum
from mvsk_pyomo.polynomials.phi import Quartics
from mvsk_pyomo.polynomials.terms import SquaredVariance, Total
from mvsk_solvers.arrays import Array

_SAME = 1e-9  # a relative difference in variance that is rounding


@dataclass(frozen=True, eq=False, kw_only=True)
class NoisyScenarios(Estimate):
    rows: Array
    """The centred scenarios, and under them a root of the noise's covariance."""
    probabilities: Array

    def combination(self, weights: Mapping[int, float]) -> MomentSum:
        c = np.array(self._up_to_fourth(weights))
        p = self.probabilities
        none = np.zeros(len(self.means))
        by_row = np.zeros((3, len(self.rows)))
        by_row[:, : len(p)], by_row[0, len(p) :] = np.outer(c, p), c[0]
        terms: list[Polynomial] = []
        for factor, noise in ((3 * c[2], 1.0), (-3 * c[2], 0.0)) if c[2] else ():
            shares = np.pad(p, (0, len(self.rows) - len(p)), constant_values=noise)
            variance = MomentSum(self.rows, none, Quartics.of(shares, 0 * shares, 0 * shares), True)
            terms.append(SquaredVariance(float(factor), variance))
        return MomentSum(
            self.rows, none, Quartics.of(*by_row), self._convex(weights), Total.of(terms)
        )


@dataclass(frozen=True, eq=False)
class Prior(Estimator):
    means: Array
    covariance: Array
    scenarios: Array
    probabilities: Array | None

    name = "prior"

    def fit(self, history: History) -> Estimate:
        count = len(self.scenarios)
        table = pd.DataFrame(self.scenarios, columns=history.whole.columns)
        p = np.full(count, 1 / count) if self.probabilities is None else self.probabilities
        record = Record(self.name, "The moments are those of a skfolio prior.", sample_means=False)
        plain = replace(Scenarios.of(table, record, p / p.sum()), means=self.means)
        # In these coordinates the prior's covariance is the identity, and the scenarios' diagonal.
        values, vectors = np.linalg.eigh(self.covariance / plain.unbiasing)
        kept = values > max(1e-14 * values[-1], RISKLESS)
        values, vectors, p = values[kept], vectors[:, kept], np.asarray(plain.probabilities)
        white = plain.centred @ (vectors / values**0.5)
        spreads, turn = np.linalg.eigh((white.T * p) @ white)
        if (np.abs(spreads - 1) <= _SAME).all():
            return plain
        back, short = ((vectors * values**0.5) @ turn).T, spreads < 1 - _SAME
        scenarios = (white @ turn / np.maximum(spreads, 1.0) ** 0.5) @ back
        noise = back[short] * (1 - spreads[short, None]) ** 0.5
        return NoisyScenarios(
            assets=plain.assets,
            means=self.means,
            record=record,
            unbiasing=plain.unbiasing,
            rows=np.asfortranarray(np.vstack([scenarios, noise])),
            probabilities=p,
        )
