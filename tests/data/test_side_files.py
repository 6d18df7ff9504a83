"""One list of weights and one of groups, saved in every supported way, read the same."""

import gzip
import io
import unicodedata
from functools import partial

import numpy as np
import openpyxl
import pandas as pd
import pytest

from mvsk_pyomo import Problem, read_constraints, read_weights, solve
from mvsk_pyomo.data.labels import Assets
from mvsk_pyomo.data.side_files import SideFiles
from mvsk_pyomo.errors import DataWarning, InputError

read_groups = SideFiles().groups
read_loadings = partial(SideFiles().numbers, kind="loadings")
read_expected_returns = partial(SideFiles().numbers, kind="expected_returns")

WEIGHTS = {"Alpha Fund": 0.5, "Crédit, B": 0.125, "NA": 0.25, "007": 0.125}
SECTORS = dict(zip(WEIGHTS, ["Real estate", "Énergie", "Real estate", "Énergie"], strict=True))
MEMBERS = {"Real estate": ["Alpha Fund", "NA"], "Énergie": ["Crédit, B", "007"]}


def csv(table, **options):
    return table.to_csv(**{"index": False, "lineterminator": "\n"} | options)


def workbook(table, cover=False, **options):
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer) as writer:
        if cover:
            pd.DataFrame([["Year", 2024]]).to_excel(writer, sheet_name="Cover", header=False)
        table.to_excel(writer, sheet_name="List", index=False, **options)
    return buffer.getvalue()


def with_columns(table):
    return table.assign(ISIN=list("wxyz"), Price=[12.5, 7, 3.25, 40], Day="2024-03-28")


WAYS = {
    "csv": csv,
    "no header": lambda t: csv(t, header=False),
    "series": lambda t: t.set_index("Ticker").iloc[:, 0].rename_axis(None).rename(None).to_csv(),
    "german": lambda t: csv(t, sep=";", decimal=",").encode("cp1252"),
    "quoted decimal commas": lambda t: csv(t, decimal=","),
    "tabs in utf-16": lambda t: csv(t, sep="\t").encode("utf-16"),
    "bars": lambda t: csv(t, sep="|"),
    "declared separator": lambda t: "sep=~\n" + csv(t, sep="~"),
    "aligned": lambda t: "".join(f"{a:14}{b}\n" for a, b in [t.columns, *t.to_numpy()]),
    "cr": lambda t: csv(t, lineterminator="\r"),
    "padded": lambda t: csv(t, sep=";").replace(";", " ;\xa0"),
    "trailing separators": lambda t: csv(t, lineterminator=",,\n") + ",,,\n  \n",
    "title": lambda t: "Model portfolio, March\nAs of:,2024-03-28\nValue,1000\n\n" + csv(t),
    "title, no header": lambda t: "Model portfolio\n" + csv(t, header=False),
    "comments": lambda t: "# fee, 0.5\n" + csv(t),
    "footer": lambda t: csv(t) + "\nSource: a bank, 2024\nEnd of report\n",
    "count": lambda t: csv(t) + "Rows,4\n",
    "repeated header": lambda t: csv(t[:2]) + "\n" + csv(t[2:]),
    "row numbers": lambda t: csv(t, index=True),
    "turned": lambda t: csv(t.iloc[:, ::-1]),
    "remarks": lambda t: csv(t.assign(Remark=["", "new; check", "", ""])),
    "more columns": lambda t: csv(with_columns(t)),
    "gzip": lambda t: gzip.compress(csv(t).encode()),
    "xlsx": workbook,
    "xlsx off the corner": lambda t: workbook(t, startrow=2, startcol=1),
    "xlsx with a cover": lambda t: workbook(t, cover=True),
    "parquet": lambda t: pytest.importorskip("pyarrow") and t.to_parquet(),
}
NUMBERS_ONLY = {
    "any header": lambda t: csv(t, header=["Line item", "Share in 2024"]),
    "a date as header": lambda t: csv(t, header=["Line item", "2024-03-28"]),
    "percent signs": lambda t: csv(t.assign(Weight=t["Weight"].map("{:.1%}".format))),
    "percent header": lambda t: csv(t.assign(Weight=100 * t["Weight"]), header=["x", "Weight (%)"]),
    "cells shown as percent": lambda t: csv(t, header=["Ticker", "Weight %"]),
    "total": lambda t: csv(t) + "Total,100%\n",
    "unnamed total": lambda t: csv(t) + ",1.0\n",
    "subtotals": lambda t: f"{csv(t[:2])}Subtotal,0.625\n{csv(t[2:], header=False)}Sum,1\n",
    "across": lambda t: csv(t.T, header=False),
    "json": lambda t: t.set_index("Ticker")["Weight"].to_json(),
}


