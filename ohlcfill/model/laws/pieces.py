"""Bars as runs of pieces: the finer bars that are known, and the holes between the pins."""

from typing import NamedTuple

import numpy as np

from ohlcfill.base.arrays import Floats, Ints, Mask, ranges
from ohlcfill.brownian.exact.holes import Holes, log_weights
from ohlcfill.brownian.kernel import stretch
from ohlcfill.brownian.kernel.shape import BOTH, FAR, HIGH, LOW, standardise
from ohlcfill.model.clock.clocks import Clock
from ohlcfill.model.points import Points, ticks
from ohlcfill.model.prior import Pins, Prior
from ohlcfill.model.scale import Scaled, measure, move, moved
from ohlcfill.model.sigma import likeliest_sigma

# A day is never quite one of the profile's clocks, so their likelihoods are taken to this power.
_TRUST_IN_A_CLOCK = 0.5
_LIFT = 1e-4  # of the range: a pin on a wall has a density of 0, which this keeps above rounding
_FURTHEST_LOG = 300.0  # a wall that is further out would be no finite price


class Located(NamedTuple):
    """Where some points lie among the pieces. One between two belongs to the one that it closes."""

    piece: Ints
    price: Floats  # NaN, except at an end of a piece
    is_known: Mask  # whether that price was seen at the point's own time


class Pieces:
    """They cover each bar from end to end. A hole's high and low are its bar's: its walls."""

    def __init__(self, prior: Prior) -> None:
        bars, count = prior.bars, len(prior.bars.sigma)
        pins = prior.pins or Pins.of_prices(np.zeros(count, np.intp), np.zeros(0), np.zeros(0))
        self._clocks, self.log = prior.clocks, bars.log
        cut = _cut(_with_walls(bars), prior.clocks.starts, pins)
        self.bar, self.start, self.end, self.is_hole, self.prices, self._elapsed = cut
        self.counts = np.bincount(self.bar)
        self.first = np.cumsum(self.counts) - self.counts
        # The open, high, low and close of each piece as values of its bar's B.
        self.places = move(self.prices, bars.prices[0, self.bar], bars.log)
        self.is_open: Mask = self.is_hole & (bars.sigma[self.bar] > 0)  # it has room to move in
        self.missing = self._missing(bars)[self.bar]

        self._tau_start, self._tau_end = (
            self.tau(self.bar, self.start),
            self.tau(self.bar, self.end),
        )
        lengths = self._tau_end - self._tau_start  # clocks × pieces
        self.clock_chances = self._clock_chances(bars, lengths)
        length = (self.clock_chances[:, self.bar] * lengths).sum(axis=0)
        sigma = bars.sigma[self.bar] * np.sqrt(length)
        if prior.sigma_is_estimated:
            sigma[~self.is_hole] = likeliest_sigma(measure(self.prices[:, ~self.is_hole], bars.log))
        self.scaled = Scaled.of(self.prices, sigma, bars.log)._replace(sigma=sigma)
        self.shape, self.unit = standardise(self.scaled.statistics, sigma)
        self.log_weights = log_weights(self.shape, np.where(self.is_open, self.unit, 1))

    def of_bars(self, bar: Ints) -> tuple[Ints, Ints]:
        """The pieces of these bars, which may repeat, and each one's place in `bar`."""
        counts = self.counts[bar]
        return ranges(self.first[bar], counts), np.repeat(np.arange(len(bar)), counts)

    def chances(self, logs: Floats) -> Floats:
        """That each piece holds each set of its walls, as sets × pieces, from such log weights."""
        chances, rows = np.zeros(logs.shape), self.is_open
        chances[BOTH, ~rows] = 1  # a known bar holds its own extremes
        if rows.any():
            chances[:, rows] = Holes(logs[:, rows], self.bar[rows], self.missing[rows]).chances()
        return chances

    def tau(self, bar: Ints, t: Floats) -> Floats:
        """As clocks × times."""
        return self._clocks.read(Clock.moving_at, bar, t)

    def shares(self, piece: Ints, t: Floats) -> Floats:
        """Of each piece's variance, what has passed by t, as clocks × times."""
        start, end = self._tau_start[:, piece], self._tau_end[:, piece]
        return np.clip((self.tau(self.bar[piece], t) - start) / (end - start), 0, 1)

    def locate(self, bar: Ints, points: Points) -> Located:
        """`bar` is each point's."""
        times, ends = ticks(bar, points.t), ticks(self.bar, self.end)
        piece = np.searchsorted(ends, times)
        opens, _, _, close = self.prices
        at_start, at_end = times == ticks(self.bar, self.start)[piece], times == ends[piece]
        price = np.select([at_start, at_end], [opens[piece], close[piece]], np.nan)
        is_known = at_start | (points.t == 1)
        if points.elapsed is not None:
            # The two sides of a break have one t, and each has a price of its own.
            rows = np.flatnonzero(at_end & ~is_known)
            closes = points.elapsed[rows] == self._elapsed[1, piece[rows]]
            reopens = ~closes & (points.elapsed[rows] == self._elapsed[0, piece[rows] + 1])
            price[rows[reopens]] = opens[piece[rows[reopens]] + 1]
            is_known[rows] = closes | reopens
        return Located(piece, price, is_known)

    def _missing(self, bars: Scaled) -> Ints:
        """Each bar's extremes that no known price reaches, and so must lie in a hole."""
        opens, high, low, close = self.prices
        seen_high = np.where(self.is_hole, np.maximum(opens, close), high)
        seen_low = np.where(self.is_hole, np.minimum(opens, close), low)
        lacks_high = np.maximum.reduceat(seen_high, self.first) < bars.prices[1]
        lacks_low = np.minimum.reduceat(seen_low, self.first) > bars.prices[2]
        # A whole bar's chain is lifted off its corners, and then has both extremes to reach.
        is_whole = self.counts == 1
        has_high, has_low = bars.statistics.high is not None, bars.statistics.low is not None
        return HIGH * has_high * (lacks_high | is_whole) + LOW * has_low * (lacks_low | is_whole)

    def _clock_chances(self, bars: Scaled, lengths: Floats) -> Floats:
        """Clocks × bars. When its prices came tells which clock a bar had."""
        logs = np.zeros((len(lengths), len(self.counts)))
        if len(lengths) > 1 and len(self.bar) > len(self.counts):
            start, high, low, end = self.places / np.maximum(bars.sigma, 1e-300)[self.bar]
            lift = _LIFT * (high - low)
            for own, length in zip(logs, lengths, strict=True):
                weights = stretch.pinned(start, end, high + lift, low - lift, length).log()
                own[:] = Holes(weights, self.bar, self.missing).log_likelihoods()
        chances = np.exp(_TRUST_IN_A_CLOCK * (logs - logs.max(axis=0)))
        return chances / chances.sum(axis=0)


