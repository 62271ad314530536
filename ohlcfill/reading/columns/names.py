"""The one table of column names, and how a header is matched against it."""

import re
import unicodedata
from functools import lru_cache

# Names for each role, without case, accents or punctuation. An earlier line outranks a later one,
# so LAST is the close only where nothing is called CLOSE.
_NAMES = {
    "open": (
        """open opening opn o openprc eroffnung eroeffnung eroffn erster ouverture ouv apertura
        abertura otwarcie oppning acilis открытие откр 开盘 開盤 开 始値 시가
        dlyopen prcod""",
        "first begin start",
    ),
    "high": (
        """high highest hgh h hi max maximum hoch hochst tageshoch haut plushaut maximo maxima
        massimo najwyzszy hoog hogsta yuksek максимум макс 最高 高 高値 고가
        askhi dlyhigh prchd""",
    ),
    "low": (
        """low lowest lw l lo min minimum tief tiefst tagestief bas plusbas minimo minima najnizszy
        laag lagsta dusuk минимум мин 最低 低 安値 저가 bidlo dlylow prcld""",
    ),
    "close": (
        """close closing cls c closelast schluss cloture fermeture cierre fechamento chiusura
        zamkniecie slot stangning kapanis закрытие 收盘 收盤 收 終値 종가 dlyclose prccd""",
        "last latest zuletzt letzter dernier ultimo ostatnio laatste simdi ltp",
        "settle settlement",
        "price prc kurs cours precio preco prezzo цена dlyprc",
    ),
    "stamp": (
        """date datetime timestamp tradedate tradingdate traddt dates datum fecha data tarih дата
        日期 交易日期 日付 날짜 일자 dateandtime datehour dtyyyymmdd dtyymmdd timestamps""",
        """time opentime starttime tsevent windowstart begin start gmttime utctime localtime
        timeopen timeperiodstart tradetime zeit uhrzeit hora heure ora czas godzina время 时间
        時間 時刻""",
        """datadate dlycaldt indexdate bardate bartime unix unixtime unixtimestamp epoch ts dt day
        tradingday session period week month t""",
        "closetime endtime timeclose end hour minute",
    ),
    "symbol": (
        """symbol ticker tckrsymb sym symbols tickers tickersymbol tscode ric secid simbolo symbole
        ativo codneg тикер 股票代码 证券代码 代码 銘柄コード 종목코드""",
        "code instrument pair security contract asset stock underlying productid scrip tic",
        "name indexname isin permno instrumentid",
    ),
}
# Words that add nothing to the name of a price: "Open Price", "PX_OPEN", "Day High", "Close (USD)".
_FILLER = frozenset(
    "price prices pric px prc value rate kurs cours precio day daily today s trade session bar "
    "usd eur gbp jpy chf cny inr rs index".split()
)
_STAMP_FILLER = frozenset("utc gmt et est ct cet eet ms".split())
_FILLER_ENDING = re.compile(r"(price|kurs|价|價)\Z")

_RANKS: dict[str, dict[str, int]] = {}


def words(name: str) -> list[str]:
    """'<BidOpen>' is ['bid', 'open']."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold().replace("\u0131", "i")
    bare = "".join(c for c in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(c))
    return re.findall(r"[^\W_]+", bare)


def rank(role: str, name: str) -> int | None:
    """How good a name is for a role, with 0 the best. None if it is no name for it."""
    if not _RANKS:
        for known, lines in _NAMES.items():
            _RANKS[known] = {
                "".join(words(word)): i for i, line in enumerate(lines) for word in line.split()
            }
    return next((_RANKS[role][key] for key in _keys(role, name) if key in _RANKS[role]), None)


@lru_cache(maxsize=4096)
def _keys(role: str, name: str) -> tuple[str, ...]:
    if "%" in name:
        return ()
    # Neither a number in front ("1. open") nor a unit behind ("Close (USD)") is part of the name.
    name = re.sub(r"^\s*\d+[a-z]?\.\s+", "", name)
    unit = re.search(r"(?<=\S)\s*[(\[（]([^()\[\]]*)[)\]）]\s*$", name)
    if unit and not re.search(r"(?i)adj|prev|bid|ask|mid", unit[1]):
        name = name[: unit.start()]
    parts = words(name)
    if role == "stamp":
        return "".join(parts), "".join(word for word in parts if word not in _STAMP_FILLER)
    if role == "symbol":
        return ("".join(parts),)
    bare = "".join(word for word in parts if word not in _FILLER)
    return "".join(parts), bare, _FILLER_ENDING.sub("", bare)
