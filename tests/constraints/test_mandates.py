"""Limits as mandates state them: annual, against an index, on CVaR, and for a wider universe."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import mvsk_pyomo as mvsk
from mvsk_pyomo.constraints import tail
from support import objective, simulated, slsqp

WEEKS = pd.date_range("2022-01-07", periods=60, freq="W-FRI")
RETURNS = simulated(5, 60).set_axis(WEEKS)
INDEX = RETURNS.mean(axis=1) + np.random.default_rng(1).normal(0, 0.004, 60)
EQUAL = pd.Series(0.2, RETURNS.columns)
LONG = simulated(5, 300, seed=2)


def solved(*constraints, returns=RETURNS, **options):
    return mvsk.solve(mvsk.Problem(returns, constraints=constraints, **options))


@pytest.mark.parametrize(
    ("limit", "figure"),
    [
        (mvsk.Volatility(upper=0.18, annual=True), lambda r: r.std() * 52**0.5),
        (mvsk.Mean(upper=0.3, annual=True), lambda r: r.mean() * 52),
        (
            mvsk.TrackingError(benchmark=EQUAL, upper=0.04, annual=True),
            lambda r: (r - RETURNS.mean(axis=1)).std() * 52**0.5,
        ),
        (
            mvsk.TrackingError(benchmark=INDEX, upper=0.04, annual=True),
            lambda r: (r - INDEX).std() * 52**0.5,
        ),
    ],
    ids=["volatility", "mean", "weights", "index"],
)
def test_an_annual_limit_binds_as_one_and_is_best(limit, figure):
    result = solved(limit)
    assert figure(RETURNS @ result.weights) == pytest.approx(limit.upper)
    (row,) = result.constraints.filter(like="annual", axis=0).itertuples()
    assert (row.value, row.upper) == pytest.approx((limit.upper, limit.upper))
    rows = [
        {"type": "eq", "fun": lambda x: x.sum() - 1},
        {"type": "ineq", "fun": lambda x: limit.upper - figure(RETURNS @ x)},
    ]
    least = slsqp(lambda x: objective(RETURNS, x, (1, 3, 7, 14)), EQUAL, [(0, 1)] * 5, rows)
    assert result.objective == pytest.approx(least, rel=1e-6)


@pytest.mark.filterwarnings("error")
def test_a_limit_that_looks_annual_is_doubted_unless_it_says_that_it_is_not():
    with pytest.warns(mvsk.DataWarning, match="add annual=True.*or give 0.00555"):
        assert "annual" in solved(mvsk.TrackingError(benchmark=EQUAL, upper=0.04)).notes[-1]
    solved(mvsk.TrackingError(benchmark=EQUAL, upper=0.04, annual=False))
    solved(mvsk.TrackingError(benchmark=EQUAL, upper=0.004))
    with pytest.warns(mvsk.DataWarning, match="If that is meant, give 0.00277"):
        mvsk.tilt(RETURNS, tracking_error=0.02)
    with pytest.raises(mvsk.InfeasibleError, match="If 8% is for a year, add annual=True"):
        solved(mvsk.Mean(lower=0.08))
    with pytest.raises(mvsk.InputError, match="periods_per_year"):
        solved(mvsk.Volatility(upper=0.2, annual=True), returns=LONG)


@pytest.mark.filterwarnings("ignore:The tracking error against an index")
@pytest.mark.parametrize("estimate", ["shrinkage", mvsk.Weighted(half_life=20)])
def test_an_index_is_tracked_on_the_periods_as_the_estimate_weighs_them(estimate):
    result = solved(mvsk.TrackingError(benchmark=INDEX, upper=0.005), estimate=estimate)
    ages = np.arange(60)[::-1] * (estimate != "shrinkage")
    variance = np.cov(RETURNS @ result.weights - INDEX, aweights=0.5 ** (ages / 20))
    assert variance**0.5 == pytest.approx(0.005)


def on_periods(returns, index):
    """What a backtest takes the index to have earned."""
    found = mvsk.backtest(mvsk.Problem(returns), 10, 1000, benchmark=index)
    return found.returns["benchmark"].tolist()


DAYS = pd.bdate_range("2020-12-01", "2023-03-31")
LEVELS = pd.Series(100 * np.cumprod(1 + np.random.default_rng(2).normal(0, 0.01, len(DAYS))), DAYS)


def test_an_index_is_compounded_to_the_assets_periods_or_matched_by_calendar():
    daily, weekly = LEVELS.pct_change(), LEVELS[WEEKS].pct_change()
    assert on_periods(RETURNS, daily) == pytest.approx(weekly[10:].tolist())
    assert on_periods(RETURNS, weekly.shift(-4, "D")) == weekly[10:].tolist()  # dated on Mondays
    months = LEVELS.resample("ME").last().pct_change().dropna()
    monthly = RETURNS.iloc[: len(months)].set_axis(months.index)
    assert on_periods(monthly, daily) == pytest.approx(months[10:].tolist())
    with pytest.raises(mvsk.InputError, match="Download it as monthly"):
        on_periods(monthly, weekly)
    with pytest.raises(mvsk.InputError, match="lack 1 of the returns' periods, 2022-06-03"):
        on_periods(RETURNS, weekly.drop("2022-06-03"))


def test_an_index_that_trades_on_the_assets_holiday_is_compounded_across_it():
    dates = DAYS[:21].delete(15)
    prices = (1 + RETURNS.iloc[:20]).cumprod().set_axis(dates)
    found = on_periods(mvsk.read_returns(prices, prices=True), LEVELS.pct_change())
    assert found == pytest.approx(LEVELS[dates].pct_change()[11:].tolist())
    with pytest.warns(mvsk.DataWarning, match="dates that the assets lack: 2020-12-22"):
        on_periods(prices.pct_change().dropna(), LEVELS.pct_change())


def under_cvar(returns, level, cap=None):
    """By one linear program: the highest mean under the cap, or with none the least CVaR."""
    (periods, n), r = returns.shape, returns.to_numpy()
    cvar = np.concatenate([np.zeros(n), [1], np.full(periods, 1 / ((1 - level) * periods))])
    found = linprog(
        cvar if cap is None else np.pad(-r.mean(axis=0), (0, periods + 1)),
        np.vstack([np.hstack([-r, -np.ones((periods, 1)), -np.eye(periods)]), cvar]),
        np.append(np.zeros(periods), cap or 1),
        [np.pad(np.ones(n), (0, periods + 1))],
        [1],
        [(0, None)] * n + [(None, None)] + [(0, None)] * periods,
    )
    return found.fun


@pytest.mark.parametrize(("returns", "level"), [(RETURNS, 0.92), (LONG, 0.95)])
def test_a_cap_on_cvar_agrees_with_a_linear_program(returns, level):
    least = under_cvar(returns, level)
    result = solved(mvsk.CVaR(1.2 * least, level), returns=returns, preference=(1, 0, 0, 0))
    assert result.objective == pytest.approx(under_cvar(returns, level, 1.2 * least), rel=1e-7)
    assert result.problem.risk(result.weights, level)["cvar"] == pytest.approx(1.2 * least)
    with pytest.raises(mvsk.InfeasibleError, match=f"{least:.3g} or more is attainable"):
        solved(mvsk.CVaR(least / 3, level), returns=returns)


def test_ideals_and_frontiers_meet_the_whole_cap_on_cvar(monkeypatch):
    monkeypatch.setattr(tail, "_SPARE", 1.0)  # so that the first rounds fall well short
    cap = 1.5 * under_cvar(LONG, 0.95)
    highest = -under_cvar(LONG, 0.95, cap)
    ideals = solved(mvsk.CVaR(cap), returns=LONG, goal="pgp:1,1,0,0").ideals
    assert ideals.loc["mean", "ideal"] == pytest.approx(highest)
    found = mvsk.frontier(mvsk.Problem(LONG, constraints=mvsk.CVaR(cap)), 3)
    assert found.table["mean"].iloc[-1] == pytest.approx(highest)
    worst = np.sort(found.weights.to_numpy() @ LONG.T.to_numpy())[:, :15]
    assert -worst.mean(axis=1).min() == pytest.approx(cap)


def test_co_moments_have_no_periods_for_an_index_or_a_tail():
    given = mvsk.CoMoments(
        RETURNS.mean(), RETURNS.cov(), mvsk.coskewness(RETURNS), mvsk.cokurtosis(RETURNS)
    )
    for limit in (mvsk.CVaR(0.05), mvsk.TrackingError(benchmark=INDEX, upper=0.01)):
        with pytest.raises(mvsk.InputError, match="needs a history"):
            mvsk.Problem(given, constraints=limit)


def test_sectors_and_loadings_may_list_more_assets_but_a_limit_may_not():
    sectors = {"A0": "x", "A1": "x", "A2": "y"}
    betas = dict.fromkeys(sectors, 0.0) | {"A3": 1.0, "A4": 2.0}
    exact = solved(mvsk.Groups(sectors, 0.2, 0.3), mvsk.Exposure(betas, upper=0.6))
    with pytest.warns(mvsk.DataWarning, match="left out 1 name not among the assets: Old") as seen:
        wider = solved(
            mvsk.Groups(sectors | {"Old": "z"}, 0.2, 0.3),
            mvsk.Exposure(betas | {"Old": 9.0}, upper=0.6),
        )
    assert (len(seen), wider.objective) == (2, exact.objective)
    for limit in (mvsk.Bounds(upper={"Old": 0.1}), mvsk.Groups({"z": ["Old"]}, upper=0.1)):
        with pytest.raises(mvsk.InputError, match="Unknown asset 'Old'"):
            solved(limit)


def test_a_sector_spelt_with_a_final_stop_is_not_a_second_sector(save):
    save("Ticker,Sector\nA0,Tech\nA1,Tech.\n", "s.csv")
    with pytest.raises(mvsk.InputError, match="Spell them alike"):
        mvsk.read_constraints(save('[groups]\nmembers = "s.csv"\nupper = 0.3', "m.toml"))


@pytest.mark.parametrize("benchmark", ['"index.csv"', '{ file = "two.csv", assets = "Ours" }'])
def test_a_mandate_in_toml_means_what_python_does(tmp_path, benchmark):
    levels = (1 + INDEX).cumprod().mul(5000).reindex(WEEKS.union([WEEKS[0] - WEEKS.freq]))
    levels = levels.fillna(5000).rename_axis("Date")
    levels.rename("Close").to_csv(tmp_path / "index.csv")
    pd.DataFrame({"Other": levels**0.5, "Ours": levels}).to_csv(tmp_path / "two.csv")
    (tmp_path / "m.toml").write_text(
        f"[tracking_error]\nbenchmark = {benchmark}\nupper = 0.05\nannual = true\n"
        "[cvar]\nupper = 0.04\nlevel = 0.9\n"
    )
    written = mvsk.TrackingError(benchmark=INDEX, upper=0.05, annual=True), mvsk.CVaR(0.04, 0.9)
    ours, theirs = solved(*mvsk.read_constraints(tmp_path / "m.toml")), solved(*written)
    pd.testing.assert_frame_equal(ours.constraints, theirs.constraints)


def test_a_benchmark_file_of_numbers_is_dated_unless_they_are_codes_with_weights(save):
    def read(table):
        save(table.to_csv(), "b.csv")
        toml = save('[tracking_error]\nbenchmark = "b.csv"\nupper = 0.1', "m.toml")
        return mvsk.read_constraints(toml)[0].benchmark

    days = pd.Index((WEEKS - pd.Timestamp("1899-12-30")).days, name="Date")  # as Excel counts
    assert read(INDEX.set_axis(days).rename("Return")).index.equals(WEEKS)
    codes = pd.Series(0.05, pd.RangeIndex(200001, 200021, name="code"), name="weight")
    assert read(codes).to_dict() == codes.rename(str).to_dict()
