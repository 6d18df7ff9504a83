"""One account, as brokers of every habit export it. The files are invented."""

import csv
import io
import warnings

import pandas as pd
import pytest

import mvsk_pyomo as mvsk

SHARES = {"ASH": 12.0, "ELM": 340.0, "OAK": 75.5}
PRICES = {"ASH": 281.4, "ELM": 7.25, "OAK": 48.0}
VALUES = {"ASH": 3376.8, "ELM": 2465.0, "OAK": 3624.0}

WITH_CASH = {
    "plain": """Ticker,Quantity,Price,Market value
ASH,12,281.4,3376.8
ELM,340,7.25,2465
OAK,75.5,48,3624
Cash,,,500
""",
    "accounts, a sweep fund and a disclaimer": """\
Account Number,Account Name,Symbol,Description,Quantity,Last Price,Last Price Change,\
Current Value,Percent Of Account,Cost Basis Total,Average Cost Basis,Type
X1,Joint,QQMXX**,HELD IN MONEY MARKET,,,,$525.00,5.1%,,,Cash,
X1,Joint,ASH,ASH CORP,6,$281.40,+$1.00,"$1,688.40",20%,$600.00,$100.00,Cash,
X2,Roth,ASH,ASH CORP,6,$281.40,+$1.00,"$1,688.40",20%,$900.00,$150.00,Cash,
X2,Roth,ELM,ELM INC,340,$7.25,-$0.05,"$2,465.00",30%,"$1,700.00",$5.00,Margin,
X2,Roth,OAK,OAK TRUST,75.5,$48.00,$0.00,"$3,624.00",40%,--,--,Cash,
X2,Roth,,Pending Activity,,,,$-25.00,,,,,

"These figures are given for your own use, and are no advice of any kind."

"Date downloaded 03/02/2024 1:00 PM ET"
""",
    "a block for each account": """"Positions for all accounts as of 09:15 AM, 2024/03/02"

"Joint ...101"
"Symbol","Qty (Quantity)","Price","Mkt Val (Market Value)","Cost Basis","% of Acct",
"ASH","12","281.40","$3,376.80","$1,500.00","87%",
"Cash & Cash Investments","--","--","$500.00","--","13%",
"Account Total","--","--","$3,876.80","$1,500.00","--",

"Roth ...202"
"Symbol","Qty (Quantity)","Price","Mkt Val (Market Value)","Cost Basis","% of Acct",
"ELM","340","7.25","$2,465.00","$1,700.00","100%",
"Account Total","--","--","$2,465.00","$1,700.00","--",

"Trust ...303"
"Symbol","Qty (Quantity)","Price","Mkt Val (Market Value)","Cost Basis","% of Acct",
"OAK","75.5","48.00","$3,624.00","$3,000.00","100%",
"Account Total","--","--","$3,624.00","$3,000.00","--",
""",
    "a money fund, and transactions below": """\
Account Number,Investment Name,Symbol,Shares,Share Price,Total Value,
71,Ash Corp,ASH,12,281.4,3376.8,
71,Elm Inc,ELM,340,7.25,2465,
71,Federal Money Market Fund,QFMXX,500,1,500,

72,Oak Trust,OAK,75.5,48,3624,


Account Number,Trade Date,Transaction Type,Symbol,Shares,Share Price,Principal Amount,Net Amount,
71,2024-02-01,Buy,ASH,2,270,-540,-540,
71,2024-02-09,Sell,ELM,-10,7,70,70,
""",
    "lots under each position": """Account summary
Account,Net Account Value,Cash Purchasing Power
Joint,9965.80,500.00

Symbol,Last Price $,Quantity,Price Paid $,Total Gain $,Value $
ASH,281.40,12,125,1876.80,3376.80
   01/05/2021,281.40,6,100,1088.40,1688.40
   06/07/2022,281.40,6,150,788.40,1688.40
ELM,7.25,340,5,765,2465
   11/23/2020,7.25,340,5,765,2465
OAK,48,75.5,40,604,3624
CASH,,,,,500,
TOTAL,,,,3245.80,9965.80,
Generated at 2 March 2024
""",
    "the quantity is called amount": """Product,Symbol/ISIN,Amount,Closing,Value in EUR
CASH & CASH FUND (EUR),,,,"500,00"
ASH CORP,ASH,12,"281,40","3376,80"
ELM INC,ELM,340,"7,25","2465,00"
OAK TRUST,OAK,"75,5","48,00","3624,00"
""",
    "sections and semicolons": """Depot 4711
Ticker;Bezeichnung;Stück;Einstandskurs;Kurs;Einstandswert;Kurswert
ASH;Ash Corp;12;125,00;281,40;1.500,00;3.376,80
ELM;Elm Inc;340;5,00;7,25;1.700,00;2.465,00
Summe Aktien;;;;;3.200,00;5.841,80
OAK;Oak Trust;75,5;40,00;48,00;3.020,00;3.624,00
Liquidität;;;;;;500,00
Gesamt;;;;;;9.965,80
""",
    "no value": "Symbol,Purchase Price,Current Price,Quantity\n"
    "ASH,125,281.4,12\nELM,5,7.25,340\nOAK,40,48,75.5\nCash,,,500\n",
}
SECTIONS = """Statement,Header,Field Name,Field Value
Statement,Data,Period,"March 2, 2024"
Performance,Header,Category,Symbol,Prior Quantity,Current Quantity,Prior Price,Current Price
Performance,Data,Stocks,ASH,10,12,270,281.4
Open Positions,Header,Detail,Currency,Symbol,Quantity,Mult,Cost Price,Cost Basis,Close Price,Value
Open Positions,Data,Summary,USD,ASH,12,1,125,1500,281.4,3376.8
Open Positions,Data,Lot,USD,ASH,6,1,100,600,281.4,1688.4
Open Positions,Data,Lot,USD,ASH,6,1,150,900,281.4,1688.4
Open Positions,Data,Summary,USD,ELM,340,1,5,1700,7.25,2465
Open Positions,Data,Summary,USD,OAK,75.5,1,40,3020,48,3624
Open Positions,Total,,USD,,,,,6220,,9465.8
Trades,Header,Detail,Currency,Symbol,Date,Quantity,T. Price,Proceeds
Trades,Data,Order,USD,ASH,2024-02-01,2,270,-540
Codes,Header,Code,Meaning
Codes,Data,O,Opening trade
"""


