"""JSON in the shapes that market APIs and pandas send."""

import gzip
import json

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ohlcfill
from ohlcfill.reading.events import read_events
from ohlcfill.reading.formats import replies
from ohlcfill.settings import Input
from tests.support import DAILY, PRICES, bars_at
from tests.warm import forked

BARS = bars_at(pd.bdate_range("2024-03-13", periods=8))
DAYS = list(BARS.date.dt.strftime("%Y-%m-%d"))
SECONDS = [int(day.timestamp()) for day in BARS.date]
FIELDS = {
    **{name[0]: BARS[name].tolist() for name in PRICES},
    **{name[0].upper(): BARS[name].astype(str).tolist() for name in PRICES},
    "d": DAYS,
    "z": [f"{day}T00:00:00.000000000Z" for day in DAYS],
    "s": SECONDS,
    "m": [1000 * second for second in SECONDS],
    "M": [str(1000 * second) for second in SECONDS],
    "v": [1200] * 8,
}


def rows(letters):
    """A capital is the same field as text."""
    return [list(row) for row in zip(*(FIELDS[letter] for letter in letters), strict=True)]


def records(names, letters):
    return [dict(zip(names.split(","), row, strict=True)) for row in rows(letters)]


def columns(names, letters):
    return {name: FIELDS[letter] for name, letter in zip(names.split(","), letters, strict=True)}


def oanda(*sides):
    prices = records("o,h,l,c", "OHLC")
    candles = [
        {"complete": True, "volume": 9, "time": time, **dict.fromkeys(sides, own)}
        for time, own in zip(FIELDS["z"], prices, strict=True)
    ]
    return {"instrument": "EUR_USD", "granularity": "D", "candles": candles}


def twelve_data(symbol):
    values = records("datetime,open,high,low,close", "dOHLC")[::-1]
    return {"meta": {"symbol": symbol, "interval": "1day"}, "values": values, "status": "ok"}


SHORT = records("t,o,h,l,c,v", "mohlcv")
YAHOO = {
    "meta": {
        "symbol": "IBM",
        "regularMarketDayHigh": 9,
        "currentTradingPeriod": {"pre": {"start": 1, "end": 2}, "post": {"start": 3, "end": 4}},
        "tradingPeriods": [[{"start": 1, "end": 2}]],
        "validRanges": ["1d", "5d"],
    },
    "timestamp": SECONDS,
    "events": {"dividends": {"1710288000": {"amount": 0.24, "date": 1710288000}}},
    "indicators": {
        "quote": [columns("volume,low,close,open,high", "vlcoh")],
        "adjclose": [{"adjclose": [1.0] * 8}],
    },
}
MOEX = {
    "metadata": {name: {"type": "double"} for name in PRICES},
    "columns": ["open", "close", "high", "low", "value", "begin"],
    "data": rows("ochlvd"),
}
ALPHA = records("1. open,2. high,3. low,4. close,5. volume", "OHLCv")
REPLIES = {
    "polygon": ({"ticker": "IBM", "results": SHORT, "status": "OK"}, ["IBM"]),
    "polygon grouped": ({"results": [{"T": "IBM", **bar} for bar in SHORT]}, ["IBM"]),
    "binance": ([[*row, row[0] + 86399999, "1", 5, "0"] for row in rows("mOHLCv")], []),
    "binance stream": ([{"e": "kline", "s": "X", "k": {**bar, "s": "X"}} for bar in SHORT], []),
    "alpaca": ({"bars": {"A": SHORT, "B": SHORT}, "next_page_token": None}, ["A", "B"]),
    "alpaca, one symbol": ({"bars": {"BTC/USD": SHORT}}, ["BTC/USD"]),
    "finnhub": ({**columns("c,h,l,o,t,v", "chlosv"), "s": "ok"}, []),
    "alpha vantage": (
        {
            "Meta Data": {"1. Information": "Daily Prices", "2. Symbol": "IBM"},
            "Time Series (Daily)": dict(zip(DAYS[::-1], ALPHA[::-1], strict=True)),
        },
        ["IBM"],
    ),
    "kraken": ({"error": [], "result": {"XXBTZUSD": rows("sOHLCCv"), "last": 1}}, ["XXBTZUSD"]),
    "coinbase": (rows("slhocv")[::-1], []),
    "coinbase advanced": ({"candles": records("start,low,high,open,close", "sLHOC")}, []),
    "kucoin": ({"code": "200000", "data": rows("MOCHLv")[::-1]}, []),
    "bybit": ({"retCode": 0, "result": {"symbol": "BTC", "list": rows("MOHLCv")[::-1]}}, ["BTC"]),
    "okx": ({"code": "0", "msg": "", "data": rows("MOHLCvv")[::-1]}, []),
    "yahoo": ({"chart": {"result": [YAHOO], "error": None}}, ["IBM"]),
    "oanda": (oanda("mid"), ["EUR_USD"]),
    "oanda, three sides": (oanda("bid", "mid", "ask"), ["EUR_USD"]),
    "twelve data": (twelve_data("IBM"), ["IBM"]),
    "twelve data batch": ({"A": twelve_data("A"), "B": twelve_data("B")}, ["A", "B"]),
    "a list of replies": ([twelve_data("A"), twelve_data("B")], ["A", "B"]),
    "pages": ([{"results": SHORT[:5]}, {"results": SHORT[5:]}], []),
    "pages of arrays": ([rows("mohlc")[:5], rows("mohlc")[5:]], []),
    "arrays by symbol": ({"a": rows("mohlc"), "7203": rows("mohlc")}, ["a", "7203"]),
    "moex": ({"candles": MOEX, "candles.cursor": {"columns": ["INDEX"], "data": [[0]]}}, []),
    "cryptocompare": ({"Data": {"Data": records("time,high,low,open,close", "shloc")}}, []),
    "twse": ({"fields": "日期 開盤價 最高價 最低價 收盤價".split(), "data": rows("dOHLC")}, []),
    "a header row": ([["Date", "Close", "High", "Low", "Open"], *rows("dchlo")], []),
    "a summary beside": ({"high": 9, "low": 1, "candles": SHORT}, []),
    "nested prices": (
        [{"time": bar["t"], "quote": {"USD": {key: bar[key] for key in "ohlc"}}} for bar in SHORT],
        [],
    ),
}


