"""Workbooks, Arrow's own files, Parquet folders, and the less usual packings."""

import datetime as dt
import io
import sys
import zipfile

import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet as pq
import pytest
import xlwt
from numpy.testing import assert_array_equal

import ohlcfill
from ohlcfill.reading.events import read_events
from ohlcfill.reading.formats import source, workbook
from ohlcfill.settings import Input
from tests.support import INTRADAY, NEW_YORK, PRICES, bars_at
from tests.warm import forked

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

BARS = bars_at(pd.bdate_range("2024-03-13", periods=8))
ROWS = [list(BARS), *([bar.date.to_pydatetime(), *bar[2:]] for bar in BARS.itertuples())]
TABLE = pa.Table.from_pandas(BARS)


def assert_the_bars(table, bars=BARS):
    assert list(table.bar) == list(bars.date)
    assert_array_equal(table[PRICES], bars[PRICES])


def written(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def xlsx(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return written(book.save)


def xls(rows):
    book = xlwt.Workbook()
    sheet, as_date = book.add_sheet("bars"), xlwt.easyxf(num_format_str="dd/mm/yyyy")
    for i, row in enumerate(rows):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell, as_date if isinstance(cell, dt.date) else xlwt.XFStyle())
    return written(book.save)


def arrow_stream(file):
    with pa.ipc.new_stream(file, TABLE.schema) as writer:
        writer.write_table(TABLE, max_chunksize=3)


def long_zstd(data):
    packer = zstd.ZstdCompressor(options={zstd.CompressionParameter.window_log: 30})
    return packer.compress(data) + packer.flush()


CONTAINERS = {
    "xlsx": lambda: xlsx(notes=[["Source", "us"]], bars=[["A title"], [], *ROWS, [], ["The end"]]),
    "xls": lambda: xls([["A title"], *ROWS]),
    "ods": lambda: written(lambda file: BARS.to_excel(file, engine="odf", index=False)),
    "feather": lambda: written(BARS.to_feather),
    "feather 1": lambda: written(lambda file: pa.feather.write_feather(TABLE, file, version=1)),
    "polars": lambda: written(pl.from_pandas(BARS.astype({"date": str})).write_ipc),
    "arrow stream": lambda: written(arrow_stream),
    "periods": lambda: BARS.set_index("date").to_period("D").to_parquet(),
    "zstd --long": lambda: long_zstd(BARS.to_csv(index=False).encode()),
}


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
@pytest.mark.parametrize("kind", CONTAINERS)
def test_as_a_file_on_a_pipe_and_cut_short(kind, cli, saved):
    if kind == "ods" and pd.__version__.startswith("2.1."):
        pytest.skip("this pandas writes text as a cell's number, which makes the file invalid")
    data = CONTAINERS[kind]()
    assert_the_bars(ohlcfill.sigma(saved(data)))
    done = forked("sigma", input=data)
    assert (done.stdout.decode(), done.stderr) == (cli("sigma", saved(data)).out, b"")
    cli("sigma", saved(data[: len(data) // 2])).refused(1, "bars.csv")


def test_int96_stamps_before_1677(tmp_path):
    days = pa.array([dt.datetime(1650, 1, 3 + i) for i in range(8)], pa.timestamp("us"))
    path = tmp_path / "old.parquet"
    pq.write_table(TABLE.set_column(0, "date", days), path, use_deprecated_int96_timestamps=True)
    assert ohlcfill.sigma(path).bar[0].date() == dt.date(1650, 1, 3)


def test_a_sheets_cells_keep_their_meaning(cli, saved):
    rows = [
        [None, "Code", "Date", "Time", "Open\nPrice", "High", "Low", "Close", "Change"],
        [None, 7203, dt.date(2024, 3, 1), dt.time(9, 30), 1.234, 1.236, 1.231, 1.235, "1,5%"],
        [None, 7203, dt.date(2024, 3, 1), dt.time(9, 35), 1.234, "#N/A", 1.231, 1.235, "1,5%"],
    ]
    result = cli("sigma", saved(xlsx(bars=[[], [], *rows])), "--delimiter", ";")
    assert result.table[["symbol", "bar", "open"]].values.tolist() == [
        ["7203", "2024-03-01T09:30:00", 1.234]
    ]
    assert "line 5" in result.err


def test_the_sheet_is_not_guessed(cli, saved):
    cli("sigma", saved(xlsx(IBM=ROWS, notes=[["x"]], SPY=ROWS))).refused(1, "'IBM', 'SPY'")
    assert_the_bars(ohlcfill.sigma(saved(xlsx(template=ROWS[:1], IBM=ROWS))))
    lacking = [row[:4] for row in ROWS]
    cli("sigma", saved(xlsx(notes=[["x"]], IBM=lacking))).refused(1, "sheet 'IBM'", "the close")
    cli("sigma", saved(xlsx())).refused(1, "empty")


def test_without_the_extra(cli, saved, monkeypatch):
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    cli("sigma", saved(xlsx(bars=ROWS))).refused(1, "ohlcfill[excel]")


def test_the_limits_on_size(cli, saved, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_BYTES", 1_000_000)
    monkeypatch.setattr(source, "_MOST_UNPACKED", 1_000_000)
    padded = io.BytesIO(xlsx(bars=ROWS))
    with zipfile.ZipFile(padded, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings2.xml", bytes(2_000_000))
    cli("sigma", saved(padded.getvalue())).refused(1, "over 1 MB")
    cli("sigma", saved(zstd.compress(b"PAR1" + bytes(2_000_000)))).refused(1, "over 1 MB")
    book = openpyxl.Workbook()
    book.active["XFD1048576"] = 1
    cli("sigma", saved(written(book.save))).refused(1, "cells", "limit")


@pytest.mark.parametrize("kind", ["xlsx", "feather", "json"])
def test_a_guide_and_events(kind, tmp_path):
    minutes = pd.read_csv(INTRADAY, parse_dates=[0])[:200]
    path = tmp_path / f"guide.{kind}"
    if kind == "json":
        minutes.to_json(path, orient="records", date_format="iso")
    else:
        minutes.to_excel(path, index=False) if kind == "xlsx" else minutes.to_feather(path)
    day = bars_at([minutes.iloc[0, 0].date()])
    ours, plain = (
        ohlcfill.fill(day, guide=g, correlation=0.5, **NEW_YORK) for g in (path, minutes)
    )
    pd.testing.assert_frame_equal(ours, plain)
    assert_array_equal(
        read_events(path, Input()).stamps.wall, read_events(minutes, Input()).stamps.wall
    )


def put(folder, **parts):
    for name, frame in parts.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        frame.to_parquet(path, index=False)
    return sorted(folder.rglob("*.parquet"))


def test_folders_give_columns_as_text(tmp_path):
    long = pd.concat([BARS.assign(ticker=name) for name in ("000001", "BTC/USD")])
    long.assign(year=2024).to_parquet(tmp_path, partition_cols=["ticker", "year"], index=False)
    (tmp_path / "_SUCCESS").touch()
    (tmp_path / "README.md").write_text("Bars")
    for given in (tmp_path, f"{tmp_path}/", sorted(tmp_path.rglob("*.parquet"))):
        table = ohlcfill.sigma(given)
        assert_the_bars(table, long)
        assert list(table.symbol) == list(long.ticker)
    assert set(ohlcfill.sigma(next(tmp_path.rglob("*.parquet")), symbol="X").symbol) == {"X"}


def test_a_folder_gives_the_date_only_where_the_files_have_none(tmp_path):
    days = BARS.assign(date=BARS.date.dt.date)
    days.to_parquet(tmp_path / "days", partition_cols=["date"], index=False)
    assert_the_bars(ohlcfill.sigma(tmp_path / "days"))
    put(tmp_path / "dump", **{"date=2025-01-01/a.parquet": BARS.rename(columns={"date": "time"})})
    assert_the_bars(ohlcfill.sigma(tmp_path / "dump"))


def test_parts_that_differ_in_their_columns_and_types(tmp_path):
    whole = BARS.assign(open=BARS.open.round(), high=BARS.high + 1, low=BARS.low - 1)
    parts = {"2023.parquet": whole[:4].astype({"open": int}), "2024.parquet": whole[4:].assign(v=1)}
    put(tmp_path / "IBM", **parts)
    table = ohlcfill.sigma(tmp_path / "IBM", add="symbol")
    assert_the_bars(table, whole)
    assert set(table.symbol) == {"IBM"}


def test_files_named_for_their_symbols(cli, tmp_path):
    other = bars_at(BARS.date, seed=1)
    files = put(tmp_path / "asset=equity", **{"IBM.parquet": BARS, "SPY.parquet": other})
    assert list(ohlcfill.sigma(files).symbol.unique()) == ["IBM", "SPY"]
    assert list(ohlcfill.sigma(files[0].parent).symbol.unique()) == ["IBM", "SPY"]
    put(tmp_path / "metals", **{"gold.parquet": BARS, "silver.parquet": other})
    cli("sigma", tmp_path / "metals").refused(1, "--column symbol=file")
    assert len(cli("sigma", tmp_path / "metals", "--column", "symbol=file").table) == 16


def test_no_file_of_a_folder_is_passed_over(cli, tmp_path):
    cli("sigma", tmp_path).refused(1, "no Parquet files")
    (part,) = put(tmp_path, **{"a.parquet": BARS})
    (tmp_path / "b.parquet").write_bytes(part.read_bytes()[:500])
    cli("sigma", tmp_path).refused(1, "'b.parquet'", "cut short")
    BARS.to_csv(tmp_path / "b.parquet")
    cli("sigma", tmp_path).refused(1, "'b.parquet' in it is not Parquet")
    put(tmp_path, **{"b.parquet": BARS.astype(str)})
    cli("sigma", tmp_path).refused(1, "do not make one table")
    (tmp_path / "_delta_log").mkdir()
    cli("sigma", tmp_path).refused(1, "Delta")
