"""Every option that a refusal spells out works, and a range steps round any fault."""

import ast
import re
import shlex
import warnings

import numpy as np
import pandas as pd
import pytest

from mvsk_pyomo.errors import DataError, DataWarning

KEYWORD = re.compile(r"\((\w+)=(True|False|'[^']*'|\[[^\]]*\])\)")


def ohlc(prices):
    close = prices["Alpha"]
    start = close.shift().bfill() + 1
    high, low = np.maximum(start, close) + 9, np.minimum(start, close) - 9
    return pd.DataFrame({"Time": "16:00", "a": start, "b": high, "c": low, "d": close})


def late(returns):
    return returns.assign(**{"Late, but " + "long " * 15 + "named": returns["Alpha"].shift(20)})


REFUSED = {
    "level beside returns": lambda r, p: r.assign(**{"Spot rate": p["Beta"]}).to_csv(),
    "gross": lambda r, p: (1 + r).to_csv(),
    "gross beside prices": lambda r, p: p.assign(Beta=1 + r["Beta"]).to_csv(),
    "returns beside prices": lambda r, p: p.assign(Beta=r["Beta"].abs()).to_csv(),
    "small levels": lambda r, p: (p / 1e5).to_csv(),
    "percent beside decimals": lambda r, p: r.assign(Beta=100 * r["Beta"]).to_csv(),
    "below -100%": lambda r, p: r.replace(r.iloc[3, 1], -1.2).to_csv(),
    "percent or decimal": lambda r, p: (0.3 * np.sign(r)).mask(r == r.max(), 1.2).to_csv(),
    "gaps": lambda r, p: late(r).assign(Beta=r["Beta"].shift()).to_csv(),
    "duplicate asset": lambda r, p: r.set_axis(["A", "B b", "B b"], axis=1).to_csv(),
    "date order": lambda r, p: r[:6].to_csv(date_format="%m/01/%Y"),
    "decimal mark": lambda r, p: p[["Alpha"]].map("{:,.0f}".format).to_csv(sep=";"),
    "unread dates": lambda r, p: r.rename(lambda d: f"{d:%Y} {d:%B}ish").to_csv(),
    "unnamed labels": lambda r, p: r.rename(lambda d: f"{d:%Y} {d:%B}ish").to_csv(index_label=""),
    "quotes without a header": lambda r, p: ohlc(p).to_csv(header=False),
    "quotes with an odd header": lambda r, p: ohlc(p).to_csv(),
}


@pytest.mark.parametrize("case", REFUSED)
def test_each_option_that_is_spelled_out_works(case, returns, prices, read, save, command):
    text = REFUSED[case](returns, prices)
    with pytest.raises(DataError) as refusal:
        read(text)
    keywords = KEYWORD.findall(str(refusal.value))
    flags = re.findall(r"--[a-z-]+(?: '[^']*'| [^\s(]+)?(?= \(\w+=[^)]| keeps)", str(refusal.value))
    assert len(flags) >= len(keywords) > 0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        for name, value in keywords:
            assert len(read(text, **{name: ast.literal_eval(value)})) >= 3
        for flag in flags:
            assert command("inspect", save(text), *shlex.split(flag))[0] == 0, flag


@pytest.mark.parametrize("column", ["Asset 5", "6", 6])
def test_the_close_of_quotes_without_a_header(column, returns, prices, read):
    text = ohlc(prices).to_csv(header=False)
    with pytest.raises(DataError, match="--value-column 'Asset 5'"):
        read(text)
    np.testing.assert_allclose(
        read(text, value_column=column)["data"], returns["Alpha"], atol=1e-14
    )


FAULTS = {
    "duplicate": lambda line: f"{line}\n{line.rpartition(',')[0]},0.5",
    "word": lambda line: line.rpartition(",")[0] + ",oops",
    "percent sign": lambda line: line + "%",
    "infinity": lambda line: line.rpartition(",")[0] + ",inf",
    "impossible value": lambda line: line.rpartition(",")[0] + ",-7",
    "extra cell": lambda line: line + ",5",
    "bad date": lambda line: line.replace("-30", "-39"),
    "no date": lambda line: line[10:],
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("kind", ["returns", "prices"])
@pytest.mark.parametrize("long", [False, True])
def test_a_fault_outside_the_range_does_not_matter(fault, kind, long, request, returns, read):
    table = request.getfixturevalue(kind)
    if long:
        table = table.rename_axis(columns="ticker").stack().rename("value")
    text = re.sub(r"2019-06-30.*", lambda row: FAULTS[fault](row[0]), table.to_csv(), count=1)
    with pytest.raises(DataError):
        read(text, from_="2019-03")
    found = read(text, from_="2019-09")
    np.testing.assert_allclose(found[returns.columns], returns["2019-09":], atol=1e-14)
    found = read(text, to="2019-04")
    np.testing.assert_allclose(found[returns.columns], returns[:"2019-04"], atol=1e-14)


def test_a_faulty_starting_price_costs_the_first_return(prices, returns, read):
    prices.loc["2019-06-30", "Beta"] = 0
    found = read(prices.to_csv(), from_="2019-07")
    np.testing.assert_allclose(found, returns["2019-08":], atol=1e-14)
    assert "lost 1 of 20 periods to gaps in Beta" in found.attrs["summary"]


def test_a_fault_outside_the_range_with_dates_across_the_top(returns, read):
    table = returns.T.astype(object)
    table.iloc[1, 3] = "oops"
    with pytest.raises(DataError, match="oops"):
        read(table.to_csv(), from_="2019-02")
    np.testing.assert_array_equal(read(table.to_csv(), from_="2020"), returns["2020":])
