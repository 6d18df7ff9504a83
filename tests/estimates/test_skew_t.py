import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

import mvsk_pyomo as mvsk
from support import simulated


def log_likelihood(returns, mu, gamma, root, nu):
    """By quadrature over log W, with no Bessel function."""
    w = np.exp(np.linspace(-4, 6, 400))[:, None]
    white = np.linalg.solve(root.T, (returns - mu - w[..., None] * gamma)[..., None])[..., 0]
    normal = -(white**2).sum(axis=2) / w / 2 - len(mu) / 2 * np.log(w) - np.linalg.slogdet(root)[1]
    return logsumexp(
        normal + stats.invgamma(nu / 2, scale=nu / 2).logpdf(w) + np.log(w), axis=0
    ).sum()


def test_the_fit_is_a_maximum_of_the_likelihood_near_the_truth():
    rng, gamma = np.random.default_rng(3), np.array([-0.02, 0.01])
    w = 1 / rng.gamma(7, 1 / 7, (1500, 1))
    returns = 0.01 + gamma * w + w**0.5 * rng.standard_normal((1500, 2)) @ [[0.02, 0.01], [0, 0.03]]
    fit = mvsk.Problem(returns, estimate="skew-t").estimate
    found = [fit.means - fit.skew[0] * fit.nu / (fit.nu - 2), fit.skew[0], fit.root, fit.nu]
    assert fit.nu == pytest.approx(14, abs=3)
    assert fit.skew[0] == pytest.approx(gamma, abs=0.008)
    best = log_likelihood(returns, *found)
    for k, size in enumerate((2e-5, 2e-5, 2e-5, 0.02)):
        step = size * rng.standard_normal(np.shape(found[k]))
        for moved in (found[k] + step, found[k] - step):
            assert log_likelihood(returns, *found[:k], moved, *found[k + 1 :]) < best


def test_degrees_of_freedom_at_their_floor_are_said():
    returns = 0.005 * np.random.default_rng(0).standard_t(3, (400, 3))
    assert (
        "9 degrees of freedom, the fewest"
        in mvsk.solve(mvsk.Problem(returns, estimate=mvsk.SkewT())).notes[0]
    )


@pytest.mark.parametrize(
    "returns", [simulated(30, 30), simulated(4, 60).assign(twin=lambda r: r["A0"])]
)
def test_what_cannot_be_fitted_is_sent_to_shrinkage(returns):
    with pytest.raises(mvsk.InputError, match="'shrinkage'"):
        mvsk.Problem(returns, estimate="skew-t")


def test_a_window_that_is_too_short_is_refused_before_the_walk():
    with pytest.raises(mvsk.InputError, match="10 periods of 12"):
        mvsk.backtest(mvsk.Problem(simulated(12, 100), estimate="skew-t"), 10)


def test_a_likelihood_without_a_maximum_is_said_and_still_gives_sound_moments():
    returns = simulated(3, 26, seed=2)
    with pytest.warns(mvsk.DataWarning, match="no clear maximum"):
        found = mvsk.Problem(returns, estimate="skew-t").moments({"A0": 1})
    assert found.volatility == pytest.approx(returns["A0"].std(), rel=0.1)
