"""The repair rules: flag every row, sort the usable ones, and mend what can be mended."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ohlcfill.bars.bars import NO_STAMP, Bars
from ohlcfill.bars.flags import (
    CLEAN,
    DUPLICATE,
    FLAT,
    INCONSISTENT,
    MISSING,
    NO_OPEN,
    NONPOSITIVE,
    WIDENED,
)
from ohlcfill.base.arrays import Floats, Index, Ints, Mask
from ohlcfill.settings import LARGEST, PRICES, Model

# A price is far outside the range if by more than both the range and this share of |high|.
_FAR_SHARE = 0.1


class Repaired(NamedTuple):
    bars: Bars  # those kept: by symbol, then by time, with their prices as used
    rows: Ints  # the row of the input that each one is
    flag: Ints  # of every row of the input


def _outside(price: Floats, high: Floats, low: Floats) -> Floats:
    """How far a price lies outside whichever extremes are known."""
    return np.fmax(np.fmax(price - high, low - price), 0)


def _is_far(price: Floats, high: Floats, low: Floats) -> Mask:
    level = np.abs(np.where(np.isnan(high), low, high))
    return _outside(price, high, low) > np.fmax(high - low, _FAR_SHARE * level)


def _suspects(prices: Floats, model: Model) -> Ints:
    """Rows that are anything but plainly sound. The rules need to look only at these."""
    opens, high, low, close = prices
    floor = 0 if model.scale == "log" else -LARGEST
    is_sound = (floor < low) & (low < high) & (high < LARGEST)
    is_sound &= (low <= opens) & (opens <= high)
    is_sound &= (low <= close) & (close <= high)
    return np.flatnonzero(~is_sound)


def _known(prices: Floats) -> Floats:
    """The prices, with NaN for those too large to work with."""
    return np.where(np.abs(prices) < LARGEST, prices, np.nan)


def unusable(raw: Bars, model: Model) -> Ints:
    """For each row, the flag that rules it out by itself, or CLEAN."""
    rows = _suspects(raw.prices, model)
    prices = dict(zip(PRICES, _known(raw.prices[:, rows]), strict=True))
    high, low, close = prices["high"], prices["low"], prices["close"]
    missing = np.isnan([prices[role] for role in model.required]).any(axis=0)
    nonpositive = ((high <= 0) | (low <= 0) | (close <= 0)) & (model.scale == "log")
    inconsistent = (high < low) | _is_far(close, high, low)
    flag = raw.flag.copy()
    flag[rows] = np.select(
        [missing, nonpositive, inconsistent], [MISSING, NONPOSITIVE, INCONSISTENT], CLEAN
    )
    flag[(raw.flag == MISSING) | (raw.stamp == NO_STAMP)] = MISSING
    if "sigma" in raw.extras:
        sigma = raw.extras["sigma"]
        has_sigma = (sigma > 0) & (sigma < LARGEST)
        flag[~has_sigma & (raw.high != raw.low)] = MISSING  # a flat bar needs none
    return flag


def in_order(symbol: Ints, stamp: Ints) -> Index:
    """By symbol, then by time; rows that tie keep their order."""
    next_symbol = symbol[1:] > symbol[:-1]
    no_earlier = (symbol[1:] == symbol[:-1]) & (stamp[1:] >= stamp[:-1])
    if (next_symbol | no_earlier).all():
        return slice(None)
    return np.lexsort((stamp, symbol))


def repair(raw: Bars, model: Model, skip: bool) -> Repaired:
    """With `skip`, bars that would be mended are dropped instead."""
    flag = unusable(raw, model)
    rows = np.flatnonzero(flag == CLEAN)
    bars = raw.take(flag == CLEAN)
    order = in_order(bars.symbol, bars.stamp)
    bars, rows = bars.take(order), rows[order]

    superseded = _superseded(bars)
    if superseded.any():
        flag[rows[superseded]] = DUPLICATE
        bars, rows = bars.take(~superseded), rows[~superseded]

    suspects = _suspects(bars.prices, model)
    if not len(suspects):
        return Repaired(bars, rows, flag)
    mended, their_flags = _mend(bars, suspects, model)
    prices = bars.prices.copy()
    prices[:, suspects] = mended
    flag[rows[suspects]] = their_flags
    bars = replace(bars, prices=prices, flag=flag[rows])
    keep = ~np.isnan(bars.open)
    if skip:  # a file with no column for the open is not at fault
        keep &= (bars.flag != WIDENED) & ~((bars.flag == NO_OPEN) & bars.has_open)
    return Repaired(bars.take(keep), rows[keep], flag)


def _superseded(bars: Bars) -> Mask:
    """Which of some ordered bars have the symbol and the stamp of the next."""
    superseded = np.zeros(len(bars), bool)
    superseded[:-1] = (bars.symbol[1:] == bars.symbol[:-1]) & (bars.stamp[1:] == bars.stamp[:-1])
    return superseded


def _previous_close(bars: Bars, rows: Ints) -> Floats:
    follows_one = (rows > 0) & (bars.symbol[rows - 1] == bars.symbol[rows])
    return np.where(follows_one, _known(bars.close[rows - 1]), np.nan)


def _mend(bars: Bars, rows: Ints, model: Model) -> tuple[Floats, Ints]:
    """These rows' prices as used, and their flags. An open with no stand-in stays NaN."""
    opens, high, low, close = _known(bars.prices[:, rows])
    open_is_outside = _outside(opens, high, low) > 0
    no_open = np.isnan(opens) | ((opens == 0) & open_is_outside) | _is_far(opens, high, low)
    if model.scale == "log":
        no_open |= opens <= 0
    widened = open_is_outside | (_outside(close, high, low) > 0)

    # An unknown close moves neither extreme, and an unknown extreme stays unknown.
    high = np.where(close > high, close, high)
    low = np.where(close < low, close, low)
    previous = _previous_close(bars, rows)
    within_range = np.fmax(np.fmin(previous, high), low)
    stand_in = np.where(np.isnan(previous), np.nan, within_range)
    opens = np.where(no_open, stand_in, opens)
    high = np.maximum(high, opens)
    low = np.minimum(low, opens)
    flag = np.select([no_open, widened, high == low], [NO_OPEN, WIDENED, FLAT], CLEAN)
    return np.array([opens, high, low, close]), flag