def assert_the_bars(table, symbols):
    assert list(table.get("symbol", pd.Series()).unique()) == symbols
    wanted = pd.concat([BARS] * max(len(symbols), 1))
    assert list(table.bar) == list(wanted.date)
    assert_allclose(table[PRICES], wanted[PRICES])


@pytest.mark.parametrize("vendor", REPLIES)
def test_replies(vendor, saved):
    reply, symbols = REPLIES[vendor]
    assert_the_bars(ohlcfill.sigma(saved(json.dumps(reply))), symbols)
    if isinstance(reply, list):
        lines = "\r\n".join(map(json.dumps, reply)) + "\r\n\r\n"
        assert_the_bars(ohlcfill.sigma(saved(lines.encode("utf-16"))), symbols)


@pytest.mark.filterwarnings("ignore:The default 'epoch' date format", "ignore:'epoch' date format")
@pytest.mark.parametrize("dates", ["epoch", "iso"])
@pytest.mark.parametrize("orient", ["columns", "index", "split", "table", "records", "values"])
def test_pandas_orients(orient, dates, saved):
    keeps_the_index = orient not in ("records", "values")
    for frame in (BARS, BARS.set_index("date")) if keeps_the_index else (BARS,):
        text = frame.to_json(orient=orient, date_format="iso" if orient == "table" else dates)
        assert_the_bars(ohlcfill.sigma(saved(text)), [])


@pytest.mark.parametrize("orient", ["columns", "index", "split"])
def test_a_wide_frame_of_yfinance(orient, saved):
    wide = pd.concat(dict.fromkeys("AB", BARS.set_index("date")), axis=1).swaplevel(axis=1)
    text = wide.to_json(orient=orient, date_format="iso")
    assert_the_bars(ohlcfill.sigma(saved(text)), ["A", "B"])


def test_comments_and_fences_around_it(saved):
    assert_the_bars(ohlcfill.sigma(saved(f"// bars\n```json\n{json.dumps(SHORT)}\n```\n")), [])


def test_one_record_is_one_bar(saved):
    assert len(ohlcfill.sigma(saved(json.dumps(SHORT[0])))) == 1
    latest = {"bars": {"A": SHORT[0], "B": SHORT[1]}}
    assert list(ohlcfill.sigma(saved(json.dumps(latest))).symbol) == ["A", "B"]


