import itertools
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import mvsk_pyomo as mvsk
from experiments.markets import market, true_losses
from support import simulated

DATES = pd.date_range("2010-01-31", periods=60, freq="ME")
RETURNS = simulated(6, 60, seed=1).set_axis(DATES)
noisy_skew = pytest.mark.filterwarnings("ignore:The skew-t's likelihood has no clear maximum")
FACTORS = simulated(2, 60, seed=2).set_axis(DATES)


def weights(returns=RETURNS, **options):
    return mvsk.solve(mvsk.Problem(returns, **options)).weights.tolist()


def means(returns, **options):
    problem = mvsk.Problem(returns, estimate="shrinkage", **options)
    return np.array([problem.moments(x).mean for x in np.eye(returns.shape[1])])


def test_no_shrinkage_and_equal_probabilities_give_the_samples_answer():
    for estimate in (mvsk.Shrinkage(0, means=False), mvsk.Weighted(probabilities=np.ones(60))):
        assert weights(estimate=estimate) == pytest.approx(weights(), abs=1e-9)


@pytest.mark.parametrize("shape", [(5, 40), (30, 12)])
def test_the_intensity_is_the_noise_in_the_residuals_correlations(shape):
    returns = simulated(*shape)
    returns.iloc[:, :3] += returns.iloc[:, [3]].to_numpy()
    r, design = returns.to_numpy(), np.column_stack([np.ones(len(returns)), returns.mean(axis=1)])
    z = r - design @ np.linalg.lstsq(design, r)[0]
    z /= z.std(axis=0)
    products = np.array([z[:, i] * z[:, j] for i, j in itertools.permutations(range(shape[0]), 2)])
    expected = products.var(axis=1).sum() / len(z) / (products.mean(axis=1) ** 2).sum()
    result = mvsk.solve(mvsk.Problem(returns, estimate="shrinkage", periods_per_year=12))
    assert 0 < expected < 1
    assert (result.estimate, result.intensities["comoments"]) == (
        "shrinkage",
        pytest.approx(expected),
    )
    assert f"{expected:.0%}" in result.notes[0]


@pytest.mark.parametrize("bonds", [3, 40])
def test_cash_keeps_its_yield_and_bonds_stay_bonds_in_a_boom(bonds):
    returns = market(20, bonds, 52, seed=0)[:104]
    returns[:, :20] += 0.4 / 52 - returns[:, :20].mean()
    returns[:, 20:-1] += 0.03 / 52 - returns[:, 20:-1].mean()
    shrunk = 52 * means(returns, periods_per_year=52)
    assert shrunk[-1] == pytest.approx(52 * returns[0, -1], rel=1e-12)
    assert -0.01 < shrunk[20:-1].mean() < 0.04 < 0.08 < shrunk[:20].mean()
    assert shrunk[:20].std() < 52 * returns[:, :20].mean(axis=0).std() / 3


def test_more_years_earn_the_sample_more_trust_and_the_preference_has_no_say():
    distances = [
        np.abs(means(RETURNS, periods_per_year=n) - RETURNS.mean()).max() for n in (252, 12, 1e-6)
    ]
    assert distances[0] > distances[1] > 1e4 * distances[2]
    assert means(RETURNS, preference="crra:2") == pytest.approx(means(RETURNS), rel=1e-14)


def test_shrinkage_loses_under_half_the_true_utility_that_the_sample_does():
    sample, shrunk = true_losses(80, 19, 12, draws=6)
    assert 0 < shrunk < sample / 2


def test_an_unknown_frequency_is_said_unless_it_does_not_matter():
    undated = RETURNS.reset_index(drop=True)
    with pytest.warns(mvsk.DataWarning, match="weekly.*periods_per_year"):
        assert means(undated) == pytest.approx(means(RETURNS, periods_per_year=52))
    given = mvsk.Problem(undated, expected_returns=RETURNS.mean() / 2, estimate="shrinkage")
    assert len(given.notes) == 1
    assert given.moments(np.eye(6)[2]).mean == RETURNS["A2"].mean() / 2


