"""Exact draws of Brownian motion given its high, low and close.

Split a bar at a grid time: draw B there and which side holds each extreme, then each side's
missing extremes. Both sides are now bars with a high, low and close, so repeat. Nothing is
rejected or rescaled, and the parent's prices are passed down, never recomputed.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ohlcfill.base.arrays import Floats, Ints, Mask, chunks
from ohlcfill.brownian import stretch
from ohlcfill.brownian.density import Resolution, products
from ohlcfill.brownian.distribution import Law
from ohlcfill.brownian.roots import solve
from ohlcfill.brownian.shape import BOTH, HIGH, LOW, NEITHER, Known, standardise

Keys = NDArray[np.uint64]

_RESOLUTION = Resolution(nodes=16, reach=6.5, width=6.51)  # probabilities within 1e-5
_SPLITS_AT_ONCE = 8192
_DRAWS_A_SPLIT = 6  # the point, the sides, two highs and two lows


class Pieces(NamedTuple):
    """Bars measured from their parent's open."""

    open: Floats
    high: Floats
    low: Floats
    close: Floats


def mix(keys: Keys, values: NDArray[np.generic]) -> Keys:
    """Fold 64-bit values into keys with the finaliser of SplitMix64 (Steele, Lea and Flood, 2014).

    NumPy's generators cannot give each of a million paths a stream of its own at array speed.
    """
    z = keys + (values.view(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


def uniform(keys: Keys, counter: Ints) -> Floats:
    """A draw from (0, 1) that depends on its key and counter alone."""
    return ((mix(keys, counter.astype(np.int64)) >> np.uint64(12)) + 0.5) / 2.0**52


def subdivide(parents: Pieces, sigma: Floats, t: Floats, keys: Keys) -> Pieces:
    """Finer bars, as paths × steps, between the times `t` (paths × points, from 0 to 1)."""
    paths, steps = len(t), t.shape[1] - 1
    # A piece lives in the column of its first step until it is split.
    table = np.empty((4, paths, steps))
    table[:, :, 0] = parents
    begin, end = np.array([0]), np.array([steps])
    while (wide := end - begin > 1).any():
        begin, end = begin[wide], end[wide]
        middle = (begin + end) // 2
        for part in chunks(paths * len(begin), _SPLITS_AT_ONCE):
            path, piece = np.divmod(np.arange(part.start, part.stop), len(begin))
            i, j, k = begin[piece], middle[piece], end[piece]
            draws = uniform(keys[path], j * _DRAWS_A_SPLIT + np.arange(_DRAWS_A_SPLIT)[:, None])
            times = t[path, j] - t[path, i], t[path, k] - t[path, j]
            halves = _split(Pieces(*table[:, path, i]), sigma[path], *times, draws)
            table[:, path, i], table[:, path, j] = halves
        begin, end = np.concatenate([begin, middle]), np.concatenate([middle, end])
    return Pieces(*table)


def _split(
    bar: Pieces, sigma: Floats, before: Floats, after: Floats, draws: Floats
) -> tuple[Floats, Floats]:
    """The two sides of each bar. A side that takes no time is flat."""
    whole = np.array(bar)
    left, right = np.where(before > 0, whole, bar.open), np.where(before > 0, bar.close, whole)
    live = np.flatnonzero((before > 0) & (after > 0) & (bar.high > bar.low))
    if len(live):
        duration = (before + after)[live]
        left[:, live], right[:, live] = _draw_split(
            Pieces(*whole[:, live]),
            sigma[live] * np.sqrt(duration),
            before[live] / duration,
            draws[:, live],
        )
    return left, right


def _draw_split(bar: Pieces, sigma: Floats, t: Floats, draws: Floats) -> tuple[Floats, Floats]:
    known = Known(bar.high - bar.open, bar.low - bar.open, bar.close - bar.open)
    shape, unit = standardise(known, sigma)
    x = Law(shape, t[None], _RESOLUTION, repeatable=True).quantile(draws[0])
    values, logs, _ = products(shape, t, x)
    weights = np.cumsum(np.maximum(values, 1e-300) * np.exp(logs - logs.max(axis=0)), axis=0)
    held = (weights[:-1] < draws[1] * weights[-1]).sum(axis=0)

    # Both sides at once: the left ones, then the right ones, which run back from the close.
    held = np.concatenate([held, BOTH - held])
    start, end = np.concatenate([0 * x, shape.close]), np.tile(x, 2)
    time = np.maximum(np.concatenate([t, 1 - t]), 1e-20)
    high, low = np.tile(shape.high, 2), np.tile(shape.low, 2)
    has_high, has_low = held & HIGH > 0, held & LOW > 0
    rows = np.flatnonzero(~has_high)
    stretches = np.array([start, end, high, low, time, draws[2:4].ravel()]).take(rows, axis=1)
    high[rows] = _draw_high(stretches, has_low[rows])
    rows = np.flatnonzero(~has_low)  # the low is the high of the mirror image
    stretches = np.array([-start, -end, -low, -high, time, draws[4:6].ravel()]).take(rows, axis=1)
    low[rows] = -_draw_high(stretches, np.ones(len(rows), bool))

    def restore(value: Floats) -> Floats:
        return np.clip(bar.open + unit * value, bar.low, bar.high)

    point = restore(x)
    opens, closes = np.array([bar.open, point]), np.array([point, bar.close])
    highs = np.where(has_high.reshape(2, -1), bar.high, restore(high.reshape(2, -1)))
    lows = np.where(has_low.reshape(2, -1), bar.low, restore(low.reshape(2, -1)))
    highs = np.maximum(highs, np.maximum(opens, closes))
    lows = np.minimum(lows, np.minimum(opens, closes))
    sides = np.array([opens, highs, lows, closes])
    return sides[:, 0], sides[:, 1]


def _draw_high(stretches: Floats, has_low: Mask) -> Floats:
    """The high of stretches that stay under `cap`, and touch the low if `has_low`.

    Its distribution function is Q(h)/Q(cap), or the same of -∂Q/∂l. The unknown is log w, where
    w = 1 - exp(-2(h - start)(h - end)/time) is that function with no low: the two logs are nearly
    proportional, so Newton's method needs few steps.
    """
    start, end, cap, low, time, draw = stretches
    top, move = np.maximum(start, end), np.abs(end - start)
    kind = np.where(has_low, LOW, NEITHER)

    def height(exponent: Floats, rows: Ints) -> Floats:
        area = exponent * time[rows] / 2
        return top[rows] + 2 * area / (move[rows] + np.sqrt(move[rows] ** 2 + 4 * area))

    def law(high: Floats, rows: Ints) -> tuple[Floats, Floats]:
        logs = stretch.pinned(start[rows], end[rows], high, low[rows], time[rows]).log()
        cells = np.arange(len(rows))
        return logs[kind[rows], cells], logs[kind[rows] + HIGH, cells]

    # Past exp(-36) the cap is out of reach of any draw, and w would round to 1.
    everyone = np.arange(len(draw))
    most = np.clip(2 * (cap - start) * (cap - end) / time, 1e-30, 36)
    target = law(np.minimum(height(most, everyone), cap), everyone)[0] + np.log(draw)

    def excess(log_w: Floats, rows: Ints) -> tuple[Floats, Floats]:
        exponent = _complement(log_w)
        high = height(exponent, rows)
        below, at = law(high, rows)
        speed = time[rows] / np.maximum(2 * (2 * high - start[rows] - end[rows]), 1e-100)
        return below - target[rows], speed * np.exp(np.minimum(at - below + log_w + exponent, 200))

    upper = -_complement(-most)
    guess = upper + np.log(draw)
    log_w = solve(excess, guess, guess - 10, upper, 1e-4 * np.minimum(-np.log(draw), 1))
    return np.minimum(height(_complement(log_w), everyone), cap)


def _complement(log_p: Floats) -> Floats:
    """-log(1 - p), accurate at both ends."""
    small = np.exp(np.minimum(log_p, -0.5))
    return -np.where(log_p < -0.5, np.log1p(-small), np.log(-np.expm1(log_p)))