def cells(text):
    return pd.DataFrame(csv.reader(io.StringIO(text), delimiter=";" if ";" in text else ","))


def as_workbook(text):
    buffer = io.BytesIO()
    cells(text).to_excel(buffer, header=False, index=False)
    return buffer.getvalue()


RESAVED = {
    "as it came": str.encode,
    "on Windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "padded by a spreadsheet": lambda text: cells(text).to_csv(header=False, index=False),
    "as Unicode text": lambda text: (
        cells(text).to_csv(header=False, index=False, sep="\t").encode("utf-16")
    ),
    "as a workbook": as_workbook,
}


def check(holdings, cash):
    assert holdings.shares.to_dict() == SHARES
    assert holdings.prices.to_dict() == PRICES
    assert holdings.values.to_dict() == pytest.approx(VALUES)
    assert holdings.cash == cash
    assert "3 positions worth 9,465.80" in holdings.summary


@pytest.mark.parametrize("way", RESAVED)
@pytest.mark.parametrize("broker", WITH_CASH)
def test_every_export_gives_the_same_account(broker, way, save):
    check(mvsk.read_holdings(save(RESAVED[way](WITH_CASH[broker]))), 500)


@pytest.mark.parametrize("way", RESAVED)
def test_lots_that_bear_their_positions_name_are_never_counted_twice(way, save, settled):
    path = save(RESAVED[way](SECTIONS))
    check(settled(mvsk.read_holdings, path, 'where = { "Detail" = "Summary" }'), 0)


def test_the_product_shows_which_column_is_which_under_any_headings(save):
    rows = (f"{name},{VALUES[name]},{PRICES[name]},{int(SHARES[name])}" for name in ("ASH", "ELM"))
    holdings = mvsk.read_holdings(save("\n".join(["Papír,Érték,Árfolyam,Darab", *rows])))
    assert (holdings.shares["ELM"], holdings.prices["ELM"], holdings.capital) == (340, 7.25, 5841.8)


def test_a_price_in_another_currency_gives_way_to_the_value_of_a_share(save):
    text = "Symbol,Shares,Price,Value in EUR\nA,10,55,500\nB,4,25,100\nC,-2,10,-20\n"
    with pytest.warns(mvsk.DataWarning, match="shares times price is not the value of A,"):
        holdings = mvsk.read_holdings(save(text))
    assert holdings.prices.to_dict() == {"A": 50, "B": 25, "C": 10}
    assert holdings.shares["C"] == -2


