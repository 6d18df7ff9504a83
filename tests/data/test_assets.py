"""Which columns are assets, what they are called, and what their values mean."""

import io
import re
import unicodedata
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from mvsk_pyomo.data.reader import read_returns
from mvsk_pyomo.errors import DataError, DataWarning


@pytest.fixture
def moves(daily):
    return (daily / daily.shift() - 1)[1:]


def quotes(close, names):
    """Open, high, low and close under these names."""
    start = close.shift().bfill() * 1.001
    columns = [start, np.maximum(start, close) + 0.3, np.minimum(start, close) - 0.3, close]
    return pd.concat(columns, axis=1, keys=names).round(4)


@pytest.mark.parametrize("level", [0.009, 0.85, 4.2, 17])
@pytest.mark.parametrize("scale", [1, 100])
@pytest.mark.parametrize("step", ["B", "ME", None])
def test_a_level_beside_its_change_is_no_return(daily, moves, read, level, scale, step):
    table = pd.DataFrame({"Rate": level * daily["Alpha"] / 120, "Step": scale * moves["Alpha"]})
    table = table.set_axis(pd.date_range("2020-01-01", periods=40, freq=step)).fillna(0)
    text = table.to_csv(index=step is not None)
    with pytest.raises(DataError, match=r"Rate look like prices.*Step like returns.*--assets Rate"):
        read(text)
    found = read(text, assets="Rate")
    np.testing.assert_allclose(found["Rate"], moves["Alpha"], atol=1e-14)


def test_a_level_beside_other_assets_returns(daily, moves, read):
    table = (100 * moves).assign(Gamma=daily["Gamma"] / 60)
    with pytest.raises(DataError, match="Gamma look like prices"):
        read(table.to_csv())
    with pytest.warns(DataWarning, match="Gamma was read as returns.*--exclude Gamma"):
        read(table.set_axis(pd.date_range("2020", periods=39, freq="ME")).to_csv())


@pytest.mark.parametrize("rows", [12, 39])
@pytest.mark.parametrize("options", [{}, {"returns": True}])
def test_gross_returns_are_read_on_request(moves, read, rows, options):
    with pytest.raises(DataError, match="--gross-returns"):
        read((1 + moves[:rows]).to_csv(), **options)
    for scale in (1, 100):
        found = read((scale * (1 + moves[:rows])).to_csv(), gross_returns=True, **options)
        np.testing.assert_allclose(found, moves[:rows], atol=1e-14)


def test_gross_returns_with_percent_signs(returns, read):
    text = (1 + returns).map("{:.2%}".format).to_csv()
    with pytest.raises(DataError, match="--gross-returns"):
        read(text)
    np.testing.assert_allclose(read(text, gross_returns=True), returns, atol=1e-14)


def test_gross_returns_beside_other_kinds(daily, moves, read):
    for table, options in [(moves, {}), (daily, {}), (daily, {"gross_returns": True})]:
        with pytest.raises(DataError, match=r"look like|do not stay near"):
            read(table.assign(Gamma=1 + moves["Gamma"]).to_csv(), **options)


def test_a_pegged_price_is_a_price(daily, moves, read):
    assert read(daily.assign(Peg=1 + moves["Alpha"] / 30)[1:].to_csv()).shape == (38, 4)


def test_no_simple_return_loses_more_than_all(returns, read):
    returns.iloc[4, 1] = -1.3
    with pytest.raises(DataError, match=r"'Beta' returns -130.0% on 2019-05-31.*--log-returns"):
        read(returns.to_csv())
    assert read(returns.to_csv(), log_returns=True).iloc[4, 1] == np.expm1(-1.3)


def test_a_riskless_rate_is_no_asset_beside_excess_returns(returns, read):
    table = returns.set_axis(["Mkt-RF", "SMB", "HML"], axis=1).assign(RF=0.002)
    with pytest.warns(DataWarning, match="Left out RF.*--assets"):
        assert list(read(table.to_csv())) == ["Mkt-RF", "SMB", "HML"]
    assert list(read(table.to_csv(), assets="SMB,RF")) == ["SMB", "RF"]
    assert list(read(table.assign(RF=returns["Beta"]).to_csv())) == list(table)


