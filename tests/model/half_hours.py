"""Half-hour bars on a known clock."""

import numpy as np
import pandas as pd

import ohlcfill
from tests.support import (
    bars_at,
    brownian,
)

STEPS = 13
VARIANCES = np.array([6, 3, 2, 1, 1, 0, 0, 1, 1, 1, 1, 2, 4]) / 23
CLOCK = np.append(0, np.cumsum(VARIANCES))


def half_hours(days, variances=VARIANCES, sigma=0.01, seed=0):
    path, high, low = brownian(np.random.default_rng(seed), days, STEPS, variances)
    opens = pd.bdate_range("2015-01-05 09:30", periods=days, normalize=False).to_numpy()
    stamps = opens[:, None] + np.arange(STEPS) * np.timedelta64(30, "m")
    moves = {"open": path[:, :-1], "high": high, "low": low, "close": path[:, 1:]}
    prices = {name: 100 * np.exp(sigma * move.ravel()) for name, move in moves.items()}
    return pd.DataFrame({"time": stamps.ravel(), **prices})


def tau_of(profile, **options):
    return ohlcfill.fill(bars_at(["2024-03-11"]), profile=profile, add="tau", **options).tau
