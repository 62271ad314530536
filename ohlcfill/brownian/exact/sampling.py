"""Exact draws of Brownian motion given its high, low and close.

Split a bar at a grid time: draw B there and which side holds each extreme, then each side's
missing extremes. Both sides are now bars with a high, low and close, so repeat. Nothing is
rejected or rescaled, and the parent's prices are passed down, never recomputed.
"""

from typing import NamedTuple

import numpy as np

from ohlcfill.base.arrays import Floats, Ints, Mask, chunks
from ohlcfill.base.keys import Keys, uniform
from ohlcfill.brownian.exact.density import INSTANT, Resolution, products
from ohlcfill.brownian.exact.distribution import Distribution
from ohlcfill.brownian.kernel import stretch
from ohlcfill.brownian.kernel.roots import solve
from ohlcfill.brownian.kernel.shape import BOTH, HIGH, LOW, NEITHER, Shape, Statistics, standardise

_RESOLUTION = Resolution(nodes=16, reach=6.5, width=6.51)  # probabilities within 1e-5
_SPLITS_AT_ONCE = 24_576
# What each of a split's draws decides. The highs and the lows have one for each side.
_DRAWS_A_SPLIT = 6
_POINT, _HELD, _HIGHS, _LOWS = 0, 1, slice(2, 4), slice(4, 6)
# The bounds on E in `_draw_high`. Past 36 the cap is beyond any draw, and w would round to 1.
_EXPONENTS = (1e-30, 36.0)
_BRACKET = 10.0  # how far under its first guess log w is sought
_TOLERANCE = 1e-4  # of the last Newton step in log w; the error is its square


class Ohlc(NamedTuple):
    """Bars measured from their parent's open."""

    open: Floats
    high: Floats
    low: Floats
    close: Floats


def subdivide(parents: Ohlc, sigma: Floats, t: Floats, keys: Keys) -> Ohlc:
    """Finer bars, as paths × steps, between the times `t` (paths × points, from 0 to 1)."""
    paths, steps = len(t), t.shape[1] - 1
    # A piece lives in the column of its first step until it is split.
    table = np.empty((4, paths, steps))
    table[:, :, 0] = parents
    begins, ends = np.array([0]), np.array([steps])
    while (divisible := ends - begins > 1).any():
        begins, ends = begins[divisible], ends[divisible]
        middles = (begins + ends) // 2
        for part in chunks(paths * len(begins), _SPLITS_AT_ONCE):
            path, piece = np.divmod(np.arange(part.start, part.stop), len(begins))
            begin, middle, end = begins[piece], middles[piece], ends[piece]
            counters = middle * _DRAWS_A_SPLIT + np.arange(_DRAWS_A_SPLIT)[:, None]
            table[:, path, begin], table[:, path, middle] = _split(
                Ohlc(*table[:, path, begin]),
                sigma[path],
                before=t[path, middle] - t[path, begin],
                after=t[path, end] - t[path, middle],
                draws=uniform(keys[path], counters),
            )
        begins, ends = np.concatenate([begins, middles]), np.concatenate([middles, ends])
    return Ohlc(*table)


def _split(
    bar: Ohlc, sigma: Floats, before: Floats, after: Floats, draws: Floats
) -> tuple[Floats, Floats]:
    """The two sides of each bar. A side that takes no time is flat."""
    whole = np.array(bar)
    left = np.where(before > 0, whole, bar.open)
    right = np.where(before > 0, bar.close, whole)
    live = np.flatnonzero((before > 0) & (after > 0) & (bar.high > bar.low))
    if len(live):
        duration = (before + after)[live]
        left[:, live], right[:, live] = _draw_split(
            Ohlc(*whole[:, live]),
            sigma[live] * np.sqrt(duration),
            before[live] / duration,
            draws[:, live],
        )
    return left, right


def _draw_split(bar: Ohlc, sigma: Floats, t: Floats, draws: Floats) -> tuple[Ohlc, Ohlc]:
    """The sides before and after t, of bars that last a time of 1."""
    statistics = Statistics(bar.high - bar.open, bar.low - bar.open, bar.close - bar.open)
    shape, unit = standardise(statistics, sigma)
    x = Distribution(shape, t[None], _RESOLUTION, repeatable=True).quantile(draws[_POINT])
    held_before = _draw_held(shape, t, x, draws[_HELD])

    # Both sides at once: the left ones, then the right ones, which run back from the close.
    held = np.array([held_before, BOTH - held_before])
    high, low = draw_extremes(
        start=np.concatenate([np.zeros_like(x), shape.close]),
        end=np.tile(x, 2),
        high=np.tile(shape.high, 2),
        low=np.tile(shape.low, 2),
        time=np.concatenate([t, 1 - t]),
        held=held.ravel(),
        draws=np.array([draws[_HIGHS].ravel(), draws[_LOWS].ravel()]),
    )

    def restore(value: Floats) -> Floats:
        return np.clip(bar.open + unit * value, bar.low, bar.high)

    point = restore(x)
    highs = np.where(held & HIGH, bar.high, restore(high.reshape(2, -1)))
    lows = np.where(held & LOW, bar.low, restore(low.reshape(2, -1)))
    return _piece(bar.open, highs[0], lows[0], point), _piece(point, highs[1], lows[1], bar.close)


