"""Real intraday bars as daily bars with the prices behind them. It uses pandas, not ohlcfill.

The files lie in the folder that OHLCFILL_MARKET_DATA names.
"""

import os
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

MOST_MISSING = 0.05  # of a session, at either end


class Hours(NamedTuple):
    session: str
    tz: str


US = Hours("09:30-16:00", "America/New_York")
FX = Hours("17:00-17:00", "America/New_York")
OIL = Hours("18:00-17:00", "America/New_York")
CRYPTO = Hours("00:00-24:00", "UTC")


def file_of(name):
    return Path(os.environ["OHLCFILL_MARKET_DATA"]) / f"{name}.parquet"


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def session_bars(name, hours):
    """The bars inside the session, each with its `date`, and where in it it `begins` and `ends`."""
    bars = pd.read_parquet(file_of(name))
    start, end = (pd.Timedelta(f"{clock}:00") for clock in hours.session.split("-"))
    day = pd.Timedelta("1D")
    length = (end - start) % day or day
    since = bars.time.dt.tz_convert(hours.tz).dt.tz_localize(None) - start
    passed = since - since.dt.normalize()
    bars = bars.assign(
        date=since.dt.normalize() + day * int(end <= start),
        begins=passed / length,
        ends=(passed + bars.time.diff().mode()[0]) / length,
    )
    return bars[passed < length], length


class Days(NamedTuple):
    hours: Hours
    bars: pd.DataFrame  # daily, with a VWAP if the file has volume
    path: np.ndarray  # days × grid: the log of the last price over the open
    inside: pd.DataFrame  # the intraday bars

    @classmethod
    def read(cls, name, hours, minutes):
        """Flat days, and days that lack too much at either end, are left out."""
        inside, length = session_bars(name, hours)
        by_day = inside.groupby("date")
        bars = by_day.agg({"open": "first", "high": "max", "low": "min", "close": "last"})
        if "volume" in inside:
            turnover = inside[["open", "high", "low", "close"]].mean(axis=1) * inside.volume
            bars["vwap"] = turnover.groupby(inside.date).sum() / by_day.volume.sum()
        whole = (by_day.begins.min() <= MOST_MISSING) & (by_day.ends.max() >= 1 - MOST_MISSING)

        steps = length // pd.Timedelta(minutes=minutes)
        step = np.ceil(inside.ends * steps - 1e-9).astype(int)
        closes = inside.close.groupby([inside.date, step]).last().unstack()
        closes = closes.reindex(columns=range(steps + 1)).ffill(axis=1)
        path = np.log(closes.div(bars.open, axis=0)).fillna(0).to_numpy()
        days = cls(hours, bars.reset_index(), path, inside)
        return days.on(bars.index[whole & (bars.high > bars.low)])

    def on(self, dates):
        kept = self.bars.date.isin(dates).to_numpy()
        inside = self.inside[self.inside.date.isin(dates)]
        return Days(self.hours, self.bars[kept].reset_index(drop=True), self.path[kept], inside)

    @property
    def width(self):
        return np.log(self.bars.high / self.bars.low).to_numpy()