def test_shares_without_prices_take_the_last_that_were_read(save, prices):
    holdings = mvsk.read_holdings(
        save("Ticker,Shares,Cost basis\nAlpha,2,9\nBeta,10,9\nCash,50,\n")
    )
    returns = mvsk.read_returns(prices, to="2020-06")
    capital = mvsk.solve(mvsk.Problem(returns, current=holdings)).capital
    assert capital == pytest.approx(prices.iloc[-1] @ [2, 10, 0] + 50)
    with pytest.raises(mvsk.InputError, match="no price for Alpha, Beta"):
        mvsk.Problem(prices.pct_change().dropna(), current=holdings)


def test_an_asset_called_cash_or_total_is_a_position(save):
    path = save("Ticker,Market value\nA,10\nB,20\nTotal,30\nCash,5\n")
    assert mvsk.read_holdings(path).capital == 35
    holdings = mvsk.read_holdings(path, assets=["A", "Total", "Cash"])
    assert (holdings.cash, holdings.values.tolist()) == (0, [10, 20, 30, 5])
    assert mvsk.read_holdings(save("Ticker,Shares,Price\nCASH,3,70\n")).shares["CASH"] == 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Symbol,Qty,Value\nA,1,10\nB,2,20\nTotal,,45\n", "total is 45.00, but .* 30.00"),
        (
            "Symbol,Qty,Value\nA,1,10\nB,2,20\n\nISIN,Nominal,Market value\nX,5,4\nY,5,6\n",
            r"table = \[1, 2\] adds them up",
        ),
    ],
)
def test_what_may_be_missing_is_pointed_out(text, message, save):
    with pytest.warns(mvsk.DataWarning, match=message):
        assert mvsk.read_holdings(save(text)).capital == 30


def test_several_tables_of_positions_are_added_up_when_named(save):
    path = save("Symbol,Qty,Value\nA,1,10\nB,2,20\n\nName,Nominal,Market value\nX,5,4\nA,1,10\n")
    holdings = mvsk.read_holdings(path, mvsk.Layout(table=[1, 2]))
    assert holdings.values.to_dict() == {"A": 20, "B": 20, "X": 4}


def test_transactions_are_no_holdings(save):
    text = "Date,Action,Symbol,Quantity,Price,Amount\n03/01/2024,Buy,A,3,10,-30\n"
    with pytest.raises(mvsk.InputError, match="purchases and sales, not what is held"):
        mvsk.read_holdings(save(text + "03/02/2024,Sell,A,1,12,12\n"))


def test_the_names_are_those_of_the_assets_whichever_column_has_them(save, returns):
    rows = "Alpha Corp,Alpha,x,0.5,50\nBeta Corp,Beta,x,0.3,30\nGamma,Gamma,y,0.2,20\n"
    path = save("Name,Local code,Sector,Weight,Market value\n" + rows)
    mandate = mvsk.read_constraints(save("[groups]\nmembers = 'data.csv'\nupper = 0.55", "m.toml"))
    for money in (False, True):
        current = mvsk.read_weights(path, market_values=money)
        problem = mvsk.Problem(returns, constraints=mandate, current=current, market_values=money)
        result = mvsk.solve(problem)
        assert result.trades["current"].to_dict() == {"Alpha": 0.5, "Beta": 0.3, "Gamma": 0.2}
        assert 0.45 - 1e-9 <= result.weights["Gamma"] <= 0.55 + 1e-9


def test_a_map_that_mostly_matches_nothing_says_so_first(returns):
    members = {"x": ["Alpha Corp", "Beta Corp"], "y": ["Gamma"]}
    with warnings.catch_warnings(record=True, action="always") as caught:
        mvsk.Problem(returns, constraints=mvsk.Groups(members, upper=0.5))
    assert str(caught[0].message).startswith("Most members of the groups match no asset: 2 of 3")
    assert "covers Alpha, Beta." in str(caught[0].message)


def test_a_dash_is_no_group_but_north_america_is(save):
    save("Ticker,Region\nA,-\nB,NA\nC,EU\n", "map.csv")
    with pytest.warns(mvsk.DataWarning, match="in no group.*: A"):
        [groups] = mvsk.read_constraints(save("[groups]\nmembers = 'map.csv'\nupper = 1", "m.toml"))
    assert groups.members == {"NA": ["B"], "EU": ["C"]}


