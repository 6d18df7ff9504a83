"""Tables that come from a program: their names, their dates, and what is no table of returns."""

import numpy as np
import pandas as pd
import pytest

from mvsk_pyomo import Problem, backtest, read_returns
from mvsk_pyomo.data.series.checks import check_returns
from mvsk_pyomo.errors import DataError, DataWarning


def polars(table):
    return pytest.importorskip("polars").from_pandas(table.reset_index())


def arrow(table):
    return pytest.importorskip("pyarrow").Table.from_pandas(table)


KINDS = {
    "polars": polars,
    "lazy": lambda t: polars(t).lazy(),
    "polars days": lambda t: polars(t.set_axis(pd.Index(t.index.date, name="day"))),
    "polars text": lambda t: polars(t.set_axis(t.index.astype(str))),
    "arrow": arrow,
    "arrow without an index": lambda t: arrow(t.reset_index()),
    "arrow batch": lambda t: arrow(t).to_batches()[0],
    "records": lambda t: t.to_records(),
    "text dates": lambda t: t.set_axis(t.index.astype(str)),
    "text dates, newest first": lambda t: t.set_axis(t.index.strftime("%d/%m/%Y"))[::-1],
    "date objects": lambda t: t.set_axis(t.index.date),
}


@pytest.mark.parametrize("kind", KINDS)
def test_names_and_dates_are_kept(kind, returns, prices):
    for found in (Problem(KINDS[kind](returns)).returns, read_returns(KINDS[kind](prices))):
        assert list(found.columns) == list(returns.columns)
        assert list(found.index) == list(returns.index)
        np.testing.assert_allclose(found, returns, atol=1e-14)


def test_a_lone_column_keeps_its_name_and_a_null_is_a_gap(returns):
    assert list(check_returns(polars(returns)["Beta"])) == ["Beta"]
    returns.iloc[2, 1] = np.nan
    with pytest.raises(DataError, match="'Beta' has no return on 2019-03-31"):
        check_returns(polars(returns))


def test_dates_as_text_annualize(returns):
    text = backtest(Problem(KINDS["text dates"](returns)), 14, 100).summary
    expected = text.total_return  # twelve months are tested
    np.testing.assert_allclose(text.annual_return, expected)


def test_a_backtest_on_text_dates_runs_forward_in_time(returns):
    found = backtest(Problem(KINDS["text dates, newest first"](returns)), 14, 100).returns
    assert list(found.index) == list(returns.index[14:])


def test_dates_that_fit_both_orders_stay_labels(returns):
    table = returns[:6].set_axis(returns.index[:6].strftime("%m/01/%Y"))
    with pytest.warns(DataWarning, match="day first or month first"):
        assert check_returns(table).index.equals(table.index)


def test_a_row_of_totals_among_dates_is_refused(returns):
    table = KINDS["text dates"](returns)
    table.loc["Total"] = table.sum()
    with pytest.raises(DataError, match="Row 27: 'Total' is not a date"):
        check_returns(table)


@pytest.mark.parametrize(
    "matrix",
    [
        lambda r: r.cov(),
        lambda r: r.corr(),
        lambda r: r.cov()[::-1],
        lambda r: r.cov().to_numpy(),
        lambda r: r.iloc[:, :2].cov(),
        lambda r: r.set_axis(["S1", "S2", "S3"], axis=1).cov(),
    ],
)
def test_the_assets_against_themselves_are_no_returns(matrix, returns, read):
    table = matrix(returns)
    with pytest.raises(DataError, match="covariance"):
        Problem(table)
    with pytest.raises(DataError, match="covariance"):
        read(pd.DataFrame(table).to_csv())


def test_as_many_periods_as_assets_is_no_matrix(returns):
    assert check_returns(returns[:3].abs().to_numpy()).shape == (3, 3)


def test_tuples_name_no_assets(returns):
    table = returns.set_axis(pd.Index([("fund", a) for a in returns], tupleize_cols=False), axis=1)
    with pytest.raises(DataError, match=r"tuple.*rename\(columns=str\)"):
        Problem(table)
    assert Problem(table.rename(columns=str)).assets.position(("fund", "Beta"), "") == 1


def test_a_list_of_series_is_not_turned_on_its_side(returns):
    with pytest.raises(DataError, match="concat"):
        Problem([returns[asset] for asset in returns])
