"""Dates of every kind, and series that are put on the periods of the returns."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import mvsk_pyomo as mvsk
from mvsk_pyomo.estimates.history import History
from mvsk_pyomo.estimates.index_returns import index_returns
from mvsk_pyomo.studies.walk_forward.schedule import schedule

pytestmark = pytest.mark.filterwarnings("error")

RNG = np.random.default_rng(31)
DAYS = pd.bdate_range("2017-05-01", "2019-05-31")
MARKET = pd.Series(RNG.normal(0, 0.008, len(DAYS)), DAYS)
DAILY = pd.DataFrame({name: MARKET + RNG.normal(0, 0.003, len(DAYS)) for name in "xyz"})


def over(table, rule):
    return (1 + table).resample(rule).prod() - 1


def aligned(series, returns, **options):
    return History.of(returns).aligned(series, "the factors", **options).ravel()


def arrow(index, kind):
    return pd.Index(pd.array(pa.array(list(index), kind), dtype=pd.ArrowDtype(kind)))


WEEKLY, WEEKS = over(DAILY, "W-FRI"), over(MARKET, "W-FRI")
SPELLINGS = {
    "periods": lambda d: d.to_period("D"),
    "text": lambda d: d.strftime("%d %b %Y"),
    "objects": lambda d: pd.Index(d.date),
    "categories": pd.CategoricalIndex,
    "zoned": lambda d: d.tz_localize("Asia/Seoul"),
    "closing time": lambda d: d + pd.Timedelta(hours=16),
    "arrow dates": lambda d: arrow(d.date, pa.date32()),
    "arrow text": lambda d: arrow(d.strftime("%Y-%m-%d"), pa.string()),
    "arrow zoned": lambda d: arrow(d.tz_localize("Asia/Seoul"), pa.timestamp("s", "Asia/Seoul")),
}


@pytest.mark.parametrize("spell", SPELLINGS.values(), ids=SPELLINGS)
def test_dates_of_any_kind_are_sorted_and_compounded(spell):
    returns, series = (t.set_axis(spell(t.index))[::-1] for t in (WEEKLY, MARKET))
    history = History.of(returns)
    assert history.per_year == 52
    assert np.array_equal(history.whole, WEEKLY)
    for weeks in (returns, WEEKLY):
        assert aligned(series, weeks) == pytest.approx(WEEKS.to_numpy())
        assert index_returns(series, History.of(weeks)).tolist() == pytest.approx(WEEKS.tolist())


def test_a_polars_benchmark_keeps_its_local_day():
    table = pl.from_pandas(MARKET.tz_localize("Asia/Seoul").rename("market").reset_index())
    walk = mvsk.backtest(mvsk.Problem(WEEKLY), 100, 50, benchmark=table)
    assert walk.returns["benchmark"].tolist() == pytest.approx(WEEKS.iloc[100:].tolist())


@pytest.mark.parametrize("days", [-5, -4, 0, 2])
def test_weeks_may_bear_their_first_day_or_their_last(days):
    moved = WEEKLY.shift(days, "D")
    for series, returns in ((MARKET, moved), (WEEKS, moved), (WEEKS.shift(days, "D"), WEEKLY)):
        assert aligned(series, returns) == pytest.approx(WEEKS.to_numpy())


@pytest.mark.parametrize("days", [-5, 2])
def test_a_series_dated_on_sundays_finds_its_weeks_in_a_period_index(days):
    found = aligned(WEEKS.shift(days, "D"), WEEKLY.to_period("W").iloc[1:-1])
    assert found == pytest.approx(WEEKS.iloc[1:-1].to_numpy())


def test_a_benchmark_may_be_dated_by_numbers():
    numbered = MARKET.set_axis(DAYS.strftime("%Y%m%d").astype(int))
    walk = mvsk.backtest(mvsk.Problem(WEEKLY), 100, 50, benchmark=numbered)
    assert walk.returns["benchmark"].tolist() == pytest.approx(WEEKS.iloc[100:].tolist())


def test_weeks_that_end_on_monday_stay_so():
    expected = over(MARKET, "W-MON").iloc[1:-1].to_numpy()
    assert aligned(MARKET, over(DAILY, "W-MON").iloc[1:-1]) == pytest.approx(expected)


def test_a_period_index_settles_weeks_that_the_values_cannot():
    noise = pd.Series(np.random.default_rng(5).normal(0, 0.01, len(DAYS)), DAYS)
    mondays = WEEKLY.shift(-4, "D").iloc[1:]
    with pytest.warns(mvsk.DataWarning, match="first day or their last"):
        aligned(noise, mondays)
    expected = over(noise, "W-FRI").iloc[1:].to_numpy()
    assert aligned(noise, mondays.to_period("W-FRI")) == pytest.approx(expected)


@pytest.mark.parametrize("rule", ["ME", "MS", "BME", "QE", "QS", "QE-JAN", "2W-FRI"])
def test_days_and_months_compound_to_longer_periods(rule):
    returns, expected = (over(t, rule).iloc[1:-1] for t in (DAILY, MARKET))
    assert aligned(MARKET, returns) == pytest.approx(expected.to_numpy())
    if "W" not in rule:
        assert aligned(over(MARKET, "MS"), returns) == pytest.approx(expected.to_numpy())


def test_a_month_to_date_ends_on_its_date():
    returns = over(DAILY[:"2019-05-10"], "ME")
    returns = returns.rename({returns.index[-1]: pd.Timestamp("2019-05-10")})
    assert aligned(MARKET, returns) == pytest.approx(over(MARKET[:"2019-05-10"], "ME").to_numpy())


def test_hours_compound_to_days():
    half = (1 + MARKET) ** 0.5 - 1
    hours = pd.concat([half, half.shift(12, "h")])
    assert aligned(hours, DAILY) == pytest.approx(MARKET.to_numpy())


def test_returns_over_every_four_days_are_not_matched_to_one_day():
    returns, expected = ((1 + t).cumprod().iloc[::4].pct_change().dropna() for t in (DAILY, MARKET))
    assert aligned(MARKET, returns) == pytest.approx(expected.to_numpy())


def test_finer_probabilities_add_up():
    with pytest.warns(mvsk.DataWarning, match="added up"):
        assert set(aligned(pd.Series(1.0, DAYS), WEEKLY, additive=True)) == {5}


def test_a_period_that_is_covered_in_part_gets_a_warning():
    with pytest.warns(mvsk.DataWarning, match="only part of the period around 2019-05-30"):
        aligned(MARKET.iloc[:-2], WEEKLY)


@pytest.mark.parametrize(
    ("series", "returns", "message"),
    [
        (over(MARKET, "ME").to_period("M"), DAILY, "monthly series, and the returns are daily"),
        (100 * MARKET, WEEKLY, "look like percent"),
        (over(MARKET, "ME").drop("2018-02-28"), over(DAILY, "QE").iloc[1:-1], "lack 1 of"),
    ],
)
def test_what_cannot_be_compounded_is_refused(series, returns, message):
    with pytest.raises(mvsk.InputError, match=message):
        aligned(series, returns)


@pytest.mark.parametrize(
    ("week", "per_year"),
    [
        ("Sun Mon Tue Wed Thu", 252),
        ("Sat Sun Mon Tue Wed", 252),
        ("Mon Tue Wed Thu Fri Sat", 252),
        ("Mon Tue Wed Thu Fri Sat Sun", 365),
    ],
)
def test_a_weekly_rebalance_comes_before_the_markets_first_day(week, per_year):
    days = pd.bdate_range("2021-03-01", periods=60, freq="C", weekmask=week)
    returns = DAILY.iloc[:60].set_axis(days)
    starts = [step.start for step in schedule(returns, 20, "weekly", False)]
    assert set(days[starts[1:]].strftime("%a")) == {week[:3]}
    assert History.of(returns).per_year == per_year


def test_numbers_that_look_like_dates_in_reverse_get_a_warning():
    with pytest.warns(mvsk.DataWarning, match="taken to be oldest first"):
        History.of(WEEKLY.set_axis(WEEKLY.index.strftime("%Y%m%d").astype(int))[::-1])


def test_undated_probabilities_follow_the_rows_of_a_newest_first_arrow_table():
    chances = pd.Series(np.linspace(1, 9, len(DAYS)), DAYS) / (5 * len(DAYS))
    table = DAILY.set_axis(pd.Index(DAYS.date, dtype="date32[pyarrow]")).iloc[::-1]
    with pytest.warns(mvsk.DataWarning, match="no dates to follow them by"):
        problem = mvsk.Problem(table, estimate=mvsk.Weighted(probabilities=chances.values[::-1]))
        means = problem.estimate.means
    assert means == pytest.approx((chances @ DAILY).to_numpy())