@pytest.mark.parametrize("heading", ["Weight", "Percent of Assets", "% of account"])
def test_weights_that_add_up_to_100_are_percent(heading, save):
    path = save(f"Ticker,{heading},Shares,Return\nA,60.5,3,1\nB,39.5,4,2\n")
    assert mvsk.read_weights(path).to_dict() == {"A": 0.605, "B": 0.395}
    assert mvsk.read_weights(path, layout=mvsk.Layout(percent=False))["A"] == 60.5


@pytest.mark.parametrize("heading", ["Return", "Beta"])
def test_returns_and_betas_are_never_the_current_weights(heading, save, returns):
    with pytest.raises(mvsk.InputError, match="--market-values"):
        mvsk.read_weights(save(f"Symbol,Shares,{heading}\nAlpha,20,0.6\nBeta,5,0.4\n"))
    numbers = mvsk.read_weights(save(f"Symbol,{heading}\nAlpha,0.6\nBeta,0.4\n"))
    with pytest.raises(mvsk.InputError, match=f"column '{heading}'"):
        mvsk.Problem(returns, current=numbers)


POSITIONS = "Symbol,Quantity,Price,Value\nASH,12,281.4,3376.8\nELM,340,7.25,2465\n"
OAK = "OAK,75.5,48,3624\n"


@pytest.mark.parametrize("way", RESAVED)
@pytest.mark.parametrize(
    "text",
    [
        f"{POSITIONS}{OAK}Yhteensä,,,9465.8\n",
        POSITIONS.replace("ASH", "Equities,,,5841.8\nASH") + f"Funds,,,3624\n{OAK}",
        "Symbol,Bought,Quantity,Price,Value\nASH,2021-01-05,4,281.4,1125.6\n"
        "ASH,2022-01-05,8,281.4,2251.2\nASH,Total,12,281.4,3376.8\n"
        "ELM,2020-03-02,340,7.25,2465\nOAK,2020-03-02,75.5,48,3624\n",
        "Stück;Ticker;Typ;Kurs;Datum;Zeit;Wert;Kaufwert\n"
        "12;ASH;Aktie;281,40;01.03.2024;17:35;3.376,80;1.500,00\n"
        "340;ELM;Aktie;7,25;01.03.2024;17:35;2.465,00;1.700,00\n"
        "75,5;OAK;Fonds;48,00;01.03.2024;17:35;3.624,00;3.020,00\n\nDepotwert;EUR;9.465,80\n",
    ],
)
def test_a_total_is_no_position_whatever_it_is_called_and_wherever_it_stands(text, way, save):
    check(mvsk.read_holdings(save(RESAVED[way](text))), 0)


def test_a_sole_position_is_not_doubled_by_its_total(save):
    assert mvsk.read_holdings(save("Symbol,Value\nASH,70\nTotal,70\n")).capital == 70


@pytest.mark.parametrize(
    "text",
    [
        f"{POSITIONS}{OAK}Pending activity,,500,\n",
        "Ticker,Name,Quantity,Price,Value\nASH,Ash,12,281.4,3376.8\nELM,Elm,340,7.25,2465\n"
        "OAK,Oak,75.5,48,3624\nUSD,USD Cash,500,100,500\n",
    ],
)
def test_cash_is_found_by_its_description_and_out_of_its_column(text, save):
    check(mvsk.read_holdings(save(text)), 500)


@pytest.mark.parametrize("form", ["Total cash:,500\n\n{}", "{}\nTotal cash:,500\n"])
def test_cash_outside_the_table_is_pointed_out_and_a_layout_takes_it(form, save):
    path = save(form.format(POSITIONS + OAK))
    with pytest.warns(mvsk.DataWarning, match=r'not read.*cash = \["Total cash:"\]'):
        check(mvsk.read_holdings(path), 0)
    check(mvsk.read_holdings(path, mvsk.Layout(cash=["Total cash:"])), 500)


@pytest.mark.parametrize(
    "text",
    [
        "Symbol,Quantity,Price,Value\nA,3,10,30\nB,-2,7,14\n",
        "Symbol,Side,Quantity,Price,Value\nA,Long,3,10,30\nB,Short,2,7,14\n",
    ],
)
def test_a_short_position_is_negative_in_shares_and_in_value(text, save):
    holdings = mvsk.read_holdings(save(text))
    assert (holdings.shares["B"], holdings.values["B"], holdings.capital) == (-2, -14, 16)


