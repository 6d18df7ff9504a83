import numpy as np
import pytest
from skfolio.model_selection import WalkForward, cross_val_predict
from skfolio.optimization import EqualWeighted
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
