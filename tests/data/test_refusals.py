"""Bad input gets a DataError that names the place, and nothing else is ever raised."""

import gzip
import io
import warnings
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings, strategies as st

from mvsk_pyomo.account.holdings import Holdings
from mvsk_pyomo.data import limits
from mvsk_pyomo.data.reader import read_returns
from mvsk_pyomo.errors import DataError, DataWarning, InputError

RETURNS = """date,A,B
2020-01-31,0.01,-0.02
2020-02-29,-0.03,0.04
2020-03-31,0.05,0.06
2020-04-30,0.07,-0.08
2020-05-31,-0.09,0.02
"""
PRICES = "date,A,B\n" + "".join(f"2020-01-{13 + n},{50 + n % 2}.5,2{n}.5\n" for n in range(5))
LONG = "date,ticker,ret\n" + "".join(f"2020-0{m},{a},-0.0{m}\n" for a in "AB" for m in range(1, 5))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (RETURNS.replace(",B", ",A"), "'A' is a duplicate"),
        (RETURNS.replace(",B", ", A "), "'A' is a duplicate"),
        (RETURNS.replace("03-31", "02-29"), "2020-02-29 is a duplicate.*lines 3 and 4"),
        (LONG + "2020-02,B,0.5\n", "'B' has a duplicate for 2020-02-29, on lines 7 and 10"),
        (RETURNS.replace("0.06", "six"), "line 4, column 'B': 'six' is not a number"),
        (RETURNS.replace("0.01", "one"), "line 2, column 'A': 'one' is not a number"),
        (RETURNS.replace("0.06", "TRUE"), "line 4, column 'B'"),
        (RETURNS.replace("0.06", '"0,06"'), "line 4, column 'B'.*decimal mark"),
        (RETURNS.replace("0.06", "6%"), "line 2, column 'B'.*no % sign"),
        (LONG.replace("B,-0.02", "B,x"), "line 7, column 'ret'"),
        (LONG.replace("02,B", "02,"), "line 7, column 'ticker'.*no name"),
        ("A,B\n0.1,0.2\n0.1,0.3\nx,y\n-0.1,0.1\n0.2,0.1\n", "line 4, column 'A'"),
        ("A,B\n100,x\n101,51\n103,52\n102,50\n", "line 2, column 'B'"),
        (RETURNS.replace("0.06", "inf"), "'B' has an infinite return on 2020-03-31"),
        (PRICES.replace("22.5", "0"), "'B' has a price of 0 on 2020-01-15"),
        (PRICES.replace("22.5", "-22.5"), "'B' has a price of -22.5 on 2020-01-15"),
        (RETURNS.replace("03-31", "03-32"), "line 4, column 'date'.*not a date"),
        (RETURNS.replace("01-31", "13-31"), "line 2, column 'date'.*not a date"),
        (RETURNS.replace("05-31", "05-41"), "line 6, column 'date'.*not a date"),
        (RETURNS.replace("2020-03-31", ""), "line 4, column 'date'.*missing"),
        (RETURNS.replace("0.06", "0,06"), "line 4 has 4 cells"),
        (RETURNS.replace("-0.02", "-0,02"), "line 2 has 4 cells"),
        (RETURNS.replace("0.06", '"0.06'), "line 4.*quote"),
        (RETURNS.replace(",A,", ",,"), "column 2 has values but no name"),
        (RETURNS.replace(",", " ").replace(" 0.05", ""), "line 4: fewer than 3 cells"),
        ("\n".join(RETURNS.splitlines()[:3]), "too few periods"),
        ("\n".join(PRICES.splitlines()[:4]), "Too few periods"),
        ("", "no table"),
        ("date,A,B\n", "no table"),
        ("<!DOCTYPE html><p>Sign in", "web page"),
        (bytes(range(256)), "not text"),
        (gzip.compress(RETURNS.encode())[:-9], "damaged"),
        (b"PK\x03\x04 and no more", "damaged"),
        (b"\xd0\xcf\x11\xe0 and no more", "damaged"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) and "\n" not in value else "",
)
def test_faults_are_named_with_their_place(content, message, read):
    with pytest.raises(DataError, match=rf"data\.csv: .*{message}"):
        read(content)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"prices": True, "returns": True}, "contradict"),
        ({"prices": True}, "price of -0.02"),
        ({"missing": "zero"}, "drop-periods, drop-assets"),
        ({"assets": ["C"]}, "Unknown asset 'C'"),
        ({"from_": "2021"}, "run from 2020-01-31 to 2020-05-31"),
        ({"to": "soon"}, "not a date"),
        ({"date_column": "dat"}, "Did you mean 'date'"),
        ({"encoding": "morse"}, "no known text encoding"),
    ],
)
def test_bad_options(options, message, read):
    with pytest.raises(DataError, match=message):
        read(RETURNS, **options)


