"""Numbers other than the prices: volumes, VWAPs, turnovers and levels."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal

from ohlcfill import OhlcfillError
from ohlcfill.reading.columns.layout import ChosenColumnAbsent
from ohlcfill.reading.read import read_source
from ohlcfill.settings import Input
from tests.support import DATA, bars_at

ALL = ("vwap", "volume", "turnover", "stop", "target", "entry")
HEADER, BAR = "date,open,high,low,close", "100.5,101.5,99.5,100.25"
LAYOUTS = sorted(
    path
    for path in (DATA / "layouts").iterdir()
    if path.stem not in ("README", "manifest", "coinbase_headerless", "fxcm_bid_ask")
)
BARS = bars_at(pd.date_range("2024-03-11", periods=3)).set_index("date")
NAN = np.nan


def read(source, optional=ALL, **columns):
    return read_source(source, Input(columns=columns), ("high", "low", "close"), optional=optional)


def extras(source, optional=ALL, **columns):
    found = read(source, optional, **columns).bars.extras
    return {role: [None if np.isnan(v) else v for v in values] for role, values in found.items()}


def table(heading, *cells):
    rows = [f"2024-03-{11 + i},{BAR},{cell}" for i, cell in enumerate(cells)]
    return "\n".join([f"{HEADER},{heading}", *rows, ""])


@pytest.mark.parametrize(
    ("name", "first_row"),
    [
        ("akshare.csv", {"volume": 35888, "turnover": 4197004344}),
        ("alpaca.csv.xz", {"volume": 3481200, "vwap": 1205.62}),
        ("alpha_vantage.csv", {"volume": 4075900}),
        ("barchart_latest.csv", {"volume": 4075900}),
        ("binance_futures.csv", {"volume": 348.12, "turnover": 419700.43}),
        ("binance_spot_ms.csv", {}),
        ("bloomberg_bdh.csv", {"volume": 3481200}),
        ("cryptodatadownload.csv", {"volume": 407.59, "turnover": 496648.415}),
        ("excel_german.csv", {"volume": 3481200}),
        ("interactive_brokers.csv", {"volume": 3481200, "vwap": 1205.62}),
        ("investing_chinese.csv", {"volume": 4080000}),
        ("investing_english.csv", {"volume": 4080000}),
        ("investing_german.csv", {"volume": 4080000}),
        ("metatrader5_bars.csv", {"volume": 35888}),
        ("moex_iss.csv", {"volume": 3481200, "turnover": 4197004344}),
        ("netease_gbk.csv", {"volume": 4075900, "turnover": 4966484150}),
        ("nse_bhavcopy.csv", {"volume": 3481200, "turnover": 4197004344}),
        ("nse_bhavcopy_udiff.csv", {"volume": 3481200, "turnover": 4197004344}),
        ("nse_quote.csv", {"volume": 4075900, "vwap": 1218.5, "turnover": 4966484150}),
        ("oanda_mid_bid_ask.csv", {"volume": 35888}),
        ("polygon_aggregates.csv", {"volume": 3481200, "vwap": 1205.62}),
        ("r_write_csv.csv", {"volume": 3481200}),
        ("stooq_bulk.txt", {"volume": 3481200}),
        ("stooq_polish.csv", {"volume": 3481200}),
        ("tradingview_unix.csv", {"volume": 3481200}),
        ("tushare.csv", {"volume": 42019, "turnover": 496648.415}),
        ("yfinance_two_tickers.csv", {"volume": 3481200}),
    ],
)
def test_vendors_headings(name, first_row):
    found = extras(DATA / "layouts" / name)
    assert {role: values[0] for role, values in found.items()} == first_row


def test_asking_for_them_changes_no_vendors_bars():
    for path in LAYOUTS:
        plain, full = read(path, optional=()).bars, read(path).bars
        assert plain.extras == {}
        assert (plain.symbols, plain.origins) == (full.symbols, full.origins)
        for name in ("prices", "stamp", "symbol", "line"):
            assert_array_equal(getattr(plain, name), getattr(full, name))


@pytest.mark.parametrize(
    ("heading", "role"),
    [
        ("Avg. Price", "vwap"),
        ("Weighted Average", "vwap"),
        ("WAPRICE", "vwap"),
        ("均价", "vwap"),
        ("Total Traded Quantity", "volume"),
        ("tick_volume", "volume"),
        ("Объём", "volume"),
        ("出来高", "volume"),
        ("거래량", "volume"),
        ("TURNOVER_LACS", "turnover"),
        ("Turnover (Rs. Cr)", "turnover"),
        ("Quote asset volume", "turnover"),
        ("Volume (USD)", "turnover"),
        ("换手率", None),
        ("Turnover Rate", None),
        ("Turnover (%)", None),
        ("Volume MA", None),
        ("Average Volume", None),
        ("Stop", None),
    ],
)
def test_headings(heading, role, saved):
    assert extras(saved(table(heading, 7))) == ({role: [7]} if role else {})


def test_only_what_is_asked_for_or_chosen_is_read(saved):
    path = saved(table("volume,vwap,SL", "5,100.4,99"))
    assert extras(path, optional=("vwap", "stop")) == {"vwap": [100.4]}
    assert extras(path, optional=(), stop="sl", volume="6") == {"stop": [99], "volume": [5]}


def test_marks_suffixes_and_gaps(saved):
    cells = ['"1,234"', "4.08M", "512 K", "1.2B", "3.5万", "2 MLN", "", "-", "halted"]
    assert extras(saved(table("Vol.", *cells))) == {
        "volume": [1234, 4080000, 512000, 1.2e9, 35000, 2e6, None, None, None]
    }
    german = "Datum;Hoch;Tief;Schluss;Volumen\n13.03.2024;2,5;1,5;2,25;1.234\n"
    assert extras(saved(german)) == {"volume": [1234]}


@pytest.mark.parametrize(
    "text",
    [
        table("Volume,volume", "1,2"),
        table("Volume", "high", "low", "3"),
        f'{HEADER},Volume\n2024-03-11,100,101,99,100,"1,234"\n',  # no price shows the mark
    ],
    ids=["twice", "words", "doubtful"],
)
def test_an_unclear_column_is_not_found(text, saved):
    assert extras(saved(text)) == {}


def test_a_volume_has_no_say_in_the_prices(saved):
    rows = f"2024-03-11,{BAR},7\n2024-03-12,{BAR},\xff\n2024-03-13,{BAR}\nTotal,,,,,7\n"
    raw = read(saved(f"{HEADER},Volume\n".encode() + rows.encode("latin-1")), volume="Volume")
    assert list(raw.bars.close) == [100.25] * 3
    assert_array_equal(raw.bars.extras["volume"], [7, NAN, NAN])
    assert extras(saved(f"{HEADER},Volume\n2024-03-11,{BAR}\n")) == {"volume": [None]}


def test_a_volume_that_starts_late_is_found(saved):
    bars = bars_at(pd.date_range("2000-01-01", periods=400), volume=[NAN] * 399 + [5])
    assert extras(saved(bars))["volume"][-2:] == [None, 5]


def test_a_price_can_be_a_level_too(saved):
    bars = read(saved(table("x", 1)), entry="open", stop="low").bars
    assert (bars.open[0], bars.extras["entry"][0], bars.extras["stop"][0]) == (100.5, 100.5, 99.5)


def test_a_chosen_column_is_no_rival_to_a_price(saved):
    bars = read(saved(table("Min", 98)), stop="Min").bars
    assert (bars.low[0], bars.extras["stop"][0]) == (99.5, 98)


def test_chosen_prices_bring_their_own_volume(saved):
    text = "high,low,close,volume,adjHigh,adjLow,adjClose,adjVolume\n4,2,3,10,2,1,1.5,20\n"
    assert extras(saved(text)) == {"volume": [10]}
    assert extras(saved(text), close="adjClose") == {"volume": [20]}


@pytest.mark.parametrize("swapped", [False, True])
def test_each_symbol_of_a_wide_table_has_its_own(swapped, saved):
    parts = {
        "A": BARS.assign(Volume=[1, 2, 3], Stop=[4, 5, 6]),
        "V": BARS[1:].assign(Volume=[7, 8], Stop=[9, NAN]),
        "C": BARS[:1].assign(Stop=10),
    }
    wide = pd.concat(parts, axis=1, names=["Ticker", "Price"])
    wide = wide.swaplevel(axis=1) if swapped else wide
    flat = wide.set_axis([".".join(name) for name in wide.columns], axis=1)
    wanted = {"volume": [1, 2, 3, 7, 8, None], "stop": [4, 5, 6, 9, None, 10]}
    for source in (wide, flat, saved(wide.to_csv()), saved(wide.to_parquet(), "wide.parquet")):
        assert extras(source, stop="stop") == wanted
    assert extras(flat, stop="Stop.A" if swapped else "A.Stop") == wanted


def test_one_column_can_serve_a_whole_wide_table():
    wide = pd.concat([BARS.add_prefix("A."), BARS.add_prefix("B.")], axis=1).assign(s=[1, 2, 3])
    assert extras(wide, sigma="s") == {"sigma": [1, 2, 3, 1, 2, 3]}


def test_frames_and_parquet(saved):
    frame = BARS.assign(
        volume=pd.array([1, None, 3], "Int64"), vwap=["1.5", None, "2K"], amount=[[1], [2], [3]]
    )
    for source in (frame, saved(frame.to_parquet()), pl.from_pandas(frame.reset_index())):
        assert extras(source) == {"volume": [1, None, 3], "vwap": [1.5, None, 2000]}
    with pytest.raises(OhlcfillError, match="should hold numbers"):
        read(frame, turnover="amount")


@pytest.mark.parametrize("role", ["stop", "target", "entry"])
@pytest.mark.parametrize("cell", ["soon", "-1%", "inf", "9.9.9"])
def test_text_in_a_level_is_refused_by_line(role, cell, saved):
    with pytest.raises(OhlcfillError, match=f"bars.csv, line 3: the {role} '{cell}' is not a"):
        read(saved(table("level", 99, cell)), **{role: "level"})
    with pytest.raises(OhlcfillError, match=f"bars, row 2: the {role} '{cell}'"):
        read(BARS.assign(level=["99", cell, None]), **{role: "level"})


def test_levels_may_be_empty_and_rows_that_are_no_bars_do_not_count(saved):
    text = table("SL", "$99", "", "NA", "1,shifted") + f"{HEADER},SL\n,,,,,Source: us\n"
    assert extras(saved(text), stop="SL") == {"stop": [99, None, None, None]}


@pytest.mark.parametrize("role", ["close", "date", "sigma", "volume", "stop"])
def test_a_chosen_column_must_be_there(role, saved):
    for source in (BARS, saved(table("x", 1)), saved(BARS.to_csv(header=False), "headless.csv")):
        with pytest.raises(ChosenColumnAbsent, match="matches no columns"):
            read(source, optional=(), **{role: "absent"})


def test_a_name_that_two_columns_have_is_another_error(saved):
    with pytest.raises(OhlcfillError, match="matches 2 columns") as refusal:
        read(saved(table("x,x", "1,2")), stop="x")
    assert not isinstance(refusal.value, ChosenColumnAbsent)


def test_the_roles_of_events_are_not_looked_for_among_bars():
    assert len(read(BARS, event_time="when", event_symbol="what").bars) == 3
