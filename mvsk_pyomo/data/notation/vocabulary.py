"""Column names that vendors use. For any others, the user gives a layout."""

import re
import unicodedata
from functools import lru_cache

_NOT_A_LETTER = re.compile(r"[\W_]+")
_UNIT = re.compile(r"^\d\. |(?<=\w)\s*[(\[][^()\[\]]*[)\]]$")
_PERCENT = re.compile(r"^%|%$|[(\[] ?(in )?(%|percent) ?[)\]]|\b(in )?percent$|_pct$", re.I)


@lru_cache(maxsize=1024)
def key(name: str) -> str:
    """A name without case, accents, punctuation or unit: "Adj. Close (USD)" is adjclose."""
    name = unicodedata.normalize("NFKD", name[:200]).replace("\u0131", "i")
    return _NOT_A_LETTER.sub("", _UNIT.sub("", name)).lower()


def _words(text: str) -> tuple[str, ...]:
    return tuple(map(key, text.split()))


DATES = _words(
    "date dates datetime timestamp tradedate tradingdate caldt mthcaldt dlycaldt datadate trddt "
    "trdmnt trdwnt namesdate asofdate observationdate pricedate monthend yearmonth yyyymm yyyymmdd "
    "exchangedate datum fecha data tarih tanggal ngày дата 日期 交易日期 交易月份 时间 日付 日付け "
    "날짜 일자"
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
ADJUSTED = _words(
    "adjclose adjustedclose closeadj adjusted adjprice adjustedprice adjprcwd cierreajustado "
    "fechamentoajustado clôtureajustée chiusuraaggiustata 调整后收盘价 調整後終値 수정종가"
)
PRICES = ADJUSTED + _words(
    "close closelast closeprice closingprice last lastprice pxlast price prices prc mthprc dlyprc "
    "clsprc mclsprc nav netassetvalue schluss schlusskurs zuletzt kurs "
    "clôture fermeture dernier cours cierre "
    "fechamento chiusura último slotkoers laatste stängning slutkurs senaste zamknięcie ostatnio "
    "kapanis şimdi penutupan terakhir đóngcửa lầncuối закрытие ценазакрытия цена 收盘 收盘价 收盤 "
    "收盤價 收市 收市價 終値 종가"
)
VALUES = (*RETURNS, *PRICES, "value")
PERCENTS = _words("pct_chg pctchg 涨跌幅")
VOLUMES = _words(
    "volume vol adjvolume totalvolume pxvolume volumen wolumen volumi volym hacim umsatz turnover "
    "объём 成交量 成交额 交易量 出来高 거래량"
)
RANGES = _words(
    "open high low adjopen adjhigh adjlow openprice highprice lowprice pxopen pxhigh pxlow opnprc "
    "hiprc loprc erster eröffn eröffnung hoch tief ouverture ouv plushaut plusbas apertura "
    "abertura máxima mínima máximo mínimo massimo opening hoog laag öppning högsta lägsta otwarcie "
    "najwyższy najniższy acilis yüksek düşük pembukaan tertinggi terendah открытие откр макс мин "
    "максимум минимум 开盘 最高 最低 开盘价 最高价 最低价 開盤 開盤價 最高價 最低價 開市 高 低 "
    "始値 高値 安値 시가 고가 저가"
)
_OTHER_FIELDS = _words(
    "change changepercent chg dividend dividends dividendamount stocksplits splitratio "
    "splitcoefficient capitalgains vwap openint marketcap preclose prevclose amount bid ask "
    "variação variación variazione variation veränderung zmiana изм 前日比 변동 등락률"
)
FIELDS = frozenset(VALUES + VOLUMES + RANGES + _OTHER_FIELDS)
CURRENCIES = _words("usd eur gbp chf jpy cny rmb hkd cad aud")
TOTALS = _words(
    "total totals sum mean average avg median "
    "std stdev stddev min max minimum maximum count rows sharpe"
)

# In files of weights, groups and the like.
NAMES = ASSETS + _words(
    "symbols tickers holding holdings position positions constituent securityname assetname "
    "fundname companyname stockname identifier issuer firm description titel wertpapier "
    "bezeichnung wkn titre nom actif activo nombre ativo nome titolo 名称 证券名称 股票名称 "
    "종목 종목명 종목코드 銘柄 銘柄コード"
)
WEIGHTS = _words(
    "weight weights wt wgt weighting allocation portfolioweight currentweight benchmarkweight "
    "indexweight weightpct ofportfolio ofnetassets ofassets offund gewicht gewichtung anteil poids "
    "pondération peso ponderación вес 权重 權重 비중 ウェイト 比率"
)
MEANS = _words(
    "expectedreturn expectedreturns expreturn expret return returns ret mean mu forecast rendite "
    "rendement retorno"
)
MARKET_VALUES = _words(
    "marketvalue marketvalues mktvalue mktval marketval mv currentvalue targetvalue "
    "positionvalue valuation marktwert kurswert valorisation valeurdemarché valordemercado "
    "controvalore 市值 評価額"
)
AMOUNTS = _words("value amount balance wert valeur valor valore montant 金额")
QUANTITIES = _words("quantity qty shares units nominal stück anzahl quantité cantidad 数量 股数")
HOLDINGS = (*MARKET_VALUES, *QUANTITIES, "value")
CASH = _words(
    "cash cashbalance cashandequivalents cashequivalents cashandcashequivalents "
    "cashcashequivalents cashcashinvestments usdcash eurcash gbpcash liquidität kasse liquidités "
    "efectivo 现金 現金"
)
LOADINGS = _words("loading loadings factorloading beta exposure")
GROUPS = _words(
    "group groups sector sectors gicssector assetclass class category gruppe sektor branche "
    "secteur groupe setor grupo settore сектор 行业 行業 板块 업종 섹터 業種 セクター "
    "industrygroup classification region country"
)
HEADINGS = {
    "weight": WEIGHTS,
    "expected return": MEANS,
    "loading": LOADINGS,
    "market value": HOLDINGS,
    "group": GROUPS,
    "price": PRICES,
    "lot": ("lot", "lotsize"),
    "size": (*WEIGHTS, *MARKET_VALUES, "marketcap"),
}
SUMS = _words(
    "total totals sum subtotal grandtotal portfoliototal totalportfolio totalweight summe gesamt "
    "somme totale totaal suma итого 合计 总计 合計 합계"
)
CURRENCY_HEADINGS = _words("currency ccy curr localcurrency währung devise moneda valuta 币种 通貨")


def says_total(name: str) -> bool:
    """Whether a name suggests a total, as "Account Total" does. Some funds' names do too."""
    return key(name) in ("nav", "netassetvalue", "netassets") or any(
        key(word) in SUMS for word in (name, *name.split())
    )


def says_cash(name: str) -> bool:
    """Whether a holding is money to spend. Brokers mark a sweep fund with two stars."""
    return key(name) in CASH or bool(
        re.search(r"(?i)^cash\W+(&|and|\()|^pending activity|\w\*\*+$", name)
    )


def says_percent(name: str) -> bool:
    """Whether a heading gives its unit as percent: "Return (%)" does, and "Top 10%" does not."""
    return bool(_PERCENT.search(name)) and not re.search(r"\d ?%", name)


def best_value(keys: list[str], prices: bool) -> int | None:
    """Which of these fields to read: returns before prices unless the user asks for prices."""
    ranked = (*PRICES, "value") if prices else VALUES
    return next((keys.index(name) for name in ranked if name in keys), None)
