"""Numbers, dates, and what they mean."""

import numpy as np
import pandas as pd
import pytest

from mvsk_pyomo.data.notation.frequency import frequency_name, periods_per_year
from mvsk_pyomo.data.notation.numbers import parse_number
from mvsk_pyomo.errors import DataError, DataWarning


@pytest.mark.parametrize(
    ("text", "mark", "value"),
    [
        ("1,234.5", ".", 1234.5),
        ("1.234,5", ",", 1234.5),
        ("1 234,5", ",", 1234.5),
        ("12,34,567.5", ".", 1234567.5),
        ("-.5", ".", -0.5),
        ("($1,000)", ".", -1000),
        ("$(3.5)", ".", -3.5),
        ("-$3.5", ".", -3.5),
        ("2.5-", ".", -2.5),
        ("1,5E-03", ",", 0.0015),
    ],
)
def test_numbers(text, mark, value):
    assert parse_number(text, mark).value == value


@pytest.mark.parametrize(
    "text", ["1,23", "0,123", "1.2.3", "1_000", "(-1)", "(1", "--1", "1x", "5M"]
)
def test_near_numbers_are_not_numbers(text):
    assert parse_number(text, ".") is None


@pytest.mark.parametrize(
    "marker", ["", "NA", "n/a", "#N/A", "null", "NaN", "-", ".", "-99.99", "-999"]
)
def test_a_missing_marker_costs_its_period(marker, returns, read):
    table = returns.astype(object)
    table.iloc[4, 1] = marker
    found = read(table.to_csv())
    np.testing.assert_array_equal(found, returns.drop(returns.index[4]))
    assert "lost 1 of 26 periods to gaps in Beta (1)" in found.attrs["summary"]


def test_a_mark_that_could_be_either_is_asked_about(read):
    text = "date;A\n2020-01-01;1,000\n2020-01-02;1,100\n2020-01-03;990\n2020-01-06;990\n"
    with pytest.raises(DataError, match="--decimal"):
        read(text)
    assert list(read(text, decimal=".")["A"]) == pytest.approx([0.1, -0.1, 0])


def test_firsts_of_months_are_monthly_in_either_order(returns, read):
    for pattern in ("%m/01/%Y", "01/%m/%Y"):
        found = read(returns.to_csv(date_format=pattern))
        assert list(found.index) == list(pd.date_range("2019-01-01", periods=26, freq="MS"))


def test_dates_that_fit_both_orders_are_asked_about(returns, read):
    text = returns[:6].to_csv(date_format="%m/01/%Y")
    with pytest.raises(DataError, match=r"ambiguous.*--date-order dmy.*date_order='mdy'"):
        read(text)
    assert read(text, date_order="dmy").index[1] == pd.Timestamp("2019-01-02")
    assert read(text, date_order="mdy").index[1] == pd.Timestamp("2019-02-01")


def test_one_late_date_settles_the_order(returns, read):
    days = pd.date_range("2020-03-01", periods=13)
    assert list(read(returns[:13].set_axis(days).to_csv(date_format="%d/%m/%Y")).index) == list(
        days
    )


def test_intraday_times_are_kept(returns, read):
    hours = pd.date_range("2020-03-02 09:00", periods=26, freq="h")
    assert list(read(returns.set_axis(hours).to_csv()).index) == list(hours)


@pytest.mark.parametrize(
    ("step", "name", "per_year"),
    [
        ("B", "daily", 252),
        ("D", "daily", 365),
        ("W-FRI", "weekly", 52),
        ("BME", "monthly", 12),
        ("QE", "quarterly", 4),
        ("YE", "yearly", 1),
        ("h", None, None),
    ],
)
def test_frequency(step, name, per_year):
    index = pd.date_range("1990-01-01", periods=40, freq=step).delete(7)
    assert (frequency_name(index), periods_per_year(index)) == (name, per_year)


def test_no_frequency_without_dates():
    assert frequency_name(pd.RangeIndex(9)) is None
    assert periods_per_year(pd.RangeIndex(9)) is None


def test_small_percent_returns_need_a_word(returns, read):
    text = (returns * 8).clip(-0.9, 0.9).set_axis(pd.bdate_range("2020-01-01", periods=26)).to_csv()
    with pytest.warns(DataWarning) as caught:
        read(text)
    assert "--percent" in str(caught[0].message)
    np.testing.assert_allclose(read(text, percent=True), (returns * 0.08).clip(-0.009, 0.009))


def test_a_unit_in_the_header_says_percent(returns, read):
    np.testing.assert_allclose(read(returns.add_suffix(" (%)").to_csv()), returns / 100)


def test_cash_takes_the_unit_of_its_file(returns, read):
    text = (100 * returns).assign(RF=np.linspace(0.3, 0.4, 26)).to_csv()
    np.testing.assert_allclose(read(text, assets="RF")["RF"], np.linspace(0.003, 0.004, 26))


def test_positive_returns_are_not_prices(returns, read):
    np.testing.assert_array_equal(read(returns.abs().to_csv()), returns.abs())


def test_small_positive_levels_are_asked_about(prices, returns, read):
    text = (prices / 1e5).to_csv()
    with pytest.raises(DataError, match=r"--prices .*--returns"):
        read(text)
    np.testing.assert_allclose(read(text, prices=True), returns, atol=1e-14)


def test_prices_that_start_at_one(prices, returns, read):
    np.testing.assert_allclose(read((prices / prices.iloc[0]).to_csv()), returns, atol=1e-14)


def test_mixtures_are_refused(prices, returns, read):
    for table, message in [
        (1 + returns, "gross returns"),
        (returns.assign(Index=prices["Alpha"]), "Index look like prices"),
        (returns.assign(Beta=100 * returns["Beta"]), "Beta look like percent"),
    ]:
        with pytest.raises(DataError, match=message):
            read(table.to_csv())


def test_a_decimal_column_among_percent_is_pointed_out(returns, read):
    with pytest.warns(DataWarning, match="'Beta' was read as percent"):
        read((100 * returns).assign(Beta=returns["Beta"]).to_csv())


def test_log_returns_are_converted(returns, read):
    np.testing.assert_allclose(read(np.log1p(returns).to_csv(), log_returns=True), returns)


def test_a_wrong_price_is_pointed_out(prices, read):
    prices.loc["2019-06-30", "Beta"] *= 100
    with pytest.warns(DataWarning, match=r"\+[\d,]+% for 'Beta' on 2019-06-30"):
        read(prices.to_csv())
