"""Every vendor's layout behaves as its manifest says, and so do other ordinary files."""

import bz2
import gzip
import io
import json
import lzma
import zipfile
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ohlcfill
from tests.support import DAILY, DATA, PRICES
from tests.warm import forked

LAYOUTS = DATA / "layouts"
FIVE = np.array(
    [
        [1201.50, 1216.25, 1194.00, 1210.75],
        [1211.00, 1213.50, 1188.25, 1190.50],
        [1189.75, 1204.00, 1189.75, 1202.25],
        [1203.00, 1222.50, 1199.50, 1222.50],
        [1221.25, 1229.00, 1208.75, 1215.00],
    ]
)
STAMPS = {
    "daily": list(pd.date_range("2024-03-11", periods=5)),
    "hourly": list(pd.date_range("2024-03-13 14:00", periods=5, freq="h")),
    "none": [1, 2, 3, 4, 5],
}
FRAME = pd.DataFrame(FIVE, pd.DatetimeIndex(STAMPS["daily"], name="Date"), map(str.title, PRICES))


def zipped(data, *names):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name in names or ["bars.csv"]:
            archive.writestr(name, data)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "entry", json.loads((LAYOUTS / "manifest.json").read_bytes()), ids=lambda entry: entry["file"]
)
def test_manifest(entry):
    path = LAYOUTS / entry["file"]
    if entry["file"] in ("mislabelled_high_low.csv", "coinbase_headerless.csv", "fxcm_bid_ask.csv"):
        assert entry["expect"] != "read"
        with pytest.raises(ohlcfill.OhlcfillError, match="column="):
            ohlcfill.sigma(path)
        return
    table = ohlcfill.sigma(path)
    assert list(table.get("symbol", pd.Series()).unique()) == entry["symbols"]
    if entry["kind"] == "hourly":
        assert (table.bar.dt.tz is not None) == entry["utc"]
        table["bar"] = table.bar.dt.tz_convert(None) if entry["utc"] else table.bar
    count = max(len(entry["symbols"]), 1)
    assert list(table.bar) == STAMPS[entry["kind"]] * count
    assert_allclose(table[PRICES] / entry.get("scale", 1), np.vstack([FIVE, FIVE / 10][:count]))


def test_the_options_that_the_refusals_name_settle_them():
    places = {"date": 1, "open": 4, "high": 3, "low": 2, "close": 5}
    for name, column, wanted in [
        ("coinbase_headerless.csv", places, FIVE),
        ("mislabelled_high_low.csv", {"high": "Low", "low": "High"}, FIVE),
        ("fxcm_bid_ask.csv", {"close": "BidClose"}, FIVE - 0.25),
        ("tiingo.csv", {"close": "adjClose"}, FIVE * 0.97),
    ]:
        assert_allclose(ohlcfill.sigma(LAYOUTS / name, column=column)[PRICES], wanted)


@pytest.mark.parametrize(
    "pack",
    [bytes, gzip.compress, bz2.compress, lzma.compress, zipped, pa.Codec("zstd").compress],
    ids=["plain", "gz", "bz2", "xz", "zip", "zst"],
)
def test_packing_is_told_by_content_on_a_pipe(pack, cli):
    wanted = cli("sigma", LAYOUTS / "yahoo_download.csv").out.encode()
    for data in (FRAME.to_csv().encode(), FRAME.to_parquet()):
        done = forked("sigma", input=bytes(pack(data)))
        assert (done.stdout, done.stderr) == (wanted, b"")


@pytest.mark.parametrize(
    "frame",
    [
        FRAME,
        FRAME.tz_localize("Asia/Tokyo"),
        FRAME.to_period("D"),
        FRAME.reset_index().astype(str),
        FRAME.reset_index().assign(Date=[day.date() for day in FRAME.index]),
        FRAME.map(lambda price: Decimal(str(price))),
        FRAME.astype("Float32").iloc[::-1, ::-1],
        pl.from_pandas(FRAME.reset_index()),
        pa.Table.from_pandas(FRAME),
    ],
    ids=["index", "zoned", "periods", "text", "dates", "decimals", "float32", "polars", "arrow"],
)
def test_frames(frame):
    table = ohlcfill.sigma(frame)
    assert list(table.bar) == STAMPS["daily"]
    assert_array_equal(table[PRICES], FIVE)