@pytest.mark.parametrize("name", ["Risk-free", "Index", "Benchmark TR", "^GSPC"])
def test_what_may_be_no_asset_is_pointed_out(returns, read, name):
    text = returns.assign(**{name: 0.002 if "free" in name else returns.mean(axis=1)}).to_csv()
    with pytest.warns(DataWarning, match=f"--exclude '?{re.escape(name)}"):
        assert name in read(text)
    assert list(read(text, exclude=name)) == list(returns)


NOTES = [
    "Fund prices\n",
    "Use of these figures needs a licence.\n",
    "Use of these figures needs a licence.\n\n",
    "Basis:,Price\nCurrency:,CHF\n",
    "Basis,Close\nCurrency,CHF\n\n",
    "Currency,CHF\n",
    "Name,My download\n\n",
]


@pytest.mark.parametrize("note", NOTES)
def test_notes_above_the_header_name_no_asset(daily, moves, read, note):
    close = daily["Alpha"]
    for table, names in [
        (daily, list(daily)),
        (daily[["Alpha", "Beta"]], ["Alpha", "Beta"]),
        (close, ["Alpha"]),
        (close.rename("Close"), ["data"]),
        (quotes(close, ["Open", "High", "Low", "Close"]), ["data"]),
    ]:
        found = read(note + table.to_csv())
        assert list(found) == names
        np.testing.assert_allclose(found.iloc[:, 0], moves["Alpha"], atol=1e-14)


@pytest.mark.parametrize("above", ["Ticker,Alpha\n", ",Alpha\n"])
def test_a_name_above_a_field_is_the_asset(daily, read, above):
    assert list(read(above + daily["Alpha"].rename("Close").to_csv())) == ["Alpha"]


def test_a_header_stacked_from_words(daily, read):
    assert list(read(",,,Gold\n,Stock,Bond,spot\n" + daily.to_csv())) == list(daily)


@pytest.mark.parametrize("mark", ["#", "# ", "#{}", "%{}", "% ", "// "])
@pytest.mark.parametrize("separator", [",", "\t", " "])
@pytest.mark.parametrize("dated", [False, True])
def test_a_comment_mark_is_no_column(returns, read, mark, separator, dated):
    found = read(mark.format(separator) + returns.to_csv(sep=separator, index=dated))
    assert found.to_dict("list") == returns.to_dict("list")


def test_a_class_of_share_does_not_name_the_asset(daily, read):
    table = quotes(daily["Alpha"], ["Open", "High", "Low", "Close"]).assign(Series="EQ")
    assert list(read(table.to_csv())) == ["data"]
    assert list(read(table.assign(Symbol="ALF").to_csv())) == ["ALF"]


@pytest.mark.parametrize("ticker", ["DATA", "DATE"])
@pytest.mark.parametrize("label", ["Date", "Data", "", False])
def test_a_ticker_named_like_a_date(daily, moves, read, ticker, label):
    found = read(daily.rename(columns={"Beta": ticker}).to_csv(index_label=label))
    assert list(found) == ["Alpha", ticker, "Gamma"]
    np.testing.assert_allclose(found, moves, atol=1e-14)


@pytest.mark.parametrize("pattern", ["{}/B/2024", "No. {}", "2024-{:03}-X", "1.{}.A7"])
def test_a_column_of_references_is_left_out(daily, read, pattern):
    text = daily.assign(Ref=list(map(pattern.format, range(40)))).to_csv()
    with pytest.warns(DataWarning, match="'Ref' is text"):
        assert list(read(text)) == list(daily)
    assert list(read(text, exclude="Ref")) == list(daily)


def test_numbers_with_an_unknown_unit_are_not_dropped_as_text(daily, read):
    with pytest.raises(DataError, match=r"column 'Beta'.*not a number"):
        read(daily.assign(Beta=daily["Beta"].map("{} pts".format)).to_csv())


SUMMARY = "Overview\nBand,Days,Share\nlow,12,0.3\nmiddle,20,0.5\nhigh,8,0.2\n\nHistory\n"


def test_a_summary_before_the_prices_is_passed_over(daily, moves, read, tmp_path):
    np.testing.assert_allclose(read(SUMMARY + daily.to_csv()), moves, atol=1e-14)
    with pytest.raises(DataError, match=r"--table.*1 Overview, 2 History"):
        read(SUMMARY + daily.to_csv(), table=1)
    with pd.ExcelWriter(tmp_path / "book.xlsx") as writer:
        daily.rename(lambda day: f"{day:%A} mean").to_excel(writer, index_label="Statistic")
        daily.to_excel(writer, sheet_name="History")
    np.testing.assert_allclose(read_returns(tmp_path / "book.xlsx"), moves, atol=1e-14)


