"""The prior of the shrunk means, against its formula."""

import warnings

import numpy as np
import pandas as pd
import pytest

import mvsk_pyomo as mvsk

EXAMPLE = mvsk.example_returns()


def prior(returns, **options):
    return mvsk.Problem(returns, estimate=mvsk.Shrinkage(**options)).means["prior"]


def formula(returns, market, cap):
    earned = returns @ pd.Series(market).reindex(returns.columns).fillna(0)
    v = earned.var(ddof=0)
    line = min(3.5 * v, cap * (v / 52) ** 0.5) * returns.apply(earned.cov) / earned.var()
    return line + np.average(returns.mean() - line, weights=1 / returns.var())


@pytest.mark.parametrize("scale", [1, 4])
def test_the_cap_holds_the_markets_sharpe_ratio_down_only_where_it_is_wild(scale):
    returns, equal = scale * EXAMPLE.clip(-0.1, 0.1), dict.fromkeys(EXAMPLE, 1 / 12)
    capped, free = prior(returns), prior(returns, max_sharpe=None)
    np.testing.assert_allclose(capped, formula(returns, equal, 0.5))
    np.testing.assert_allclose(free, formula(returns, equal, np.inf))
    assert capped.equals(free) == (scale == 1)


def test_a_given_market_sets_the_slope_whatever_else_is_in_the_list():
    values = {"Equity A": 6e9, "Bonds": 4e9}
    expected = formula(EXAMPLE, {"Equity A": 0.6, "Bonds": 0.4}, 0.5)
    np.testing.assert_allclose(prior(EXAMPLE, market=values), expected)
    more = EXAMPLE.assign(
        **{
            f"Bonds {n}": EXAMPLE["Bonds"].sample(frac=1, random_state=n).to_numpy()
            for n in range(3)
        }
    )
    shift = (prior(more, market=values) - expected).dropna()
    assert shift.std() < 1e-15 < (prior(more) - prior(EXAMPLE)).std()


def test_cash_is_no_part_of_the_default_market_and_sets_the_level():
    problem = mvsk.Problem(EXAMPLE.assign(Cash=0.02 / 52), estimate="shrinkage")
    assert (problem.means["prior"] - prior(EXAMPLE)).std() < 1e-15
    assert "level, 2.0% a year, is set by Cash" in problem.notes_with_estimate[0]


def test_a_banned_column_that_sets_the_level_gets_a_warning():
    returns = EXAMPLE.assign(Cash=0.0)
    with pytest.warns(mvsk.DataWarning, match="set by Cash, which cannot be held"):
        mvsk.Problem(returns, constraints=mvsk.Bounds(upper={"Cash": 0}), estimate="shrinkage")
    with warnings.catch_warnings(action="error"):
        mvsk.Problem(returns, constraints=mvsk.Bounds(upper={"Gold": 0}), estimate="shrinkage")


@pytest.mark.parametrize("market", [{"Gold": -1, "Bonds": 2}, {"Gld": 1}, {"Gold": 0}])
def test_a_market_that_is_none_is_refused(market):
    with pytest.raises(mvsk.InputError, match="The market needs weights or market values"):
        prior(EXAMPLE, market=market)


def test_a_market_may_name_other_assets_and_is_foresight_in_a_backtest():
    with pytest.warns(mvsk.DataWarning, match="left out 1 name.*Did you mean 'Gold'"):
        prior(EXAMPLE, market={"Gld": 1, "Bonds": 1})
    problem = mvsk.Problem(EXAMPLE, estimate=mvsk.Shrinkage(market={"Equity A": 1, "Bonds": 1}))
    with pytest.warns(mvsk.DataWarning, match="the market's weights.*later data"):
        mvsk.backtest(problem, 200, 60)


def test_the_market_is_checked_when_the_returns_have_gaps():
    young = EXAMPLE.assign(Gold=EXAMPLE["Gold"][130:])
    estimate = mvsk.Shrinkage(market={"Gold": 1, "Bnods": 2})
    with pytest.warns(mvsk.DataWarning, match="Did you mean 'Bonds'"):
        problem = mvsk.Problem(young, estimate=estimate, missing="keep")
    with pytest.raises(mvsk.InputError, match="throughout a window: Gold"):
        mvsk.backtest(problem, window=104, rebalance=100)
