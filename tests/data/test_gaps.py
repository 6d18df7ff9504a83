"""Gaps, and the choice of assets and periods."""

import numpy as np
import pytest

from mvsk_pyomo.errors import DataError, DataWarning


def test_a_missing_price_costs_two_returns(prices, returns, read):
    prices.loc["2019-06-30", "Beta"] = np.nan
    expected = returns.drop(returns.loc["2019-06":"2019-07"].index)
    np.testing.assert_allclose(read(prices.to_csv()), expected, atol=1e-15)


def test_a_missing_row_of_prices_is_no_one_period_return(prices, returns, read):
    with pytest.warns(DataWarning, match="before 2019-07-31"):
        found = read(prices.drop(prices.loc["2019-06":"2019-06"].index).to_csv())
    expected = returns.drop(returns.loc["2019-06":"2019-07"].index)
    np.testing.assert_allclose(found, expected, atol=1e-15)


def test_losing_half_is_allowed_and_more_needs_a_choice(returns, read):
    returns.iloc[:13, 2] = np.nan
    assert len(read(returns.to_csv())) == 13
    returns.iloc[13, 2] = np.nan
    text = returns.to_csv()
    with pytest.raises(DataError, match=r"14 of 26.*Gamma \(14\).*drop-assets.*drop-periods"):
        read(text)
    with pytest.warns(DataWarning, match="Only 12 periods"):
        np.testing.assert_array_equal(read(text, missing="drop-periods"), returns[14:])
    np.testing.assert_array_equal(read(text, missing="drop-assets"), returns[["Alpha", "Beta"]])
    np.testing.assert_array_equal(read(text, from_="2020-03"), returns[14:])


def test_dropping_assets_cannot_drop_them_all(returns, read):
    for n in range(3):
        returns.iloc[n + 1, n] = np.nan
    with pytest.raises(DataError, match=r"every asset has gaps.*drop-periods.*23 periods"):
        read(returns.to_csv(), missing="drop-assets")


def test_an_empty_asset_is_left_out_aloud(returns, read):
    with pytest.warns(DataWarning, match="Left out Dead"):
        assert read(returns.assign(Dead=np.nan).to_csv()).shape == returns.shape


def test_a_row_cut_short_is_pointed_out(returns, read):
    with pytest.warns(DataWarning, match="line 28: fewer than 4 cells"):
        assert len(read(returns.to_csv() + "2021-03-31,0.01")) == 26


@pytest.mark.parametrize("kind", ["returns", "prices"])
@pytest.mark.parametrize(
    ("first", "last"), [("2019-03", "2020"), ("2019-03-31", "2020-12-31"), (201903, "2020Q4")]
)
def test_both_ends_of_a_range_are_included(kind, first, last, request, returns, read):
    found = read(request.getfixturevalue(kind).to_csv(), from_=first, to=last)
    np.testing.assert_allclose(found, returns[2:24], atol=1e-15)


def test_a_range_of_period_numbers(returns, read):
    np.testing.assert_array_equal(read(returns.to_csv(index=False), from_=3, to="9"), returns[2:9])


@pytest.mark.parametrize("assets", [["Gamma", "A, Inc."], ["gamma,Gamma", "a, inc."]])
def test_assets_come_in_the_order_asked_and_others_cannot_object(assets, returns, read):
    table = returns.rename(columns={"Alpha": "A, Inc."}).astype(object)
    table.iloc[3, 1] = "oops"
    found = read(table.to_csv(), assets=assets)
    np.testing.assert_array_equal(found, returns[["Gamma", "Alpha"]])


def test_the_exclusion_that_keeps_most_is_offered_and_works(returns, read):
    table = returns.assign(Late=returns["Alpha"].shift(20), Delta=returns["Beta"].shift(1))
    with pytest.raises(DataError, match="--exclude Late keeps 25 periods of 4 assets"):
        read(table.to_csv())
    kept = table.drop(columns="Late")[1:]
    np.testing.assert_array_equal(read(table.to_csv(), exclude="late"), kept)


@pytest.mark.parametrize(
    ("exclude", "message"), [("Gama", "Did you mean 'Gamma'"), ("Alpha,Beta,Gamma", "no asset")]
)
def test_a_bad_exclusion_is_refused(returns, read, exclude, message):
    with pytest.raises(DataError, match=message):
        read(returns.to_csv(), exclude=exclude)
