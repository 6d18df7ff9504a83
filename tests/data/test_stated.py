"""What a layout states beats what is inferred, and the lines that a refusal prints work."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mvsk_pyomo as mvsk
from mvsk_pyomo import Layout

SAMPLE = Path(__file__).parents[1] / "interface" / "formats" / "layout-1.toml"


def same(found, expected):
    assert list(found) == list(expected)
    np.testing.assert_allclose(found, expected, atol=1e-9)


def long(prices, **more):
    rows = prices.rename_axis(columns="Symbol").stack().rename("Close").reset_index()
    return rows.assign(**more)


def test_a_layout_of_version_1_opens_and_reaches_every_file(prices, command):
    rows = long(prices, Reihe="EQ")[["date", "Symbol", "Reihe", "Close"]]
    rows = pd.concat([rows, rows.assign(Reihe="N1", Close=1.0)])
    text = rows.to_csv(header=False, index=False, sep=";", decimal=",", date_format="%d.%m.%Y")
    Path("p.csv").write_text(f"a;b;c;d\nTag;Papier;Reihe;Zahl\n{text}Mittel;Alpha;EQ;3\n")
    held = "Nr,Papier,Bestand,Früher,Heute\n9,Alpha,1,7,30\n9,Beta,2,7,60\n9,Girokonto,,,10\n"
    Path("h.csv").write_bytes(held.encode("cp1252"))
    Path("g.csv").write_text("Art,Wer,Land\nx,Alpha,UK\nx,Beta,UK\ny,Gamma,US\n")
    Path("b.csv").write_text("Wer,Alpha,Beta,Gamma\nAlt,1,1,1\nTeil,2,3,95\n")
    limits = "[groups]\nmembers = 'g.csv'\nupper = 0.9\n[tracking_error]\nbenchmark = 'b.csv'\n"
    Path("m.toml").write_text(limits + "upper = 0.02\nannual = false")
    flags = ["--current", "h.csv", "--constraints", "m.toml", "--layout", SAMPLE, "--json"]
    code, out, err = command("solve", "p.csv", *flags)
    assert code == 0, err
    assert [row["current_value"] for row in json.loads(out)["trades"]] == [30, 60, 0]
    assert "Read h.csv: 2 positions worth 90.00, cash 10.00 (Girokonto); from shares" in err
    assert "Read g.csv: 3 assets in 2 groups; from 'Land' by 'Wer'." in err
    assert "Read b.csv: 3 weights, total 100.00%" in err
    same(mvsk.read_returns("p.csv", layout=SAMPLE), prices.pct_change().dropna())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format_version = 2", "Upgrade"),
        ("[holdings]\nasset = 1", "Unknown table 'holdings'"),
        ("asset = 1", "Keys stand under a table"),
        ("[groups]\ngrop = 1", "Did you mean 'group'"),
        ("[returns]\nshares = 1", r"\[returns\]: Unknown key 'shares'"),
        ("[current]\nheader_row = 0", "a number from 1"),
        ("[current]\nheader_row = 9", "header_row, 9, is empty"),
        ("[current]\ntable = 2", "one of 1 to 1"),
        ("[current]\npercent = 'yes'", "true or false"),
        ("[current]\nwhere = 'EQ'", "texts by column"),
        ("[current]\nwhere = { Ticker = 'C' }", "Check its spelling"),
        ("[current]\nduplicates = 'add'", "sum"),
        ("[current]\nweight = 'Weigth'", "Did you mean 'Weight'"),
        ("[current]\nasset = 1\n[current]\nweight = 2", "table's name once"),
    ],
)
def test_a_faulty_layout_is_refused(text, message, save):
    with pytest.raises(mvsk.InputError, match=message):
        mvsk.read_weights(save("Ticker,Weight\nA,0.5\nB,0.5\n"), layout=save(text, "l.toml"))


@pytest.mark.parametrize(
    ("text", "money", "line", "expected"),
    [
        ("asset,old,new\na,0.5,0.4\nb,0.5,0.6", False, 'weight = "old"', [0.5, 0.5]),
        ("asset,x,x\na,0.2,0.4\nb,0.5,0.7", False, 'weight = "x"', [0.2, 0.5]),
        ("a,0.25\nb,0.5\na,0.25", False, 'duplicates = "sum"', [0.5, 0.5]),
        ("asset,weight\na,0.5\nF 1,\nF 2,n/a\nb,0.5", False, '["F 1", "F 2"]', [0.5, 0.5]),
        ("a\t1,500\nb\t1,250", False, 'decimal = ","', [1.5, 1.25]),
        ("asset;value\nA;12.500\nB;1.250", True, 'decimal = ","', [12500, 1250]),
        ("Symbol,Shares,Cur. val\nA,2,30\nB,3,70", True, 'value = "Cur. val"', [30, 70]),
        ("Symbol,Value\nA,30\nA,30\nB,70", True, 'duplicates = "sum"', [60, 70]),
        ("Symbol,Value\nA,30\n01/02/2020,5\nB,70", True, 'skip = ["01/02/2020"]', [30, 70]),
    ],
)
def test_the_lines_that_a_list_is_refused_with_work(text, money, line, expected, save, settled):
    found = settled(mvsk.read_weights, save(text), line, market_values=money)
    assert found.tolist() == expected


def test_the_lines_that_returns_are_refused_with_work(returns, prices, save, settled):
    rows = pd.concat([long(prices, Series="EQ"), long(prices[["Beta"]] / 7, Series="N1")])
    same(settled(mvsk.read_returns, save(rows.to_csv(index=False)), '"Series" = "EQ"'), returns)

    years = prices.set_axis(range(1990, 2017)).T.rename_axis("Fund")
    found = settled(mvsk.read_returns, save(years.to_csv()), "transpose = true")
    same(found, returns)
    assert found.index[0] == pd.Timestamp("1991-12-31")

    lines = returns.to_csv().splitlines()
    text = "\n".join([*lines[:9], "Interim,0.1,0.2,0.3", *lines[9:]])
    same(settled(mvsk.read_returns, save(text), 'skip = ["Interim"]'), returns)


def test_the_command_prints_the_lines_as_they_are_to_be_saved(command, prices):
    prices.to_csv("p.csv")
    Path("h.csv").write_text("Symbol,Shares,Waarde\nAlpha,2,30\nBeta,3,70\n")
    flags = ["solve", "p.csv", "--current", "h.csv", "--market-values"]
    code, _, err = command(*flags)
    assert (code, err.splitlines()[-2:]) == (2, ["[current]", 'value = "Waarde"'])
    Path("l.json").write_text("\n".join(err.splitlines()[-2:]))
    assert command(*flags, "--layout", "l.json")[0] == 0
    assert command(*flags, "--layout", "l.json", "--output", "l.json")[0] == 2


def test_what_is_stated_beats_a_heading_and_a_keyword_beats_the_layout(returns, read):
    text = returns.add_suffix(" (%)").to_csv()
    assert read(text).iloc[0, 0] == pytest.approx(returns.iloc[0, 0] / 100)
    for stated in ({"percent": False}, {"layout": Layout(percent=False)}):
        assert read(text, **stated).iloc[0, 0] == returns.iloc[0, 0]
    assert read(text, percent=False, layout=Layout(percent=True)).iloc[0, 0] == returns.iloc[0, 0]


@pytest.mark.parametrize("scale", [1, 100])
@pytest.mark.parametrize("heading", ["pct_chg", "Return", "Return (%)"])
@pytest.mark.parametrize("named", [True, False])
def test_the_close_beside_a_change_shows_its_unit(scale, heading, named, daily, read):
    close = 100 + daily["Alpha"] / 100  # so calm that its size tells nothing
    table = pd.DataFrame({"Open": close, "Close": close, heading: scale * close.pct_change()})[1:]
    found = read((table.assign(Ticker="A") if named else table).to_csv())
    np.testing.assert_allclose(found.iloc[:, 0], close.pct_change()[1:], atol=1e-12)


def test_the_encoding_of_the_returns_is_tried_on_a_side_file_that_is_not_unicode(command, prices):
    prices.rename(columns={"Alpha": "Нева Порт"}).to_csv("p.csv", encoding="cp1251")
    for encoding in ("cp1251", "utf-8"):
        Path("h.csv").write_text("Name,Weight\nНева Порт,1\n", encoding)  # noqa: RUF001
        flags = ["--encoding", "cp1251", "--current", "h.csv", "--json"]
        assert json.loads(command("solve", "p.csv", *flags)[1])["trades"][0]["current"] == 1


def test_files_that_continue_one_another_are_stacked(returns, prices, save):
    days = long(prices).groupby("date")
    paths = [save(rows.to_csv(index=False), f"{day:%F}.csv") for day, rows in days]
    same(mvsk.read_returns(paths[::-1]), returns)
    parts = [save(prices[:9].to_csv(), "a.csv"), save(prices[8:].to_csv(), "b.csv")]
    with pytest.warns(mvsk.DataWarning, match="several files, identically"):
        same(mvsk.read_returns(parts), returns)
    with pytest.raises(mvsk.DataError, match="'Alpha' is a duplicate, with different values"):
        mvsk.read_returns(parts[0], save((2 * prices[8:]).to_csv(), "c.csv"))


@pytest.mark.parametrize("shape", [long, pd.DataFrame.reset_index])
def test_an_identical_row_is_read_once(shape, returns, prices, read):
    rows = shape(prices)
    with pytest.warns(mvsk.DataWarning, match="identical to an earlier row"):
        same(read(pd.concat([rows, rows[3:4]]).to_csv(index=False)), returns)


@pytest.mark.parametrize("choice", [{"assets": "Alpha,Gamma"}, {"exclude": "Beta"}])
def test_a_fault_in_an_asset_that_is_not_asked_for_does_not_matter(choice, returns, prices, read):
    faulty = prices.astype(object)
    faulty.iloc[4, 1] = "halted"
    rows = long(faulty)
    for text in (
        faulty.to_csv(),
        faulty.T.to_csv(),
        pd.concat([rows, rows[1:2].assign(Close=3)]).to_csv(index=False),
    ):
        same(read(text, **choice), returns[["Alpha", "Gamma"]])


def test_maturities_are_no_history_and_a_spread_is_no_price(prices, read):
    steps = pd.to_timedelta(30 * np.arange(27) ** 2, unit="D")
    with pytest.raises(mvsk.DataError, match="in the future, at growing steps"):
        read(prices.set_axis(pd.Timestamp("2100-01-01") + steps).to_csv())
    with pytest.raises(mvsk.DataError, match="--exclude Spread") as refusal:
        read(prices.assign(Spread=np.linspace(-0.1, 2, 27)).to_csv())
    assert "--returns" not in str(refusal.value)


def test_inspect_shows_holdings_weights_and_groups(command, prices):
    prices.to_csv("p.csv")
    Path("h.csv").write_text("Ticker,Quantity,Market value\nAlpha,20,6000\nOld,5,10\nCash,,40\n")
    Path("w.csv").write_text("Alpha,0.25\nBeta,0.75\n")
    Path("g.csv").write_text("Ticker,Sector\nAlpha,Oil\nBeta,Oil\n")
    for name, line in (("h", "Alpha 20 300 6,000.00 no"), ("w", "Beta 75.00%"), ("g", "Beta Oil")):
        code, out, err = command("inspect", f"{name}.csv")
        assert (code, err.startswith(f"Read {name}.csv")) == (0, True)
        assert line in " ".join(out.split())
    shown = json.loads(command("inspect", "p.csv", "--current", "h.csv", "--json")[1])
    assert [row["has_returns"] for row in shown["current"]] == [True, False, False]
    assert shown["periods"] == 26


@pytest.mark.parametrize("write", [pd.DataFrame.to_excel, pd.DataFrame.to_parquet])
def test_a_decimal_comma_still_holds_when_the_numbers_are_saved_as_numbers(write, prices, tmp_path):
    path, layout = tmp_path / "saved.xlsx", Layout(decimal=",")
    write(prices, path)
    same(mvsk.read_returns(path, layout=layout), prices.pct_change().dropna())
    write(pd.DataFrame({"Value": [1.125, 20.5]}, pd.Index(["A", "B"], name="Symbol")), path)
    assert mvsk.read_holdings(path, layout).values.tolist() == [1.125, 20.5]


def test_a_stated_key_is_used_or_refused(save, prices):
    path = save("Symbol,Kind,Value\nA,x,10.5\nB,y,20.5\nC,y,5\n")
    assert mvsk.read_holdings(path, Layout(cash="C", table=[1, 1])).capital == 36
    for stated, message in (
        ({"shares": "Kind"}, "'Kind' has no numbers"),
        ({"decimal": ","}, 'decimal = "."'),
        ({"encoding": 5}, "must be a text"),
    ):
        with pytest.raises(mvsk.InputError, match=message):
            mvsk.read_holdings(path, Layout(**stated))
    with pytest.raises(mvsk.InputError, match="not a DataFrame"):
        mvsk.read_holdings(prices)
    with pytest.raises(mvsk.InputError, match="contradict"):
        mvsk.read_returns(prices, layout=Layout(price="Beta", percent=True))
    with pytest.warns(mvsk.DataWarning, match="header_row was not used"):
        mvsk.read_returns(prices, layout=Layout(header_row=3))
    flagged = prices.assign(Delta=[*range(50, 76), 7])
    assert len(mvsk.read_returns(flagged, assets="Beta", layout=Layout(skip=[7]))) == 25


def test_further_lines_keep_what_the_layout_already_skips(returns, read):
    faulty = returns.astype(object)
    faulty.iloc[[3, 7], 1] = ["halted", "closed"]
    with pytest.raises(mvsk.DataError, match=r'skip = \["halted", "closed"\]'):
        read(faulty.to_csv(), layout=Layout(skip=["halted"]))


def test_inspect_tries_a_list_that_gives_no_weights_as_holdings(command):
    Path("h.csv").write_text("Papír,Darab,Árfolyam,Érték\nAlpha,20,2.5,50\nBeta,3,1.5,4.5\n")
    code, out, _ = command("inspect", "--current", "h.csv", "--json")
    assert (code, [row["value"] for row in json.loads(out)["current"]]) == (0, [50, 4.5])


def test_a_sheet_that_no_file_can_have_is_pointed_out(returns, save, tmp_path):
    text, book = save(returns[["Alpha"]].to_csv()), tmp_path / "book.xlsx"
    with pytest.warns(mvsk.DataWarning, match="data.csv: only a workbook .* 'Net' was ignored"):
        same(mvsk.read_returns(text, sheet="Net"), returns[["Alpha"]])
    returns[["Beta"]].to_excel(book, sheet_name="Net")
    same(mvsk.read_returns(book, text, sheet="Net"), returns[["Beta", "Alpha"]])
    held = save("asset,weight\nA,0.4\nB,0.6\n", "held.csv")
    with pytest.warns(mvsk.DataWarning, match="held.csv: only a workbook has sheets"):
        assert mvsk.read_weights(held, layout=Layout(sheet=2)).to_dict() == {"A": 0.4, "B": 0.6}