@pytest.mark.parametrize(
    "header",
    [
        "Fecha Apertura Máximo Mínimo Cierre",
        "Data Abertura Máxima Mínima Último",
        "Date Ouverture Plus_haut Plus_bas Clôture",
        "Datum Eröffnung Hoch Tief Schlusskurs",
        "Data Apertura Massimo Minimo Chiusura",
        "Datum Opening Hoog Laag Slotkoers",
        "Data Otwarcie Najwyższy Najniższy Zamknięcie",
        "Дата Открытие Максимум Минимум Закрытие",
        "Tarih Aç\u0131l\u0131ş Yüksek Düşük Kapan\u0131ş",
        "日付 始値 高値 安値 終値",
        "날짜 시가 고가 저가 종가",
        "日期 開盤價 最高價 最低價 收盤價",
    ],
)
def test_the_close_in_other_languages(daily, moves, read, header):
    date, *names = header.split()
    found = read(quotes(daily["Alpha"], names).to_csv(index_label=date))
    np.testing.assert_allclose(found["data"], moves["Alpha"], atol=1e-14)


def test_a_date_and_a_time_in_two_columns(daily, moves, read):
    hours = pd.date_range("2024-01-08 09:00", periods=40, freq="h")
    text = daily.set_axis(hours).to_csv(date_format="%Y.%m.%d@%H:%M", header=False)
    found = read(text.replace("@", ","))
    assert list(found.index) == list(hours[1:])
    np.testing.assert_allclose(found, moves, atol=1e-14)


def test_october_as_a_number_has_lost_its_zero(returns, read):
    table = returns.rename(lambda day: float(f"{day:%Y.%m}"))
    assert list(read(table.to_csv()).index) == list(returns.index)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp949", ["국민은행", "포스코", "네이버"]),
        ("cp949", ["LG화학", "SK텔레콤", "KT"]),
        ("gbk", ["宝钢股份", "工商银行", "长江电力"]),
        ("gbk", ["股票", "黄金", "Cash"]),
        ("cp932", ["トヨタ自動車", "ソニー", "任天堂"]),
    ],
)
def test_korean_is_told_from_chinese(returns, read, encoding, names):
    assert list(read(returns.set_axis(names, axis=1).to_csv().encode(encoding))) == names


def test_a_letter_pasted_from_another_encoding(returns, read):
    names = ["Société", "Müller", "Nestlé"]
    content = returns.set_axis(names, axis=1).to_csv().encode().replace("ü".encode(), b"\xfc")
    assert list(read(content)) == names


def test_assets_are_chosen_in_any_unicode_form(returns, read):
    name = unicodedata.normalize("NFD", "Crédit\xa0A")
    assert list(read(returns.rename(columns={"Beta": name}).to_csv(), assets="Crédit A")) == [name]


def book_of(table, edit):
    buffer = io.BytesIO()
    table.to_excel(buffer, sheet_name="Prices")
    book = openpyxl.load_workbook(buffer)
    edit(book)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def test_a_formatted_empty_cell_far_away(returns, read):
    def edit(book):
        book.active["XFD1048576"].number_format = "0%"

    np.testing.assert_array_equal(read(book_of(returns, edit)), returns)


def test_a_chart_s_sheet_is_no_table(returns, read):
    """A legacy workbook gives a chart's points as cells. Here a sheet is relabelled to match."""

    def edit(book):
        chart = book.create_sheet("Plot", 0)
        for row in range(20):
            chart.append([1.5 + row, 2.5 + row % 3])

    source, buffer = zipfile.ZipFile(io.BytesIO(book_of(returns, edit))), io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name in source.namelist():
            content = re.sub(
                rb'worksheet(" Target="[^"]*)worksheets(/sheet1)',
                rb"chartsheet\1chartsheets\2",
                source.read(name),
            )
            archive.writestr(name.replace("worksheets/sheet1", "chartsheets/sheet1"), content)
    np.testing.assert_array_equal(read(buffer.getvalue()), returns)
    with pytest.raises(DataError, match=r"'Plot' is a chart.*Prices"):
        read(buffer.getvalue(), sheet=1)
