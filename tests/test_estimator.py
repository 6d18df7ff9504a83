import numpy as np
import pytest
from skfolio.model_selection import WalkForward, cross_val_predict
from skfolio.moments import LedoitWolf, ShrunkMu
from skfolio.optimization import EqualWeighted
from skfolio.prior import EmpiricalPrior, EntropyPooling, TimeSeriesFactorModel
from sklearn import config_context
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV

import mvsk_pyomo as mvsk
from mvsk_pyomo.estimator import MVSKOptimizer

FOLDS = WalkForward(train_size=500, test_size=120)


def test_inside_skfolios_walk_forward(stocks):
    constraints = [mvsk.Bounds(upper=0.3), lambda m: m.x["AAPL"] + m.x["MSFT"] >= 0.2]
    predicted = cross_val_predict(MVSKOptimizer("risk-averse", constraints), stocks, cv=FOLDS)
    assert len(predicted) == 4
    for portfolio, (train, test) in zip(predicted, FOLDS.split(stocks), strict=True):
        weights = mvsk.solve(mvsk.Problem(stocks.iloc[train], "risk-averse", constraints)).weights
        assert portfolio.returns == pytest.approx((stocks.iloc[test] @ weights).to_numpy())


def test_turnover_is_measured_from_the_last_fold(stocks):
    model = MVSKOptimizer(constraints=[mvsk.Turnover(upper=0.1)])
    weights = [portfolio.weights for portfolio in cross_val_predict(model, stocks, cv=FOLDS)]
    assert np.abs(np.diff(weights, axis=0)).sum(axis=1) == pytest.approx([0.1] * 3)


def test_cloning_searching_and_falling_back(stocks):
    grid = {"preference": ["crra:2", "crra:30"]}
    search = GridSearchCV(clone(MVSKOptimizer()), grid, cv=FOLDS).fit(stocks)
    assert len(set(search.cv_results_["mean_test_score"])) == 2
    impossible = MVSKOptimizer(constraints=[mvsk.Mean(lower=1)], fallback=EqualWeighted())
    assert impossible.fit(stocks).weights_ == pytest.approx(np.full(20, 0.05))


def test_the_users_own_current_holdings_stand_until_a_fold_replaces_them(stocks):
    model = MVSKOptimizer(constraints=[mvsk.Turnover(upper=0.2, current={"GE": 1})]).fit(stocks)
    assert model.result_.weights["GE"] == pytest.approx(0.9)


def test_an_estimate_is_a_parameter_like_any_other(stocks):
    model = clone(MVSKOptimizer(estimate=mvsk.Shrinkage(0.5))).fit(stocks)
    expected = mvsk.solve(mvsk.Problem(stocks, estimate=mvsk.Shrinkage(0.5)))
    assert model.weights_ == pytest.approx(expected.weights.to_numpy())


def test_the_plain_prior_is_the_sample(stocks):
    fitted = MVSKOptimizer(prior_estimator=EmpiricalPrior()).fit(stocks)
    assert fitted.weights_ == pytest.approx(MVSKOptimizer().fit(stocks).weights_, abs=1e-8)
    with pytest.raises(mvsk.InputError, match="not both"):
        MVSKOptimizer(estimate="shrinkage", prior_estimator=EmpiricalPrior()).fit(stocks)


@pytest.mark.parametrize(
    "prior",
    [EmpiricalPrior(ShrunkMu(), LedoitWolf()), EntropyPooling(mean_views=["AAPL == 0.003"])],
    ids=["shrunk", "views"],
)
def test_a_priors_means_and_covariance_are_kept(stocks, prior):
    model = MVSKOptimizer(prior_estimator=prior).fit(stocks)
    law = model.prior_estimator_.return_distribution_
    w, found = model.weights_, model.result_.moments
    assert (found.mean, found.variance) == pytest.approx((law.mu @ w, w @ law.covariance @ w))
    earned = law.returns @ w
    fourth = np.average(
        (earned - np.average(earned, weights=law.sample_weight)) ** 4, weights=law.sample_weight
    )
    assert found.fourth_moment == pytest.approx(fourth, rel=0.15)
    assert model.result_.optimality == "global"


