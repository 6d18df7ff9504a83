import io

import numpy as np
import pandas as pd
import pytest

from mvsk_pyomo.data.reader import read_returns
from mvsk_pyomo.errors import DataError, DataWarning

QUOTES = """Date,Open,High,Low,Close,Adj Close,Volume
2021-03-01,9,12,8,11,10,500
2021-03-02,9,12,8,11,11,600
2021-03-03,9,12,8,22,9.9,700
2021-03-04,9,12,8,11,9.9,800
"""
CRSP = """PERMNO,date,TICKER,PRC,RET,vwretd
11,29JAN2010,OLD,10,C,0.5
11,26FEB2010,OLD,-11,0.1,0.5
11,31MAR2010,OLD,11,0.0,0.5
11,30APR2010,OLD,9.9,-0.1,0.5
22,29JAN2010,NA,20,-66,0.5
22,26FEB2010,NA,21,0.05,0.5
22,31MAR2010,NA,21,0.0,0.5
22,30APR2010,NA,16.8,-0.2,0.5
"""


def test_quotes_are_one_asset_named_after_the_file(save):
    found = read_returns(save(QUOTES, "BRK.B.csv"))
    assert found.to_dict("list") == {"BRK.B": pytest.approx([0.1, -0.1, 0])}
    assert "Adj Close" in found.attrs["summary"]


def test_another_field_can_be_chosen(read):
    with pytest.warns(DataWarning, match="Possible data error"):
        found = read(QUOTES.replace(",22,", ",88,"), value_column="close")
    assert list(found["data"]) == [0, 7, -0.875]


def test_quotes_in_an_unknown_language_are_not_four_assets(prices, returns, read):
    close = prices["Alpha"]
    table = pd.DataFrame({"Avaus": close.shift().bfill(), "Ylin": 0, "Alin": 0, "Loppu": close})
    ends = table[["Avaus", "Loppu"]]
    text = table.assign(Ylin=ends.max(axis=1) + 5, Alin=ends.min(axis=1) - 5).to_csv()
    with pytest.raises(DataError, match=r"open, high, low and close.*--value-column"):
        read(text)
    np.testing.assert_allclose(read(text, value_column="Loppu"), returns[["Alpha"]], atol=1e-15)


def test_tickers_that_are_also_field_names_stay_assets(returns, read):
    names = ["LOW", "OPEN", "VOL", "T", "DAY", "Low volume"]
    table = pd.concat([returns, returns / 2], axis=1).set_axis(names, axis=1)
    assert list(read(table.to_csv())) == names


@pytest.mark.parametrize("options", [{}, {"prices": True}])
def test_crsp_codes_and_negated_prices(read, options):
    found = read(CRSP, **options)
    assert list(found) == ["11", "22"]
    np.testing.assert_allclose(found, [[0.1, 0.05], [0, 0], [-0.1, -0.2]], atol=1e-15)


def test_na_can_be_a_ticker(read):
    assert list(read(CRSP, asset_column="ticker")) == ["OLD", "NA"]


def test_a_reused_ticker_is_pointed_out(read):
    with pytest.warns(DataWarning, match="'OLD' joins the histories of 2.*PERMNO"):
        read(CRSP.replace("11,30APR", "33,30APR"), asset_column="TICKER")


def test_label_and_unit_rows_under_the_header_and_codes_with_zeros(read):
    rows = [
        f"{code}\t2020-0{month}\t{5 + month}\t-.0{month}"
        for code in ("000002", "600001")
        for month in (1, 2, 3)
    ]
    head = ["Stkcd\tTrdmnt\tMclsprc\tMretwd", "代码\t月份\t价格\t回报", "无\t无\t元\t无"]
    found = read("\n".join(head + rows).encode("utf-16"))
    assert found.to_dict("list") == {code: [-0.01, -0.02, -0.03] for code in ("000002", "600001")}


def test_long_columns_can_be_named(returns, read):
    table = returns.set_axis(["007", "8", "9"], axis=1).stack().rename("x").reset_index()
    text = table.set_axis(["d", "k", "x"], axis=1).assign(y=0.5).to_csv(index=False)
    with pytest.raises(DataError, match=r"--value-column.*x, y"):
        read(text)
    found = read(text, date_column="d", asset_column="k", value_column="x")
    assert list(found["007"]) == list(returns["Alpha"])


def test_codes_as_header_keep_their_zeros(returns, read):
    codes = ["000651", "200012", "7203"]
    assert list(read(returns.set_axis(codes, axis=1).to_csv())) == codes