def test_paths_that_are_no_files(tmp_path):
    for source, message in [
        (tmp_path, "folder"),
        (tmp_path / "x", "no such file"),
        ([], "No data"),
    ]:
        with pytest.raises(DataError, match=message):
            read_returns(source)


@pytest.mark.parametrize("name", ["BYTES", "ROWS", "COLUMNS", "CELLS"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_limits(name, pack, monkeypatch, read):
    limit = getattr(limits, name)._replace(most=1)
    monkeypatch.setattr(limits, name, limit)
    with pytest.raises(DataError, match=f"limit is 1 {limit.unit}"):
        read(pack(RETURNS.encode()))


def test_small_archives_that_expand_past_the_limit(monkeypatch, read):
    monkeypatch.setattr(limits, "BYTES", limits.BYTES._replace(most=100_000))
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name in ("a.csv.gz", "b.csv.gz"):  # each alone is within the limit
            archive.writestr(name, gzip.compress(RETURNS.encode() * 500))
    for content in (gzip.compress(RETURNS.encode() * 5000), buffer.getvalue()):
        assert len(content) < 10_000
        with pytest.raises(DataError, match="too large"):
            read(content)


def test_a_workbook_with_one_far_cell(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD2000"] = 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(DataError, match="cells on a sheet"):
        read_returns(tmp_path / "far.xlsx")


MARKS = ",;\t|\n\r \"'%()-.$:/0\0é²"
VALUES = ["\n\n", "NA", "inf", "1e999", "1e300", "-99.99"]
TIMES = ["2020-01-31", "1/2/03", "202001", "12:30"]
WORDS = ["date", "Close", "Volume", "ticker", "year", "month", "period"]
PIECES = st.sampled_from([*MARKS, *VALUES, *TIMES, *WORDS, "9" * 25, "0.5", "1,5"])
OPTIONS = st.sampled_from(
    [
        *[{}] * 6,
        *[{flag: True} for flag in ("prices", "returns", "percent", "log_returns")],
        *[{f"{role}_column": n} for role in ("date", "asset", "value") for n in "12"],
        {"missing": "drop-assets"},
        {"decimal": ","},
        {"from_": "2020"},
        {"assets": "A"},
    ]
)


@st.composite
def damaged_tables(draw):
    quotes = "Price,Close,Open\nTicker,A,A\n" + PRICES.partition("\n")[2]
    undated = "\n".join(line.partition(",")[2] for line in RETURNS.splitlines())
    across = "\n".join(map(",".join, zip(*(x.split(",") for x in PRICES.split()), strict=True)))
    text = draw(st.sampled_from([RETURNS, PRICES, LONG, quotes, undated, across]))
    for _ in range(draw(st.integers(1, 5))):
        start = draw(st.integers(0, len(text)))
        text = text[:start] + draw(PIECES) + text[start + draw(st.integers(0, 12)) :]
    return text.encode(draw(st.sampled_from(["utf-8", "utf-8", "utf-16", "cp1252"])))


@settings(max_examples=500, derandomize=True, deadline=None, database=None)
@given(
    damaged_tables() | st.lists(PIECES, max_size=60).map("".join).map(str.encode) | st.binary(),
    OPTIONS,
)
def test_any_input_gives_clean_returns_or_a_data_error(content, options):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", DataWarning)
        try:
            found = read_returns(io.BytesIO(content), **options)
        except DataError:
            return
    assert np.isfinite(found.to_numpy()).all()
    assert len(found) >= 3
    assert found.columns.is_unique
    assert found.index.is_unique


@pytest.mark.parametrize(
    ("cash", "ending"), [("5,000", "Write it without quotes or units."), (np.nan, "not nan.")]
)
def test_an_amount_gets_no_advice_on_percent(cash, ending):
    with pytest.raises(InputError) as refusal:
        Holdings(cash=cash)
    assert str(refusal.value).endswith(ending)