def test_many_assets_need_no_square_matrix():
    returns = simulated(3000, 30)
    tracemalloc.start()
    problem = mvsk.Problem(returns, "risk-seeking", estimate="shrinkage", periods_per_year=52)
    result, peak = mvsk.solve(problem), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.status == "converged"
    assert peak < 8 * 3000**2 / 2


@pytest.mark.parametrize("estimate", ["shrinkage", "skew-t", mvsk.Weighted(20)])
@noisy_skew
def test_cash_and_a_lone_asset(estimate):
    cash = mvsk.solve(mvsk.Problem(RETURNS.assign(cash=0.001), (1e-4, 1, 0, 1), estimate=estimate))
    assert cash.weights["cash"] > 0.99
    assert cash.problem.moments({"cash": 1}).mean == pytest.approx(0.001)
    assert weights(RETURNS[["A0"]], estimate=estimate) == [1]


def test_factors_and_probabilities_follow_their_dates():
    longer = pd.concat([FACTORS, FACTORS.shift(60, "ME")])[::-1]
    expected = weights(estimate=mvsk.Shrinkage(factors=FACTORS.to_numpy()))
    for factors in (longer, longer.set_axis(longer.index.astype(str)), FACTORS.to_period("M")):
        assert weights(RETURNS[::-1], estimate=mvsk.Shrinkage(factors=factors)) == pytest.approx(
            expected
        )
    p = pd.Series(2.0 ** (np.arange(60) / 10), DATES)[::-1]
    assert weights(estimate=mvsk.Weighted(probabilities=p)) == pytest.approx(
        weights(estimate=mvsk.Weighted(10))
    )
    with pytest.raises(mvsk.InputError, match="no dates to follow"):
        weights(RETURNS[::-1], estimate=mvsk.Weighted(probabilities=p.to_numpy()))


@pytest.mark.parametrize(
    "make",
    [
        lambda rows: mvsk.Shrinkage(factors=FACTORS.iloc[rows].to_numpy()),
        lambda rows: mvsk.Weighted(probabilities=np.arange(1, 61)[rows]),
        lambda rows: mvsk.Weighted(12),
        lambda rows: "skew-t",
    ],
)
@noisy_skew
def test_a_backtest_fits_afresh_in_each_window(make):
    walk = mvsk.backtest(mvsk.Problem(RETURNS, estimate=make(np.s_[:])), 40, 10)
    for k, rows in enumerate((np.s_[:40], np.s_[10:50])):
        expected = weights(RETURNS.iloc[rows], estimate=make(rows))
        assert walk.weights.loc["MVSK"].iloc[k].tolist() == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: "shrink", "Did you mean 'shrinkage'"),
        (lambda: mvsk.Shrinkage, "must be a name"),
        (lambda: "weighted", "half-life or probabilities"),
        (lambda: mvsk.Shrinkage(50), "from 0 to 1"),
        (lambda: mvsk.Shrinkage(factors=FACTORS[1:]), "lack 1 of the returns' periods, 2010-01-31"),
        (lambda: mvsk.Shrinkage(factors=np.ones((59, 2))), "each of the 60 periods"),
        (lambda: mvsk.Shrinkage(factors=FACTORS.assign(RF=0.001)), "Factor 3 never varies"),
        (lambda: mvsk.Shrinkage(factors=100 * (1 + FACTORS).cumprod()), "looks like prices"),
        (lambda: mvsk.Shrinkage(factors=FACTORS.where(FACTORS < 0.05)), "no finite value"),
        (lambda: mvsk.Weighted(0), "positive"),
        (lambda: mvsk.Weighted(0.2), "Lengthen the half-life"),
        (lambda: mvsk.Weighted(probabilities=np.arange(60) - 1), "none negative"),
    ],
)
def test_bad_estimates_are_refused(make, message):
    with pytest.raises(mvsk.InputError, match=message):
        mvsk.Problem(RETURNS, estimate=make())


def test_a_fifth_moment_is_refused():
    with pytest.raises(mvsk.InputError, match="stops at the fourth moment"):
        weights(preference="crra:6:6", estimate="shrinkage")
