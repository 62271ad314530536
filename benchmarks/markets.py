"""What the estimates are worth on real markets: python -m benchmarks.markets

It reads intraday bars from the folder that OHLCFILL_MARKET_DATA names. The project does not hold
them; docs/accuracy.md says where each file came from.
"""

import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import ohlcfill

FOLDER = Path(os.environ.get("OHLCFILL_MARKET_DATA", ""))
ZONE = "America/New_York"
MARKETS = {
    "spy_1m": ("SPY", "09:30-16:00"),
    "spy_2011q1_1m": ("SPY 2011", "09:30-16:00"),
    "eurusd_1m": ("EUR/USD", "17:00-17:00"),
    "xauusd_5m": ("Gold", "18:00-17:00"),
    "dbb_1m": ("DBB", "09:30-16:00"),
}


def sessions(name):
    """The bars inside the session, each with its session's date."""
    bars = pd.read_parquet(FOLDER / f"{name}.parquet")
    start, end = (pd.Timedelta(f"{clock}:00") for clock in MARKETS[name][1].split("-"))
    since = bars.time.dt.tz_convert(ZONE).dt.tz_localize(None) - start
    day = pd.Timedelta("1D")
    inside = since - since.dt.normalize() < ((end - start) % day or day)
    return bars.assign(day=since.dt.normalize() + day * int(end <= start))[inside]


def scores(name, parity=None):
    """Learning on the whole sessions of one parity and scoring the others; with None, both ways."""
    bars, hours = sessions(name), {"session": MARKETS[name][1], "tz": ZONE}
    profile = None
    if parity is not None:
        whole = [name[:10] for name in ohlcfill.profile(bars, **hours)._content["sessions"]]
        profile = ohlcfill.profile(bars[bars.day.isin(pd.to_datetime(whole[parity::2]))], **hours)
    return ohlcfill.score(bars, profile=profile, **hours).set_index(["estimator", "clock", "sigma"])


def ratios(name, parity=None):
    """The two relative errors as ratios to the straight line's, and the coverage."""
    table = scores(name, parity)[["relative_mse", "mean_relative_mse", "coverage"]]
    return table / [*table.iloc[0, :2], 1]


def brier_scores(name):
    """For days whose high and low fall in different intraday bars."""
    days = sessions(name).groupby("day")
    daily = days.agg({"open": "first", "high": "max", "low": "min", "close": "last"})
    order = days.high.idxmax() - days.low.idxmin()
    daily, truth = daily[order != 0], (order < 0)[order != 0].to_numpy()
    calls = [
        ohlcfill.sigma(daily.reset_index(drop=True)).p_high_first.to_numpy(),
        (1 + np.sign(daily.open - daily.close)) / 2,
        (1 + np.sign((daily.open - daily.low) - (daily.high - daily.open))) / 2,
    ]
    return len(daily), [np.mean((call - truth) ** 2) for call in calls]


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |")


def cell(errors):
    coverage = "" if np.isnan(errors.coverage) else f", {errors.coverage:.1%}"
    return f"{errors.relative_mse:.3f}, {errors.mean_relative_mse:.3f}{coverage}"


def main():
    warnings.simplefilter("ignore", ohlcfill.OhlcfillWarning)
    for title, parity in (("Even days serve odd", 0), ("Odd days serve even", 1)):
        print(f"\n{title}: clock time, mean clock, mixture, zigzag")
        for name, (label, _) in MARKETS.items():
            table = ratios(name, parity)
            keys = [("hlc", clock, "ml") for clock in ("clock", "mean", "mixture")]
            row(label, *(cell(table.loc[key]) for key in [*keys, ("zigzag", "clock", "")]))
    print("\nSPY, both ways, as `score` gives it")
    for key, errors in scores("spy_1m").iterrows():
        row(*key, cell(errors))
    print("\nBrier scores: days, p_high_first, candle colour, nearer extreme first")
    for name, (label, _) in MARKETS.items():
        days, briers = brier_scores(name)
        row(label, days, *(f"{brier:.3f}" for brier in briers))


if __name__ == "__main__":
    main()
