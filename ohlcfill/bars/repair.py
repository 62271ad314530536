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


def _far(price: Floats, high: Floats, low: Floats) -> Mask:
    allowed = np.fmax(high - low, _FAR_SHARE * np.abs(np.where(np.isnan(high), low, high)))
    return _outside(price, high, low) > allowed


def _suspects(prices: Floats, log: bool) -> Ints:
    """Rows that are anything but plainly sound. The rules need to look only at these."""
    opens, high, low, close = prices
    sound = (low <= opens) & (opens <= high) & (low <= close) & (close <= high) & (low < high)
    return np.flatnonzero(~(sound & (low > (0 if log else -LARGEST)) & (high < LARGEST)))


def _known(prices: Floats) -> Floats:
    return np.where(np.abs(prices) < LARGEST, prices, np.nan)


def unusable(raw: Bars, model: Model) -> Ints:
    """For each row, the flag that rules it out by itself, or CLEAN."""
    log = model.scale == "log"
    rows = _suspects(raw.prices, log)
    prices = _known(raw.prices[:, rows])
    _, high, low, close = prices
    flag = raw.flag.copy()
    faults = [
        np.isnan(prices[[PRICES.index(name) for name in model.required]]).any(axis=0),
        (prices[1:] <= 0).any(axis=0) & log,
        (high < low) | _far(close, high, low),
    ]
    flag[rows] = np.select(faults, [MISSING, NONPOSITIVE, INCONSISTENT], CLEAN)
    lacking = (raw.flag == MISSING) | (raw.stamp == NO_STAMP)
    if (sigma := raw.extras.get("sigma")) is not None:
        lacking |= ~(((sigma > 0) & (sigma < LARGEST)) | (raw.high == raw.low))
    flag[lacking] = MISSING
    return flag


def in_order(symbol: Ints, stamp: Ints) -> Index:
    """By symbol, then by time; rows that tie keep their order."""
    later = symbol[1:] > symbol[:-1]
    if (later | ((symbol[1:] == symbol[:-1]) & (stamp[1:] >= stamp[:-1]))).all():
        return slice(None)
    return np.lexsort((stamp, symbol))


def repair(raw: Bars, model: Model, skip: bool) -> Repaired:
    """With `skip`, bars that would be mended are dropped instead."""
    flag = unusable(raw, model)
    rows = np.flatnonzero(flag == CLEAN)
    bars = raw.take(flag == CLEAN)
    order = in_order(bars.symbol, bars.stamp)
    bars, rows = bars.take(order), rows[order]
    same_symbol = bars.symbol[1:] == bars.symbol[:-1]
    latest = np.append(~same_symbol | (bars.stamp[1:] != bars.stamp[:-1]), True)[: len(bars)]
    if not latest.all():
        flag[rows[~latest]] = DUPLICATE
        bars, rows = bars.take(latest), rows[latest]

    odd = _suspects(bars.prices, model.scale == "log")
    if not len(odd):
        return Repaired(bars, rows, flag)
    prices = bars.prices.copy()
    follows = (odd > 0) & (bars.symbol[odd - 1] == bars.symbol[odd])
    previous = np.where(follows, _known(prices[3, odd - 1]), np.nan)
    prices[:, odd], flag[rows[odd]] = _mend(_known(prices[:, odd]), previous, model.scale == "log")
    bars = replace(bars, prices=prices, flag=flag[rows])
    keep = ~np.isnan(prices[0])
    if skip:
        keep &= (bars.flag != WIDENED) & ((bars.flag != NO_OPEN) | ~bars.has_open)
    return Repaired(bars.take(keep), rows[keep], flag)


def _mend(prices: Floats, previous: Floats, log: bool) -> tuple[Floats, Ints]:
    """The prices as used, and their flags. The open stays NaN if nothing can stand in for it."""
    opens, high, low, close = prices
    stray = _outside(opens, high, low) > 0
    no_open = (
        np.isnan(opens) | ((opens == 0) & stray) | _far(opens, high, low) | (log & (opens <= 0))
    )
    widened = stray | (_outside(close, high, low) > 0)
    high, low = np.maximum(high, np.fmax(high, close)), np.minimum(low, np.fmin(low, close))
    stand_in = np.where(np.isnan(previous), np.nan, np.fmax(np.fmin(previous, high), low))
    opens = np.where(no_open, stand_in, opens)
    high, low = np.maximum(high, opens), np.minimum(low, opens)
    flag = np.select([no_open, widened, high == low], [NO_OPEN, WIDENED, FLAT], CLEAN)
    return np.array([opens, high, low, close]), flag
