"""The times of a bar's high and low, under keys that say what they count from."""

import datetime as dt
import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from ohlcfill.reading.read import read_source
from ohlcfill.settings import Input

BOTH = ("high_time", "low_time")
REQUIRED = ("high", "low", "close")
MOMENT = pd.Timestamp("2024-03-13 14:30:05").value / 1000
OF_DAY = (14 * 3600 + 30 * 60 + 5) * 1e6


def read(tmp_path, text, optional=BOTH, **options):
    path = tmp_path / "bars.csv"
    path.write_text(text)
    return read_source(path, Input(**options), REQUIRED, optional=optional)


@pytest.mark.parametrize(
    ("cell", "key", "value"),
    [
        ("2024-03-13T14:30:05.000Z", "high_time", MOMENT),
        ("2024-03-13 10:30:05-04:00", "high_time", MOMENT),
        ("2024-03-13 10:30:05 America/New_York", "high_time", MOMENT),
        ("1710340205", "high_time", MOMENT),
        ("1710340205000", "high_time", MOMENT),
        ("10:30:05-04:00", "high_time", MOMENT),
        ("2024-03-13 14:30:05", "high_time_wall", MOMENT),
        ("03/13/2024 2:30:05 PM", "high_time_wall", MOMENT),
        ("20240313143005", "high_time_wall", MOMENT),
        ("14:30:05", "high_time_of_day", OF_DAY),
        ("2:30:05 pm", "high_time_of_day", OF_DAY),
        ("143005", "high_time_of_day", OF_DAY),
    ],
)
def test_forms(tmp_path, cell, key, value):
    rows = f"2024-03-12,5,7,4,6,\n2024-03-13,5,7,4,6,{cell}\n"
    raw = read(tmp_path, "date,open,high,low,close,timeHigh\n" + rows)
    assert list(raw.bars.extras) == [key]
    assert_array_equal(raw.bars.extras[key], [np.nan, value])
    assert not raw.notes


@pytest.mark.parametrize(
    "heading",
    ["time{}", "{}TradeTime", "{}PriceTime", "{}_TRADE_TIMESTAMP", "{}_time", "Time of {}"],
)
@pytest.mark.parametrize("optional", [BOTH, ()])
def test_they_are_neither_the_stamp_nor_prices(tmp_path, heading, optional):
    header = f"{heading.format('High')},{heading.format('Low')},when,X.Open,X.High,X.Low,X.Close\n"
    raw = read(tmp_path, header + "2024-03-13 14:30:05,14:30:05,2024-03-13,5,7,4,6\n", optional)
    assert raw.bars.symbols == ("X",)
    assert_array_equal(raw.bars.prices.T, [[5, 7, 4, 6]])
    assert raw.bars.stamp[0] == MOMENT - OF_DAY
    right = {"high_time_wall": [MOMENT], "low_time_of_day": [OF_DAY]} if optional else {}
    assert {key: list(values) for key, values in raw.bars.extras.items()} == right


def test_typed_columns_and_a_chosen_one():
    frame = pd.DataFrame({"date": ["2024-03-13"], "open": 5, "high": 7, "low": 4, "close": 6})
    frame["peak"] = pd.Timestamp("2024-03-13 10:30:05", tz="America/New_York")
    frame["low_time"] = dt.time(14, 30, 5)
    options = Input(columns={"high_time": "peak"})
    extras = read_source(frame, options, REQUIRED, optional=BOTH).bars.extras
    assert extras == {"high_time": [MOMENT], "low_time_of_day": [OF_DAY]}
    assert not read_source(frame, options, REQUIRED).bars.extras


@pytest.mark.parametrize("cell", ["00:00", "00:00:00", "0000"])
def test_a_column_of_midnights(tmp_path, cell):
    raw = read(tmp_path, f"date,open,high,low,close,low_time\n2024-03-13,5,7,4,6,{cell}\n")
    assert raw.bars.extras == {"low_time_of_day": [0]}
    assert not raw.notes


@pytest.mark.parametrize("cell", ["noonish", "25:61"])
def test_an_unreadable_cell_gets_a_note(tmp_path, cell):
    rows = f"2024-03-12,5,7,4,6,10:00\n2024-03-13,5,7,4,6,{cell}\n"
    (note,) = read(tmp_path, "date,open,high,low,close,low_time\n" + rows).notes
    assert "line 3" in note.text
    assert cell in note.text


@pytest.mark.parametrize("days", [[13], [13, 14]])
def test_a_record_with_nested_prices_keeps_its_own_times(days, tmp_path):
    prices = {"open": 100.5, "high": 110.2, "low": 95.1, "close": 105.3}
    quotes = [
        {
            "time_open": f"2024-03-{day}T00:00:00.000Z",
            "time_high": f"2024-03-{day}T14:30:05.000Z",
            "quote": {"USD": prices | {"timestamp": f"2024-03-{day}T23:59:59.999Z"}},
        }
        for day in days
    ]
    raw = read(tmp_path, json.dumps({"data": {"symbol": "ETH", "quotes": quotes}}))
    assert raw.stamps.wall[0] == pd.Timestamp("2024-03-13").value // 1000
    assert raw.bars.extras["high_time"][0] == MOMENT and len(raw.bars) == len(days)