@pytest.mark.parametrize("way", WAYS | NUMBERS_ONLY)
def test_every_way_gives_the_same_weights(way, save):
    table = pd.DataFrame(WEIGHTS.items(), columns=["Ticker", "Weight"])
    assert read_weights(save((WAYS | NUMBERS_ONLY)[way](table))).to_dict() == WEIGHTS


@pytest.mark.parametrize("way", WAYS)
def test_every_way_gives_the_same_groups(way, save):
    table = pd.DataFrame(SECTORS.items(), columns=["Ticker", "Sector"])
    assert read_groups(save(WAYS[way](table))) == MEMBERS


@pytest.mark.parametrize("header", ["Titel,Branche", "Line item,Asset class", "Company,Industry"])
def test_headers_of_groups(header, save):
    assert read_groups(save(f"{header}\nA,x\nB,y\nC,\n")) == {"x": ["A"], "y": ["B"]}


def test_assets_named_like_headers_or_totals_stay(save):
    groups = {"Industry": ["Alpha"], "safe": ["Stock", "Total"]}
    assert read_groups(save("Alpha,Industry\nStock,safe\nTotal,safe\n")) == groups
    for weights in (
        {"A": 0.25, "B": 0.25, "Total": 0.5},
        {"A": 0.2, "SUM": 0.2, "B": 0.1},
        {"ID": 0.0, "*A*": 0.5, "#1 Fund": 0.5},
        {"7203": 0.5, "600000": 0.5},
    ):
        assert read_weights(save(pd.Series(weights).to_csv(header=False))).to_dict() == weights


def test_an_asset_that_was_taken_for_a_total_is_not_lost(save):
    loadings = read_loadings(save("A,0.7\nB,0.5\nTotal,1.2\n"))
    assert list(Assets(pd.Index(["A", "B"])).vector(loadings, "Betas")) == [0.7, 0.5]
    assert list(Assets(pd.Index(["A", "Total", "B"])).vector(loadings, "Betas")) == [0.7, 1.2, 0.5]


