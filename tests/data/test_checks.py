import numpy as np
import pandas as pd
import pytest

from mvsk_pyomo.data.example import example_returns
from mvsk_pyomo.data.reader import read_returns
from mvsk_pyomo.data.series.checks import check_returns
from mvsk_pyomo.errors import DataError, DataWarning


def with_cell(table, value):
    table = table.astype(object if isinstance(value, str) else float)
    table.iloc[2, 1] = value
    return table


def test_clean_data_are_neither_copied_nor_changed(returns):
    returns.attrs["summary"] = "mine"
    found = check_returns(returns)
    assert np.shares_memory(found.to_numpy(), returns.to_numpy())
    pd.testing.assert_frame_equal(found, returns)
    assert found.attrs == returns.attrs == {"summary": "mine"}


def test_arrays_and_series(returns):
    array = returns.to_numpy()
    assert list(check_returns(array)) == [0, 1, 2]
    assert np.shares_memory(check_returns(array).to_numpy(), array)
    assert list(check_returns(returns["Beta"])) == ["Beta"]


def test_newest_first_is_turned_round(returns):
    np.testing.assert_array_equal(check_returns(returns[::-1]), returns)


@pytest.mark.parametrize(
    "change",
    [
        lambda r: r.assign(Cash=0.001, Nothing=0),
        lambda r: r.assign(Twin=r["Alpha"]),
        lambda r: r[:3],
        lambda r: np.log1p(r),
        lambda r: r.astype("float32"),
        lambda r: r.astype("Float64"),
        lambda r: r.astype(object),
        lambda r: r.reset_index(drop=True).sample(40, replace=True, random_state=0),
        lambda r: np.random.default_rng(0).uniform(-0.1, 0.4, (30, 5)),
        lambda r: np.random.default_rng(0).uniform(0.2, 0.4, (30, 5)),
        lambda r: np.random.default_rng(0).normal(0.1, 0.25, (40, 5)),
    ],
)
def test_unusual_returns_pass(change, returns):
    table = change(returns)
    found = check_returns(table)
    assert set(found.dtypes) == {np.dtype("float64")}
    np.testing.assert_array_equal(found, np.asarray(table, dtype=float))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda r: with_cell(r, np.nan), "'Beta' has no return on 2019-03-31.*dropna"),
        (lambda r: with_cell(r, np.inf), "'Beta' has an infinite return on 2019-03-31"),
        (lambda r: with_cell(r, "x"), "'Beta' holds 'x' on 2019-03-31"),
        (lambda r: with_cell(r, -99.99), "'Beta' holds -99.99 on 2019-03-31"),
        (lambda r: r > 0, "not a number"),
        (lambda r: r * 1j, "not a number"),
        (lambda r: r[["Alpha", "Alpha"]], "Duplicate assets: Alpha"),
        (lambda r: pd.concat([r, r[3:4]]), "2019-04-30 is a duplicate date"),
        (lambda r: r[:2], "Too few periods"),
        (lambda r: r[[]], "no assets"),
        (lambda r: 50 * (1 + r).cumprod(), "look like prices"),
        (lambda r: (1 + r).cumprod().to_numpy(), "prices"),
        (lambda r: r.assign(Index=np.linspace(90, 120, 26)), "Index look like prices"),
        (lambda r: 1 + r, "gross returns"),
        (lambda r: 100 * r, "percent"),
        (lambda r: r.reset_index(), "'date' holds dates"),
        (lambda r: r.reset_index().astype({"date": str}), "'date' holds dates"),
        (lambda r: r.assign(date=r.index.strftime("%Y%m").astype(int)), "'date' holds dates"),
        (lambda r: r.assign(t=range(26)), "'t' holds period numbers"),
        (lambda r: pd.concat({"Close": r}, axis=1), "several levels"),
        (lambda r: np.ma.masked_less(r.to_numpy(), 0), "no return"),
        (lambda r: np.zeros(9), "2-D"),
        (lambda r: [[0.1], [0.1, 0.2]], "one length"),
        (lambda r: "returns.csv", "read_returns"),
    ],
)
def test_refusals(change, message, returns):
    with pytest.raises(DataError, match=message):
        check_returns(change(returns))


def test_a_wild_return_is_warned_of_once(returns):
    table = with_cell(returns, 946.0)
    for check in (check_returns, read_returns):
        with pytest.warns(DataWarning, match=r"\+94,600% for 'Beta' on 2019-03-31") as caught:
            once = check(table)
        assert [warning.filename for warning in caught] == [__file__]
        np.testing.assert_array_equal(check_returns(once[:10]), table[:10])
        with pytest.raises(DataError, match="prices"):
            check_returns((1 + once[["Alpha"]]).cumprod() * 50)
    assert not table.attrs


def test_a_wild_return_after_stale_prices_is_no_price(returns):
    with pytest.warns(DataWarning, match="'Stale'"):
        assert check_returns(returns[:3].assign(Stale=[0, 0, 946])).shape == (3, 4)


def test_what_the_user_stated_is_not_asked_again(returns):
    table = 0.6 + returns / 10
    with pytest.raises(DataError, match="returns=True, percent=False"):
        check_returns(table)
    stated = read_returns(table, returns=True, percent=False)
    np.testing.assert_array_equal(check_returns(stated), table)


def test_the_example_is_skewed_both_ways_and_fat_tailed():
    example = check_returns(example_returns())
    assert example.shape == (260, 12)
    assert example.skew().min() < -1 < 1 < example.skew().max()
    assert example.kurt().median() > 1
    assert "simulated" in example.attrs["summary"]
    pd.testing.assert_frame_equal(example, example_returns())
