"""Across a holiday, returns compound to the path of the prices."""

import numpy as np
import pandas as pd
import pytest

from mvsk_pyomo import Problem, backtest, read_returns
from mvsk_pyomo.errors import DataError, DataWarning


def changes(prices):
    return (prices / prices.shift() - 1)[1:]


def assert_same(found, expected):
    assert list(found.index) == list(expected.index)
    np.testing.assert_allclose(found[expected.columns], expected, rtol=0, atol=1e-14)


@pytest.fixture
def coin(daily):
    days = pd.date_range(daily.index[0], daily.index[-1], name="date")
    moves = np.random.default_rng(3).normal(0, 0.02, len(days))
    return pd.Series(900 * np.cumprod(1 + moves), days, name="Coin")


@pytest.mark.parametrize("columns", [slice(None), 1])
@pytest.mark.parametrize("rows", [[7], [7, 20], [10, 11, 12, 13, 14]])
def test_blank_prices_cost_no_return(daily, read, rows, columns):
    expected = changes(daily.drop(daily.index[rows]))
    daily.iloc[rows, columns] = np.nan
    found = read(daily.to_csv(na_rep="-"))
    assert_same(found, expected)
    count = "2 returns span" if len(rows) == 2 else "1 return spans"
    assert found.attrs["summary"].endswith(f"(inferred); {count} a short closure.")


@pytest.mark.parametrize("form", ["one file", "two files", "coin's returns", "stocks' returns"])
def test_a_seven_day_asset_beside_stocks_keeps_the_mondays(daily, coin, form):
    sources = {
        "one file": [pd.concat([daily, coin], axis=1, sort=True)],
        "two files": [daily, coin],
        "coin's returns": [daily, changes(coin)],
        "stocks' returns": [changes(daily), coin],
    }
    found = read_returns(*sources[form])
    assert_same(found, changes(daily.join(coin)))
    assert "7 returns span a short closure" in found.attrs["summary"]


def test_a_blank_among_returns_is_not_taken_for_no_change(daily, coin):
    holed = changes(coin)
    holed["2024-01-13"] = np.nan  # a Saturday
    expected = changes(daily.join(coin)).drop(pd.Timestamp("2024-01-15"))
    assert_same(read_returns(daily, holed), expected)


def test_assets_that_are_left_out_close_nothing(daily, read):
    expected = changes(daily[["Alpha", "Gamma"]])
    daily.iloc[7, 1] = np.nan
    assert_same(read(daily.to_csv(), missing="drop-assets"), expected)
    assert_same(read(daily.to_csv(), exclude="Beta"), expected)


def test_a_range_starts_from_the_last_shared_price(daily, read):
    expected = changes(daily.drop(daily.index[7]))[6:]
    daily.iloc[7, 1] = np.nan
    assert_same(read(daily.to_csv(), from_=daily.index[8].date()), expected)


def test_buy_and_hold_earns_what_the_prices_do_across_a_holiday_week(daily):
    weeks = pd.date_range("2023-01-06", periods=42, freq="W-FRI").delete([15, 30])
    found = read_returns(daily.set_axis(weeks))
    assert "2 returns span a short closure" in found.attrs["summary"]
    earned = backtest(Problem(found), 10, 100).summary.total_return["equal weights"]
    assert earned == pytest.approx((daily.iloc[-1] / daily.iloc[10]).mean() - 1)


def test_a_long_gap_is_left_out_and_said_again_by_a_backtest(daily):
    holed = daily.drop(daily.index[15:30])
    with pytest.warns(DataWarning, match="before 2024-02-19"):
        found = read_returns(holed)
    assert_same(found, changes(holed).drop(daily.index[30]))
    for part in (found, found[2:]):
        notes = " ".join(backtest(Problem(part), 10, 100).notes)
        assert "1 long gap, between 2024-01-26 and 2024-02-20" in notes
    assert len(Problem(found[:10]).notes) == 1


def test_one_asset_s_long_gap_is_no_closure(daily, read):
    expected = changes(daily).drop(daily.index[15:31])
    daily.iloc[15:30, 2] = np.nan
    found = read(daily.to_csv())
    assert_same(found, expected)
    assert "lost 16 of 39 periods to gaps in Gamma (16)" in found.attrs["summary"]


def test_without_dates_a_gap_could_be_of_any_length(daily, read):
    expected = changes(daily).drop(daily.index[7:9])
    daily.iloc[7, 1] = np.nan
    np.testing.assert_allclose(read(daily.to_csv(index=False)), expected, atol=1e-14)


def test_a_weekly_asset_does_not_make_daily_data_weekly_unasked(daily, read):
    fridays = daily[daily.index.day_of_week == 4]
    text = daily.assign(Gamma=fridays["Gamma"]).to_csv()
    with pytest.raises(DataError, match=r"drop-periods'\) keeps 7 periods of 3 assets"):
        read(text)
    with pytest.warns(DataWarning, match="Only 7 periods"):
        assert_same(read(text, missing="drop-periods"), changes(fridays))
