"""A simulated market of shares and sector funds, whose bars have true extremes and a true VWAP."""

import numpy as np
import pyarrow as pa

FUNDS, STEPS = 15, 78
_FIRST_DAY = "2010-01-04"
_STEP_SIGMA = 0.006 / np.sqrt(STEPS)  # of the market's part, a sector's, and a share's own


def _noise(seed, *shape):
    return np.random.default_rng(seed).normal(0, _STEP_SIGMA, (*shape, STEPS))


def _fund_moves(days):
    return _noise(0, days) + _noise(1, FUNDS, days)


def _fine_bars(moves):
    """From symbols × days × steps of log moves, the four prices of each step."""
    rng = np.random.default_rng(2)
    opens = 500 * np.exp(rng.normal(0, 0.02, moves.shape[:2]))[..., None]
    ends = moves.cumsum(axis=-1)
    reach = np.sqrt(moves**2 + 2 * moves.var() * rng.standard_exponential((2, *moves.shape)))
    middles = ends - moves / 2
    levels = ends - moves, middles + reach[0] / 2, middles - reach[1] / 2, ends
    return [(opens * np.exp(level)).round(2) for level in levels]


def _table(prefix, stamps, **columns):
    count = len(columns["open"])
    symbols = np.repeat([f"{prefix}{number:03}" for number in range(count)], stamps.size)
    labels = {"symbol": symbols, "date": np.tile(stamps.ravel(), count)}
    return pa.table(labels | {name: values.ravel() for name, values in columns.items()})


def funds(count, days):
    """Five-minute bars."""
    opens, high, low, close = (prices[:count] for prices in _fine_bars(_fund_moves(days)))
    midnights = np.busday_offset(_FIRST_DAY, np.arange(days)).astype("M8[s]")
    stamps = midnights[:, None] + 570 * 60 + 300 * np.arange(STEPS)
    return _table("F", stamps, open=opens, high=high, low=low, close=close)


def shares(count, days):
    """Daily bars, each of which follows one fund. Volume is even through the day."""
    moves = _fund_moves(days)[np.arange(count) % FUNDS] + _noise(3, count, days)
    opens, high, low, close = _fine_bars(moves)
    return _table(
        "S",
        np.busday_offset(_FIRST_DAY, np.arange(days)),
        open=opens[..., 0],
        high=high.max(axis=-1),
        low=low.min(axis=-1),
        close=close[..., -1],
        vwap=((opens + close) / 2).mean(axis=-1).round(3),
    )
