"""What `touch`, `twap` and `--known` are worth on real markets: python -m benchmarks.questions

docs/accuracy.md explains the scores and credits the data.
"""

import warnings

import numpy as np
import pandas as pd

import ohlcfill
from benchmarks.days import CRYPTO, FX, US, Days
from benchmarks.evidence import Score, table

MARKETS = {  # the file, its hours, its bars' minutes, and its kind's profile
    "SPY": ("spy_1m", US, 1, "us-equity"),
    "S&P future": ("es_5m", US, 5, "us-equity"),
    "Alphabet": ("goog_5m", US, 5, "us-stock"),
    "Boeing": ("ba_15m", US, 15, "us-stock"),
    "EUR/USD": ("eurusd_1m", FX, 1, "fx"),
    "Solana": ("solusdt_15m", CRYPTO, 15, "crypto"),
}
OUTAGES = {"SPY": MARKETS["SPY"], "Caterpillar": ("cat_5m", US, 5, "us-stock")}
DISTANCES = (0.1, 0.3, 0.5)  # of the levels from the open, in median ranges


def touch_scores(name, hours, minutes, _):
    """Brier scores for a long from the open, among orders that reached both levels in turn."""
    days = Days.read(name, hours, minutes)
    inside = days.inside.join(days.bars.set_index("date").open.rename("entry"), on="date")
    orders, reach = [], np.median(days.width)
    for down in DISTANCES:
        for up in DISTANCES:
            stop, target = np.exp(-down * reach), np.exp(up * reach)
            stopped = inside[inside.low <= inside.entry * stop].groupby("date").time.min()
            reached = inside[inside.high >= inside.entry * target].groupby("date").time.min()
            gap = (reached - stopped).dropna()
            first = (gap[gap != pd.Timedelta(0)] > pd.Timedelta(0)).rename("stop_first")
            own = days.bars.join(first, on="date", how="inner")
            orders.append(own.assign(stop=own.open * stop, target=own.open * target))
    orders = pd.concat(orders, ignore_index=True).drop(columns="date")
    calls = {
        "`touch`": ohlcfill.touch(orders, column={"stop": "stop", "target": "target"}).p_stop,
        "Candle's colour": (1 + np.sign(orders.close - orders.open)) / 2,
        "Zigzag": (1 + np.sign((orders.high - orders.open) - (orders.open - orders.low))) / 2,
        "Stop first": 1.0,
    }
    briers = {rule: f"{np.mean((p - orders.stop_first) ** 2):.3f}" for rule, p in calls.items()}
    return {"Orders": f"{len(orders):,}", **briers}


def twap_scores(name, hours, minutes, profile):
    """Squared errors in units of each day's range, over those of (O + H + L + C)/4."""
    days = Days.read(name, hours, minutes)
    prices = days.bars[["open"]].to_numpy() * np.exp(days.path)
    real = (prices[:, 1:] + prices[:, :-1]).mean(axis=1) / 2

    def error(guess):
        return np.sum((np.log(guess / real) / days.width) ** 2)

    def score(**options):
        found = ohlcfill.twap(days.bars, **options)
        usual = days.bars[["open", "high", "low", "close"]].mean(axis=1)
        covered = (found.lower <= real) & (real <= found.upper)
        return Score(error(found.price) / error(usual), covered.mean())

    return {"No profile": score(), "Profile": score(profile=profile)}


def outage_score(name, hours, minutes, profile):
    """With 11:00 to 13:00 cut out: the squared error over linear interpolation's."""
    days = Days.read(name, hours, minutes)
    first, last = 90 // minutes, 210 // minutes
    step = np.round(days.inside.begins * 390 / minutes)
    known = days.inside[(step < first) | (step >= last)].drop(columns="date")
    filled = ohlcfill.fill(days.bars, known=known, every=f"{minutes}min", profile=profile)
    price, lower, upper = (
        np.log(filled[column].to_numpy().reshape(days.path.shape) / days.bars[["open"]].to_numpy())
        for column in ("price", "lower", "upper")
    )
    line = np.linspace(price[:, first], price[:, last], last - first + 1).T[:, 1:-1]
    hole = np.s_[:, first + 1 : last]
    real = days.path[hole]
    errors = [np.sum(((real - guess) / days.width[:, None]) ** 2) for guess in (price[hole], line)]
    return Score(errors[0] / errors[1], np.mean((lower[hole] <= real) & (real <= upper[hole])))


def main():
    warnings.simplefilter("ignore", ohlcfill.OhlcfillWarning)
    table("Market", {label: touch_scores(*market) for label, market in MARKETS.items()})
    table("Market", {label: twap_scores(*market) for label, market in MARKETS.items()})
    table("Market", {label: {"`--known`": outage_score(*own)} for label, own in OUTAGES.items()})


if __name__ == "__main__":
    main()