def test_rows_with_no_stamp_take_their_envelopes(saved):
    prices = records("symbol,open,high,low,close", "dohlc")
    days = [[{**bar, "symbol": name} for name in "AB"] for bar in prices]
    for reply in (
        [{"date": day, "rows": own} for day, own in zip(DAYS, days, strict=True)],
        dict(zip(DAYS, days, strict=True)),
    ):
        assert_the_bars(ohlcfill.sigma(saved(json.dumps(reply))), ["A", "B"])


def test_the_symbol_comes_from_the_option_the_reply_or_the_name(saved):
    path = saved(json.dumps(REPLIES["polygon"][0]))
    assert_the_bars(ohlcfill.sigma(path, symbol="X"), ["X"])
    assert_the_bars(ohlcfill.sigma(saved(json.dumps(SHORT), "IBM.json"), add="symbol"), ["IBM"])


def test_nulls_and_stray_text_are_accounted_for(cli, saved):
    bars = [*SHORT[:5], None, {**SHORT[6], "c": "n/a"}, {**SHORT[7], "h": None}]
    result = cli("sigma", saved(json.dumps(bars)))
    assert len(result.table) == 5 and "3 bars skipped, first at" in result.err
    assert "row 6" in result.err


def test_packed_on_a_pipe(cli, saved):
    text = json.dumps(SHORT).encode()
    done = forked("sigma", input=gzip.compress(text))
    assert (done.stdout.decode(), done.stderr) == (cli("sigma", saved(text)).out, b"")


@pytest.mark.parametrize(
    ("reply", "words"),
    [
        ({"Error Message": "Invalid API call."}, "Invalid API call."),
        ({"code": -1121, "msg": "Invalid symbol."}, "Invalid symbol."),
        ({"s": "no_data"}, "no_data"),
        ({"error": ["EQuery:Unknown asset pair"]}, "Unknown asset pair"),
        ({"chart": {"result": None, "error": {"description": "delisted"}}}, "delisted"),
        ({"errors": [{"message": "bad key"}]}, "bad key"),
        ({"retCode": 1, "retMsg": "bad symbol", "result": {}, "time": 1710288000}, "bad symbol"),
        (["error", 10020, "limit: invalid"], "limit: invalid"),
        ({"status": "OK", "results": []}, "no rows"),
        ([], "no rows"),
        (oanda("bid", "ask"), "--column close=bid.c"),
        (rows("slhocv")[:3], "--column open=N"),
        ({**columns("t,o,h,l", "sohl"), "c": [1]}, "differ in length"),
        ({"a": [{"x": 1}], "b": [{"y": 2}]}, "several tables"),
    ],
)
def test_refusals_say_what_the_reply_does(reply, words, cli, saved):
    cli("sigma", saved(json.dumps(reply))).refused(1, "bars.csv", words)


@pytest.mark.parametrize("depth", [40, 100_000])
@pytest.mark.parametrize(("opening", "closing"), [("[", "]"), ('{"a":', "}")])
def test_the_limit_on_nesting(depth, opening, closing, cli, saved):
    cli("sigma", saved(opening * depth + "1" + closing * depth)).refused(1, "32 levels")


def test_the_limit_on_size(cli, saved, monkeypatch):
    monkeypatch.setattr(replies, "MOST_BYTES", 1_000_000)
    cli("sigma", saved(gzip.compress(b"[" + b"0," * 600_000 + b"0]"))).refused(1, "over 1 MB")


def test_second_inputs(cli, saved):
    trades = [{"time": "2024-03-13T10:00:00", "size": 5, "tags": ["a"], "odd": True}]
    for text in (json.dumps({"trades": trades}), json.dumps(trades)):
        events = read_events(saved(text), Input())
        assert {name: cells.to_pylist() for name, cells in events.columns} == {
            "time": ["2024-03-13T10:00:00"],
            "size": [5],
            "tags": ['["a"]'],
            "odd": [True],
        }
    guide = saved(json.dumps(rows("slhocv")[:3]), "guide.json")
    result = cli("fill", DAILY, "--session", "09:30-16:00", "--guide", guide)
    result.refused(1, "guide.json", "add a header")
