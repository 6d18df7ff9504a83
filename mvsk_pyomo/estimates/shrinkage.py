"""Co-moments shrunk toward a factor model (Martellini and Ziemann 2010; Boudt et al. 2015).

Regress the centred returns on the centred factors, and take the residuals as independent, with
moments e2, e3 and e4 for each asset. With y_t the factors' part of the portfolio's return,
s = E y^2, q = e2'x^2 and powers taken entry by entry, the model's moments are

    m2 = s + q,    m3 = E y^3 + e3'x^3,    m4 = 3 (s + q)^2 + E y^4 - 3 s^2 + (e4 - 3 e2^2)'x^4.

The estimate is (1 - lambda) sample + lambda model, with one lambda for all orders. That is a true
distribution, so a preference that is convex for every sample is convex here too.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from mvsk_pyomo.data.labels import Assets, ByAsset, number
from mvsk_pyomo.data.phrases import counted, listed
from mvsk_pyomo.errors import InputError
from mvsk_pyomo.estimates.base import Estimate, Estimator, Record
from mvsk_pyomo.estimates.history import History
from mvsk_pyomo.estimates.means import ASSUMED_FREQUENCY, ShrunkMeans, shrink_means
from mvsk_pyomo.estimates.moments import RISKLESS
from mvsk_pyomo.estimates.sample import Sample
from mvsk_pyomo.polynomials.base import Polynomial
from mvsk_pyomo.polynomials.moment_sum import MomentSum
from mvsk_pyomo.polynomials.phi import Phi, Quartics
from mvsk_pyomo.polynomials.terms import AssetSum, SquaredVariance, Total
from mvsk_solvers.arrays import Array


@dataclass(frozen=True, eq=False, kw_only=True)
class FactorBlend(Estimate):
    intensity: float
    factors: Array
    """T x k, centred, uncorrelated and of variance 1."""
    loadings: Array
    """k x n, so that s = |loadings @ x|^2."""
    rows: Array
    """The centred returns, stacked on their fitted values, or on the loadings of a lone factor."""
    residual_moments: Array
    """e2, e3 and e4, as rows."""

    def combination(self, weights: Mapping[int, float]) -> MomentSum:
        periods, count = self.factors.shape
        n = len(self.means)
        c, share = np.array(self._up_to_fourth(weights))[:, None], self.intensity
        e2, e3, e4 = self.residual_moments
        fourth = 3 * share * float(c[2, 0])
        terms: list[Polynomial] = [
            AssetSum.of(Quartics.of(*share * c * [e2, e3, e4 - 3 * e2**2]), n)
        ]
        common = MomentSum.squares(self.loadings)
        if fourth:
            own = AssetSum.of(Phi((0.0, 0.0, e2)), n)
            terms.append(SquaredVariance(fourth, replace(common, rest=own)))
        if count == 1:
            # With one factor f, E y^k = E f^k (loadings @ x)^k, so one row stands for all periods.
            model = np.array([[1.0], [np.mean(self.factors**3)], [np.mean(self.factors**4) - 3]])
        else:
            model = np.full((3, len(self.rows) - periods), 1 / periods)
            terms += [SquaredVariance(-fourth, common)] * bool(fourth)
        by_row = c * np.hstack([np.full((3, periods), (1 - share) / periods), share * model])
        return MomentSum(
            self.rows, np.zeros(n), Quartics.of(*by_row), self._convex(weights), Total.of(terms)
        )


@dataclass(frozen=True, eq=False)
class Shrinkage(Estimator):
    """An estimate that shrinks the means toward a prior, and the co-moments toward a factor model.

    Sample means are mostly noise, and an optimizer seeks out the luckiest assets, so this is the
    estimate to invest with. `estimate="shrinkage"` stands for `Shrinkage()`.

    The prior mean of an asset rises in a line with its beta on the market. The factor model has
    independent residuals (Martellini and Ziemann 2010). `Problem.means` shows each asset's sample,
    prior and final mean, and `Result.intensities` says how far the means and the co-moments were
    shrunk.

    Parameters
    ----------
    intensity
        The factor model's share of the co-moments, from 0 to 1. With 0, only the means are shrunk.
        By default it is estimated from the data.
    factors
        The factors' returns, periods by factors, matched by date if they have dates. By default the
        market is the only factor.
    means
        False keeps the sample means. Default True.
    market
        The market portfolio: weights or market values, by asset. An asset left out has none. By
        default it has equal weights on every asset that has risk, so the prior then depends on
        which assets are listed.
    max_sharpe
        The highest annual Sharpe ratio that the prior gives the market, or None for no cap. Default
        0.5.

    Raises
    ------
    InputError
        The intensity is out of range, `means` is not a bool, or `max_sharpe` is negative.

    Examples
    --------
    >>> import mvsk_pyomo as mvsk
    >>> estimate = mvsk.Shrinkage(market={"Equity A": 60e6, "Bonds": 40e6})
    >>> problem = mvsk.Problem(mvsk.example_returns(), estimate=estimate)
    >>> (52 * problem.means.loc["Small caps"]).round(3).to_dict()  # annual means
    {'sample': 0.156, 'prior': 0.107, 'final': 0.113}
    """

    intensity: float | None = None
    factors: ArrayLike | None = None
    means: bool = True
    market: ByAsset | None = field(default=None, kw_only=True)
    max_sharpe: float | None = field(default=0.5, kw_only=True)

    name = "shrinkage"

    def __post_init__(self) -> None:
        if self.intensity is not None and not 0 <= number(self.intensity, "The intensity") <= 1:
            raise InputError(f"The intensity must be from 0 to 1, not {self.intensity:g}.")
        if not isinstance(self.means, bool | np.bool_):
            raise InputError(
                "Shrinkage's `means` is True or False. Give your own as `expected_returns`."
            )
        if self.max_sharpe is not None and number(self.max_sharpe, "max_sharpe") < 0:
            raise InputError(f"max_sharpe must be zero or more, or None, not {self.max_sharpe:g}.")

    @property
    def foresight(self) -> tuple[str, ...]:
        return () if self.market is None else ("the market's weights",)

    def without_means(self) -> "Shrinkage":
        return replace(self, means=False)

    def input_warnings(self, history: History, sample: Estimate) -> tuple[str, ...]:
        return self._market(history, sample)[1] + self._frequency_warnings(history)

    def _frequency_warnings(self, history: History) -> tuple[str, ...]:
        return (ASSUMED_FREQUENCY,) if self.means and history.per_year is None else ()

    def fit(self, history: History) -> Estimate:
        sample = Sample().fit(history)
        weights, warnings = self._market(history, sample)
        centred, market = sample.centred, sample.centred @ weights
        shrunk = None
        if self.means:
            shrunk = shrink_means(sample.means, centred, market, history.per_year, self.max_sharpe)
        means = shrunk.means if shrunk else sample.means
        factors = _uncorrelated(self._factors(history, market))
        loadings = factors.T @ centred / len(centred)
        residuals = centred - factors @ loadings
        squares = residuals * residuals
        cubes = np.einsum("tn,tn->n", squares, residuals)
        fourths = np.einsum("tn,tn->n", squares, squares)
        moments = np.array([squares.sum(axis=0), cubes, fourths]) / len(centred)
        del squares
        # What the factors explain in full leaves a residual of rounding errors.
        moments[:, moments[0] <= RISKLESS + 1e-20 * sample.variances] = 0.0
        intensity = (
            _intensity(residuals, moments[0]) if self.intensity is None else float(self.intensity)
        )
        del residuals
        record = self._record(intensity, shrunk, factors.shape[1], sample.assets)
        record = replace(record, warnings=warnings + self._frequency_warnings(history))
        if intensity == 0:
            return replace(sample, means=means, record=record)
        common = loadings if len(loadings) == 1 else factors @ loadings
        return FactorBlend(
            assets=sample.assets,
            means=means,
            record=record,
            unbiasing=sample.unbiasing,
            intensity=intensity,
            factors=factors,
            loadings=loadings,
            rows=np.asfortranarray(np.vstack([centred, common])),
            residual_moments=moments,
        )

    def _market(self, history: History, sample: Estimate) -> tuple[Array, tuple[str, ...]]:
        """The market's weights, which sum to 1, and any warning about them."""
        risky = sample.variances > RISKLESS
        if self.market is None:
            return risky / max(risky.sum(), 1), ()
        assets = Assets(history.whole.columns)
        sizes, others = assets.split(self.market, "The market")
        if history.columns is not None:
            absent, sizes = assets.index[sizes > 0], sizes[history.columns]
            if not sizes.any():
                raise InputError(
                    f"No asset of the market has returns throughout a window: {listed(absent)}. "
                    "Give the market an older asset too, or start later."
                )
        if (sizes < 0).any() or not sizes[risky].any():
            raise InputError(
                "The market needs weights or market values, none negative, and some on assets that "
                f"have risk.{f' These are no assets: {listed(others)}.' * bool(others)}"
            )
        warning = (
            f"The market: left out {counted(len(others), 'name')} not among the assets: "
            f"{listed(others)}.{assets.misspelt(others, among=np.ones(len(assets), bool))}"
        )
        return sizes / sizes.sum(), (warning,) * bool(others)

    def _factors(self, history: History, market: Array) -> Array:
        if self.factors is None:
            return market[:, None]
        factors = history.aligned(self.factors, "the factors").reshape(len(market), -1)
        if not 0 < factors.shape[1] <= len(market) - 3:
            raise InputError(
                f"{factors.shape[1]} factors cannot be fitted to {len(market)} periods. Give at "
                "least one, and three more periods than factors."
            )
        if (still := factors.var(axis=0) <= RISKLESS).any():
            raise InputError(f"Factor {still.argmax() + 1} never varies. Leave it out.")
        if (levels := (factors > 0).all(axis=0) & (factors.mean(axis=0) > 0.5)).any():
            raise InputError(
                f"Factor {levels.argmax() + 1} looks like prices. Give the factors' returns, as "
                "read_returns makes them."
            )
        return (factors - factors.mean(axis=0)) / factors.std(axis=0)

    def _record(
        self, intensity: float, shrunk: ShrunkMeans | None, count: int, assets: Assets
    ) -> Record:
        on_means, level = (shrunk.intensity, shrunk.about_level(assets)) if shrunk else (0.0, "")
        model = "a market model"
        if self.factors is not None:
            model = f"a model of {counted(count, 'factor')}"
        first = (
            f"Means are shrunk by {on_means:.0%} on average, and co-moments"
            if self.means
            else "Co-moments are shrunk"
        )
        return Record(
            name=self.name,
            description=f"{first} by {intensity:.0%} toward {model}. {level}".strip(),
            intensities={"means": on_means, "comoments": intensity},
            sample_means=not self.means,
            shrunk=shrunk,
        )


def _uncorrelated(factors: Array) -> Array:
    """A basis of the centred factors, each with variance 1. One that repeats others drops out."""
    basis, sizes, _ = np.linalg.svd(factors, full_matrices=False)
    return basis[:, sizes > 1e-10 * max(sizes[0], 1e-4)] * len(factors) ** 0.5


def _intensity(residuals: Array, variances: Array) -> float:
    """The shrinkage intensity: the share of the residuals' squared correlations that is noise.

    With Z the standardized residuals, the squared correlations sum to D = |Z'Z / T|^2 - n. Their
    sampling variances sum to (sum_t [(sum_i Z^2)^2 - sum_i Z^4] / T - D) / T.
    """
    z = residuals[:, variances > 0]
    z /= variances[variances > 0] ** 0.5
    periods, n = z.shape
    gram = z @ z.T if n > periods else z.T @ z  # the smaller of two with the same norm
    distance = float(np.vdot(gram, gram)) / periods**2 - n
    z *= z
    products = float((z.sum(axis=1) ** 2).sum() - np.einsum("tn,tn->", z, z)) / periods
    noise = (products - distance) / periods
    return float(np.clip(noise / distance, 0, 1)) if distance > 1e-9 else 1.0
