"""Make the files in this folder. They are simulated: no price in them was ever traded.

Run it from anywhere, with a folder to write to or none for this one.
"""

import sys
from pathlib import Path

import exchange_calendars
import numpy as np
import pandas as pd

TICKS_A_BAR, BARS_A_DAY = 60, 78
INTRADAY_DAYS = 42
COLLAPSE = {"open": "first", "high": "max", "low": "min", "close": "last"}


def five_minute_bars(seed: int, start: float, sigma: float) -> pd.DataFrame:
    """Half a year of New York sessions, busy near the open and the close."""
    rng = np.random.default_rng(seed)
    days = exchange_calendars.get_calendar("XNYS", "2024-01-02", "2024-06-28").sessions
    t = (np.arange(BARS_A_DAY) + 0.5) / BARS_A_DAY
    shape = 1 + 5 * np.exp(-12 * t) + 2 * np.exp(-20 * (1 - t))
    # Each day has its own level of volatility, and its own busy half hours.
    bursts = np.repeat(rng.lognormal(0, 0.5, (len(days), 13)), BARS_A_DAY // 13, axis=1)
    variance = shape * bursts * rng.lognormal(0, 0.5, (len(days), 1))
    variance *= sigma**2 / variance.sum(axis=1).mean() / TICKS_A_BAR
    moves = rng.normal(size=(*variance.shape, TICKS_A_BAR + 1)) * np.sqrt(variance)[..., None]
    moves[:, :, 0] = 0
    moves[:, 0, 0] = rng.normal(0, sigma / 3, len(days))  # overnight
    ticks = (start * np.exp(np.cumsum(moves))).round(2).reshape(-1, TICKS_A_BAR + 1)
    clock = pd.timedelta_range("09:30:00", periods=BARS_A_DAY, freq="5min").to_numpy()
    prices = ticks[:, 0], ticks.max(axis=1), ticks.min(axis=1), ticks[:, -1]
    index = pd.DatetimeIndex((days.to_numpy()[:, None] + clock).ravel(), name="time")
    return pd.DataFrame(dict(zip(COLLAPSE, prices, strict=True)), index)


def daily(bars: pd.DataFrame) -> pd.DataFrame:
    return bars.groupby(bars.index.normalize().rename("date")).agg(COLLAPSE)


def main(folder: Path) -> None:
    style = {"float_format": "%.2f", "lineterminator": "\n"}
    bars = five_minute_bars(1, 100, 0.012)
    daily(bars).to_csv(folder / "daily.csv", **style)
    bars.tail(INTRADAY_DAYS * BARS_A_DAY).to_csv(
        folder / "intraday.csv", date_format="%Y-%m-%d %H:%M", **style
    )
    symbols = {"SIMA": five_minute_bars(2, 250, 0.02), "SIMB": five_minute_bars(3, 40, 0.01)}
    both = pd.concat({name: daily(own).tail(20) for name, own in symbols.items()}, names=["symbol"])
    both.sort_index(level="date").to_csv(folder / "two_symbols.csv", **style)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
