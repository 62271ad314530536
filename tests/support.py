"""Paths, inputs and small helpers that many tests share."""

import io
import os
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pytest

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
DAILY, INTRADAY, TWO_SYMBOLS = (
    ROOT / "sample_data" / f"{name}.csv" for name in ("daily", "intraday", "two_symbols")
)
MARKET = Path(os.environ.get("OHLCFILL_MARKET_DATA") or ROOT / "no-market-data")
COMMAND = [sys.executable, "-m", "ohlcfill"]
PRICES = ["open", "high", "low", "close"]
NEW_YORK = {"session": "09:30-16:00", "tz": "America/New_York"}

needs_market = pytest.mark.skipif(not MARKET.is_dir(), reason="OHLCFILL_MARKET_DATA is not set")
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX")


class Result(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def table(self):
        assert self.code == 0, self.err
        text = io.BytesIO(self.out.encode())
        return exactly(text)

    def refused(self, code, *words):
        """Assert one line of error that has all the words, and no output."""
        assert (self.code, self.out) == (code, ""), self.err
        assert self.err.splitlines()[-1].startswith("ohlcfill: error: ")
        assert all(word in self.err.splitlines()[-1] for word in words), self.err


def exactly(source):
    """A CSV file with its floats to the last bit, which older pandas does not give."""
    text = dict.fromkeys(["symbol", "bar", "time", "flag"], pa.string())
    options = pyarrow.csv.ConvertOptions(column_types=text)
    return pyarrow.csv.read_csv(source, convert_options=options).to_pandas()


def reference(name):
    return pd.read_csv(DATA / "reference" / f"{name}.csv")


def shapes(rng, count, width):
    """High, low and close of bars so wide, with many opens and closes at or near an extreme."""

    def place():
        near, kind = 10 ** rng.uniform(-5, -0.5, count), rng.integers(0, 6, count)
        return np.choose(np.minimum(kind, 4), [0, 1, near, 1 - near, rng.random(count)])

    start, end = place(), place()
    end[::7] = start[::7]
    return (1 - start) * width, -start * width, (end - start) * width


def brownian(rng, count, steps, variances=None):
    """Paths with σ = 1, and the true high and low of each step."""
    variances = np.full(steps, 1 / steps) if variances is None else variances
    moves = rng.normal(size=(count, steps)) * np.sqrt(variances)
    path = np.pad(np.cumsum(moves, axis=1), ((0, 0), (1, 0)))
    reach = np.sqrt(moves**2 + 2 * variances * rng.standard_exponential((2, count, steps)))
    middle = (path[:, 1:] + path[:, :-1]) / 2
    return path, middle + reach[0] / 2, middle - reach[1] / 2


def bars_at(stamps, seed=0, **columns):
    """A frame of simulated bars with these stamps, each opening near the last close."""
    rng = np.random.default_rng(seed)
    path, high, low = brownian(rng, len(stamps), 4)
    close = path[:, -1]
    level = np.cumsum(close) - close + rng.normal(0, 0.1, len(stamps))
    moves = 0, high.max(axis=1), low.min(axis=1), close
    prices = {name: 100 * np.exp((level + m) / 100) for name, m in zip(PRICES, moves, strict=True)}
    return pd.DataFrame({"date": stamps, **prices, **columns}).round(dict.fromkeys(PRICES, 3))


def clock(frame, form="%H:%M"):
    return frame["time"].dt.strftime(form).tolist()