def test_a_wrapped_header_cell(returns, read):
    assert list(read(returns.rename(columns={"Beta": "Big\nBeta"}).to_csv()))[1] == "Big Beta"


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["Société Générale", "Müller", "Banks €"]),
        ("gbk", ["贵州茅台", "平安银行", "万科A"]),
        ("big5", ["台灣積體電路", "鴻海精密", "聯發科技"]),
        ("cp1251", ["Газпром", "Сбербанк", "Лукойл"]),
    ],
)
def test_code_pages(encoding, names, returns, read):
    content = returns.set_axis(names, axis=1).to_csv().encode(encoding)
    assert list(read(content)) == list(read(content, encoding=encoding)) == names
    assert "encoding taken as" in read(content).attrs["summary"]


def test_a_stacked_table_can_be_chosen(returns, read):
    text = f"Net\n{returns.to_csv()}\nGross\n{(2 * returns).to_csv()}"
    assert "table 1 of 2, 'Net'" in read(text).attrs["summary"]
    np.testing.assert_array_equal(read(text, table=2), 2 * returns)
    with pytest.raises(DataError, match="1 Net, 2 Gross"):
        read(text, table=3)


def test_a_sheet_can_be_chosen(returns, tmp_path):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as writer:
        returns.to_excel(writer, sheet_name="Net")
        (2 * returns).to_excel(writer, sheet_name="Gross")
    assert "sheet 'Net' of 2" in read_returns(path).attrs["summary"]
    for sheet in ("gross", 2, "2"):
        np.testing.assert_array_equal(read_returns(path, sheet=sheet), 2 * returns)
    with pytest.raises(DataError, match="Did you mean 'Gross'"):
        read_returns(path, sheet="Gros")


def test_a_column_of_remarks_is_left_out_aloud(returns, read):
    with pytest.warns(DataWarning, match="'Currency' is text"):
        assert list(read(returns.assign(Currency="USD").to_csv())) == list(returns)


def test_one_column_of_decimal_commas(read):
    assert list(read("Fund\n0,01\n-0,02\n0,035\n")["Fund"]) == [0.01, -0.02, 0.035]


def test_frames_and_open_files(returns, prices):
    np.testing.assert_allclose(read_returns(prices), returns, atol=1e-15)
    np.testing.assert_array_equal(read_returns(io.StringIO(returns.to_csv())), returns)


def test_a_table_of_many_columns_with_gaps_and_a_footer(read):
    values = np.random.default_rng(0).normal(0, 0.02, (400, 150)).round(5)
    table = pd.DataFrame(values, pd.bdate_range("2020-01-01", periods=400)).add_prefix("S")
    table.iloc[:5, 140:] = np.nan
    found = read(table.to_csv(na_rep="NA") + "End\n")
    np.testing.assert_array_equal(found, values[5:])


@pytest.mark.parametrize("middle", ["", "\n", "A note\n", ",A,B\n", "\nOther\n,C,D\n"])
def test_what_stands_in_the_middle_of_a_long_file_is_seen(middle, read):
    values = np.random.default_rng(0).normal(0, 0.02, (6000, 2)).round(5)
    table = pd.DataFrame(values, pd.date_range("2000-01-01", periods=6000), ["A", "B"])
    found = read(table[:3000].to_csv() + middle + table[3000:].to_csv(header=False))
    np.testing.assert_array_equal(found, values[:3000] if "Other" in middle else values)


class TestSeveralFiles:
    def test_a_day_that_one_file_lacks_is_a_gap(self, prices, returns, save):
        holed = prices[["Beta"]].drop(prices.index[5])
        paths = [save(prices[["Alpha"]].to_csv(), "a.csv"), save(holed.to_csv(), "b.csv")]
        expected = returns[["Alpha", "Beta"]].drop(prices.index[5:7])
        for found in (read_returns(paths), read_returns(*paths)):
            assert list(found.index) == list(expected.index)
            np.testing.assert_allclose(found, expected, atol=1e-15)

    def test_each_file_has_its_own_meaning(self, prices, returns, save):
        first = save(prices[["Alpha"]].to_csv(), "a.csv")
        second = save((100 * returns[["Beta", "Gamma"]]).to_csv(), "b.csv")
        np.testing.assert_allclose(read_returns(first, second), returns, atol=1e-15)

    def test_months_dated_on_different_days(self, returns, save):
        first = save(returns[["Alpha"]].to_csv(date_format="%Y-%m-01"), "a.csv")
        second = save(returns[["Beta", "Gamma"]].to_csv(), "b.csv")
        with pytest.warns(DataWarning, match="joined by calendar period"):
            np.testing.assert_array_equal(read_returns(first, second), returns)

    def test_refusals(self, returns, save):
        first = save(returns.to_csv(), "a.csv")
        other = returns.add_prefix("x")
        daily = other.set_axis(pd.bdate_range("2019-01-01", periods=26))
        for text, message in [
            (returns.to_csv(), r"a\.csv and .*b\.csv: asset 'Alpha' is a duplicate"),
            (other.to_csv(index=False), "has no dates"),
            (daily.to_csv(), "is monthly and .* is daily"),
        ]:
            with pytest.raises(DataError, match=message):
                read_returns(first, save(text, "b.csv"))