def _piece(start: Floats, high: Floats, low: Floats, end: Floats) -> Ohlc:
    """Bars whose extremes hold their ends, whatever the rounding."""
    high = np.maximum(high, np.maximum(start, end))
    low = np.minimum(low, np.minimum(start, end))
    return Ohlc(start, high, low, end)


def _draw_held(shape: Shape, t: Floats, x: Floats, draw: Floats) -> Ints:
    """The set of extremes that come before t, given B(t) = x. Each set weighs as its product."""
    values, logs, _ = products(shape, t, x)
    weights = np.maximum(values, stretch.TINY) * np.exp(logs - logs.max(axis=0))
    running = np.cumsum(weights, axis=0)
    return (running[:-1] < draw * running[-1]).sum(axis=0)


def draw_extremes(
    start: Floats,
    end: Floats,
    high: Floats,
    low: Floats,
    time: Floats,
    held: Ints,
    draws: Floats,
    roughly: bool = False,
) -> tuple[Floats, Floats]:
    """The high and the low of stretches that run from `start` to `end` between two walls.

    All is in units of σ, and both ends lie strictly between the walls `high` and `low`. `held` is
    the set of walls that each stretch touches, and those come back as they are. `draws` is
    2 × stretches, from (0, 1): the first row draws the highs, and the second the lows given them.
    `roughly` draws each as if the other were not there, as the chain weighs its short steps.
    """
    draw_high = _draw_lone_high if roughly else _draw_high
    high, low = high.copy(), low.copy()
    time = np.maximum(time, INSTANT)
    has_high, has_low = (held & HIGH) > 0, (held & LOW) > 0

    rows = np.flatnonzero(~has_high)
    stretches = _Capped(start, end, high, low, time, has_low)
    high[rows] = draw_high(stretches.take(rows), draws[0, rows])

    # The low is the high of the mirror image, which now touches its own low.
    rows = np.flatnonzero(~has_low)
    mirrored = _Capped(-start, -end, -low, -high, time, has_low=np.ones(len(time), bool))
    low[rows] = -draw_high(mirrored.take(rows), draws[1, rows])
    return high, low


class _Capped(NamedTuple):
    """Stretches whose high is unknown, but under `cap`. They stay above `low`, or touch it."""

    start: Floats
    end: Floats
    cap: Floats
    low: Floats
    time: Floats
    has_low: Mask

    def take(self, rows: Ints) -> "_Capped":
        start, end, cap, low, time, has_low = self
        return _Capped(start[rows], end[rows], cap[rows], low[rows], time[rows], has_low[rows])

    def exponent_at_cap(self) -> Floats:
        return np.clip(2 * (self.cap - self.start) * (self.cap - self.end) / self.time, *_EXPONENTS)

    def height(self, exponent: Floats) -> Floats:
        """The h at which 2(h - start)(h - end)/time is `exponent`, in a form that cannot cancel."""
        area = exponent * self.time / 2
        move = np.abs(self.end - self.start)
        return np.maximum(self.start, self.end) + 2 * area / (move + np.sqrt(move**2 + 4 * area))

    def log_law(self, high: Floats) -> tuple[Floats, Floats]:
        """log F and log F', where F is Q, or -∂Q/∂l for a stretch that touches its low."""
        logs = stretch.pinned(self.start, self.end, high, self.low, self.time).log()
        under = np.where(self.has_low, logs[LOW], logs[NEITHER])
        at = np.where(self.has_low, logs[BOTH], logs[HIGH])
        return under, at


def _draw_high(stretches: _Capped, draw: Floats) -> Floats:
    """The h at which its distribution function, F(h)/F(cap), equals the draw.

    With no low at all, that function would be in proportion to

        w = 1 - exp(-E),    E = 2(h - start)(h - end)/time.

    So log F is nearly linear in log w, and Newton's method on log w needs few steps. Its slope is

        (F'/F)·(dh/dE)·(dE/d log w) = (F'/F)·time/(2(2h - start - end))·w·exp(E).
    """
    cap, most = stretches.cap, stretches.exponent_at_cap()
    log_whole, _ = stretches.log_law(np.minimum(stretches.height(most), cap))
    target = log_whole + np.log(draw)

    def excess(log_w: Floats, rows: Ints) -> tuple[Floats, Floats]:
        some = stretches.take(rows)
        exponent = -_log_complement(log_w)
        high = some.height(exponent)
        under, at = some.log_law(high)
        dh_by_de = some.time / np.maximum(2 * (2 * high - some.start - some.end), 1e-100)
        slope = dh_by_de * np.exp(np.minimum(at - under + log_w + exponent, 200))  # both finite
        return under - target[rows], slope

    upper = _log_complement(-most)
    guess = upper + np.log(draw)
    tolerance = _TOLERANCE * np.minimum(-np.log(draw), 1)
    log_w = solve(excess, guess, guess - _BRACKET, upper, tolerance)
    return np.minimum(stretches.height(-_log_complement(log_w)), cap)


def _draw_lone_high(stretches: _Capped, draw: Floats) -> Floats:
    """The same with no low at all, where w itself is in proportion to the draw."""
    w = -draw * np.expm1(-stretches.exponent_at_cap())
    return np.minimum(stretches.height(-np.log1p(-w)), stretches.cap)


def _log_complement(log_p: Floats) -> Floats:
    """log(1 - p), accurate at both ends."""
    small = np.exp(np.minimum(log_p, -0.5))
    return np.where(log_p < -0.5, np.log1p(-small), np.log(-np.expm1(log_p)))