@pytest.mark.parametrize("swapped", [False, True])
def test_wide_tables_with_padding_and_symbols_named_like_prices(swapped, saved):
    wide = pd.concat({"LOW": FRAME, "NA": FRAME.iloc[2:] / 10}, axis=1, names=["Ticker", "Price"])
    wide = wide.swaplevel(axis=1) if swapped else wide
    flat = wide.set_axis([".".join(name) for name in wide.columns], axis=1)
    for source in (wide, flat, saved(wide.to_csv()), saved(wide.to_parquet(), "wide.parquet")):
        table = ohlcfill.sigma(source)
        assert list(table.symbol) == ["LOW"] * 5 + ["NA"] * 3
        assert_allclose(table[PRICES], np.vstack([FIVE, FIVE[2:] / 10]))


def test_a_files_name_stands_in_for_the_symbol(saved):
    files = [saved(gzip.compress(DAILY.read_bytes()), "BRK.A.csv.gz"), saved(FRAME.to_csv(), "007")]
    assert list(ohlcfill.sigma(files).symbol.unique()) == ["BRK.A", "007"]
    assert set(ohlcfill.sigma(files[1], add="symbol").symbol) == {"007"}
    assert set(ohlcfill.sigma(files[1], symbol="X").symbol) == {"X"}


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", ["empty"]),
        (zipped(b"", "[Content_Types].xml", "xl/workbook.xml"), ["Excel", "workbook"]),
        (b"\xd0\xcf\x11\xe0" + bytes(600), ["Excel", "workbook"]),
        (b'[{"open": 1, "high": 2, "low": 1, "clo', ["JSON", "line 1"]),
        (b"<!DOCTYPE html><html>", ["HTML"]),
        (zipped(b"", "a.csv", "b.csv"), ["2 files"]),
        (gzip.compress(DAILY.read_bytes())[:900], ["cut short"]),
        (FRAME.to_parquet()[:900], ["cut short"]),
        (b"note\n" * 100 + DAILY.read_bytes(), ["first 100 lines"]),
        (b"x" * 3_000_000, ["line 1", "1 MB"]),
        (DAILY.read_bytes() * 600 + b"x" * 1_000_001 + b"\n", ["line 75001", "1 MB"]),
        (b"date,open,high,low,Adj Close\n2024-01-02,2,3,1,2\n", ["--column close"]),
        (b"open,high,low,close,close\n2,3,1,2,2\n", ["--column close"]),
        (b"when,a,b,c,d\n2024-01-02,2,3,1,2\n", ["--column"]),
        (b"open,high,low,close\n2,5,3,5,1,5,2,5\n", ["4 columns", "8"]),
        (b"open;high;low;close\n1.201;1.216;1.194;1.210\n", ["--decimal"]),
        (b"date,open,high,low,close\n01/02/2023,2,3,1,2\n01/03/2023,2,3,1,2\n", ["--date-format"]),
        (b"date,open,high,low,close\n13/02/2023,2,3,1,2\n02/14/2023,2,3,1,2\n", ["--date-format"]),
        (b"date,open,high,low,close\nsoon,2,3,1,2\n", ["'soon'", "line 2", "--date-format"]),
        (b"time,open,high,low,close\n2024-01-02 10:00 CST,2,3,1,2\n", ["CST", "--input-tz"]),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else "",
)
def test_refusals_name_the_file_and_the_cause(content, words, cli, saved):
    cli("fill", saved(content)).refused(1, "bars.csv", *words)


def test_a_header_with_no_rows_gives_one(cli, saved):
    result = cli("fill", saved("date,open,high,low,close\n"))
    assert result == (0, "bar,t,price,variance,lower,upper\n", "")