def test_each_kind_takes_its_own_column(save):
    path = save("Sector,Name,Beta,Weight,Expected return (%)\nx,A,1.5,0.4,0.6\nx,B,(0.5),0.6,0.2\n")
    assert read_weights(path).to_dict() == {"A": 0.4, "B": 0.6}
    assert read_loadings(path).to_dict() == {"A": 1.5, "B": -0.5}
    assert read_expected_returns(path).to_dict() == pytest.approx({"A": 0.006, "B": 0.002})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A,\nB,0.5\n", "'A', has no weight"),
        ("asset,weight (%)\nA,0.3\nB,0.5\n", "says percent.*read as decimals"),
    ],
)
def test_warnings(text, message, save):
    with pytest.warns(DataWarning, match=message):
        assert read_weights(save(text))["B"] == 0.5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,0.5\na,0.5", "line 2 names 'a' twice"),
        ("a,0.5\nb,half\nc,0.1", "line 2 gives 'half' for 'b'"),
        ("a,0.5\nb,half", "line 2 gives 'half' for 'b'"),
        ("a,0.5x\nb,0.5", "line 1 gives '0.5x'"),
        ("asset,weight\na,n/a\nb,0.5", "line 2 gives 'n/a'"),
        ("asset,weight\na,0.5\nb,", "line 3 gives no number for 'b'"),
        ("asset,weight\na,0.5\n\nb,\n\nc,0.5", "line 4 gives no number for 'b'"),
        ("asset,weight\na,0.5\n\nb,0.2x", "line 4 gives '0.2x'"),
        ("asset,weight\na,0.5\n,0.2\nb,0.3", "line 3 has no asset"),
        ("asset,weight\na,0,5\nb,0,5", "line 2 has more cells"),
        ("a,0.5\nb,0,25\nc,0.25", "line 2 has more cells"),
        ('a,0.5\n"b,0.2\nc,0.3', "line 2 opens a quote"),
        ("a\t1,250\nb\t2,500", "decimals or thousands"),
        ("asset,old,new\na,0.5,0.4\nb,0.5,0.6", "'old', 'new' could each hold the weight"),
        ("asset,weight,price\na,,0.5\nb,,0.4", "line 2 gives no number for 'a'"),
        ("asset,weight\n", "no weights"),
        ("<html>", "web page"),
    ],
)
def test_faults_are_named_with_their_place(text, message, save):
    with pytest.raises(InputError, match=rf"data\.csv: .*{message}"):
        read_weights(save(text))


def test_a_plain_heading_settles_which_column_is_meant(save):
    with pytest.raises(InputError, match='group = "sector"'):
        read_groups(save("asset,sector,country\nA,oil,Peru\nB,oil,Chad\n"))
    assert read_groups(save("asset,group,country\nA,oil,Peru\nB,oil,Chad\n")) == {"oil": ["A", "B"]}
    assert read_weights(save("asset,index weight,weight\nA,0.1,0.6\nB,0.9,0.4\n"))["A"] == 0.6


def test_groups_that_differ_only_in_case_are_refused(save):
    with pytest.raises(InputError, match=r"'bonds' \(line 1\) and 'Bonds' \(line 3\).*case"):
        read_groups(save("A,bonds\nB,gold\nC,Bonds\n"))


def test_several_sheets_with_lists_are_pointed_out(tmp_path):
    book = openpyxl.Workbook()
    for sheet, weight in ((book.active, 0.5), (book.create_sheet("Old"), 0.7)):
        sheet.append(["asset", "weight"])
        sheet.append(["A", weight])
    book.save(tmp_path / "book.xlsx")
    with pytest.warns(DataWarning, match="sheet 'Sheet' of 2"):
        assert read_weights(tmp_path / "book.xlsx")["A"] == 0.5


def test_names_match_in_any_unicode_form_and_with_any_space(returns, save):
    table = returns.set_axis(["Crédit A", "Crédit B", "000651"], axis=1)
    nfd = unicodedata.normalize("NFD", "Crédit B,Société  mère")
    save(f"Crédit\xa0A,Société\xa0mère\n{nfd}\n651,other\n", "groups.csv")
    limits = save('[groups]\nmembers = "groups.csv"\nupper = { "Société mère" = 0.1 }', "c.toml")
    means = {"Crédit\u202fA": 0.01, "Crédit B\u200b": 0.01, "651": -0.01}
    weights = solve(Problem(table, (1, 0.01, 0, 0), read_constraints(limits), means)).weights
    np.testing.assert_allclose([weights.iloc[:2].sum(), weights.iloc[2]], [0.1, 0.9], atol=1e-6)


def test_lookalike_assets_stay_apart():
    assets = Assets(pd.Index(["A B", "A\xa0B"]))
    assert [assets.find(name) for name in ("A B", "A\xa0B", "A  B")] == [0, 1, None]


@pytest.mark.parametrize("money", [False, True])
def test_a_list_is_read_once_and_so_may_come_through_a_pipe(money, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("A,0.25\nB,0.75\n"))
    assert read_weights("-", market_values=money).to_dict() == {"A": 0.25, "B": 0.75}
