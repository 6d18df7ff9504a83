"""One table of returns and one of prices, saved in every supported way, read the same."""

import bz2
import gzip
import io
import lzma
import zipfile

import numpy as np
import pandas as pd
import pytest

from mvsk_pyomo import Problem, solve


def csv(table, **options):
    return table.to_csv(lineterminator="\n", **options)


def binary(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def zipped(members):
    def write(buffer):
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in members.items():
                archive.writestr(name, content)

    return binary(write)


def parquet(table):
    pytest.importorskip("pyarrow")
    return table.to_parquet()


def workbook(table, **options):
    def write(buffer):
        with pd.ExcelWriter(buffer, engine="openpyxl") as writer:
            pd.DataFrame({"About": ["Monthly figures"]}).to_excel(writer, sheet_name="Cover")
            table.to_excel(writer, sheet_name="Data", **options)

    return binary(write)


def long(table, names=("date", "asset", "value")):
    return table.stack().rename_axis(list(names[:2])).rename(names[2]).reset_index()


def lines(table, edit):
    return "\n".join(edit(csv(table).splitlines())) + "\n"


def dated(pattern):
    return lambda t: csv(t, date_format=pattern)


def quotes(table):
    return pd.concat({"Close": table, "High": table + 1, "Volume": table * 0 + 5000}, axis=1)


WAYS = {
    "csv": csv,
    "tabs": lambda t: csv(t, sep="\t"),
    "semicolons": lambda t: csv(t, sep=";"),
    "bars": lambda t: csv(t, sep="|"),
    "spaces": lambda t: csv(t, sep=" "),
    "aligned": lambda t: t.to_string(float_format=lambda x: repr(float(x)), index_names=False),
    "declared separator": lambda t: "sep=~\n" + csv(t, sep="~"),
    "padded": lambda t: csv(t).replace(",", " ,  "),
    "all quoted": lambda t: csv(t, quoting=1),
    "crlf": lambda t: csv(t).replace("\n", "\r\n"),
    "cr": lambda t: csv(t).replace("\n", "\r"),
    "trailing separators": lambda t: csv(t).replace("\n", ",,\n"),
    "trailing separators on data": lambda t: lines(t, lambda r: [r[0], *(x + "," for x in r[1:])]),
    "gzip": lambda t: gzip.compress(csv(t).encode()),
    "bzip2": lambda t: bz2.compress(csv(t).encode(), 1),
    "xz": lambda t: lzma.compress(csv(t).encode()),
    "zip": lambda t: zipped({"a.csv": csv(t), "a[DES].txt": "About", "__MACOSX/._a.csv": "\0"}),
    "xlsx": workbook,
    "xlsx off the corner": lambda t: workbook(t, startrow=3, startcol=2),
    "xlsx in a zip": lambda t: zipped({"a.xlsx": workbook(t)}),
    "parquet": parquet,
    "long parquet": lambda t: parquet(long(t)),
    "bom": lambda t: csv(t).encode("utf-8-sig"),
    "utf-16": lambda t: csv(t, sep="\t").encode("utf-16"),
    "utf-16 unmarked": lambda t: csv(t).encode("utf-16-be"),
    "gbk": lambda t: csv(t.rename_axis("交易日期")).encode("gbk"),
    "long": lambda t: csv(long(t), index=False),
    "long with row numbers": lambda t: csv(long(t)),
    "long, own names": lambda t: csv(long(t, ("when", "what", "amt")).iloc[:, ::-1], index=False),
    "long, no header": lambda t: csv(long(t), index=False, header=False),
    "long, header repeated": lambda t: "".join(csv(long(t[[a]]), index=False) for a in t),
    "dates for each series": lambda t: csv(
        pd.concat([t[a][:: (-1) ** n].reset_index() for n, a in enumerate(t)], axis=1), index=False
    ),
    "name over the dates": lambda t: lines(t, lambda r: ["Ticker" + r[0][4:], "Date,,,", *r[1:]]),
    "codes below": lambda t: lines(t, lambda r: ["Name" + r[0][4:], "Code,11,12,13", *r[1:]]),
    "transposed": lambda t: csv(t.T),
    "newest first": lambda t: csv(t[::-1]),
    "shuffled": lambda t: csv(t.sample(frac=1, random_state=0)),
    "date last": lambda t: csv(t.assign(date=t.index), index=False),
    "row numbers": lambda t: csv(t.reset_index()),
    "volume": lambda t: csv(t.assign(Volume=np.arange(len(t)) * 7 + 1000)),
    "year and month": lambda t: csv(t.assign(Year=t.index.year, Month=t.index.month), index=False),
    "short header": lambda t: csv(t, index_label=False),
    "title": lambda t: "My funds, monthly\nAs of,2021-03-01\nRows,26\n\n" + csv(t),
    "title as wide as the table": lambda t: "Funds,monthly,net,unaudited\n" + csv(t),
    "comments": lambda t: "# made by hand, 2021\n# fee,0.5\n" + csv(t),
    "footer": lambda t: csv(t) + "\nSource: a bank, 2021\nRows,26\n",
    "averages": lambda t: csv(t) + "Average,0.1,0.2,0.3\n",
    "blank rows": lambda t: lines(t, lambda r: [r[0], "", *r[1:9], ",,,", "", *r[9:]]),
    "note inside": lambda t: lines(t, lambda r: [*r[:9], "New manager", *r[9:]]),
    "page break": lambda t: lines(t, lambda r: [*r[:9], "", "Page 2", r[0], *r[9:]]),
    "stacked": lambda t: "Net\n" + csv(t) + "\nGross\n" + csv(t * 2),
    "groups above": lambda t: ",Equity,Equity,Bond\n" + csv(t),
    "units below": lambda t: lines(t, lambda r: [r[0], "day,net,net,net", *r[1:]]),
    "decimal commas": lambda t: csv(t, sep=";", decimal=",", date_format="%d.%m.%Y"),
    "quoted decimal commas": lambda t: csv(t, decimal=","),
    "exponents": lambda t: csv(t, float_format="%.16E"),
    "day first": dated("%d/%m/%Y"),
    "month first": dated("%m/%d/%y"),
    "compact": dated("%Y%m%d"),
    "months": dated("%Y%m"),
    "dotted months": dated("%Y.%m"),
    "month names": dated("%b-%y"),
    "sas": dated("%d%b%Y"),
    "written out": dated("%A, %B %d, %Y"),
    "chinese dates": lambda t: csv(t.rename(lambda d: f"{d.year}年{d.month}月{d.day}日")),
    "times": dated("%Y-%m-%d 16:00:00-05:00"),
    "excel days": lambda t: csv(t.rename(lambda d: (d - pd.Timestamp("1899-12-30")).days)),
    "unix times": lambda t: csv(t.rename(lambda d: int(d.timestamp()))),
}
RETURNS_ONLY = {
    "percent": lambda t: csv(t * 100, float_format="%.2f"),
    "percent signs": lambda t: csv(t.map("{:.2%}".format)),
    "french percent": lambda t: csv(
        t.map(lambda x: f"{100 * x:.2f}\xa0%".replace(".", ",")), sep=";"
    ),
    "brackets": lambda t: csv(t.map(lambda x: f"({-x:.2%})" if x < 0 else f"{x:.2%}")),
    "typeset minus": lambda t: csv(t.map(lambda x: str(x).replace("-", "\u2212"))),
    "empty first row": lambda t: lines(t, lambda r: [r[0], "2018-12-31,,,", *r[1:]]),
}
PRICES_ONLY = {
    "dollars": lambda t: csv(t.map("${:,.13f}".format)),
    "euros": lambda t: csv(
        t.map(lambda x: f"{x:,.13f} €".translate({44: 46, 46: 44})), sep=";"
    ).encode("cp1252"),
    "swiss": lambda t: csv(t.map(lambda x: f"CHF {x:,.13f}".replace(",", "'"))),
    "fields over assets": lambda t: csv(quotes(t)),
    "assets over fields": lambda t: csv(quotes(t).swaplevel(axis=1).sort_index(axis=1)),
    "names over dates and fields": lambda t: (
        "Alpha,,Beta,,Gamma,\n"
        + csv(pd.concat([t[a].rename("PX_LAST").reset_index() for a in t], axis=1), index=False)
    ),
    "merged header cells": lambda t: workbook(quotes(t)),
    "fields in parquet": lambda t: parquet(quotes(t)),
    "fields after names": lambda t: csv(quotes(t).pipe(flat, "{1}.{0}")),
    "fields before names": lambda t: csv(quotes(t).pipe(flat, "{0}_{1}")),
    "a file for each": lambda t: zipped(
        {f"{a}.csv": csv(quotes(t).xs(a, axis=1, level=1)) for a in t}
    ),
}
CASES = [("returns", way) for way in WAYS | RETURNS_ONLY]
CASES += [("prices", way) for way in WAYS | PRICES_ONLY]


def flat(table, pattern):
    return table.set_axis([pattern.format(*pair) for pair in table.columns], axis=1)


@pytest.mark.parametrize(("kind", "way"), CASES)
def test_every_way_gives_the_same_returns_and_weights(kind, way, request, returns, read):
    found = read((WAYS | RETURNS_ONLY | PRICES_ONLY)[way](request.getfixturevalue(kind)))
    assert sorted(found.columns) == list(returns.columns)
    assert list(found.index) == list(returns.index)
    np.testing.assert_allclose(found[returns.columns], returns, rtol=0, atol=1e-14)
    assert "\n" not in found.attrs["summary"]
    assert kind in found.attrs["summary"].partition("; from ")[2]
    np.testing.assert_allclose(weights(found)[returns.columns], weights(returns), rtol=0, atol=1e-9)


def weights(table):
    return solve(Problem(table, preference=(1, 10, 1, 10))).weights


UNDATED = {
    "plain": lambda t: csv(t, index=False),
    "no header": lambda t: csv(t, index=False, header=False),
    "numpy": lambda t: binary(lambda buffer: np.savetxt(buffer, t)),
    "row numbers": lambda t: csv(t.reset_index(drop=True)),
    "numbered columns": lambda t: csv(pd.DataFrame(t.to_numpy())),
    "codes": lambda t: csv(t.set_axis(["600000", "000651", "7203"], axis=1), index=False),
    "periods": lambda t: csv(t.reset_index(drop=True).rename_axis("t")),
    "periods, newest first": lambda t: csv(t.reset_index(drop=True).rename_axis("week")[::-1]),
    "fractions of years": lambda t: csv(t.set_axis(2000 + np.arange(len(t)) / 12)),
    "labels": lambda t: csv(t.set_axis([f"T{n + 1}" for n in range(len(t))])),
    "decimal commas": lambda t: csv(t, index=False, sep=";", decimal=","),
    "title and footer": lambda t: "Funds\n\n" + csv(t, index=False) + "\nEnd of report\n",
}


@pytest.mark.parametrize("kind", ["returns", "prices"])
@pytest.mark.parametrize("way", UNDATED)
def test_tables_without_dates(kind, way, request, returns, read):
    found = read(UNDATED[way](request.getfixturevalue(kind)))
    np.testing.assert_allclose(found, returns, rtol=0, atol=1e-14)
    assert "no dates" in found.attrs["summary"]
