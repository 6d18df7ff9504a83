"""Column names that vendors use. A new vendor is usually a few more words here."""

import re
from functools import lru_cache


def _words(text: str) -> tuple[str, ...]:
    return tuple(text.split())


DATES = _words(
    "date dates datetime timestamp tradedate tradingdate caldt mthcaldt dlycaldt datadate trddt "
    "trdmnt trdwnt namesdate asofdate observationdate pricedate monthend yearmonth yyyymm yyyymmdd "
    "datum fecha data dátum дата 日期 交易日期 交易月份 时间 日付 날짜"
)
# These can also be tickers (DAY, T), so their values must agree before they are taken as periods.
PERIODS = _words(
    "period periods periode index idx time t n no nr obs id row rowid unnamed0 level0 x1 scenario "
    "observation day week month quarter year jahr monat 年 月 序号"
)
# Best first: a permanent code before a ticker, which is reused.
IDENTIFIERS = _words("permno stkcd tscode gvkey")
ASSETS = IDENTIFIERS + _words(
    "ticker symbol tic ric asset assets stock security instrument code stockcode secid assetid "
    "isin cusip sedol fund name variable series company id 证券代码 股票代码 代码"
)
# Best first: with dividends before without.
RETURNS = _words(
    "ret mthret dlyret dretwd wretwd mretwd totalreturn return returns dailyreturn weeklyreturn "
    "monthlyreturn simplereturn retx dretnd wretnd mretnd pctchg 收益率 涨跌幅"
)
ADJUSTED = _words("adjclose adjustedclose closeadj adjusted adjprice adjustedprice adjprcwd")
PRICES = ADJUSTED + _words(
    "close closelast closeprice closingprice last lastprice pxlast price prices prc mthprc dlyprc "
    "clsprc mclsprc nav schluss schlusskurs zuletzt kurs dernier cierre "
    "zamkniecie chiusura fechamento clôture ultimo último 收盘 收盘价"
)
VALUES = (*RETURNS, *PRICES, "value")
PERCENTS = _words("pct_chg pctchg 涨跌幅")
VOLUMES = _words(
    "volume vol adjvolume totalvolume pxvolume volumen wolumen volumi umsatz turnover 成交量 成交额"
)
RANGES = _words(
    "open high low adjopen adjhigh adjlow openprice highprice lowprice pxopen pxhigh pxlow opnprc "
    "hiprc loprc otwarcie najwyzszy najnizszy "
    "erster eröffn eröffnung hoch tief 开盘 最高 最低 开盘价 最高价 最低价"
)
_OTHER_FIELDS = _words(
    "change changepercent chg dividend dividends dividendamount stocksplits splitratio "
    "splitcoefficient capitalgains vwap openint marketcap preclose prevclose amount bid ask"
)
FIELDS = frozenset(VALUES + VOLUMES + RANGES + _OTHER_FIELDS)
TOTALS = _words(
    "total totals sum mean average avg median "
    "std stdev stddev min max minimum maximum count rows sharpe"
)

_NOT_A_LETTER = re.compile(r"[\W_]+")
_UNIT = re.compile(r"^\d\. |(?<=\w)\s*[(\[][^()\[\]]*[)\]]$")
_PERCENT = re.compile(r"^%|%$|[(\[] ?(in )?(%|percent) ?[)\]]|\b(in )?percent$|_pct$", re.I)


@lru_cache(maxsize=1024)
def key(name: str) -> str:
    """A name without case, punctuation, numbering or unit: "Adj. Close (USD)" is adjclose."""
    return _NOT_A_LETTER.sub("", _UNIT.sub("", name[:200])).lower()


def says_percent(name: str) -> bool:
    """As "Return (%)" does, but not "Top 10%"."""
    return bool(_PERCENT.search(name)) and not re.search(r"\d ?%", name)


def best_value(keys: list[str], prices: bool) -> int | None:
    """Which of these fields to read: returns before prices unless the user asks for prices."""
    ranked = (*PRICES, "value") if prices else VALUES
    return next((keys.index(name) for name in ranked if name in keys), None)