@pytest.mark.parametrize("paid", ["Buy price,Buy value", "Entry price,Invested", "Kaufkurs,Cost"])
def test_what_was_paid_is_not_what_is_held(paid, save):
    holdings = mvsk.read_holdings(save(f"Symbol,Quantity,{paid}\nA,3,10,30\nB,2,7,14\n"))
    assert (holdings.shares.tolist(), len(holdings.prices)) == ([3, 2], 0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Navn,Antal,Snit,Sum,Nu\nA,3,10.5,31.5,12\nB,2,7,14,9\n", "'Sum' was read as what"),
        ("Code,Units,Price (p)\nA,3,1000\nB,2,700\n", "not converted"),
        (f"{POSITIONS}Plan,5841.8,1,5841.8\n", "'Plan', equals the sum of 2 rows"),
        (f"{POSITIONS}\n{POSITIONS}", "identical rows of ASH, ELM"),
    ],
)
def test_what_may_be_miscounted_is_pointed_out(text, message, save):
    with pytest.warns(mvsk.DataWarning, match=message):
        mvsk.read_holdings(save(text))


def test_a_value_in_each_positions_own_currency_gives_way_to_the_accounts(save, settled):
    path = save(
        "Product,Aantal,Slotkoers,Lokale waarde,,Waarde in EUR\n"
        "A,10,55.5,USD,555,500\nB,4,25.5,EUR,102,102\nC,2,1000,JPY,2000,12\n"
    )
    with pytest.warns(mvsk.DataWarning, match="shares times price is not the value of A, C"):
        holdings = settled(mvsk.read_holdings, path, 'value = "Waarde in EUR"')
    assert (holdings.shares.tolist(), holdings.prices.tolist()) == ([10, 4, 2], [50, 25.5, 6])


@pytest.mark.parametrize(
    ("text", "line", "values"),
    [
        ("Symbol,,Value\nA,USD,30\nB,JPY,900\nC,USD,5", '"2" = "USD"', [30, 5]),
        (
            "Date,Symbol,Value\n2024-02-29,A,1\n2024-02-29,B,2\n2024-03-01,A,3\n2024-03-01,B,5",
            '"Date" = "2024-03-01"',
            [3, 5],
        ),
        ("Symbol,Qty,Price\nA,1,10\nB,1,5\nA,2,11", 'duplicates = "sum"', [32, 5]),
        ("Symbol,Qty free,Qty lent,Price\nA,3,0,10\nB,2,1,7", 'shares = "Qty free"', [30, 14]),
        (
            "Symbol,Bought,Value\nA,Various,30\nA,2021-01-05,10\nA,2022-01-05,20\nB,2020-03-02,7",
            'skip = ["Various"]',
            [30, 7],
        ),
        ("Symbol,Note,Value\nA,,30\nA,Order 1,\nB,,7", 'skip = ["Order 1"]', [30, 7]),
    ],
)
def test_the_lines_that_holdings_are_refused_with_lose_no_position(
    text, line, values, save, settled
):
    assert settled(mvsk.read_holdings, save(text), line).values.tolist() == values


def test_a_disclaimer_may_run_over_several_lines(save):
    prose = "What is shown here may change at any time, and is no offer to sell anything.\n"
    check(mvsk.read_holdings(save(f'{POSITIONS}{OAK}\n"{prose * 3}"\n')), 0)


def test_a_summary_of_accounts_is_not_read_in_place_of_a_sole_position(save):
    text = (
        "Account,Value\nJoint,500\nRoth,700\n\n,Market value,Cost basis,Rating\nA,1200,900,Hold\n"
    )
    with pytest.warns(mvsk.DataWarning, match="only table 2 was read"):
        assert mvsk.read_holdings(save(text)).values.to_dict() == {"A": 1200}


@pytest.mark.parametrize(
    ("title", "date"),
    [
        ('"Positions for account 123 as of 04:12 PM ET, 2021/11/03"', "2021-11-03"),
        ("Holdings as of Nov 3, 2021", "2021-11-03"),
        ("As at,03-Nov-2021", "2021-11-03"),
        ("Positions as of 11/23/2021", "2021-11-23"),
        ("Positions as of 11/03/2021", ""),  # March or November
        ("Account opened 2021-11-03", ""),
    ],
)
def test_a_title_dates_the_prices(save, title, date):
    footer = "\nExpense ratios are as of 2020-12-31 and may have changed since then.\n"
    account = mvsk.read_holdings(save(f"{title}\n\n{WITH_CASH['plain']}{footer}"))
    assert account.shares.to_dict() == SHARES
    assert set(account.quotes[0].dates) == {date}
    assert (f"as of {date}" in account.summary) == bool(date)