def _with_walls(bars: Scaled) -> Floats:
    """The prices, with a wall too far out to matter in place of an extreme that is not given."""
    opens, high, low, close = bars.prices
    reach = np.minimum(FAR * bars.sigma, _FURTHEST_LOG if bars.log else np.inf)
    if bars.statistics.high is None:
        high = moved(np.maximum(opens, close), reach, bars.log)
    if bars.statistics.low is None:
        low = moved(np.minimum(opens, close), -reach, bars.log)
    return np.array([opens, high, low, close])


def _cut(
    parents: Floats, starts: Floats, pins: Pins
) -> tuple[Ints, Floats, Floats, Mask, Floats, Ints]:
    """Each piece's bar, start and end, whether it is a hole, its prices and its wall times."""
    own_open, own_high, own_low, own_close = parents
    bar, rows = np.repeat(np.arange(len(pins.counts)), pins.counts), pins.rows
    start, end, prices = pins.start[rows], pins.end[rows], pins.prices[:, rows]
    opens, _, _, close = prices

    # There is a gap before each pin, and after the last. Those with any length are holes.
    stops = np.cumsum(pins.counts)
    firsts = stops - pins.counts
    gap_bar = np.insert(bar, stops, np.arange(len(stops)))
    gap_start, gap_open = np.insert(end, firsts, starts), np.insert(close, firsts, own_open)
    gap_end, gap_close = np.insert(start, stops, 1), np.insert(opens, stops, own_close)
    gap_prices = np.array([gap_open, own_high[gap_bar], own_low[gap_bar], gap_close])

    is_hole = np.repeat([False, True], [len(bar), len(gap_bar)])
    bar, start, end = np.append(bar, gap_bar), np.append(start, gap_start), np.append(end, gap_end)
    prices = np.hstack([prices, gap_prices])
    elapsed = np.hstack([pins.elapsed[:, rows], np.full((2, len(gap_bar)), -1)])
    kept = np.flatnonzero(ticks(bar, end) > ticks(bar, start))
    kept = kept[np.argsort(ticks(bar, start)[kept])]
    return bar[kept], start[kept], end[kept], is_hole[kept], prices[:, kept], elapsed[:, kept]