def test_a_factor_priors_residuals_count_as_independent_noise(stocks):
    factors = stocks.mean(axis=1).to_frame("market")
    with config_context(enable_metadata_routing=True):
        model = MVSKOptimizer(prior_estimator=TimeSeriesFactorModel()).fit(stocks, factors=factors)
    law = model.prior_estimator_.return_distribution_
    w, found = model.weights_, model.result_.moments
    z = (law.returns - law.returns.mean(axis=0)) @ w
    noise = (w @ law.covariance @ w - z.var(ddof=1)) * (1 - 1 / len(z))
    assert noise > z.var() / 20
    assert found.variance == pytest.approx(w @ law.covariance @ w)
    assert found.fourth_moment == pytest.approx((z**4).mean() + 6 * z.var() * noise + 3 * noise**2)


def test_predictions_are_net_of_costs_as_skfolios_own_are(stocks):
    model = MVSKOptimizer(constraints=mvsk.TransactionCosts(rate=1e-4))
    held = np.zeros(20)
    predicted = cross_val_predict(model, stocks, cv=FOLDS)
    for portfolio, (_, test) in zip(predicted, FOLDS.split(stocks), strict=True):
        cost, held = 1e-4 * np.abs(portfolio.weights - held).sum(), portfolio.weights
        assert portfolio.returns == pytest.approx(stocks.iloc[test].to_numpy() @ held - cost)


def test_a_holding_that_preselection_drops_is_sold(stocks):
    last = MVSKOptimizer(constraints=mvsk.Turnover(upper=0.5), previous_weights=1 / 20)
    assert last.fit(stocks).result_.turnover == pytest.approx(0.5)
    last.set_params(previous_weights={"GE": 0.8, "AAPL": 0.2})
    with pytest.warns(mvsk.DataWarning, match="sold in full: AAPL"):
        last.fit(stocks.drop(columns="AAPL"))
    assert last.result_.weights["GE"] == pytest.approx(0.75)


@pytest.mark.parametrize("spelt", [int, str])
def test_integer_labels_name_the_assets(stocks, spelt):
    returns = stocks.iloc[:200, :3].set_axis([2, 0, 1], axis=1)
    held = {spelt(2): 0.7, spelt(1): 0.3}
    rules = [mvsk.Turnover(upper=0.1), mvsk.TransactionCosts(rate={spelt(0): 0.001})]
    model = MVSKOptimizer(constraints=rules, previous_weights=held).fit(returns)
    assert np.abs(model.weights_ - [0.7, 0, 0.3]).sum() <= 0.1 + 1e-6
    net = returns.to_numpy() @ model.weights_ - 0.001 * model.weights_[1]
    for table in (returns, returns[[0, 1, 2]], returns.to_numpy()):
        portfolio = model.predict(table)
        assert portfolio.previous_weights == pytest.approx([0.7, 0, 0.3])
        assert portfolio.returns == pytest.approx(net)


@pytest.mark.parametrize(("params", "factor"), [(None, 12), ({"annualization_factor": 4}, 4)])
def test_predictions_are_annualized_by_the_periods_in_a_year(stocks, params, factor):
    model = clone(MVSKOptimizer(periods_per_year=52, portfolio_params=params))
    model.set_params(periods_per_year=12)
    predicted = cross_val_predict(model, stocks.iloc[:, :3], cv=FOLDS)
    for portfolio in (predicted, *predicted):
        assert portfolio.annualized_mean == pytest.approx(factor * np.mean(portfolio.returns))
    assert model.get_params()["portfolio_params"] == params


def test_a_failed_fit_keeps_nothing_of_the_one_before(stocks):
    returns = stocks.iloc[:200, :4]
    model = MVSKOptimizer(prior_estimator=EmpiricalPrior()).fit(returns)
    model.set_params(constraints=mvsk.Bounds(upper=0.1), prior_estimator=None)
    with pytest.raises(mvsk.InfeasibleError):
        model.fit(returns)
    assert model.result_ is None
    assert not {"weights_", "prior_estimator_"} & set(vars(model))


def test_a_fallback_has_no_result(stocks):
    model = MVSKOptimizer(method="dca", time_limit=1e-9, fallback=EqualWeighted())
    assert model.fit(stocks.iloc[:200, :4]).weights_ == pytest.approx([0.25] * 4)
    assert model.result_ is None
    assert model.last_result_.status == "time_limit"
